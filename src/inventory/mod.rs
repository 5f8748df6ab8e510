//! Finds a repository's dependency files and reads each into a [`Graph`].

mod builder;
mod contents;
mod discover;
mod extractor;
mod gaps;
mod manifest;
mod names;
mod tree;
mod unlocked;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

pub(crate) use self::builder::{GraphBuilder, NodeId};
pub(crate) use self::contents::Inventory;
pub(crate) use self::discover::Selection;
pub(crate) use self::extractor::{Extractor, FileKinds, ManifestKind, Resolver, read_file};
pub(crate) use self::manifest::{DeclaredDependency, DependencySource, Manifest};
pub(crate) use self::names::PackagesByName;
pub(crate) use self::tree::FileTree;

/// A reading thread's stack: enough for the deepest TOML that its parser lets through.
pub(crate) const STACK: usize = 8 << 20;

/// Reads the selected files. One unreadable file does not stop the rest.
pub(crate) fn read(tree: &FileTree, selection: &Selection, kinds: &FileKinds) -> Inventory {
    let found = discover::select(tree, selection, kinds);
    let lockfiles = || found.lockfiles.iter().map(|(path, &extractor)| (path.clone(), extractor));
    let mut inventory =
        read_each(tree, &Vec::from_iter(lockfiles().filter(|(_, it)| it.resolver().is_none())));
    for extractor in kinds.extractors() {
        let own = lockfiles().filter(|(_, it)| it.name() == extractor.name());
        let Some(resolver) = extractor.resolver() else { continue };
        let manifests: Vec<_> = own.map(|(path, _)| path).collect();
        if manifests.is_empty() {
            continue;
        }
        let resolved = resolver.resolve(tree, &manifests);
        // A manifest brings in its modules, which the search may have left out on purpose.
        let excluded = discover::exclusions(&selection.exclude).ok();
        let wanted = |file: &Path| {
            found.lockfiles.contains_key(file)
                || !excluded.as_ref().is_some_and(|it| discover::is_excluded(it, file, false))
        };
        inventory.graphs.extend(resolved.graphs.into_iter().filter(|it| wanted(&it.file)));
        inventory.unchecked.extend(resolved.unchecked.into_iter().filter(|it| wanted(&it.file)));
        inventory.errors.extend(resolved.errors.into_iter().filter(|it| wanted(&it.file)));
    }
    unlocked::account(
        tree,
        kinds,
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

fn read_each(tree: &FileTree, files: &[(PathBuf, &dyn Extractor)]) -> Inventory {
    let mut inventory = Inventory::default();
    let one = |(path, extractor): &(PathBuf, &dyn Extractor)| read_file(tree, path, *extractor);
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
