//! Manifests that no lockfile covers, and lockfiles of kinds that cannot be read. Neither may
//! pass in silence, so both become unchecked entries.

mod kinds;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

pub(super) use kinds::kind;
use kinds::{BUN_BINARY, Kind};

use super::{Format, Graph, Inventory, Project, Tree, Unchecked, format, read_file};
use crate::ecosystem::Ecosystem;
use crate::paths::{file_name, folder_of};

/// Accounts for each manifest, given with the folder whose search found it. `tried` are the
/// files that were read.
pub(super) fn account(
    tree: &Tree,
    manifests: &BTreeMap<PathBuf, PathBuf>,
    tried: &BTreeSet<PathBuf>,
    inventory: &mut Inventory,
) {
    let covered = Coverage::of(&inventory.graphs);
    let failed: BTreeSet<_> = inventory.errors.iter().map(|it| it.file.clone()).collect();
    let mut open = Vec::new();
    for (path, top) in manifests.iter().filter(|it| !covered.covers(it.0)) {
        let Some(kind) = kind(path) else { continue };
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
        let Some(row) = format::by_path(path).filter(|it| !it.1.is_superseded(path, tree)) else {
            continue;
        };
        let graphs = tree.tolerate(read_file(tree, path, row.1)).unwrap_or_default();
        let is_member =
            |project: &Project| project.manifest.as_ref().is_some_and(|it| wanted.contains(it));
        inventory.graphs.extend(graphs.into_iter().filter(|it| it.projects.iter().any(is_member)));
    }

    let covered = Coverage::of(&inventory.graphs);
    let open = open.into_iter().filter(|it| !covered.covers(it.0));
    inventory
        .unchecked
        .extend(open.flat_map(|(path, _, kind)| covered.unchecked(tree, path, kind)));
}

/// What the graphs that were read already answer for.
struct Coverage<'a> {
    manifests: HashSet<&'a Path>,
    /// The graphs that may pin what a manifest in each folder declares.
    names: HashMap<&'a Path, Vec<&'a Graph>>,
}

impl<'a> Coverage<'a> {
    fn of(graphs: &'a [Graph]) -> Self {
        let manifests = graphs
            .iter()
            .flat_map(|it| &it.projects)
            .filter_map(|it| it.manifest.as_deref())
            .collect();
        let mut names = HashMap::<_, Vec<_>>::new();
        for graph in graphs {
            let folder = folder_of(&graph.file);
            let reach = match graph.format {
                // A Gradle build declares at its root what its subprojects lock.
                Format::Gradle => usize::MAX,
                _ if file_name(folder) == "requirements" => 2,
                _ => 1,
            };
            folder.ancestors().take(reach).for_each(|it| names.entry(it).or_default().push(graph));
        }
        Self { manifests, names }
    }

    fn covers(&self, manifest: &Path) -> bool {
        self.manifests.contains(manifest)
    }

    /// The entries for a file that no graph names as its manifest. What another file in its
    /// folder pins, as a `requirements.txt` may for a `pyproject.toml`, is left out.
    fn unchecked(&self, tree: &Tree, path: &Path, kind: &Kind) -> Vec<Unchecked> {
        let folder = folder_of(path);
        let ignored = kind.lockfiles.iter().find(|it| tree.is_file(&folder.join(it)));
        let problem = match ignored {
            Some(name) => format!(
                "its lockfile is ignored by git; commit {name}, or name it on the command line"
            ),
            None if file_name(path) == "package.json"
                && tree.is_file(&folder.join("bun.lockb")) =>
            {
                BUN_BINARY.to_owned()
            }
            None => kind.problem.to_owned(),
        };
        let whole = |reason| Unchecked::file(path, kind.ecosystem, reason);
        let Some((parse, ecosystem)) = kind.parse.zip(kind.ecosystem) else {
            return vec![whole(problem)];
        };
        let manifest = match tree.open(path).and_then(|it| it.as_ref().map(parse).transpose()) {
            Ok(manifest) => manifest.unwrap_or_default(),
            Err(error) => {
                return vec![Unchecked {
                    line: error.line,
                    ..whole(format!("{problem} ({})", error.cause))
                }];
            }
        };

        // Gradle's version catalog sits in a folder of its own.
        let beside = if file_name(folder) == "gradle" { folder_of(folder) } else { folder };
        let loose = matches!(ecosystem, Ecosystem::PyPi | Ecosystem::Maven);
        let graphs = self.names.get(beside).filter(|_| loose).into_iter().flatten();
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
        let mut entries: Vec<_> = open
            .map(|it| it.unchecked(path, ecosystem, "declared, but not locked".to_owned()))
            .collect();
        if !entries.is_empty() || (manifest.partial && known.is_empty()) {
            entries.insert(0, whole(problem));
        }
        entries
    }
}

/// The lockfiles in the folders above `top` that might be its workspace's, the nearest first.
fn lockfiles_above(tree: &Tree, top: &Path, kind: &Kind) -> Vec<PathBuf> {
    let folders = tree.folders_from(top).skip(1);
    let candidates =
        folders.flat_map(|folder| kind.lockfiles.iter().map(move |name| folder.join(name)));
    candidates.filter(|it| tree.is_file(it)).collect()
}
