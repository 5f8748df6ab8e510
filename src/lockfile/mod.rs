//! Finds a repository's dependency files and reads each into a [`Graph`].

mod builder;
mod bundler;
mod cargo;
mod composer;
mod discover;
pub(crate) mod document;
mod format;
mod gaps;
mod go;
mod gradle;
mod graph;
mod javascript;
mod manifest;
pub(crate) mod maven_tree;
mod names;
mod nuget;
pub(crate) mod pom;
pub(crate) mod purl;
pub(crate) mod python;
mod reason;
#[cfg(test)]
mod sample;
mod sbom;
mod source;
#[cfg(test)]
mod tests;
mod tree;
mod unlocked;
mod workspace;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

pub(crate) use builder::{Builder, Id};
pub(crate) use format::{Format, Reader};
pub(crate) use graph::{
    Edge, EdgeKind, Graph, Node, Override, Package, Project, Scope, Setter, SetterKind, Unchecked,
};
pub(crate) use javascript::is_workspace_member;
pub(crate) use source::{InputError, MAX_DEPTH, Source};
pub(crate) use tree::Tree;

use crate::paths::file_name;

/// A reading thread's stack: enough for the deepest TOML that its parser lets through.
pub(crate) const STACK: usize = 8 << 20;

/// Which files to read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// Files and folders as the user gave them; a file may be `FORMAT:PATH`. Empty means the
    /// current folder.
    pub(crate) paths: Vec<PathBuf>,
    /// Patterns in `.gitignore` syntax, relative to the current folder, that a search leaves out.
    pub(crate) exclude: Vec<String>,
}

/// Everything that a [`Selection`] held, in path order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inventory {
    pub(crate) graphs: Vec<Graph>,
    /// Manifests with no lockfile, and lockfiles of a kind that cannot be read.
    pub(crate) unchecked: Vec<Unchecked>,
    pub(crate) errors: Vec<InputError>,
}

impl Inventory {
    pub(crate) fn graph_of(&self, file: &Path) -> Option<&Graph> {
        self.graphs.iter().find(|it| it.file == file)
    }

    /// The unchecked entries of every graph, then those that belong to none.
    pub(crate) fn all_unchecked(&self) -> impl Iterator<Item = &Unchecked> {
        self.graphs.iter().flat_map(|it| &it.unchecked).chain(&self.unchecked)
    }
}

/// Whether some reader takes a file at this path, going by its name alone.
pub(crate) fn is_lockfile(path: &Path) -> bool {
    format::by_path(path).is_some()
}

/// Whether reading a repository may open a file at this path, going by its name alone.
pub(crate) fn is_dependency_file(path: &Path) -> bool {
    let companions =
        ["pnpm-workspace.yaml", ".yarnrc.yml", "go.sum", "maven.config", "constraints.txt"];
    is_lockfile(path) || unlocked::kind(path).is_some() || companions.contains(&file_name(path))
}

/// Reads the selected files. One unreadable file does not stop the rest.
pub(crate) fn read(tree: &Tree, selection: &Selection) -> Inventory {
    read_with(tree, selection, &|poms| pom::read_all(tree, poms))
}

/// Like [`read`], but hands all POMs to `read_poms` at once, since they refer to each other.
pub(crate) fn read_with(
    tree: &Tree,
    selection: &Selection,
    read_poms: &dyn Fn(&[PathBuf]) -> Inventory,
) -> Inventory {
    let found = discover::select(tree, selection);
    let (poms, files): (Vec<_>, Vec<_>) =
        found.lockfiles.clone().into_iter().partition(|it| it.1.0 == "pom");
    let mut inventory = read_each(tree, &files);
    if !poms.is_empty() {
        let maven = read_poms(&poms.into_iter().map(|it| it.0).collect::<Vec<_>>());
        // A POM brings in its modules, which the search may have left out on purpose.
        let excluded = discover::exclusions(&selection.exclude).ok();
        let wanted = |file: &Path| {
            found.lockfiles.contains_key(file)
                || !excluded.as_ref().is_some_and(|it| discover::is_excluded(it, file, false))
        };
        inventory.graphs.extend(maven.graphs.into_iter().filter(|it| wanted(&it.file)));
        inventory.unchecked.extend(maven.unchecked.into_iter().filter(|it| wanted(&it.file)));
        inventory.errors.extend(maven.errors.into_iter().filter(|it| wanted(&it.file)));
    }
    unlocked::account(
        tree,
        &found.manifests,
        &found.lockfiles.into_keys().collect(),
        &mut inventory,
    );
    inventory.errors.extend(found.errors.into_iter().chain(tree.take_tolerated()));
    inventory.graphs.sort_by(|a, b| a.file.cmp(&b.file));
    inventory.errors.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    inventory.errors.dedup();
    inventory
}

fn read_each(tree: &Tree, files: &[(PathBuf, format::Row)]) -> Inventory {
    let mut inventory = Inventory::default();
    let one = |(path, row): &(PathBuf, format::Row)| read_file(tree, path, row.1);
    // A pool would only cost time for a single file, or for a caller that is parallel already.
    let parallel = files.len() > 1 && rayon::current_thread_index().is_none();
    let pool = parallel.then(|| rayon::ThreadPoolBuilder::new().stack_size(STACK).build().ok());
    let results: Vec<_> = match pool.flatten() {
        Some(pool) => pool.install(|| files.par_iter().map(one).collect()),
        None => files.iter().map(one).collect(),
    };

    // For each file, the one whose reading gave its graphs: itself if possible.
    let mut origins: BTreeMap<PathBuf, &Path> =
        files.iter().map(|(path, _)| (path.clone(), path.as_path())).collect();
    for ((path, _), result) in files.iter().zip(results) {
        match result {
            Ok(graphs) => inventory.graphs.extend(
                graphs
                    .into_iter()
                    .filter(|it| origins.entry(it.file.clone()).or_insert(path) == path),
            ),
            Err(error) => inventory.errors.push(error),
        }
    }
    inventory
}

fn read_file(tree: &Tree, path: &Path, reader: &dyn Reader) -> Result<Vec<Graph>, InputError> {
    let source = tree.open(path)?.ok_or_else(|| InputError::new(path, "no such file or folder"))?;
    if source.text.trim_start().is_empty() && !reader.may_be_empty() {
        return Err(source.error("the file is empty"));
    }
    let graphs = reader.read(&source, tree);
    // The code page of a file that is not UTF-8 was a guess. It must not have decided anything.
    let is_odd = |graph: &Graph| graph.packages.iter().any(|it| !it.name.is_ascii());
    if !graphs.as_ref().is_ok_and(|it| !it.iter().any(is_odd))
        && let Some(cause) = tree.encoding_fault(path)
    {
        return Err(match graphs {
            Ok(_) => source.error(cause),
            Err(error) => InputError { cause: format!("{} ({cause})", error.cause), ..error },
        });
    }
    graphs
}
