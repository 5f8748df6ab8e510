//! `package-lock.json` and `npm-shrinkwrap.json`.

use std::path::Path;

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};

use super::npm_entries::{self, Entry, Text};
use super::package_json;
use super::specifier::{self, unalias};
use crate::ecosystems::javascript::formats::NPM;
use crate::inventory::{Extractor, FileTree, GraphBuilder, Manifest, NodeId};
use crate::model::{Ecosystem, EdgeKind, Graph, Scope};
use crate::syntax::{InputError, MAX_DEPTH, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Npm;

impl Extractor for Npm {
    fn name(&self) -> &'static str {
        "npm"
    }

    fn claims(&self, path: &Path) -> bool {
        matches!(file_name(path), "package-lock.json" | "npm-shrinkwrap.json")
    }

    fn is_superseded(&self, path: &Path, tree: &FileTree) -> bool {
        file_name(path) == "package-lock.json"
            && tree.is_file(&path.with_file_name("npm-shrinkwrap.json"))
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let lock = npm_entries::parse(source)?;
        let layout = Layout::new(&lock.entries);
        let mut graph = GraphBuilder::new(&source.path, NPM, Ecosystem::Npm);
        graph.graph.format_version = lock.version.map(str::to_owned);

        let root_manifest = package_json::load(tree, &source.sibling(""), &["overrides"]);
        let root = graph.project_of(lock.name.as_deref(), root_manifest.as_ref());
        let root_entry = layout.by_folder.get("").copied();
        let by_address = layout.asked_by_address(root_manifest.as_ref());

        let mut manifests = HashMap::new();
        let mut ids = Vec::with_capacity(lock.entries.len());
        for (index, (folder, entry)) in lock.entries.iter().enumerate() {
            let installed_as = split_folder(folder).map(|it| it.1);
            let local = match installed_as {
                None => Some(&**folder),
                Some(_) => specifier::folder(entry.address())
                    .or(entry.version.as_deref().and_then(specifier::folder)),
            };
            ids.push(match local {
                _ if folder.is_empty() => Some(root),
                _ if entry.link => None,
                Some(local) => {
                    let manifest = package_json::load(tree, &source.sibling(local), &[]);
                    let name = entry.name.as_deref().or(installed_as).or(folder.rsplit('/').next());
                    let id = graph.project_of(name, manifest.as_ref());
                    manifests.extend(manifest.map(|it| (index, it)));
                    Some(id)
                }
                None => Some(add_package(
                    &mut graph,
                    source,
                    folder,
                    entry,
                    by_address.contains(&index),
                )),
            });
        }

        let has_ranges = matches!(lock.version, Some("2" | "3")) || has_ranges(&lock.entries);
        let linker = Linker { source, layout: &layout, ids: &ids, root, has_ranges };
        for (index, id) in ids.iter().enumerate().filter(|it| Some(it.0) != root_entry) {
            if let &Some(id) = id {
                let (folder, entry) = &lock.entries[index];
                // Only a workspace member has its development dependencies installed.
                let is_member = !folder.starts_with("..") && split_folder(folder).is_none();
                linker.link(&mut graph, id, folder, Some(entry), manifests.get(&index), is_member);
            }
        }
        let root_entry = root_entry.map(|index| &lock.entries[index].1);
        linker.link(&mut graph, root, "", root_entry, root_manifest.as_ref(), true);
        if root_manifest.is_none() && root_entry.is_none() {
            graph.adopt_orphans(root);
        }
        Ok(vec![graph.finish()])
    }
}

