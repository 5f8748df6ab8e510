//! Manifests that no lockfile covers, and lockfiles of kinds that cannot be read. Neither may
//! pass in silence, so both become unchecked entries.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::contents::Inventory;
use super::extractor::{FileKinds, ManifestKind, read_file};
use super::tree::FileTree;
use crate::model::{Graph, Project, Unchecked, UncheckedReason};
use crate::system::paths::folder_of;

/// Accounts for each manifest, given with the folder whose search found it. `tried` are the
/// files that were read.
pub(crate) fn account(
    tree: &FileTree,
    kinds: &FileKinds,
    manifests: &BTreeMap<PathBuf, PathBuf>,
    tried: &BTreeSet<PathBuf>,
    inventory: &mut Inventory,
) {
    let covered = Coverage::of(&inventory.graphs.raw);
    let failed: BTreeSet<_> = inventory.errors.iter().map(|it| it.file.clone()).collect();
    let mut open = Vec::new();
    for (path, top) in manifests.iter().filter(|it| !covered.covers(it.0)) {
        let Some(kind) = kinds.manifest(path) else { continue };
        let lockfiles =
            |folder: &Path| kind.lockfiles.iter().map(|it| folder.join(it)).collect::<Vec<_>>();
        // An unreadable lockfile above may have been its workspace's, and is reported already.
        let is_settled = lockfiles(folder_of(path)).iter().any(|it| tried.contains(it))
            || path.ancestors().skip(1).flat_map(lockfiles).any(|it| failed.contains(&it));
        if !is_settled {
            open.push((path, top, kind));
        }
    }

    // A search that starts inside a workspace takes in the lockfile at its root.
    let wanted: BTreeSet<_> = open.iter().map(|it| it.0).collect();
    let above: BTreeSet<_> = open.iter().flat_map(|it| lockfiles_above(tree, it.1, it.2)).collect();
    for path in above.difference(tried) {
        let Some(extractor) = kinds.by_path(path).filter(|it| !it.is_superseded(path, tree)) else {
            continue;
        };
        let graphs = tree.tolerate(read_file(tree, path, extractor)).unwrap_or_default();
        let is_member =
            |project: &Project| project.manifest.as_ref().is_some_and(|it| wanted.contains(it));
        inventory.graphs.extend(graphs.into_iter().filter(|it| it.projects.iter().any(is_member)));
    }

    let covered = Coverage::of(&inventory.graphs.raw);
    let open = open.into_iter().filter(|it| !covered.covers(it.0));
    inventory
        .unchecked
        .extend(open.flat_map(|(path, _, kind)| covered.unchecked(tree, kinds, path, kind)));
}

/// What the graphs that were read already answer for.
struct Coverage<'a> {
    manifests: HashSet<&'a Path>,
    graphs: &'a [Graph],
}

impl<'a> Coverage<'a> {
    fn of(graphs: &'a [Graph]) -> Self {
        let manifests = graphs
            .iter()
            .flat_map(|it| &it.projects)
            .filter_map(|it| it.manifest.as_deref())
            .collect();
        Self { manifests, graphs }
    }

    fn covers(&self, manifest: &Path) -> bool {
        self.manifests.contains(manifest)
    }

    /// The entries for a file that no graph names as its manifest. What another file in its
    /// folder pins, as a `requirements.txt` may for a `pyproject.toml`, is left out.
    fn unchecked(
        &self,
        tree: &FileTree,
        kinds: &FileKinds,
        path: &Path,
        kind: &ManifestKind,
    ) -> Vec<Unchecked> {
        let folder = folder_of(path);
        let ignored = kind.lockfiles.iter().find(|it| tree.is_file(&folder.join(it)));
        let unreadable =
            kind.unreadable_lockfile.map(|name| folder.join(name)).filter(|it| tree.is_file(it));
        let problem = match ignored {
            Some(lockfile) => UncheckedReason::IgnoredLockfile { lockfile },
            None => UncheckedReason::NoLockfile {
                problem: unreadable.and_then(|it| kinds.manifest(&it)).unwrap_or(kind).problem,
            },
        };
        let whole = |reason| Unchecked::file(path, kind.ecosystem, reason);
        let Some((parse, ecosystem)) = kind.parser.zip(kind.ecosystem) else {
            return vec![whole(problem)];
        };
        let manifest = match tree.open(path).and_then(|it| it.as_ref().map(parse).transpose()) {
            Ok(manifest) => manifest.unwrap_or_default(),
            Err(error) => {
                return vec![Unchecked {
                    line: error.line,
                    ..whole(UncheckedReason::UnreadableManifest {
                        problem: problem.into(),
                        cause: error.cause,
                    })
                }];
            }
        };

        let graphs = self.graphs.iter().filter(|graph| (kind.may_be_pinned_by)(path, graph));
        let known: HashSet<_> = graphs
            .flat_map(|it| {
                it.packages
                    .iter()
                    .map(|it| &it.name)
                    .chain(it.unchecked.iter().flat_map(|it| &it.package))
            })
            .collect();
        let open = manifest
            .dependencies
            .iter()
            .chain(&manifest.shared)
            .filter(|it| !it.is_local() && !known.contains(&it.package));
        let mut entries: Vec<_> =
            open.map(|it| it.unchecked(path, ecosystem, UncheckedReason::NotLocked)).collect();
        if !entries.is_empty() || (manifest.partial && known.is_empty()) {
            entries.insert(0, whole(problem));
        }
        entries
    }
}

/// The lockfiles in the folders above `top` that might be its workspace's, the nearest first.
fn lockfiles_above(tree: &FileTree, top: &Path, kind: &ManifestKind) -> Vec<PathBuf> {
    let folders = tree.folders_from(top).skip(1);
    let candidates =
        folders.flat_map(|folder| kind.lockfiles.iter().map(move |name| folder.join(name)));
    candidates.filter(|it| tree.is_file(it)).collect()
}
