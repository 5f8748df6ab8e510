//! `bun.lock`.

use std::iter::successors;
use std::path::Path;

use foldhash::{HashMap, HashMapExt, HashSet};

use super::catalog::Catalogs;
use super::package_json::{self, SECTIONS};
use super::specifier::{self, split_name, unalias};
use super::tarball;
use crate::ecosystems::javascript::formats::BUN;
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph};
use crate::syntax::{Document, InputError, Item, MAX_DEPTH, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Bun;

impl Extractor for Bun {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "bun.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, BUN, Ecosystem::Npm);
        lock.require("lockfileVersion")?;
        graph.graph.format_version = lock.get("lockfileVersion").format_version(&[0, 1, 2, 3])?;

        let mut workspaces: Vec<_> = lock.get("workspaces").entries()?.collect();
        workspaces.sort_by_key(|&(folder, _)| folder);
        let mut members = Vec::new();
        let mut by_folder = HashMap::new();
        for (folder, entry) in workspaces {
            let overrides: &[_] =
                if folder.is_empty() { &["overrides", "resolutions"] } else { &[] };
            let manifest = package_json::load(tree, &source.sibling(folder), overrides);
            let name = entry.get("name").text();
            let id = graph.project_from_manifest(name, manifest.as_ref());
            by_folder.insert(folder, id);
            let key = name.filter(|_| !folder.is_empty()).unwrap_or_default();
            members.push((id, key, entry, manifest));
        }

        let mut installed = Installed(HashMap::new());
        let mut entries = Vec::new();
        for (key, tuple) in lock.get("packages").entries()? {
            let cause = "this entry does not start with `name@version`";
            let is_release = |item: &Item| item.text().is_some_and(|text| text.contains('@'));
            let first =
                tuple.list()?.next().filter(is_release).ok_or_else(|| tuple.error(cause))?;
            let details = tuple.list()?.find(|item| item.exists() && item.text().is_none());
            let (name, reference) = split_name(first.text().unwrap_or_default());
            let id = match specifier::folder(reference).or((reference == "root:").then_some("")) {
                Some(folder) => *by_folder.entry(folder).or_insert_with(|| {
                    let manifest = package_json::load(tree, &source.sibling(folder), &[]);
                    graph.project_from_manifest(Some(name), manifest.as_ref())
                }),
                None => add_package(&mut graph, name, reference, first, tuple.list()?.nth(1)),
            };
            if let (Some(package), Some(details)) = (graph.package_mut(id), details) {
                package.bundled |= details.get("bundled").is_true();
            }
            installed.0.insert(split_key(key), id);
            let details = details.filter(|_| !reference.starts_with("workspace:"));
            entries.extend(details.map(|details| (id, key, details)));
        }

        for (id, key, details) in entries {
            installed.link(&mut graph, id, key, details)?;
        }
        let mut catalogs = Catalogs::default();
        catalogs.add(lock)?;
        for (id, key, entry, manifest) in members {
            let declared = manifest.as_ref().map_or(&[][..], |manifest| &manifest.dependencies);
            let names: HashSet<_> = declared.iter().map(|declared| &declared.name).collect();
            let mut link = |manifest, declared: &_| {
                catalogs.link(&mut graph, id, manifest, declared, |_, declared| {
                    Vec::from_iter(installed.resolve(key, &declared.name))
                });
            };
            // A manifest is newer than the lockfile's copy of it, so it wins.
            declared.iter().for_each(|declared| link(manifest.as_ref(), declared));
            let mut recorded = package_json::declarations(entry)?;
            recorded.retain(|recorded| !names.contains(&recorded.name));
            recorded.iter().for_each(|recorded| link(None, recorded));
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// `address` is the tarball of a release that does not come from the default registry.
fn add_package(
    graph: &mut GraphBuilder,
    name: &str,
    reference: &str,
    place: Item,
    address: Option<Item>,
) -> NodeId {
    let by_address = specifier::range(reference).is_none();
    if let Some(reason) = by_address.then(|| specifier::unchecked_reason(reference, true)).flatten()
    {
        return graph.unchecked(name, None, place.line(), None, reason);
    }
    let (name, version) =
        specifier::registry_tarball(reference).unwrap_or((name.into(), reference));
    let span = place.span_of(version);
    let address = address.and_then(Item::text).unwrap_or_default();
    if let Some(reason) = specifier::unchecked_reason(address, false) {
        return graph.unchecked(&name, None, span.line, None, reason);
    }
    let (name, version) = tarball::installed(graph, &name, version, address);
    graph.separate_copy(&name, version, span, None)
}

/// Splits a key such as `a/@scope/b` into the key of the package that holds it and its name.
fn split_key(key: &str) -> (&str, &str) {
    let mut slashes = key.rmatch_indices('/').map(|(slash, _)| slash);
    let (last, before) = (slashes.next(), slashes.next());
    let scoped = last.is_some() && key[before.map_or(0, |slash| slash + 1)..].starts_with('@');
    let separator = if scoped { before } else { last };
    separator.map_or(("", key), |slash| (&key[..slash], &key[slash + 1..]))
}

/// Each package, by the key of the one that holds it and by name.
struct Installed<'a>(HashMap<(&'a str, &'a str), NodeId>);

impl Installed<'_> {
    fn resolve(&self, key: &str, name: &str) -> Option<NodeId> {
        let parents = successors(Some(key), |key| (!key.is_empty()).then(|| split_key(key).0));
        parents.take(MAX_DEPTH).find_map(|parent| self.0.get(&(parent, name)).copied())
    }

    fn link(
        &self,
        graph: &mut GraphBuilder,
        from: NodeId,
        key: &str,
        details: Item,
    ) -> Result<(), InputError> {
        let optional_peers: HashSet<_> = details.get("optionalPeers").texts()?.collect();
        for (section, kind) in SECTIONS {
            for (name, value) in details.get(section).entries()? {
                let (real, specifier) = unalias(name, value.text().unwrap_or_default());
                let range = specifier::range(specifier);
                // Something else installs an optional peer, and gives it its scope.
                if kind == EdgeKind::Peer && optional_peers.contains(name) {
                    continue;
                }
                if let Some(to) = self.resolve(key, name) {
                    graph.named_edge(from, to, kind, name, range);
                } else if kind == EdgeKind::Normal && range.is_some() {
                    graph.missing_entry(real, range, value.line());
                }
            }
        }
        Ok(())
    }
}
