//! `pnpm-lock.yaml`, versions 5 to 9.

use std::collections::BTreeMap;
use std::path::Path;

use foldhash::{HashMap, HashMapExt, HashSet};
use itertools::Itertools;

use super::catalog::Catalogs;
use super::package_json::{self, SECTIONS};
use super::pnpm_keys::{KeySyntax, is_version, without_peers};
use super::{specifier, tarball};
use crate::ecosystems::javascript::formats::PNPM;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest, NodeId,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

/// What an importer's entry lists besides the sections of `package.json`: pnpm's own tools.
const TOOL_SECTIONS: [(&str, EdgeKind); 2] =
    [("configDependencies", EdgeKind::Dev), ("packageManagerDependencies", EdgeKind::Dev)];

pub(crate) struct Pnpm;

impl Extractor for Pnpm {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        // `git-branch-lockfile` puts the branch's name in the middle.
        name.starts_with("pnpm-lock.") && name.ends_with(".yaml")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let documents = Document::yaml(source)?;
        if documents.is_empty() {
            return Err(source.error("the file is empty"));
        }
        let graph = GraphBuilder::new(&source.path, PNPM, Ecosystem::Npm);
        let mut catalogs = Catalogs::default();
        let (projects, from_dev_folders) = Default::default();
        let mut reader = Reader { source, tree, graph, projects, from_dev_folders };
        reader.project(".", None);

        for document in &documents {
            let lock = document.root();
            let version = lock.require("lockfileVersion")?;
            reader.graph.graph.format_version =
                lock.get("lockfileVersion").format_version(&[5, 6, 7, 9])?;
            let syntax = match version.as_bytes()[0] {
                b'5' => KeySyntax::V5,
                b'6' => KeySyntax::V6,
                _ => KeySyntax::V9,
            };
            catalogs.add(lock)?;
            let importers: Vec<_> = match lock.get("importers") {
                importers if importers.exists() => importers.entries()?.collect(),
                _ => vec![(".", lock)],
            };
            for (folder, _) in &importers {
                reader.project(folder, None);
            }
            let packages = Packages::read(&mut reader, lock, syntax)?;
            for (folder, importer) in importers {
                let locked = packages.read_importer(&mut reader.graph, importer)?;
                reader.project(folder, None).locked.get_or_insert_default().extend(locked);
            }
            reader.graph.refuse_truncated(source, packages.last_name)?;
        }

        let settings = tree.tolerate(reader.read_settings(&mut catalogs));
        let Reader { mut graph, projects, from_dev_folders, .. } = reader;
        graph.graph.overrides.extend(settings.unwrap_or_default().overrides);
        projects.values().for_each(|project| project.link(&mut graph, &catalogs));
        graph.correct_dev_flags(from_dev_folders);
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// What the documents of one lockfile add to.
struct Reader<'a> {
    source: &'a SourceFile,
    tree: &'a FileTree,
    graph: GraphBuilder,
    /// By folder.
    projects: BTreeMap<&'a str, Importer>,
    /// The edges that start at a folder which only development needs.
    from_dev_folders: HashSet<(NodeId, NodeId)>,
}

/// pnpm's word for a project.
struct Importer {
    id: NodeId,
    manifest: Option<Manifest>,
    /// Its entries under `importers`. `None` for a folder that is not listed there.
    locked: Option<Vec<LockedDependency>>,
}

/// The lockfile's copy of a declaration, and the package that it resolved to.
struct LockedDependency {
    declared: DeclaredDependency,
    /// `None` for a link to a folder, or if the lockfile lacks the package.
    to: Option<NodeId>,
}

impl<'a> Reader<'a> {
    /// The overrides and catalogs in `pnpm-workspace.yaml`.
    fn read_settings(&self, catalogs: &mut Catalogs) -> Result<Manifest, InputError> {
        let path = self.source.sibling("pnpm-workspace.yaml");
        let Some(source) = self.tree.open(&path)? else { return Ok(Manifest::default()) };
        let mut settings = Manifest::new(&source, None);
        for root in Document::yaml(&source)?.iter().map(Document::root) {
            package_json::add_overrides(&mut settings, root.get("overrides"), &["overrides"])?;
            catalogs.add(root)?;
        }
        Ok(settings)
    }

    /// The project in a folder, which is added to the graph on first use.
    fn project(&mut self, folder: &'a str, name: Option<&str>) -> &mut Importer {
        self.projects.entry(folder).or_insert_with(|| {
            // The keys of `package.json` under which pnpm looks for overrides, in the root alone.
            let obeyed: &[_] = if folder == "." { &["pnpm", "resolutions"] } else { &[] };
            let manifest = package_json::load(self.tree, &self.source.sibling(folder), obeyed);
            let id = self.graph.project_from_manifest(name, manifest.as_ref());
            Importer { id, manifest, locked: None }
        })
    }
}