fn add_package(
    graph: &mut GraphBuilder,
    source: &SourceFile,
    folder: &str,
    entry: &Entry,
    by_address: bool,
) -> NodeId {
    let installed_as = split_folder(folder).map_or(folder, |it| it.1);
    let written = entry.version.as_deref().unwrap_or_default();
    let (name, mut version) = unalias(entry.name.as_deref().unwrap_or(installed_as), written);
    let scope = Some(if entry.dev { Scope::Dev } else { Scope::Prod });

    // Version 1 has the address in place of the version, for all but ordinary packages.
    let is_address = specifier::range(version).is_none();
    let address = if is_address { version } else { entry.address() };
    let from_address = is_address || version.is_empty() || by_address;
    let tarball = from_address.then(|| specifier::registry_tarball(address)).flatten();
    let name = tarball.as_ref().map_or(name, |it| &it.0);
    if let Some(tarball) = tarball.as_ref().filter(|_| is_address || version.is_empty()) {
        version = tarball.1;
    }
    let place = [version, folder].into_iter().find(|it| source.range_of(it).is_some());
    let span = source.span_of(place.unwrap_or_default());
    if let Some(reason) = specifier::foreign(address, is_address || by_address) {
        return graph.unchecked(name, None, span.line, scope, reason);
    }
    let id = graph.package(name, version, span, scope);
    // What the root bundles is installed like anything else, and only then packed.
    if let Some(package) = graph.package_mut(id).filter(|_| entry.in_bundle) {
        package.bundled |= split_folder(folder).is_some_and(|it| it.0.contains("node_modules/"));
    }
    id
}

/// Splits an installed package's folder into the folder that holds `node_modules` and the name.
fn split_folder(folder: &str) -> Option<(&str, &str)> {
    let mut slashes = memchr::memrchr_iter(b'/', folder.as_bytes());
    slashes.find_map(|at| match folder[..at].strip_suffix("node_modules")? {
        "" => Some(("", &folder[at + 1..])),
        holder => Some((holder.strip_suffix('/')?, &folder[at + 1..])),
    })
}

fn needs<'a>(entry: &'a Entry) -> impl Iterator<Item = (&'a str, &'a str, EdgeKind)> + Clone {
    let tables = [
        (&entry.dependencies, EdgeKind::Normal),
        (&entry.dev_dependencies, EdgeKind::Dev),
        (&entry.optional_dependencies, EdgeKind::Optional),
        (&entry.peer_dependencies, EdgeKind::Peer),
    ];
    tables
        .into_iter()
        .flat_map(|(table, kind)| table.0.iter().map(move |it| (&*it.0, &*it.1, kind)))
}

/// npm 5 recorded the version that each need resolved to, where later versions record its range.
/// A handful of exact versions may be real pins.
fn has_ranges(entries: &[(Text, Entry)]) -> bool {
    let mut ranges =
        entries.iter().flat_map(|it| needs(&it.1)).filter_map(|it| specifier::range(it.1));
    ranges.clone().nth(4).is_none() || ranges.any(|it| semver::Version::parse(it).is_err())
}

/// The `node_modules` folders that the entries describe.
struct Layout<'a> {
    entries: &'a [(Text<'a>, Entry<'a>)],
    /// Installed packages by name, for each folder that holds a `node_modules`.
    installed: HashMap<&'a str, Shelf<'a>>,
    /// The other entries: the root, and the targets of links.
    by_folder: HashMap<&'a str, usize>,
}

type Shelf<'a> = HashMap<&'a str, usize>;

impl<'a> Layout<'a> {
    fn new(entries: &'a [(Text<'a>, Entry<'a>)]) -> Self {
        let mut installed = HashMap::<_, Shelf>::new();
        let mut by_folder = HashMap::new();
        for (index, (folder, _)) in entries.iter().enumerate() {
            match split_folder(folder) {
                Some((holder, name)) => installed.entry(holder).or_default().insert(name, index),
                None => by_folder.insert(&**folder, index),
            };
        }
        Self { entries, installed, by_folder }
    }

