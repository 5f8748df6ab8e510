//! `package-lock.json` and `npm-shrinkwrap.json`. Where both are there, both count: npm 12 installs
//! from the first, and older versions from the second.

use std::path::Path;

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};
use typed_index_collections::{TiSlice, TiVec};

use super::npm_entries::{self, Entry, Text};
use super::specifier::{self, unalias};
use super::{package_json, tarball};
use crate::ecosystems::javascript::formats::NPM;
use crate::inventory::{Extractor, FileTree, GraphBuilder, Manifest, NodeId};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, Scope, id_type};
use crate::syntax::{InputError, MAX_DEPTH, SourceFile};
use crate::system::paths::file_name;

id_type! {
    /// An entry's place in the lockfile.
    EntryId
}

pub(crate) struct Npm;

impl Extractor for Npm {
    fn claims(&self, path: &Path) -> bool {
        matches!(file_name(path), "package-lock.json" | "npm-shrinkwrap.json")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let lock = npm_entries::parse(source)?;
        let layout = Layout::new(TiSlice::from_ref(&lock.entries));
        let mut graph = GraphBuilder::new(&source.path, NPM, Ecosystem::Npm);
        let dependencies = lock.entries.iter().map(|(_, entry)| entry.all_dependencies().count());
        graph.reserve(lock.entries.len(), dependencies.sum());
        graph.graph.format_version = lock.version.map(str::to_owned);

        let root_manifest = package_json::load(tree, &source.sibling(""), &["overrides"]);
        let root = graph.project_from_manifest(lock.name.as_deref(), root_manifest.as_ref());
        let root_entry = layout.entries.rposition(|(folder, _)| folder.is_empty());
        graph.set_project_version(
            root_entry.and_then(|root| layout.entries[root].1.version.as_deref()),
        );
        let by_address = layout.asked_by_address(root_manifest.as_ref());

        let mut manifests = HashMap::new();
        let mut ids = TiVec::with_capacity(lock.entries.len());
        for (index, (folder, entry)) in layout.entries.iter_enumerated() {
            let installed_as = split_folder(folder).map(|(_, name)| name);
            let local = match installed_as {
                None => Some(&**folder),
                Some(_) => specifier::folder(entry.address())
                    .or(entry.version.as_deref().and_then(specifier::folder)),
            };
            let is_by_address = by_address.contains(&index);
            ids.push(match local {
                _ if folder.is_empty() => Some(root),
                _ if entry.link => None,
                Some(local) => {
                    let manifest = package_json::load(tree, &source.sibling(local), &[]);
                    let name = entry.name.as_deref().or(installed_as).or(folder.rsplit('/').next());
                    let id = graph.project_from_manifest(name, manifest.as_ref());
                    manifests.extend(manifest.map(|manifest| (index, manifest)));
                    Some(id)
                }
                None => Some(add_package(&mut graph, source, folder, entry, is_by_address)),
            });
        }

        let has_ranges = matches!(lock.version, Some("2" | "3")) || has_ranges(&lock.entries);
        let optional = HashSet::new();
        let mut linker = Linker { source, layout: &layout, ids: &ids, root, has_ranges, optional };
        for (index, &id) in ids.iter_enumerated() {
            let Some(id) = id.filter(|_| Some(index) != root_entry) else { continue };
            let (folder, entry) = &layout.entries[index];
            linker.link(&mut graph, id, folder, Some(entry), manifests.get(&index));
        }
        let root_entry = root_entry.map(|index| &layout.entries[index]).map(|(_, entry)| entry);
        linker.link(&mut graph, root, "", root_entry, root_manifest.as_ref());
        if root_manifest.is_none() && root_entry.is_none() {
            graph.adopt_orphans(root);
        }
        graph.correct_dev_flags(linker.optional);
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

fn add_package(
    graph: &mut GraphBuilder,
    source: &SourceFile,
    folder: &str,
    entry: &Entry,
    by_address: bool,
) -> NodeId {
    let installed_as = split_folder(folder).map_or(folder, |(_, name)| name);
    let written = entry.version.as_deref().unwrap_or_default();
    let (name, mut version) = unalias(entry.name.as_deref().unwrap_or(installed_as), written);
    let scope = Some(if entry.dev { Scope::Dev } else { Scope::Prod });

    // Version 1 has the address in place of the version, for all but ordinary packages.
    let is_address = specifier::range(version).is_none();
    let address = if is_address { version } else { entry.address() };
    let from_address = is_address || version.is_empty() || by_address;
    let release = from_address.then(|| specifier::registry_tarball(address)).flatten();
    let name = release.as_ref().map_or(name, |(name, _)| name);
    if let Some((_, in_address)) = release.as_ref().filter(|_| is_address || version.is_empty()) {
        version = in_address;
    }
    let (name, version) = tarball::installed(graph, name, version, address);
    let place = [version, folder].into_iter().find(|text| source.range_of(text).is_some());
    let span = source.span_of(place.unwrap_or_default());
    if let Some(reason) = specifier::unchecked_reason(address, is_address || by_address) {
        return graph.unchecked(&name, None, span.line, scope, reason);
    }
    let id = graph.separate_copy(&name, version, span, scope);
    // What the root bundles is installed like anything else, and only then packed.
    if let Some(package) = graph.package_mut(id).filter(|_| entry.in_bundle) {
        package.bundled |=
            split_folder(folder).is_some_and(|(parent, _)| parent.contains("node_modules/"));
    }
    id
}

/// Splits an installed package's folder into the folder that holds `node_modules` and the name.
fn split_folder(folder: &str) -> Option<(&str, &str)> {
    let mut slashes = (0..folder.len()).rev().filter(|&place| folder.as_bytes()[place] == b'/');
    slashes.find_map(|slash| match folder[..slash].strip_suffix("node_modules")? {
        "" => Some(("", &folder[slash + 1..])),
        parent => Some((parent.strip_suffix('/')?, &folder[slash + 1..])),
    })
}

/// npm 5 recorded the version that each dependency resolved to, where later versions record its
/// range. A handful of exact versions may be real pins.
fn has_ranges(entries: &[(Text, Entry)]) -> bool {
    let all = entries.iter().flat_map(|(_, entry)| entry.all_dependencies());
    let mut ranges = all.filter_map(|(_, specifier, _)| specifier::range(specifier));
    ranges.clone().nth(4).is_none() || ranges.any(|range| semver::Version::parse(range).is_err())
}

/// The `node_modules` folders that the entries describe.
struct Layout<'a> {
    entries: &'a TiSlice<EntryId, (Text<'a>, Entry<'a>)>,
    /// Installed packages by name, for each folder that holds a `node_modules`.
    installed: HashMap<&'a str, NodeModules<'a>>,
}

/// The packages in one `node_modules` folder, by name.
type NodeModules<'a> = HashMap<&'a str, EntryId>;

impl<'a> Layout<'a> {
    fn new(entries: &'a TiSlice<EntryId, (Text<'a>, Entry<'a>)>) -> Self {
        let mut installed = HashMap::<_, NodeModules>::new();
        for (index, (folder, _)) in entries.iter_enumerated() {
            if let Some((parent, name)) = split_folder(folder) {
                installed.entry(parent).or_default().insert(name, index);
            }
        }
        Self { entries, installed }
    }