impl Importer {
    /// Adds the edges to its dependencies. The manifest may be newer than the lockfile's copy of
    /// it, so the copy is used only for names that the manifest lacks.
    fn link(&self, graph: &mut GraphBuilder, catalogs: &Catalogs) {
        let Some(locked) = &self.locked else { return };
        let (id, manifest) = (self.id, self.manifest.as_ref());
        // An entry without a package points back at the importer, so that it does not count as
        // unlocked. If the package is missing, `Packages::resolve` has recorded that already.
        let mut targets: BTreeMap<_, _> =
            locked.iter().map(|entry| (&entry.declared.name, entry.to.unwrap_or(id))).collect();
        let declared = manifest.map_or(&[][..], |manifest| &manifest.dependencies);
        for declared in declared {
            let to = targets.get(&declared.name).copied();
            let plain = without_named_registry(declared);
            let declared = plain.as_ref().unwrap_or(declared);
            catalogs.link(graph, id, manifest, declared, |_, _| Vec::from_iter(to));
        }
        declared.iter().for_each(|declared| _ = targets.remove(&declared.name));
        for entry in locked.iter().filter(|entry| targets.contains_key(&entry.declared.name)) {
            catalogs.link(graph, id, None, &entry.declared, |_, _| vec![entry.to.unwrap_or(id)]);
        }
    }
}

/// A declaration such as `work:^1.0.0`, as the range that it is. `None` for any other.
fn without_named_registry(declared: &DeclaredDependency) -> Option<DeclaredDependency> {
    let DependencySource::Elsewhere(text) = &declared.source else { return None };
    let (_, wanted) = specifier::named_registry(text)?;
    let text = format!("npm:{wanted}");
    Some(package_json::declare(&declared.name, &text, declared.kind, declared.line))
}

/// The packages of one document.
struct Packages<'a> {
    syntax: KeySyntax,
    /// The node of each variant, and the entry that describes its package.
    by_key: HashMap<&'a str, (NodeId, Item<'a>)>,
    /// The name that sorts last, which shows whether the file was cut short.
    last_name: &'a str,
}

impl<'a> Packages<'a> {
    fn read(
        reader: &mut Reader<'a>,
        lock: Item<'a>,
        syntax: KeySyntax,
    ) -> Result<Self, InputError> {
        let mut packages = Self { syntax, by_key: HashMap::new(), last_name: "" };
        let listed: Vec<_> = lock.get("packages").entries()?.collect();
        let snapshots: Vec<_> = lock.get("snapshots").entries()?.collect();
        // Version 9 lists a package once, and repeats it under `snapshots` for each set of peers.
        let mut variants =
            snapshots.iter().map(|&(key, _)| (without_peers(key), key)).into_group_map();
        for &(key, entry) in listed.iter().chain(&snapshots) {
            let package = if syntax == KeySyntax::V9 { without_peers(key) } else { key };
            if packages.by_key.contains_key(key) || packages.by_key.contains_key(package) {
                continue;
            }
            let mut node = None;
            for variant in variants.remove(package).unwrap_or_else(|| vec![key]) {
                // What is no release is listed once, however many variants it has.
                let id = match node.filter(|&id| reader.graph.package_at(id).is_none()) {
                    Some(id) => id,
                    None => packages.add(reader, package, entry)?,
                };
                node = Some(id);
                packages.by_key.insert(variant, (id, entry));
                packages.by_key.entry(package).or_insert((id, entry));
            }
        }
        // `snapshots` ends the file and repeats every package, so a cut loses the last one.
        if syntax == KeySyntax::V9
            && let Some((last, _)) = listed.last()
            && !snapshots.iter().rev().any(|(key, _)| without_peers(key) == without_peers(last))
        {
            return Err(reader.source.cut_short(&format!("`snapshots` has no entry for {last}")));
        }
        for &(key, entry) in listed.iter().chain(&snapshots) {
            let Some((from, details)) = packages.find(key) else { continue };
            let [normal, _dev, optional, _peer] = SECTIONS;
            for (section, kind) in [normal, optional] {
                for (name, reference) in entry.get(section).entries()? {
                    let peer_range = details.at(&["peerDependencies", name]).text();
                    let kind = if peer_range.is_some() { EdgeKind::Peer } else { kind };
                    if let Some(to) = packages.resolve(&mut reader.graph, name, reference) {
                        reader.graph.named_edge(from, to, kind, name, peer_range);
                        if details.get("dev").is_true() && reader.graph.is_project(from) {
                            reader.from_dev_folders.insert((from, to));
                        }
                    }
                }
            }
        }
        Ok(packages)
    }

