//! Manifests whose trees a [`Resolver`] works out.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::discover::Found;
use super::walk::Exclusions;
use super::{FileTree, Inventory, Resolver, Selection};
use crate::model::{Coverage, Graph, Unchecked, UncheckedReason};

/// Resolves the manifests. Of those among samples that no other takes in as a module, only the
/// declared dependencies are read, and a fault in them is a gap and not an error.
pub(super) fn add(
    tree: &FileTree,
    selection: &Selection,
    found: &Found,
    resolver: &dyn Resolver,
    manifests: Vec<PathBuf>,
    inventory: &mut Inventory,
) {
    // A manifest brings in its modules, which the search may have left out on purpose.
    let exclusions = Exclusions::new(&selection.exclude).ok();
    let is_excluded = |file: &Path| exclusions.iter().any(|it| it.matches(file, false));
    let is_wanted = |file: &Path| found.lockfiles.contains_key(file) || !is_excluded(file);

    let is_in_build_above = |path: &Path| {
        resolver.builds_that_list(tree, path).iter().any(|build| !found.is_among_samples(build))
    };
    let (mut samples, builds): (Vec<_>, Vec<_>) = manifests.into_iter().partition(|path| {
        let is_resource = || found.is_found_only_where(path, |below| resolver.is_resource(below));
        !resolver.is_lockfile(path)
            && ((found.is_among_samples(path) && !is_in_build_above(path)) || is_resource())
    });
    let Inventory { graphs, errors, .. } =
        if builds.is_empty() { Inventory::default() } else { resolver.resolve(tree, &builds) };
    let graph_files = graphs.iter().map(|graph| graph.file.clone());
    let built: HashSet<_> =
        graph_files.chain(errors.iter().map(|error| error.file.clone())).collect();
    // A manifest stands for its lockfile, which may have been read for itself.
    let read: HashSet<_> = inventory.graphs.iter().map(|graph| graph.file.clone()).collect();
    let wanted =
        graphs.into_iter().filter(|graph| is_wanted(&graph.file) && !read.contains(&graph.file));
    inventory.graphs.extend(
        wanted.map(|graph| Graph { is_resolved: !resolver.is_lockfile(&graph.file), ..graph }),
    );
    inventory.errors.extend(errors.into_iter().filter(|error| is_wanted(&error.file)));

    samples.retain(|path| !built.contains(path));
    if samples.is_empty() {
        return;
    }
    let Inventory { graphs, errors, .. } = resolver.read_declared(tree, &samples);
    for mut graph in graphs.into_iter().filter(|graph| samples.contains(&graph.file)) {
        if !graph.packages.is_empty() || !graph.unchecked.is_empty() {
            graph.coverage = Coverage::Direct(UncheckedReason::NotResolved);
        }
        inventory.graphs.push(graph);
    }
    for error in errors.into_iter().filter(|error| samples.contains(&error.file)) {
        let reason = UncheckedReason::Unreadable { cause: error.cause };
        inventory.add_unread(
            Unchecked { line: error.line, ..Unchecked::file(&error.file, None, reason) },
            true,
        );
    }
}