    /// Where Node looks for the dependencies of `folder`, the nearest first.
    fn search_path(&self, folder: &str) -> Vec<&NodeModules<'a>> {
        let folders = std::iter::successors(Some(folder), |&folder| {
            let above = split_folder(folder).or_else(|| folder.rsplit_once('/'));
            (!folder.is_empty()).then_some(above.map_or("", |(parent, _)| parent))
        });
        folders.take(MAX_DEPTH).filter_map(|folder| self.installed.get(folder)).collect()
    }

    /// The entry that Node would load for `name`.
    fn resolve(&self, search_path: &[&NodeModules], name: &str) -> Option<EntryId> {
        let index = *search_path.iter().find_map(|installed| installed.get(name))?;
        let (_, entry) = &self.entries[index];
        let target = entry.link.then(|| split_folder(entry.address())).flatten();
        let target = target.and_then(|(parent, name)| self.installed.get(parent)?.get(name));
        Some(target.copied().unwrap_or(index))
    }

    /// The entries that some dependant names by an address instead of a range.
    fn asked_by_address(&self, root: Option<&Manifest>) -> HashSet<EntryId> {
        let mut found = HashSet::new();
        for (folder, entry) in self.entries {
            for (name, specifier, _) in entry.all_dependencies() {
                let (_, specifier) = unalias(name, specifier);
                if specifier::range(specifier).is_none() {
                    found.extend(self.resolve(&self.search_path(folder), name));
                }
            }
        }
        let Some(root) = root else { return found };
        let top = self.search_path("");
        let declared = root.dependencies.iter().filter(|declared| declared.range().is_none());
        found.extend(declared.filter_map(|declared| self.resolve(&top, &declared.name)));
        let forced = root.overrides.iter().map(|forced| forced.value.as_str());
        let forced: HashSet<_> = forced.filter(|value| value.contains("://")).collect();
        let needs_override = |(_, entry): &(_, Entry)| forced.contains(entry.address());
        found.extend(self.entries.keys().filter(|&id| needs_override(&self.entries[id])));
        found
    }
}

