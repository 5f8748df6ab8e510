//! The list of projects, each with its coverage.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::discover::Found;
use super::{FileKinds, FileTree, Inventory, pins};
use crate::model::{Coverage, Graph, ProjectCoverage, Scope, Unchecked, UncheckedReason};

/// Adds a project for each graph and each unreadable file to those that gave no graph.
pub(super) fn complete(
    tree: &FileTree,
    kinds: &FileKinds,
    found: &Found,
    inventory: &mut Inventory,
) {
    let mut unlocked_pins = BTreeMap::<PathBuf, Vec<Unchecked>>::new();
    let unreadable = inventory.errors.iter().map(|error| {
        let reason = UncheckedReason::Unreadable { cause: error.cause.clone() };
        ProjectCoverage::new(error.file.clone(), None, Coverage::Unread(reason))
    });
    inventory.projects.extend(unreadable);
    for graph in &mut inventory.graphs {
        mark_if_stale(kinds, graph);
        let project =
            ProjectCoverage::new(graph.file.clone(), graph.ecosystem, graph.coverage.clone());
        let is_sample = is_sample(tree, kinds, found, graph);
        inventory.projects.push(ProjectCoverage {
            is_sample,
            scope: missing_scope(graph),
            ..project
        });
        for pin in graph
            .unchecked
            .extract_if(.., |entry| is_stale(entry) && pins::pinned_version(entry).is_some())
        {
            unlocked_pins.entry(pin.file.clone()).or_default().push(pin);
        }
    }

    // The next install takes what a manifest pins, whatever its stale lockfile says.
    let has_graph: HashSet<_> = inventory.graphs.iter().map(|graph| graph.file.clone()).collect();
    for (path, entries) in unlocked_pins {
        let manifest = tree.open(&path).ok().flatten().filter(|_| !has_graph.contains(&path));
        match manifest.zip(entries[0].ecosystem) {
            Some((manifest, ecosystem)) => {
                let coverage = Coverage::Direct(entries[0].reason.clone());
                inventory.graphs.push(pins::graph(&manifest, ecosystem, entries, coverage));
            }
            None => inventory.unchecked.extend(entries),
        }
    }

    // A file is listed once, with the least that any reading of it covers.
    inventory
        .projects
        .sort_by(|a, b| a.file.cmp(&b.file).then(b.coverage.level().cmp(&a.coverage.level())));
    inventory.projects.dedup_by(|a, b| a.file == b.file);
}

fn is_stale(entry: &Unchecked) -> bool {
    matches!(entry.reason, UncheckedReason::StaleLockfile { .. })
}

/// A lockfile that lacks a declared dependency lacks what that brings in, too.
fn mark_if_stale(kinds: &FileKinds, graph: &mut Graph) {
    let stale = graph.unchecked.iter().find(|entry| is_stale(entry));
    if let Some(entry) = stale.filter(|_| graph.coverage == Coverage::Complete) {
        let remedy =
            kinds.manifest(&entry.file).map_or("lock the project again", |kind| kind.remedy);
        graph.coverage = Coverage::Direct(UncheckedReason::BehindManifest {
            manifest: entry.file.clone(),
            remedy,
        });
    }
}

/// Where the graph's unchecked entries are all that it lacks, the scope that counts most of theirs.
fn missing_scope(graph: &Graph) -> Scope {
    use UncheckedReason::{BehindManifest, UnresolvedTree};
    let lists_all =
        matches!(graph.coverage.reason(), Some(BehindManifest { .. } | UnresolvedTree { .. }));
    let scopes = graph.unchecked.iter().map(|entry| entry.scope);
    scopes.min().filter(|_| lists_all).unwrap_or(Scope::Prod)
}

fn is_sample(tree: &FileTree, kinds: &FileKinds, found: &Found, graph: &Graph) -> bool {
    use UncheckedReason::{BehindManifest, NotResolved, UnresolvedTree};
    match graph.coverage.reason() {
        // It has a lockfile, or it is a module of a build that was resolved.
        None | Some(BehindManifest { .. } | UnresolvedTree { .. }) => false,
        Some(NotResolved) => true,
        Some(_) => is_sample_manifest(tree, kinds, found, &graph.file),
    }
}

pub(super) fn is_sample_manifest(
    tree: &FileTree,
    kinds: &FileKinds,
    found: &Found,
    path: &Path,
) -> bool {
    found.is_among_samples(path)
        && !kinds.manifest(path).is_some_and(|kind| (kind.is_in_build_above)(tree, path))
}
