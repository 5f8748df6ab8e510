//! Which of the base's dependency files each file of a change carries on.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use itertools::Itertools;
use tracing::debug;

use crate::inventory::Inventory;
use crate::model::{Ecosystem, Graph};
use crate::system::paths::folder_of;

/// The share of their packages' names that a moved project and its original have in common, at least.
const MIN_LIKENESS: f64 = 0.5;

/// Pairs of files that are the same project: one of the change, and one that only the base has.
pub(super) struct Lineage<'a>(HashSet<(&'a Path, &'a Path)>);

impl<'a> Lineage<'a> {
    pub(super) fn new(head: &'a Inventory, base: &'a Inventory) -> Self {
        let (gone, added) = (only_in(base, head), only_in(head, base));
        let mut pairs = HashSet::new();

        // Another package manager, or a workspace's lockfile, has taken over the same manifest.
        let by_manifest = gone.iter().flat_map(|&old| manifests(old).map(move |path| (path, old)));
        let by_manifest: HashMap<_, Vec<_>> = by_manifest.into_group_map();
        for new in &head.graphs {
            let earlier = manifests(new).filter_map(|path| by_manifest.get(path)).flatten();
            pairs.extend(earlier.map(|old| (&*new.file, &*old.file)));
        }
        // A new file takes the place of one in its folder.
        let by_place = gone.iter().map(|&old| (place(old), old)).into_group_map();
        for new in &added {
            let earlier = by_place.get(&place(new)).into_iter().flatten();
            pairs.extend(earlier.map(|old| (&*new.file, &*old.file)));
        }

        let (continuing, continued): (HashSet<_>, HashSet<_>) = pairs.iter().copied().unzip();
        let gone = gone.into_iter().filter(|old| !continued.contains(&*old.file));
        let added = added.into_iter().filter(|new| !continuing.contains(&*new.file));
        pairs.extend(moves(added.collect(), gone.collect()));
        Self(pairs)
    }

    pub(super) fn is_same_project(&self, in_head: &Path, in_base: &Path) -> bool {
        self.0.contains(&(in_head, in_base))
    }
}

/// The graphs whose files the other side does not have, readable or not.
fn only_in<'a>(side: &'a Inventory, other: &Inventory) -> Vec<&'a Graph> {
    let unreadable = other.errors.iter().map(|error| &error.file);
    let files: HashSet<_> =
        other.graphs.iter().map(|graph| &graph.file).chain(unreadable).collect();
    side.graphs.iter().filter(|graph| !files.contains(&graph.file)).collect()
}

fn manifests(graph: &Graph) -> impl Iterator<Item = &Path> {
    graph.projects.iter().filter_map(|project| project.manifest.as_deref())
}

fn place(graph: &Graph) -> (&Path, Option<Ecosystem>) {
    (folder_of(&graph.file), graph.ecosystem)
}

/// Pairs each file that is gone with at most one new file, the most alike first.
fn moves<'a>(added: Vec<&'a Graph>, gone: Vec<&'a Graph>) -> Vec<(&'a Path, &'a Path)> {
    if added.is_empty() || gone.is_empty() {
        return Vec::new();
    }
    let [added, gone] = [added, gone].map(|side| side.into_iter().map(Contents::of).collect_vec());
    let candidates = added.iter().cartesian_product(&gone).filter_map(|(new, old)| {
        let (new_file, old_file) = (&*new.graph.file, &*old.graph.file);
        let ends = new_file.iter().rev().zip(old_file.iter().rev());
        let shared_end = ends.take_while(|(new_part, old_part)| new_part == old_part).count();
        Some((new.likeness(old)?, shared_end, new_file, old_file))
    });
    let ranked =
        candidates.sorted_by(|(likeness, shared_end, ..), (other_likeness, other_end, ..)| {
            other_likeness.total_cmp(likeness).then(other_end.cmp(shared_end))
        });
    let (mut paired, mut moves) = (HashSet::new(), Vec::new());
    for (.., new, old) in ranked {
        if !paired.contains(new) && !paired.contains(old) {
            debug!("{} was moved to {}", old.display(), new.display());
            paired.extend([new, old]);
            moves.push((new, old));
        }
    }
    moves
}

/// What a project is recognized by after a move.
struct Contents<'a> {
    graph: &'a Graph,
    /// The versions of each package.
    packages: BTreeMap<&'a str, Vec<&'a str>>,
}

impl<'a> Contents<'a> {
    fn of(graph: &'a Graph) -> Self {
        let mut packages = BTreeMap::<_, Vec<_>>::new();
        for package in &graph.packages {
            packages.entry(&*package.name).or_default().push(package.version.as_str());
        }
        Self { graph, packages }
    }

    fn name(&self) -> Option<&str> {
        self.graph.projects.first()?.name.as_deref()
    }

    /// From [`MIN_LIKENESS`] to 1 if the two may be one project. Under another name, it must have
    /// the same kind of file with the very same packages.
    fn likeness(&self, other: &Self) -> Option<f64> {
        if self.name() != other.name() {
            let is_alike =
                self.graph.format == other.graph.format && self.packages == other.packages;
            return is_alike.then_some(MIN_LIKENESS);
        }
        let names = self.packages.keys().merge_join_by(other.packages.keys(), Ord::cmp);
        let shared = names.filter(|name| name.is_both()).count();
        let all = self.packages.len() + other.packages.len() - shared;
        Some(shared as f64 / all.max(1) as f64).filter(|&share| share >= MIN_LIKENESS)
    }
}