/// Adds the edges between entries.
struct Linker<'a> {
    source: &'a SourceFile,
    layout: &'a Layout<'a>,
    /// For each entry; `None` for a link to a project.
    ids: &'a TiSlice<EntryId, Option<NodeId>>,
    root: NodeId,
    has_ranges: bool,
    /// The edges that do not make a development dependency part of production.
    optional: HashSet<(NodeId, NodeId)>,
}

impl Linker<'_> {
    /// Adds one entry's edges. A manifest is newer than the lockfile's copy of it, so it wins.
    fn link(
        &mut self,
        graph: &mut GraphBuilder,
        from: NodeId,
        folder: &str,
        entry: Option<&Entry>,
        manifest: Option<&Manifest>,
    ) {
        if manifest.is_none() && entry.is_none_or(|entry| entry.all_dependencies().count() == 0) {
            return;
        }
        let search_path = self.layout.search_path(folder);
        // A folder is a project, which has no scope of its own to hand down.
        let is_dev_folder = entry.is_some_and(|entry| entry.dev) && graph.is_project(from);
        let mut resolve = |name, kind| {
            let found = self.layout.resolve(&search_path, name)?;
            let (to, (_, target)) =
                (self.ids[found].unwrap_or(self.root), &self.layout.entries[found]);
            let is_optional_peer = || {
                kind == EdgeKind::Peer && entry.is_some_and(|entry| entry.is_optional_peer(name))
            };
            if target.dev && (is_dev_folder || is_optional_peer()) {
                self.optional.insert((from, to));
            }
            Some(to)
        };
        let mut declared_names = HashSet::new();
        if let Some(manifest) = manifest {
            // Only the root and workspace members have their development dependencies installed.
            let has_dev = !folder.starts_with("..") && split_folder(folder).is_none();
            let all = manifest.dependencies.iter();
            for declared in all.filter(|declared| has_dev || declared.kind != EdgeKind::Dev) {
                declared_names.insert(declared.name.as_str());
                let to = resolve(&declared.name, declared.kind);
                if let Some(to) = to {
                    graph.named_edge(from, to, declared.kind, &declared.name, declared.range());
                }
                graph.check_declared(&manifest.path, declared, to.as_slice());
            }
        }
        for (name, specifier, kind) in entry.into_iter().flat_map(Entry::all_dependencies) {
            if declared_names.contains(name) {
                continue;
            }
            let (real, specifier) = unalias(name, specifier);
            let range = specifier::range(specifier);
            if let Some(to) = resolve(name, kind) {
                graph.named_edge(from, to, kind, name, range.filter(|_| self.has_ranges));
            } else if kind == EdgeKind::Normal && specifier::folder(specifier).is_none() {
                graph.missing_entry(real, range, self.source.span_of(name).line);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::ecosystems::sample;

    #[test]
    fn gives_the_planner_ranges_aliases_copies_and_overrides() {
        let graph = sample::graph("npm-v3", "package-lock.json");
        assert_eq!(
            sample::edges(&graph),
            [
                "shop > jquery 3.2.1 Normal ~3.2.0 as old-jquery",
                "shop > runner 2.3.0 Dev ^2.0.0",
                "shop > widgets 1.4.0 Normal ^1.0.0",
                "lodash > ms 2.1.3 Normal ^2.1.0",
                "runner > ms 2.0.0 Normal ^1.0.0",
                "widgets > @shop/icons 4.0.1 Peer >=3",
                "widgets > ms 2.1.3 Normal 2.1.3",
            ]
        );
        let overrides = ["overrides/runner/. runner ^2.0.0", "overrides/runner/ms@<2 ms 2.0.0"];
        assert_eq!(sample::overrides(&graph), overrides);
        let ms = graph.packages.last().unwrap();
        assert_eq!((ms.copies, ms.bundled), (2, true));
        assert_eq!((ms.span.line, ms.span.column, ms.span.end_column), (47, 19, 24));
    }
}