    /// Where Node looks for what `folder` needs, the nearest first.
    fn search_path(&self, folder: &str) -> Vec<&Shelf<'a>> {
        let folders = std::iter::successors(Some(folder), |&folder| {
            let above = split_folder(folder).or_else(|| folder.rsplit_once('/'));
            (!folder.is_empty()).then_some(above.map_or("", |it| it.0))
        });
        folders.take(MAX_DEPTH).filter_map(|it| self.installed.get(it)).collect()
    }

    /// The entry that Node would load for `name`.
    fn resolve(&self, search_path: &[&Shelf], name: &str) -> Option<usize> {
        let index = *search_path.iter().find_map(|it| it.get(name))?;
        let entry = &self.entries[index].1;
        let target = entry.link.then(|| split_folder(entry.address())).flatten();
        let target = target.and_then(|(holder, name)| self.installed.get(holder)?.get(name));
        Some(target.copied().unwrap_or(index))
    }

    /// The entries that some dependant names by an address instead of a range.
    fn asked_by_address(&self, root: Option<&Manifest>) -> HashSet<usize> {
        let recorded = self.entries.iter().flat_map(|(folder, entry)| {
            let by_address =
                |it: &(&str, &str, _)| specifier::range(unalias(it.0, it.1).1).is_none();
            needs(entry)
                .filter(by_address)
                .filter_map(|it| self.resolve(&self.search_path(folder), it.0))
        });
        let declared =
            root.iter().flat_map(|it| &it.dependencies).filter(|it| it.range().is_none());
        let forced = root.iter().flat_map(|it| &it.overrides).filter(|it| it.value.contains("://"));
        let forced: HashSet<_> = forced.map(|it| it.value.as_str()).collect();
        let forced =
            (0..self.entries.len()).filter(|&it| forced.contains(self.entries[it].1.address()));
        let top = self.search_path("");
        recorded
            .chain(declared.filter_map(|it| self.resolve(&top, &it.name)))
            .chain(forced)
            .collect()
    }
}

struct Linker<'a> {
    source: &'a SourceFile,
    layout: &'a Layout<'a>,
    /// For each entry; `None` for a link to a project.
    ids: &'a [Option<NodeId>],
    root: NodeId,
    has_ranges: bool,
}

impl Linker<'_> {
    /// Adds one entry's edges. A manifest is newer than the lockfile's copy of it, so it wins.
    fn link(
        &self,
        graph: &mut GraphBuilder,
        from: NodeId,
        folder: &str,
        entry: Option<&Entry>,
        manifest: Option<&Manifest>,
        with_dev: bool,
    ) {
        let search_path = self.layout.search_path(folder);
        let resolve = |name| {
            self.layout.resolve(&search_path, name).map(|it| self.ids[it].unwrap_or(self.root))
        };
        let mut declared_names = HashSet::new();
        if let Some(manifest) = manifest {
            for declared in
                manifest.dependencies.iter().filter(|it| with_dev || it.kind != EdgeKind::Dev)
            {
                declared_names.insert(declared.name.as_str());
                let to = resolve(&declared.name);
                if let Some(to) = to {
                    graph.named_edge(from, to, declared.kind, &declared.name, declared.range());
                }
                graph.compare(&manifest.path, declared, to.as_slice());
            }
        }
        for (name, specifier, kind) in entry.into_iter().flat_map(needs) {
            if declared_names.contains(name) {
                continue;
            }
            let (real, specifier) = unalias(name, specifier);
            let range = specifier::range(specifier);
            match resolve(name) {
                Some(to) => {
                    graph.named_edge(from, to, kind, name, range.filter(|_| self.has_ranges))
                }
                None if kind == EdgeKind::Normal && specifier::folder(specifier).is_none() => {
                    graph.gap(real, range, self.source.span_of(name).line);
                }
                None => {}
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
        assert_eq!(
            sample::overrides(&graph),
            ["overrides/runner/. runner ^2.0.0", "overrides/runner/ms@<2 ms 2.0.0"]
        );
        let ms = graph.packages.last().unwrap();
        assert_eq!((ms.copies, ms.bundled), (2, true));
        assert_eq!((ms.span.line, ms.span.column, ms.span.end_column), (47, 19, 24));
    }
}
