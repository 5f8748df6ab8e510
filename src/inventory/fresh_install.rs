//! Projects with no lockfile, in ecosystems where a fresh install takes the newest versions.

use std::collections::HashSet;

use tracing::debug;

use super::discover::Found;
use super::projects::is_sample_manifest;
use super::{FileKinds, FileTree, Inventory};
use crate::model::{Coverage, Graph, UncheckedReason};

/// Replaces each graph of declared dependencies with its whole tree, or adds the cause to its gap.
pub(super) fn resolve_all(
    tree: &FileTree,
    kinds: &FileKinds,
    found: &Found,
    inventory: &mut Inventory,
) {
    for graph in &mut inventory.graphs {
        let Coverage::Direct(problem) = graph.coverage.clone() else { continue };
        let Some(installer) = kinds.fresh_installs.iter().find(|it| it.claims(graph)) else {
            continue;
        };
        if is_sample_manifest(tree, kinds, found, &graph.file) {
            debug!("not resolving {}: it lies among samples", graph.file.display());
            continue;
        }
        debug!("resolving {} as a fresh install would", graph.file.display());
        match installer.resolve(tree, graph).and_then(|resolved| mark_floating(graph, resolved)) {
            Ok(resolved) => *graph = Graph { is_resolved: true, ..resolved },
            Err(error) => {
                let (problem, cause) = (problem.into(), format!("{error:#}"));
                graph.coverage =
                    Coverage::Direct(UncheckedReason::ResolutionFailed { problem, cause });
            }
        }
    }
}

/// Marks the versions that nothing in the repository pins. A tree that lost a pin is refused, since
/// the pin's findings would go with it.
fn mark_floating(declared: &Graph, mut resolved: Graph) -> anyhow::Result<Graph> {
    let mut pins: HashSet<_> =
        declared.packages.iter().map(|pin| (pin.name.clone(), pin.version.clone())).collect();
    for package in &mut resolved.packages {
        package.floats = !pins.remove(&(package.name.clone(), package.version.clone()));
    }
    match pins.into_iter().min() {
        Some((name, version)) => {
            anyhow::bail!("the resolved tree lacks the pinned {name} {version}")
        }
        None => Ok(resolved),
    }
}
