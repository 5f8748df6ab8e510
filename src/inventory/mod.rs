//! Finds a repository's dependency files and reads each into a [`Graph`].

mod builder;
mod change;
mod completeness;
mod contents;
mod copies;
mod discover;
mod extractor;
mod fresh_install;
mod interner;
mod manifest;
mod names;
mod pins;
mod projects;
mod raw_file;
mod references;
mod resolved;
mod tracked;
mod tree;
mod unlocked;
mod walk;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use rayon::prelude::*;
use tracing::debug;

pub(crate) use self::builder::{GraphBuilder, NodeId};
pub(crate) use self::change::ProposedChange;
pub(crate) use self::contents::Inventory;
pub(crate) use self::discover::Selection;
pub(crate) use self::extractor::{
    BuildInputs, Extractor, FileKinds, FreshInstall, ManifestKind, NamedExtractor, Recognizer,
    Resolver, read_file,
};
pub(crate) use self::manifest::{DeclaredDependency, DependencySource, Manifest};
pub(crate) use self::names::PackagesByName;
pub(crate) use self::raw_file::RawFile;
pub(crate) use self::references::{Reference, ReferenceReader, ReferencedVersion, WrittenText};
pub(crate) use self::tree::FileTree;
use crate::model::{Graph, Scope, Unchecked};

/// A reading thread's stack: enough for the deepest TOML that its parser lets through.
pub(crate) const STACK: usize = 8 << 20;

/// Reads the selected files. One unreadable file does not stop the rest.
pub(crate) fn read(tree: &FileTree, selection: &Selection, kinds: &FileKinds) -> Inventory {
    selection.skip.iter().for_each(|kind| debug!("the policy skips {kind}"));
    let found = discover::select(tree, selection, kinds);
    let files = found.lockfiles.iter().map(|(path, &extractor)| (path.as_path(), extractor));
    let (unresolved, locked): (Vec<_>, Vec<_>) = files
        .inspect(|(path, named)| debug!("found {} ({})", path.display(), named.name))
        .partition(|(_, named)| named.extractor.resolver().is_some());
    let mut inventory = read_each(tree, &locked);

    for (_, named) in unresolved.iter().unique_by(|(_, named)| named.name) {
        let own = unresolved.iter().filter(|(_, other)| other.name == named.name);
        let manifests = own.map(|(path, _)| path.to_path_buf()).collect();
        if let Some(resolver) = named.extractor.resolver() {
            resolved::add(tree, selection, &found, resolver, manifests, &mut inventory);
        }
    }
    unlocked::add(tree, kinds, &found, &mut inventory);
    fresh_install::resolve_all(tree, kinds, &found, &mut inventory);
    for (path, reason) in &found.unseen {
        inventory.add_unread(Unchecked::file(path, None, reason.clone()), false);
    }
    inventory.errors.extend(found.errors.iter().cloned().chain(tree.take_tolerated()));
    inventory.errors.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    inventory.errors.dedup();
    projects::complete(tree, kinds, &found, &mut inventory);
    copies::add(tree, kinds, &found.copies, |file| found.is_among_samples(file), &mut inventory);
    add_references(tree, selection, kinds, &found, &mut inventory);
    inventory.graphs.sort_by(|a, b| a.file.cmp(&b.file));
    mark_shipped(kinds, &mut inventory);
    inventory
}

/// Reads the files that may name images or Actions, save those that are dependency files.
fn add_references(
    tree: &FileTree,
    selection: &Selection,
    kinds: &FileKinds,
    found: &discover::Found,
    inventory: &mut Inventory,
) {
    let readers = kinds.reference_readers.iter().map(Box::as_ref);
    let readers = readers.filter(|reader| !selection.skip.contains(&reader.kind())).collect_vec();
    let is_wanted = |path: &&PathBuf| {
        !found.lockfiles.contains_key(*path)
            && !found.manifests.contains_key(*path)
            && readers.iter().any(|reader| reader.claims(path))
    };
    for path in found.referrers.iter().filter(is_wanted) {
        let sample = walk::start_and_end(&tree.on_disk(path));
        if let Some(referrer) = references::read(tree, &readers, path, sample.as_deref()) {
            inventory.add_references(referrer, found.is_among_samples(path));
        }
    }
}

/// Keeps `--omit dev` from leaving out what ships although it is declared for development.
fn mark_shipped(kinds: &FileKinds, inventory: &mut Inventory) {
    let ships = |ecosystem, name: &str| kinds.shipped.contains(&(ecosystem, name));
    for graph in &mut inventory.graphs {
        for package in graph.packages.iter_mut().filter(|package| package.scope == Scope::Dev) {
            package.ships = ships(package.ecosystem, &package.name);
        }
        for entry in graph.unchecked.iter_mut().filter(|entry| entry.scope == Scope::Dev) {
            if entry
                .ecosystem
                .zip(entry.package.as_deref())
                .is_some_and(|(of, name)| ships(of, name))
            {
                entry.scope = Scope::Unknown;
            }
        }
    }
}

fn read_each(tree: &FileTree, files: &[(&Path, &NamedExtractor)]) -> Inventory {
    let read = |&(path, named): &(&Path, &NamedExtractor)| read_file(tree, path, &*named.extractor);
    // A pool would only cost time for a single file, or for a caller that is parallel already.
    let parallel = files.len() > 1 && rayon::current_thread_index().is_none();
    let pool = parallel.then(|| rayon::ThreadPoolBuilder::new().stack_size(STACK).build().ok());
    let results: Vec<_> = match pool.flatten() {
        Some(pool) => pool.install(|| files.par_iter().map(read).collect()),
        None => files.iter().map(read).collect(),
    };

    // A file can be read for itself and through others that include it. Its graph comes from one
    // reading only: its own, if there is one.
    let mut origins: BTreeMap<PathBuf, &Path> =
        files.iter().map(|&(path, _)| (path.to_owned(), path)).collect();
    let mut inventory = Inventory::default();
    for (&(path, _), result) in files.iter().zip(results) {
        let is_origin = |graph: &Graph| *origins.entry(graph.file.clone()).or_insert(path) == path;
        match result {
            Ok(graphs) => inventory.graphs.extend(graphs.into_iter().filter(is_origin)),
            Err(error) => inventory.errors.push(error),
        }
    }
    inventory
}
