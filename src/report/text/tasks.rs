//! The numbered steps of a plan, with their diffs and commands.

use itertools::Itertools;

use super::detail::{Detail, Notes, WIDTH};
use super::layout::{BOLD, CYAN, DIM, GREEN, Lines, PLAIN, RED, YELLOW};
use crate::report::task::{self, Task};
use crate::report::wording::{self, some_of};
use crate::scan::Scan;

/// How many of a task's files are named, and how many folders its command enters.
const NAMED_FILES: usize = 4;
const FOLDERS: usize = 12;

pub(super) fn write(lines: &mut Lines, tasks: &[Task], scan: &Scan, detail: Detail) {
    let label_width = tasks.iter().map(|task| task.label().len()).max().unwrap_or(0);
    let indent = label_width + 4;
    let heading = |task: &Task| {
        let (label, step) = (task.label(), task.first());
        let place = match &task.locations()[..] {
            [only] if shows_diff(task, detail) => only.clone(),
            [only] if scan.inventory.graphs.len() > 1 && !is_in_words(task) => only.clone(),
            [_] => String::new(),
            several => format!("{} files", several.len()),
        };
        vec![
            (BOLD, format!("{:<1$} {2}", label + ".", label_width + 1, task.change(detail.name()))),
            (if step.breaking { YELLOW } else { PLAIN }, task.manner()),
            (PLAIN, task.effect(scan)),
            (DIM, place),
        ]
    };
    let cautions = tasks.iter().map(Task::cautions).collect_vec();
    let is_shared =
        |note: &&String| tasks.len() > 1 && cautions.iter().all(|own| own.contains(note));
    lines.table(2, &tasks.iter().map(heading).collect_vec(), |lines, position| {
        write_means(lines, indent, &tasks[position], detail);
        let own = cautions[position].iter().filter(|note| !is_shared(note));
        write_notes(lines, indent, "note", own, detail);
    });
    let shared = cautions.iter().take(1).flatten().filter(is_shared);
    write_notes(lines, 2, "note on each step", shared, detail);
    task::legend(tasks).into_iter().for_each(|legend| lines.wrapped(2, DIM, legend));
}

/// On one line, the last notes are kept: those on new vulnerabilities come after those on moves.
fn write_notes<'a>(
    lines: &mut Lines,
    indent: usize,
    label: &str,
    notes: impl Iterator<Item = &'a String>,
    detail: Detail,
) {
    let shorten =
        |note: &String| if detail.all { note.clone() } else { wording::with_short_names(note) };
    let notes = notes.map(shorten).collect_vec();
    if notes.is_empty() || detail.notes == Notes::None {
        return;
    }
    let line = |left_out: usize| match left_out {
        0 => format!("{label}: {}", notes.join("; ")),
        _ => format!("{label}: {} ({left_out} more with --all)", notes[left_out..].join("; ")),
    };
    let fits =
        |&left_out: &usize| detail.notes == Notes::Whole || indent + line(left_out).len() <= WIDTH;
    lines.wrapped(indent, DIM, &line((0..notes.len()).find(fits).unwrap_or(notes.len() - 1)));
}

fn shows_diff(task: &Task, detail: Detail) -> bool {
    let length = task.hunks().iter().flat_map(|hunk| hunk.lines()).count();
    (1..=detail.diff_lines).contains(&length)
}

/// Whether the words of its edit name its file.
fn is_in_words(task: &Task) -> bool {
    let file = task.first().file.to_string_lossy();
    task.words().is_some_and(|words| words.contains(&*file))
}

/// A step that moves a large family has an edit for each member, which no screen could hold.
fn first_edits(words: String) -> String {
    const MOST: usize = 6;
    const SHOWN: usize = 2;
    let edits = words.split("; ").collect_vec();
    if edits.len() <= MOST {
        return words;
    }
    let (shown, others) = (edits[..SHOWN].join("; "), edits.len() - SHOWN);
    format!("{shown}; and {others} more edits, shown with --all")
}

/// The files, the diff or words, and the command.
fn write_means(lines: &mut Lines, indent: usize, task: &Task, detail: Detail) {
    let (named, folders) =
        if detail.all { (usize::MAX, usize::MAX) } else { (NAMED_FILES, FOLDERS) };
    let command = task.command(folders);
    if task.steps().len() > 1 && command.is_none() {
        lines.wrapped(indent, DIM, &some_of(task.locations(), named));
    }
    let words = if shows_diff(task, detail) {
        for (position, hunk) in task.hunks().iter().enumerate() {
            if position > 0 {
                lines.wrapped(indent, DIM, &hunk.location);
            }
            for line in hunk.lines() {
                lines.wrapped(indent, if line.starts_with('-') { RED } else { GREEN }, &line);
            }
        }
        task.afterwards()
    } else {
        task.words().map(|words| if detail.all { words } else { first_edits(words) })
    };
    words.iter().for_each(|words| lines.wrapped(indent, PLAIN, words));
    if let Some(command) = command {
        lines.unbroken(indent, CYAN, &command);
        if let others @ 1.. = task.steps().len().saturating_sub(folders) {
            lines.wrapped(indent, DIM, &format!("... and in {others} more; see them with --all"));
        }
    }
}
