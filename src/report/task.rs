//! A plan as a reader carries it out: steps that make the same edit in several files are one task.

use std::collections::HashMap;

use itertools::Itertools;

use super::diff::{Hunk, Preview};
use super::{FixContext, wording};
use crate::plan::{self, Step};
use crate::scan::Scan;
use crate::system::paths::slashed;

/// Stands for the step's own file in words that hold for several.
const EACH_FILE: &str = "each file";

pub(super) struct Task<'a> {
    /// The number of its first step; the others follow on.
    pub(super) number: usize,
    /// Each with its diff, if it has one. Never empty.
    steps: Vec<(&'a Step, Vec<Hunk>)>,
    /// `kevgraph fix` can do it.
    is_automatic: bool,
    /// It is provisional, and another task is not. If all are, the [`legend`] alone says so.
    is_marked: bool,
}

impl<'a> Task<'a> {
    /// In the order of the steps. Without a `context`, edits are in words.
    pub(super) fn all(
        steps: impl IntoIterator<Item = &'a Step>,
        context: Option<FixContext>,
    ) -> Vec<Self> {
        let mut preview = context.map(|context| Preview::new(context.tree));
        let mut tasks = Vec::<Self>::new();
        let (mut by_edit, mut last_by_file) = (HashMap::new(), HashMap::new());
        for step in steps {
            let hunks = preview.as_mut().map(|preview| preview.hunks(step)).unwrap_or_default();
            let is_automatic = context.is_some_and(|context| context.can_apply(step));
            let edit = (
                manner_and_means(step, &hunks),
                &step.package,
                &step.to,
                step.provisional,
                is_automatic,
            );
            // The steps on one file keep their order, since a command may rely on those before it.
            let last = last_by_file.get(&step.file).copied();
            let same = by_edit.get(&edit).copied().filter(|&position| Some(position) > last);
            let position = same.unwrap_or(tasks.len());
            if same.is_none() {
                tasks.push(Self { number: 0, steps: Vec::new(), is_automatic, is_marked: false });
            }
            tasks[position].steps.push((step, hunks));
            by_edit.insert(edit, position);
            last_by_file.insert(&step.file, position);
        }
        let mut next = 1;
        let any_is_firm = tasks.iter().any(|task| !task.first().provisional);
        for task in &mut tasks {
            task.is_marked = task.first().provisional && any_is_firm;
            (task.number, next) = (next, next + task.steps.len());
        }
        tasks
    }

    pub(super) fn first(&self) -> &'a Step {
        self.steps[0].0
    }

    pub(super) fn steps(&self) -> impl ExactSizeIterator<Item = &'a Step> {
        self.steps.iter().map(|(step, _)| *step)
    }

    /// `3`, or `3-5`.
    pub(super) fn label(&self) -> String {
        span(self.number, self.last_number())
    }

    fn last_number(&self) -> usize {
        self.number + self.steps.len() - 1
    }

    /// `jquery 3.2.1 -> 3.5.0`, with the package called by `name`.
    pub(super) fn change(&self, name: fn(&str) -> &str) -> String {
        let from = self.steps().flat_map(|step| &step.from).sorted().dedup().join(", ");
        format!("{} {from} -> {}", name(&self.first().package), self.first().to)
    }

    /// `override, breaking, provisional`
    pub(super) fn manner(&self) -> String {
        wording::manner(self.first()) + if self.is_marked { ", provisional" } else { "" }
    }

    pub(super) fn effect(&self, scan: &Scan) -> String {
        wording::effect(self.steps().flat_map(|step| &step.clears), scan)
    }

    /// The first step's diff; those of the others differ only in their locations.
    pub(super) fn hunks(&self) -> &[Hunk] {
        &self.steps[0].1
    }

    /// Where each step's diff starts, else its file.
    pub(super) fn locations(&self) -> Vec<String> {
        let location = |(step, hunks): &(&Step, Vec<Hunk>)| {
            hunks.first().map_or_else(|| slashed(&step.file), |hunk| hunk.location.clone())
        };
        self.steps.iter().map(location).collect()
    }

    /// The edit in words.
    pub(super) fn words(&self) -> Option<String> {
        match self.steps.len() {
            1 => self.first().edit.clone(),
            _ => words_for_any_file(self.first()),
        }
    }

    /// What is left to do once the diff is made, such as locking again.
    pub(super) fn afterwards(&self) -> Option<String> {
        Some(format!("then {}", self.words()?.split_once("; then ")?.1))
    }

    /// One command line for its first `limit` steps.
    pub(super) fn command(&self, limit: usize) -> Option<String> {
        plan::joint_command(&self.steps().take(limit).collect_vec())
    }

    pub(super) fn cautions(&self) -> Vec<String> {
        self.steps().flat_map(wording::cautions).unique().collect()
    }
}

/// What two steps must share, besides their package and target, to be said as one.
fn manner_and_means(step: &Step, hunks: &[Hunk]) -> Vec<Option<String>> {
    let command = plan::command_in_folder(step).map(|(_, command)| command.to_owned());
    let diff = hunks.iter().flat_map(Hunk::lines).map(Some);
    // Only the first location of each step is listed, so a step with several stands alone.
    let others = hunks.iter().skip(1).map(|hunk| Some(hunk.location.clone()));
    let means = [Some(wording::manner(step)), command, words_for_any_file(step)];
    means.into_iter().chain(diff).chain(others).collect()
}

fn words_for_any_file(step: &Step) -> Option<String> {
    let file = slashed(&step.file);
    let generalize = |word: &str| {
        let name = word.trim_end_matches([',', ';']);
        let line = name.strip_prefix(&file).and_then(|rest| rest.strip_prefix(':'));
        let is_file = name == file || line.is_some_and(|line| line.parse::<u32>().is_ok());
        if is_file { format!("{EACH_FILE}{}", &word[name.len()..]) } else { word.to_owned() }
    };
    Some(step.edit.as_ref()?.split(' ').map(generalize).join(" "))
}

fn span(first: usize, last: usize) -> String {
    if first == last { first.to_string() } else { format!("{first}-{last}") }
}

/// What it means that a task is provisional, if any is.
pub(super) fn legend(tasks: &[Task]) -> Option<&'static str> {
    let legend = "provisional: planned without the registry, so `fix` or `--resolve` may take another version";
    tasks.iter().any(|task| task.first().provisional).then_some(legend)
}

/// ``run `kevgraph fix` for steps 1-3, 5``, if it can do any of the tasks. `command` is that command.
pub(super) fn offer(tasks: &[Task], command: &str, context: FixContext) -> Option<String> {
    const MAX_SPANS: usize = 4;
    let automatic = tasks.iter().filter(|task| task.is_automatic).collect_vec();
    let steps: usize = automatic.iter().map(|task| task.steps.len()).sum();
    let runs = automatic.chunk_by(|a, b| a.last_number() + 1 == b.number);
    let spans = runs.map(|run| span(run[0].number, run[run.len() - 1].last_number())).collect_vec();
    let which = match steps {
        0 => return None,
        _ if automatic.len() == tasks.len() => ", or by hand".to_owned(),
        1 => format!(" for step {}", spans[0]),
        _ if spans.len() <= MAX_SPANS => format!(" for steps {}", spans.join(", ")),
        _ => format!(" for {steps} of them"),
    };
    let options = if context.has_options { " with this run's paths and policy" } else { "" };
    Some(format!("run `{command}`{options}{which}"))
}
