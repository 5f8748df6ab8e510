//! Which steps can be applied together.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::model::GraphIndex;
use crate::plan::Step;
use crate::scan::Scan;

pub(crate) fn identity(step: &Step) -> (PathBuf, String) {
    (step.file.clone(), step.package.clone())
}

/// The steps to apply together: in one file, and none below a package that another step moves.
/// Such a step may be needless, or different, once the tree above it has changed. A step that is
/// suspected of a failure goes alone.
pub(crate) fn batch<'a>(
    open: &[&'a Step],
    scan: &Scan,
    suspects: &BTreeSet<(PathBuf, String)>,
    most: usize,
) -> Vec<&'a Step> {
    let Some(&first) = open.first() else { return Vec::new() };
    let graph = first.moves[0].graph;
    let links = GraphIndex::new(&scan.inventory.graphs[graph]);
    let steps: Vec<&Step> = open.iter().copied().filter(|it| it.file == first.file).collect();
    let named = |step: &Step| -> Vec<usize> {
        let moves = step.moves.iter().filter(|it| it.graph == graph).map(|it| it.package);
        moves
            .filter(|&it| {
                step.changes.iter().any(|change| change.package == links.graph.packages[it].name)
            })
            .collect()
    };
    let moved: Vec<Vec<usize>> = steps.iter().map(|step| named(step)).collect();
    let is_ready = |&index: &usize| {
        let above: BTreeSet<usize> =
            moved[index].iter().flat_map(|&it| links.ancestors(it, None)).collect();
        !moved
            .iter()
            .enumerate()
            .any(|(other, packages)| other != index && packages.iter().any(|it| above.contains(it)))
    };
    let ready: Vec<&Step> = (0..steps.len()).filter(is_ready).map(|it| steps[it]).collect();
    let trusted: Vec<&Step> =
        ready.iter().copied().filter(|it| !suspects.contains(&identity(it))).take(most).collect();
    // In a cycle no step is ready, and one has to go first.
    if trusted.is_empty() { vec![ready.first().copied().unwrap_or(first)] } else { trusted }
}
