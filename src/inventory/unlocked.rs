//! Manifests that no lockfile covers, and lockfiles of kinds that cannot be read. Neither may
//! pass in silence, so both become unchecked entries.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::discover::Found;
use super::{FileKinds, FileTree, Inventory, ManifestKind, read_file};
use crate::model::{Graph, Unchecked, UncheckedReason};
use crate::system::paths::folder_of;

pub(super) fn list_unchecked(
    tree: &FileTree,
    kinds: &FileKinds,
    found: &Found,
    inventory: &mut Inventory,
) {
    let failed: BTreeSet<_> = inventory.errors.iter().map(|error| &error.file).collect();
    let covered: HashSet<_> = inventory.graphs.iter().flat_map(manifests_of).collect();
    let (mut unlocked, mut above) = (Vec::new(), BTreeSet::new());
    for (path, searched) in found.manifests.iter().filter(|(path, _)| !covered.contains(path)) {
        let Some(kind) = kinds.manifest(path) else { continue };
        let lockfiles_in =
            |folder: &Path| kind.lockfiles.iter().map(|name| folder.join(name)).collect_vec();
        let was_read =
            lockfiles_in(folder_of(path)).iter().any(|it| found.lockfiles.contains_key(it));
        // An unreadable lockfile above may have been its workspace's, and is reported already.
        let mut around = path.ancestors().skip(1).flat_map(lockfiles_in);
        if !was_read && !around.any(|lockfile| failed.contains(&lockfile)) {
            unlocked.push((path, kind));
            above.extend(tree.folders_from(searched).skip(1).flat_map(|it| lockfiles_in(&it)));
        }
    }

    // A search that starts inside a workspace takes in the lockfile at its root.
    above.retain(|path| !found.lockfiles.contains_key(path) && tree.is_file(path));
    let wanted: HashSet<_> = unlocked.iter().map(|&(path, _)| path).collect();
    for path in &above {
        let extractor = kinds.by_path(path).map(|named| &*named.extractor);
        let extractor = extractor.filter(|extractor| !extractor.is_superseded(path, tree));
        let graphs = extractor.and_then(|it| tree.tolerate(read_file(tree, path, it)));
        let has_member = |graph: &Graph| manifests_of(graph).any(|path| wanted.contains(path));
        inventory.graphs.extend(graphs.into_iter().flatten().filter(has_member));
    }

    let covered: HashSet<_> = inventory.graphs.iter().flat_map(manifests_of).collect();
    for (path, kind) in unlocked.into_iter().filter(|(path, _)| !covered.contains(path)) {
        let problem = problem(tree, kinds, path, kind);
        inventory.unchecked.extend(entries(tree, path, kind, problem, &inventory.graphs.raw));
    }
}

fn manifests_of(graph: &Graph) -> impl Iterator<Item = &PathBuf> {
    graph.projects.iter().filter_map(|project| project.manifest.as_ref())
}

/// Why no lockfile covers a manifest.
fn problem(
    tree: &FileTree,
    kinds: &FileKinds,
    path: &Path,
    kind: &ManifestKind,
) -> UncheckedReason {
    let is_beside = |name: &&str| tree.is_file(&path.with_file_name(name));
    if let Some(lockfile) = kind.lockfiles.iter().copied().find(is_beside) {
        return UncheckedReason::IgnoredLockfile { lockfile };
    }
    let unreadable = kind.unreadable_lockfile.filter(is_beside);
    let kind = unreadable.and_then(|name| kinds.manifest(Path::new(name))).unwrap_or(kind);
    UncheckedReason::NoLockfile { problem: kind.problem }
}

/// The entries for a file that no graph names as its manifest. What another file pins for it, as a
/// requirements file may for the manifest beside it, is left out.
fn entries(
    tree: &FileTree,
    path: &Path,
    kind: &ManifestKind,
    problem: UncheckedReason,
    graphs: &[Graph],
) -> Vec<Unchecked> {
    let whole_file = |reason| Unchecked::file(path, kind.ecosystem, reason);
    let Some((parse, ecosystem)) = kind.parser.zip(kind.ecosystem) else {
        return vec![whole_file(problem)];
    };
    let manifest = match tree.open(path).and_then(|file| file.as_ref().map(parse).transpose()) {
        Ok(manifest) => manifest.unwrap_or_default(),
        Err(error) => {
            let reason =
                UncheckedReason::UnreadableManifest { problem: problem.into(), cause: error.cause };
            return vec![Unchecked { line: error.line, ..whole_file(reason) }];
        }
    };
    let mut pinned = HashSet::new();
    for graph in graphs.iter().filter(|graph| (kind.may_be_pinned_by)(path, graph)) {
        pinned.extend(graph.packages.iter().map(|package| &package.name));
        pinned.extend(graph.unchecked.iter().flat_map(|entry| &entry.package));
    }
    let mut entries = (manifest.dependencies.iter().chain(&manifest.workspace_wide))
        .filter(|declared| !declared.is_local() && !pinned.contains(&declared.package))
        .map(|declared| declared.unchecked(path, ecosystem, UncheckedReason::NotLocked))
        .collect_vec();
    if !entries.is_empty() || (manifest.is_partial && pinned.is_empty()) {
        entries.insert(0, whole_file(problem));
    }
    entries
}
