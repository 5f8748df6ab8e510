//! Manifests that no lockfile covers, and lockfiles of kinds that cannot be read. Neither may
//! pass in silence, so each is a project with less than complete coverage.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::discover::Found;
use super::projects::is_sample_manifest;
use super::{DeclaredDependency, FileKinds, FileTree, Inventory, ManifestKind, pins, read_file};
use crate::model::{Coverage, Graph, Package, Requirement, Unchecked, UncheckedReason};
use crate::system::paths::folder_of;

pub(super) fn add(tree: &FileTree, kinds: &FileKinds, found: &Found, inventory: &mut Inventory) {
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
        let extractor = extractor.filter(|it| !it.is_skipped_by_search(path, tree));
        let graphs = extractor.and_then(|it| tree.tolerate(read_file(tree, path, it)));
        let has_member = |graph: &Graph| manifests_of(graph).any(|path| wanted.contains(path));
        inventory.graphs.extend(graphs.into_iter().flatten().filter(has_member));
    }

    let covered: HashSet<_> = inventory.graphs.iter().flat_map(manifests_of).collect();
    unlocked.retain(|(path, _)| !covered.contains(path));
    let mut manifests = Vec::new();
    for (path, kind) in unlocked {
        let problem = problem(tree, kinds, path, kind);
        match read(tree, path, kind, problem, &inventory.graphs.raw) {
            Reading::Covered => {}
            Reading::Declared(graph) => manifests.push(*graph),
            Reading::Unread(entry) => {
                inventory.add_unread(entry, is_sample_manifest(tree, kinds, found, path))
            }
        }
    }
    inventory.graphs.extend(manifests);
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
    UncheckedReason::NoLockfile { problem: kind.problem, remedy: kind.remedy }
}

/// What a manifest without a lockfile gives.
enum Reading {
    /// It declares nothing, or nothing that another file does not pin for it.
    Covered,
    Declared(Box<Graph>),
    Unread(Unchecked),
}

fn read(
    tree: &FileTree,
    path: &Path,
    kind: &ManifestKind,
    problem: UncheckedReason,
    graphs: &[Graph],
) -> Reading {
    let whole_file = |reason| Unchecked::file(path, kind.ecosystem, reason);
    let Some(parse) = kind.parser else { return Reading::Unread(whole_file(problem)) };
    let parsed =
        tree.open(path).and_then(|file| file.map(|file| Ok((parse(&file)?, file))).transpose());
    let (mut manifest, file) = match parsed {
        Ok(Some(parsed)) => parsed,
        Ok(None) => return Reading::Covered,
        Err(error) => {
            let reason =
                UncheckedReason::UnreadableManifest { problem: problem.into(), cause: error.cause };
            return Reading::Unread(Unchecked { line: error.line, ..whole_file(reason) });
        }
    };
    (kind.inherit)(tree, &mut manifest);
    let lockfiles =
        graphs.iter().filter(|graph| (kind.may_be_pinned_by)(path, graph)).collect_vec();
    let open = manifest.dependencies.iter().chain(&manifest.workspace_wide);
    let open = open
        .filter(|declared| !declared.is_local() && !is_pinned(declared, &lockfiles))
        .collect_vec();
    match kind.ecosystem {
        _ if open.is_empty() && (!manifest.is_partial || !lockfiles.is_empty()) => Reading::Covered,
        Some(ecosystem) if !open.is_empty() => {
            let entries =
                open.iter().map(|it| it.unchecked(path, ecosystem, UncheckedReason::NotLocked));
            let entries = [whole_file(problem.clone())].into_iter().chain(entries).collect();
            Reading::Declared(
                pins::graph(&file, ecosystem, entries, Coverage::Direct(problem)).into(),
            )
        }
        _ => Reading::Unread(whole_file(problem)),
    }
}

/// Whether one of the files that lock a manifest answers for this dependency: it has a version that
/// the declared range allows, or it lists the same range as unchecked.
fn is_pinned(declared: &DeclaredDependency, lockfiles: &[&Graph]) -> bool {
    let allows = |package: &Package| {
        let range = declared.range().and_then(|range| Requirement::parse(package.ecosystem, range));
        range.is_none_or(|range| range.allows(&package.version))
    };
    let is_listed = |entry: &Unchecked| {
        entry.package.as_ref() == Some(&declared.package)
            && (declared.range().is_none() || entry.requirement.as_deref() == declared.range())
    };
    lockfiles.iter().any(|graph| {
        graph.packages.iter().any(|package| package.name == declared.package && allows(package))
            || graph.unchecked.iter().any(is_listed)
    })
}
