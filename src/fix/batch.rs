//! Which steps can be applied together.

use std::collections::BTreeSet;
use std::path::PathBuf;

use itertools::Itertools;

use crate::model::{GraphIndex, PackageId};
use crate::plan::Step;
use crate::scan::Scan;

/// What earlier failures have taught about the next batch.
#[derive(Default)]
pub(super) struct Batcher {
    /// The files and packages of steps that are suspected of a failure. Each goes alone.
    suspects: BTreeSet<(PathBuf, String)>,
    /// The most steps in a batch. It halves after a failure that points to no step.
    pub(super) max_size: Option<usize>,
}

impl Batcher {
    pub(super) fn suspect(&mut self, step: &Step) {
        self.suspects.insert((step.file.clone(), step.package.clone()));
    }

    /// The steps to apply together: in one file, and none below a package that another step moves.
    /// Such a step may be needless, or different, once the tree above it has changed.
    pub(super) fn next_batch<'a>(&self, pending: &'a [Step], scan: &Scan) -> Vec<&'a Step> {
        let Some(first) = pending.first() else { return Vec::new() };
        let graph_id = first.moves[0].graph;
        let graph = &scan.inventory.graphs[graph_id];
        let index = GraphIndex::new(graph);
        let changed_packages = |step: &Step| -> Vec<PackageId> {
            let moves = step.moves.iter().filter(|moved| moved.graph == graph_id);
            let is_changed = |name: &str| step.changes.iter().any(|change| change.package == name);
            let ids = moves.map(|moved| moved.package);
            ids.filter(|&id| is_changed(&graph.packages[id].name)).collect()
        };
        let steps = pending.iter().filter(|step| step.file == first.file);
        let steps = steps.map(|step| (step, changed_packages(step))).collect_vec();
        let ready = steps.iter().filter(|(step, packages)| {
            let above: BTreeSet<_> =
                packages.iter().flat_map(|&id| index.ancestors(id, None)).collect();
            let others = steps.iter().filter(|(other, _)| !std::ptr::eq(*other, *step));
            !others.flat_map(|(_, packages)| packages).any(|id| above.contains(id))
        });
        let ready = ready.map(|&(step, _)| step).collect_vec();
        let is_trusted =
            |step: &&Step| !self.suspects.contains(&(step.file.clone(), step.package.clone()));
        let max_size = self.max_size.unwrap_or(usize::MAX);
        let trusted = ready.iter().copied().filter(is_trusted).take(max_size).collect_vec();
        // In a cycle no step is ready, and one has to go first.
        if trusted.is_empty() { vec![ready.first().copied().unwrap_or(first)] } else { trusted }
    }
}
