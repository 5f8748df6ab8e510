//! Which steps can be applied together.

use std::collections::BTreeSet;
use std::path::PathBuf;

use itertools::Itertools;

use crate::model::{GraphIndex, PackageId};
use crate::plan::Step;
use crate::scan::Scan;

/// Steps of one file that are applied and locked at once.
#[derive(Default)]
pub(super) struct Batch<'a> {
    pub(super) steps: Vec<&'a Step>,
    /// Those of them that are below a package that another step moves. Such a step may turn out
    /// to be needless, or not to be enough, so it promises nothing: the next plan shows what is left.
    joined: Vec<&'a Step>,
    pub(super) may_take_shortcuts: bool,
}

impl Batch<'_> {
    pub(super) fn is_joined(&self, step: &Step) -> bool {
        self.joined.iter().any(|&joined| std::ptr::eq(joined, step))
    }
}

/// What earlier failures have taught about the next batch.
#[derive(Default)]
pub(super) struct Batcher {
    /// The files and packages of steps that are suspected of a failure. Each goes alone, and with
    /// no shortcuts.
    suspects: BTreeSet<(PathBuf, String)>,
    /// The most steps in a batch. It halves after a failure that points to no step.
    pub(super) max_size: Option<usize>,
}

impl Batcher {
    pub(super) fn suspect(&mut self, step: &Step) {
        self.suspects.insert((step.file.clone(), step.package.clone()));
    }

    fn is_trusted(&self, step: &Step) -> bool {
        !self.suspects.contains(&(step.file.clone(), step.package.clone()))
    }

    /// The steps for the first one's file that can go together. One that is below a package that
    /// another moves waits for a later batch, unless both are trusted, and it `can_join` or the
    /// steps `are_independent`.
    pub(super) fn next_batch<'a>(
        &self,
        pending: &'a [Step],
        scan: &Scan,
        are_independent: bool,
        can_join: impl Fn(&Step) -> bool,
    ) -> Batch<'a> {
        let Some(first) = pending.first() else { return Batch::default() };
        let steps = with_steps_above(pending, scan);
        if are_independent
            && self.max_size.is_none()
            && steps.iter().all(|(step, _)| self.is_trusted(step))
        {
            let steps = steps.into_iter().map(|(step, _)| step).collect();
            return Batch { steps, joined: Vec::new(), may_take_shortcuts: true };
        }
        let ready = steps.iter().filter(|(_, above)| above.is_empty()).map(|&(step, _)| step);
        let trusted = ready.clone().filter(|step| self.is_trusted(step));
        let mut chosen = trusted.take(self.max_size.unwrap_or(usize::MAX)).collect_vec();
        if chosen.is_empty() {
            // In a cycle no step is ready, and one has to go first.
            let only = ready.into_iter().next().unwrap_or(first);
            let may_take_shortcuts = self.is_trusted(only);
            return Batch { steps: vec![only], joined: Vec::new(), may_take_shortcuts };
        }
        let joining = steps.iter().filter(|&&(step, ref above)| {
            self.max_size.is_none()
                && !above.is_empty()
                && can_join(step)
                && above.iter().chain([&step]).all(|step| self.is_trusted(step))
        });
        let joined = joining.map(|&(step, _)| step).collect_vec();
        chosen.extend(&joined);
        Batch { steps: chosen, joined, may_take_shortcuts: true }
    }
}

/// The steps for the first one's file, each with the others that move a package above its own.
fn with_steps_above<'a>(pending: &'a [Step], scan: &Scan) -> Vec<(&'a Step, Vec<&'a Step>)> {
    let graph_id = pending[0].moves[0].graph;
    let graph = &scan.inventory.graphs[graph_id];
    let index = GraphIndex::new(graph);
    let changed_packages = |step: &Step| -> Vec<PackageId> {
        let moves = step.moves.iter().filter(|moved| moved.graph == graph_id);
        let is_changed = |name: &str| step.changes.iter().any(|change| change.package == name);
        let ids = moves.map(|moved| moved.package);
        ids.filter(|&id| is_changed(&graph.packages[id].name)).collect()
    };
    let steps = pending.iter().filter(|step| step.file == pending[0].file);
    let steps = steps.map(|step| (step, changed_packages(step))).collect_vec();
    let with_above = steps.iter().map(|&(step, ref packages)| {
        let ancestors: BTreeSet<_> =
            packages.iter().flat_map(|&id| index.ancestors(id, None)).collect();
        let others = steps.iter().filter(|(other, _)| !std::ptr::eq(*other, step));
        let above = others.filter(|(_, moved)| moved.iter().any(|id| ancestors.contains(id)));
        (step, above.map(|&(other, _)| other).collect())
    });
    with_above.collect()
}
