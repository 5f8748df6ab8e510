//! Copies of other people's software among a repository's own files. Most candidates are not
//! copies, and a copy is not a project: it is listed as one only if it cannot be read.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tracing::debug;

use super::{FileKinds, FileTree, Inventory};
use crate::model::{Coverage, Graph, ProjectCoverage, Scope, Unchecked, UncheckedReason};
use crate::system::threads::in_parallel;

/// Each thread may hold a few megabytes of an archive.
const MAX_THREADS: usize = 8;
/// Fewer candidates than this do not pay for a thread.
const FILES_PER_THREAD: usize = 16;

/// Adds a graph for each candidate that turns out to be a copy.
pub(super) fn add(
    tree: &FileTree,
    kinds: &FileKinds,
    candidates: &BTreeSet<PathBuf>,
    is_among_samples: impl Fn(&Path) -> bool,
    inventory: &mut Inventory,
) {
    let candidates = candidates.iter().collect_vec();
    let threads = match candidates.len() / FILES_PER_THREAD {
        0 | 1 => 1,
        useful => std::thread::available_parallelism().map_or(1, usize::from).min(useful),
    };
    let results =
        in_parallel(&candidates, threads.min(MAX_THREADS), |path| read(tree, kinds, path));
    for (path, result) in candidates.into_iter().zip(results) {
        match result {
            Ok(graphs) => {
                for graph in graphs {
                    add_graph(graph, is_among_samples(path), inventory);
                }
            }
            Err(_) if is_listed(path, inventory) => {}
            // Nothing says that the file is a copy, so its gap has no ecosystem, and allows a pass.
            Err(error) => {
                let reason = UncheckedReason::of_format(format!("it cannot be opened: {error}"));
                inventory.add_unread(Unchecked::file(path, None, reason), is_among_samples(path));
            }
        }
    }
    inventory.projects.sort_by(|a, b| a.file.cmp(&b.file));
}

fn add_graph(mut graph: Graph, is_sample: bool, inventory: &mut Inventory) {
    debug!("found {} ({})", graph.file.display(), graph.format.name);
    if is_sample {
        graph.packages.iter_mut().for_each(|package| package.scope = Scope::Dev);
        graph.unchecked.iter_mut().for_each(|entry| entry.scope = Scope::Dev);
    }
    if graph.coverage != Coverage::Complete && !is_listed(&graph.file, inventory) {
        let project =
            ProjectCoverage::new(graph.file.clone(), graph.ecosystem, graph.coverage.clone());
        inventory.projects.push(ProjectCoverage { is_sample, ..project });
    }
    inventory.graphs.push(graph);
}

fn is_listed(file: &Path, inventory: &Inventory) -> bool {
    inventory.projects.iter().any(|project| project.file == file)
}

pub(super) fn is_copy(tree: &FileTree, kinds: &FileKinds, path: &Path) -> bool {
    kinds.may_be_copy(path) && read(tree, kinds, path).is_ok_and(|graphs| !graphs.is_empty())
}

/// What the recognizers make of a file. One that gives a graph becomes an input of the verdict.
fn read(tree: &FileTree, kinds: &FileKinds, path: &Path) -> io::Result<Vec<Graph>> {
    let Some(file) = tree.open_raw(path)? else { return Ok(Vec::new()) };
    let mut graphs = Vec::new();
    for recognizer in kinds.recognizers.iter().filter(|recognizer| recognizer.claims(path)) {
        graphs.extend(recognizer.recognize(&file, tree)?);
    }
    if !graphs.is_empty() {
        tree.note_read(path);
    }
    Ok(graphs)
}

fn is_uneditable(graph: &Graph) -> bool {
    graph.format.is_copy && !graph.format.is_editable_copy
}

impl Inventory {
    /// The files that were read as copies, and as nothing else.
    fn copied_files(&self) -> BTreeSet<&Path> {
        self.files_read_only_as(|graph| graph.format.is_copy)
    }

    /// The copies that `fix` never edits.
    pub(crate) fn uneditable_files(&self) -> BTreeSet<&Path> {
        self.files_read_only_as(is_uneditable)
    }

    fn files_read_only_as(&self, is_of_kind: fn(&Graph) -> bool) -> BTreeSet<&Path> {
        let (copies, others): (Vec<_>, Vec<_>) =
            self.graphs.iter().partition(|graph| is_of_kind(graph));
        let mut files: BTreeSet<_> = copies.iter().map(|graph| graph.file.as_path()).collect();
        others.iter().for_each(|graph| _ = files.remove(graph.file.as_path()));
        files
    }

    /// Whether a copy outside the samples was checked, and no project has dependencies to check.
    pub(crate) fn depends_only_on_copies(&self) -> bool {
        let copied = self.copied_files();
        let is_beside_the_point =
            |project: &ProjectCoverage| project.is_sample || copied.contains(&*project.file);
        let copies = self.graphs.iter().filter(|graph| graph.format.is_copy);
        let is_in_use = |graph: &Graph| {
            graph.packages.iter().any(|package| package.scope != Scope::Dev)
                || (graph.unchecked.iter())
                    .any(|entry| entry.package.is_some() && entry.scope != Scope::Dev)
        };
        self.projects.iter().all(is_beside_the_point) && copies.into_iter().any(is_in_use)
    }

    /// Takes the uneditable copies of another reading of the same repository in place of its own.
    pub(crate) fn take_copies_of(&mut self, other: &Self) {
        let (own, others) = (self.uneditable_files(), other.uneditable_files());
        let kept = self.projects.iter().filter(|project| !own.contains(&*project.file));
        let taken = other.projects.iter().filter(|project| others.contains(&*project.file));
        let projects = kept.chain(taken).cloned().sorted_by(|a, b| a.file.cmp(&b.file));
        self.projects = projects.dedup_by(|a, b| a.file == b.file).collect();
        self.graphs.retain(|graph| !is_uneditable(graph));
        self.graphs.extend(other.graphs.iter().filter(|graph| is_uneditable(graph)).cloned());
        self.graphs.sort_by(|a, b| a.file.cmp(&b.file));
    }
}
