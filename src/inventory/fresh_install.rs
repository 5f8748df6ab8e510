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
    for installer in &kinds.fresh_installs {
        let is_wanted = |graph: &&mut Graph| {
            if !matches!(graph.coverage, Coverage::Direct(_)) || !installer.claims(graph) {
                return false;
            }
            let is_sample = is_sample_manifest(tree, kinds, found, &graph.file);
            match is_sample {
                true => debug!("not resolving {}: it lies among samples", graph.file.display()),
                false => debug!("resolving {} as a fresh install would", graph.file.display()),
            }
            !is_sample
        };
        let graphs: Vec<_> = inventory.graphs.iter_mut().filter(is_wanted).collect();
        let results =
            installer.resolve_together(tree, &Vec::from_iter(graphs.iter().map(|graph| &**graph)));
        graphs.into_iter().zip(results).for_each(|(graph, result)| replace(graph, result));
    }
}

fn replace(graph: &mut Graph, result: anyhow::Result<Graph>) {
    let Coverage::Direct(problem) = graph.coverage.clone() else { return };
    match result.and_then(|resolved| mark_floating(graph, resolved)) {
        Ok(resolved) => *graph = Graph { is_resolved: true, ..resolved },
        Err(error) => {
            let (problem, cause) = (problem.into(), format!("{error:#}"));
            graph.coverage = Coverage::Direct(UncheckedReason::ResolutionFailed { problem, cause });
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
