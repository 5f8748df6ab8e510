//! The lines that a plan's edits take out of files and put in.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tracing::debug;

use super::row::group_by;
use crate::inventory::FileTree;
use crate::plan::{FileEdit, Step};
use crate::system::paths::slashed;

/// A longer line, as in a minified file, is no help to a reader.
const MAX_LINE_BYTES: usize = 400;

/// One run of changed lines.
pub(super) struct Hunk {
    /// `pom.xml:8`, in the file as it is now. New lines go in before that one.
    pub(super) location: String,
    pub(super) removed: Vec<String>,
    pub(super) added: Vec<String>,
}

impl Hunk {
    /// Each line after its `-` or `+`.
    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        let removed = self.removed.iter().map(|line| format!("- {line}"));
        removed.chain(self.added.iter().map(|line| format!("+ {line}")))
    }
}

/// Makes a plan's edits in memory, so that each step is shown as it is after those before it.
pub(super) struct Preview<'a> {
    tree: &'a FileTree,
    drafts: HashMap<PathBuf, Draft>,
}

impl<'a> Preview<'a> {
    pub(super) fn new(tree: &'a FileTree) -> Self {
        Self { tree, drafts: HashMap::new() }
    }

    /// Empty unless every edit of the step can be shown.
    pub(super) fn hunks(&mut self, step: &Step) -> Vec<Hunk> {
        let edits = step.file_edits.iter().map(AsRef::as_ref);
        let by_file = group_by(edits, |edit: &&dyn FileEdit| edit.file().to_owned());
        let hunks: Option<Vec<_>> = by_file.iter().map(|edits| self.edit_file(edits)).collect();
        let hunks = hunks.into_iter().flatten().flatten().collect_vec();
        let is_readable =
            hunks.iter().flat_map(Hunk::lines).all(|line| line.len() <= MAX_LINE_BYTES);
        if is_readable { hunks } else { Vec::new() }
    }

    fn edit_file(&mut self, edits: &[&dyn FileEdit]) -> Option<Vec<Hunk>> {
        let file = edits[0].file();
        if let Some(hunks) = self.drafts.get_mut(file).and_then(|draft| draft.edit(edits)) {
            return Some(hunks);
        }
        // An edit that goes by its offset still fits the file as it was read.
        let mut draft = Draft::new(self.tree.read(file).ok()??);
        let hunks = draft.edit(edits);
        self.drafts.entry(file.to_owned()).or_insert(draft);
        hunks
    }
}

/// A file's text after some edits.
struct Draft {
    text: String,
    /// For each line, and for the end, its number before any edit.
    line_numbers: Vec<usize>,
}

impl Draft {
    fn new(text: String) -> Self {
        Self { line_numbers: (1..=text.lines().count() + 1).collect(), text }
    }

    /// `None` if the edits do not fit, or change nothing.
    fn edit(&mut self, edits: &[&dyn FileEdit]) -> Option<Vec<Hunk>> {
        let file = edits[0].file();
        let apply = |text: String, edit: &&dyn FileEdit| edit.apply(&text);
        let edited = (edits.iter().try_fold(self.text.clone(), apply))
            .or_else(|_| edits.iter().rev().try_fold(self.text.clone(), apply))
            .inspect_err(|error| debug!("no diff for {}: {error:#}", file.display()))
            .ok()?;
        let hunks = self.replace(file, edited);
        (!hunks.is_empty()).then_some(hunks)
    }

    fn replace(&mut self, file: &Path, edited: String) -> Vec<Hunk> {
        // Line ends are left out of the comparison: the last line may gain one.
        let unified = |text: &str| text.lines().flat_map(|line| [line, "\n"]).collect::<String>();
        let (old, new) = (unified(&self.text), unified(&edited));
        let patch = diffy::DiffOptions::new().set_context_len(0).create_patch(&old, &new);
        let mut hunks = Vec::new();
        for hunk in patch.hunks().iter().rev() {
            let (before, after) = (hunk.old_range(), hunk.new_range());
            // An empty range is numbered by the line before it.
            let start = before.start() - usize::from(!before.is_empty());
            let number = self.line_numbers[start];
            self.line_numbers.splice(start..start + before.len(), vec![number; after.len()]);
            let (removed, added) = changed_lines(hunk);
            hunks.push(Hunk { location: format!("{}:{number}", slashed(file)), removed, added });
        }
        hunks.retain(|hunk| !(hunk.removed.is_empty() && hunk.added.is_empty()));
        hunks.reverse();
        self.text = edited;
        hunks
    }
}

/// The removed and the added lines, without blank ones and the indentation that they share.
fn changed_lines(hunk: &diffy::Hunk<str>) -> (Vec<String>, Vec<String>) {
    let (mut removed, mut added) = (Vec::new(), Vec::new());
    for line in hunk.lines() {
        let (side, text) = match line {
            diffy::Line::Delete(text) => (&mut removed, text),
            diffy::Line::Insert(text) => (&mut added, text),
            diffy::Line::Context(_) => continue,
        };
        side.extend((!text.trim().is_empty()).then(|| text.trim_end().replace('\t', "  ")));
    }
    let indentation = |line: &String| line.len() - line.trim_start_matches(' ').len();
    let shared = removed.iter().chain(&added).map(indentation).min().unwrap_or(0);
    removed.iter_mut().chain(&mut added).for_each(|line| line.replace_range(..shared, ""));
    (removed, added)
}