    fn add(
        &mut self,
        reader: &mut Reader<'a>,
        key: &'a str,
        entry: Item<'a>,
    ) -> Result<NodeId, InputError> {
        let split = self.syntax.split(key);
        // The key of a package from git or a URL has an address where a release has its version.
        // Before version 9, such a key does not hold the name either.
        let released = split.filter(|(_, version)| is_version(version));
        let named = if self.syntax == KeySyntax::V9 { split } else { released };
        let name = entry.get("name").text().or(named.map(|(name, _)| name));
        let resolution = entry.get("resolution");
        if let Some(folder) = resolution.get("directory").text() {
            return Ok(reader.project(folder, name).id);
        }
        let name = name.or(key.rsplit_once('/').map(|(_, last)| last));
        let name = name.ok_or_else(|| entry.error(format!("`{key}` does not name a package")))?;
        self.last_name = self.last_name.max(name);

        let (version, span) = match (entry.get("version").text(), released) {
            (Some(version), _) => (version, entry.get("version").span()),
            (None, Some((_, version))) => (version, entry.span_of(version)),
            (None, None) => ("", entry.span()),
        };
        // Before version 9, `dev` is absent for a package that both kinds of dependency need.
        let scope = if entry.get("dev").is_true() { Scope::Dev } else { Scope::Prod };
        let scope = (self.syntax != KeySyntax::V9).then_some(scope);
        let by_address = released.is_none();
        let in_key = key.strip_prefix(name).map_or(key, |rest| rest.trim_start_matches('@'));
        let address = resolution.get("tarball").text().or(by_address.then_some(in_key));
        let git = resolution.get("commit").exists().then_some(UncheckedReason::Git);
        Ok(match git.or(specifier::unchecked_reason(address.unwrap_or_default(), by_address)) {
            Some(reason) => reader.graph.unchecked(name, None, span.line, scope, reason),
            None => {
                let address = address.unwrap_or_default();
                let (name, version) = tarball::installed(&mut reader.graph, name, version, address);
                reader.graph.separate_copy(&name, version, span, scope)
            }
        })
    }

    fn find(&self, key: &str) -> Option<(NodeId, Item<'a>)> {
        let package =
            || self.by_key.get(without_peers(key)).filter(|_| self.syntax == KeySyntax::V9);
        self.by_key.get(key).or_else(package).copied()
    }

    /// What a reference points to. It is a version, or a whole key if the name is an alias.
    fn resolve(&self, graph: &mut GraphBuilder, name: &str, reference: Item) -> Option<NodeId> {
        let text = reference.text().unwrap_or_default();
        let found = self.find(&self.syntax.key(name, text));
        let found = found.or_else(|| self.find(&text.replacen("file:./", "file:", 1)));
        if found.is_none() && specifier::folder(text).is_none() {
            let version = text.split(['(', '_']).next().unwrap_or_default();
            let alias = self.syntax.split(version).filter(|(_, version)| !version.is_empty());
            let (name, version) = alias.unwrap_or((name, version));
            graph.missing_entry(name, specifier::range(version), reference.line());
        }
        found.map(|(id, _)| id)
    }

    fn read_importer(
        &self,
        graph: &mut GraphBuilder,
        importer: Item,
    ) -> Result<Vec<LockedDependency>, InputError> {
        let specifiers: HashMap<_, _> = importer.get("specifiers").entries()?.collect();
        let mut locked = Vec::new();
        for (section, kind) in SECTIONS.into_iter().chain(TOOL_SECTIONS) {
            for (name, value) in importer.get(section).entries()? {
                let (specifier, reference) = match value.text() {
                    Some(_) => (specifiers.get(name).and_then(|item| item.text()), value),
                    None => (value.get("specifier").text(), value.get("version")),
                };
                let specifier = specifier.unwrap_or_default();
                let declared = package_json::declare(name, specifier, kind, value.line());
                let to = self.resolve(graph, name, reference);
                locked.push(LockedDependency { declared, to });
            }
        }
        let listed: HashSet<_> = locked.iter().map(|entry| entry.declared.name.as_str()).collect();
        let specifiers = importer.get("specifiers").entries()?;
        for (name, value) in specifiers.filter(|(name, _)| !listed.contains(name)) {
            let (name, specifier) = specifier::unalias(name, value.text().unwrap_or_default());
            graph.missing_entry(name, specifier::range(specifier), value.line());
        }
        Ok(locked)
    }
}
