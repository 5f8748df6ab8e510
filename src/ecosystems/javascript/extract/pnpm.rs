//! `pnpm-lock.yaml`, versions 5 to 9.

use std::collections::BTreeMap;
use std::path::Path;

use foldhash::{HashMap, HashMapExt, HashSet};

use super::catalog::Catalogs;
use super::package_json::{self, SECTIONS};
use super::specifier::{self, split_name};
use crate::ecosystems::javascript::formats::PNPM;
use crate::inventory::{DeclaredDependency, Extractor, FileTree, GraphBuilder, Manifest, NodeId};
use crate::model::{Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

/// What an importer's entry lists besides the sections of `package.json`: pnpm's own tools.
const TOOLS: [&str; 2] = ["configDependencies", "packageManagerDependencies"];

pub(crate) struct Pnpm;

impl Extractor for Pnpm {
    fn name(&self) -> &'static str {
        "pnpm"
    }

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
        let mut graph = GraphBuilder::new(&source.path, PNPM, Ecosystem::Npm);
        let mut catalogs = Catalogs::default();
        let mut projects = Projects { source, tree, by_folder: BTreeMap::new() };
        projects.get(&mut graph, ".", None);

        for document in &documents {
            let lock = document.root();
            let version = lock.require("lockfileVersion")?;
            graph.graph.format_version =
                lock.get("lockfileVersion").format_version(&[5, 6, 7, 9])?;
            let layout = match version.as_bytes()[0] {
                b'5' => Layout::Slashes,
                b'6' => Layout::Ats,
                _ => Layout::Snapshots,
            };
            catalogs.add(lock)?;
            let importers: Vec<_> = match lock.get("importers") {
                importers if importers.exists() => importers.entries()?.collect(),
                _ => vec![(".", lock)],
            };
            for (folder, _) in &importers {
                projects.get(&mut graph, folder, None);
            }
            let packages = Packages::read(&mut graph, &mut projects, lock, layout)?;
            for (folder, importer) in importers {
                let locked = packages.read_importer(&mut graph, importer)?;
                projects
                    .get(&mut graph, folder, None)
                    .locked
                    .get_or_insert_default()
                    .extend(locked);
            }
            graph.refuse_cut(source, packages.last)?;
        }

        let settings = read_settings(source, tree, &mut catalogs);
        graph
            .graph
            .overrides
            .extend(tree.tolerate(settings).into_iter().flat_map(|it| it.overrides));
        projects.by_folder.values().for_each(|it| it.link(&mut graph, &catalogs));
        Ok(vec![graph.finish()])
    }
}

/// The overrides and catalogs in `pnpm-workspace.yaml`.
fn read_settings(
    lockfile: &SourceFile,
    tree: &FileTree,
    catalogs: &mut Catalogs,
) -> Result<Manifest, InputError> {
    let Some(source) = tree.open(&lockfile.sibling("pnpm-workspace.yaml"))? else {
        return Ok(Manifest::default());
    };
    let mut settings = Manifest::new(&source, None);
    for document in Document::yaml(&source)? {
        package_json::add_overrides(
            &mut settings,
            document.root().get("overrides"),
            &["overrides"],
        )?;
        catalogs.add(document.root())?;
    }
    Ok(settings)
}

/// How a version of the format spells a package's key.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// `/name/1.0.0_peer@2.0.0`
    Slashes,
    /// `/name@1.0.0(peer@2.0.0)`
    Ats,
    /// `name@1.0.0`, with the edges apart under `snapshots`.
    Snapshots,
}

impl Layout {
    /// The name and version in a key. Before version 9, a registry's host may come first.
    fn split(self, key: &str) -> Option<(&str, &str)> {
        let key = without_peers(key);
        let path = || key.split_once('/').map(|it| it.1);
        match self {
            Self::Snapshots => Some(split_name(key.trim_start_matches('/'))),
            Self::Ats => path().map(split_name),
            Self::Slashes => path()?
                .rsplit_once('/')
                .map(|it| (it.0, it.1.split('_').next().unwrap_or_default())),
        }
    }

    fn key(self, name: &str, reference: &str) -> String {
        match self {
            Self::Slashes => ["/", name, "/", reference].concat(),
            Self::Ats => ["/", name, "@", reference].concat(),
            Self::Snapshots => [name, "@", reference].concat(),
        }
    }
}

fn without_peers(key: &str) -> &str {
    key.split_once('(').filter(|_| key.ends_with(')')).map_or(key, |it| it.0)
}

struct Projects<'a> {
    source: &'a SourceFile,
    tree: &'a FileTree,
    by_folder: BTreeMap<&'a str, Importer>,
}

struct Importer {
    id: NodeId,
    manifest: Option<Manifest>,
    /// What the lockfile gives it. `None` for a folder that is only a dependency.
    locked: Option<Vec<(DeclaredDependency, Option<NodeId>)>>,
}

impl<'a> Projects<'a> {
    fn get(
        &mut self,
        graph: &mut GraphBuilder,
        folder: &'a str,
        name: Option<&str>,
    ) -> &mut Importer {
        self.by_folder.entry(folder).or_insert_with(|| {
            let overrides: &[_] = if folder == "." { &["pnpm", "resolutions"] } else { &[] };
            let manifest = package_json::load(self.tree, &self.source.sibling(folder), overrides);
            Importer { id: graph.project_of(name, manifest.as_ref()), manifest, locked: None }
        })
    }
}

impl Importer {
    /// A manifest is newer than the lockfile's copy of it, so it wins.
    fn link(&self, graph: &mut GraphBuilder, catalogs: &Catalogs) {
        let Some(locked) = &self.locked else { return };
        let mut rest: BTreeMap<_, _> = locked.iter().map(|it| (it.0.name.as_str(), it)).collect();
        let declared = self.manifest.iter().flat_map(|it| &it.dependencies);
        for declared in declared.clone() {
            let to = rest.get(declared.name.as_str()).map(|it| it.1.unwrap_or(self.id));
            catalogs
                .link(graph, self.id, self.manifest.as_ref(), declared, |_, _| Vec::from_iter(to));
        }
        declared.for_each(|it| _ = rest.remove(it.name.as_str()));
        for (declared, to) in locked.iter().filter(|it| rest.contains_key(it.0.name.as_str())) {
            catalogs.link(graph, self.id, None, declared, |_, _| vec![to.unwrap_or(self.id)]);
        }
    }
}

/// The packages of one document.
struct Packages<'a> {
    layout: Layout,
    by_key: HashMap<&'a str, (NodeId, Item<'a>)>,
    /// The name of the last one.
    last: &'a str,
}

impl<'a> Packages<'a> {
    fn read(
        graph: &mut GraphBuilder,
        projects: &mut Projects<'a>,
        lock: Item<'a>,
        layout: Layout,
    ) -> Result<Self, InputError> {
        let mut packages = Self { layout, by_key: HashMap::new(), last: "" };
        let listed: Vec<_> = lock.get("packages").entries()?.collect();
        let snapshots: Vec<_> = lock.get("snapshots").entries()?.collect();
        for &(key, entry) in listed.iter().chain(&snapshots) {
            let key = if layout == Layout::Snapshots { without_peers(key) } else { key };
            if !packages.by_key.contains_key(key) {
                let id = packages.add(graph, projects, key, entry)?;
                packages.by_key.insert(key, (id, entry));
            }
        }
        if layout == Layout::Snapshots {
            let described: HashSet<_> = snapshots.iter().map(|it| without_peers(it.0)).collect();
            if let Some((key, _)) =
                listed.last().filter(|it| !described.contains(without_peers(it.0)))
            {
                return Err(projects
                    .source
                    .cut_short(&format!("`snapshots` has no entry for {key}")));
            }
        }
        for &(key, entry) in listed.iter().chain(&snapshots) {
            let Some((from, details)) = packages.find(key) else { continue };
            for (section, kind) in [SECTIONS[0], SECTIONS[2]] {
                for (name, reference) in entry.get(section).entries()? {
                    let peer = details.at(&["peerDependencies", name]).text();
                    let kind = if peer.is_some() { EdgeKind::Peer } else { kind };
                    if let Some(to) = packages.resolve(graph, name, reference) {
                        graph.named_edge(from, to, kind, name, peer);
                    }
                }
            }
        }
        Ok(packages)
    }

    fn add(
        &mut self,
        graph: &mut GraphBuilder,
        projects: &mut Projects<'a>,
        key: &'a str,
        entry: Item<'a>,
    ) -> Result<NodeId, InputError> {
        let split = self.layout.split(key);
        let released = split.filter(|it| {
            it.1.starts_with(|it: char| it.is_ascii_digit())
                && it.1.contains('.')
                && !it.1.contains('/')
        });
        let name = entry
            .get("name")
            .text()
            .or(split.filter(|_| self.layout == Layout::Snapshots).or(released).map(|it| it.0));
        let resolution = entry.get("resolution");
        if let Some(folder) = resolution.get("directory").text() {
            return Ok(projects.get(graph, folder, name).id);
        }
        let name = name.or(key.rsplit_once('/').map(|it| it.1));
        let name = name.ok_or_else(|| entry.error(format!("`{key}` does not name a package")))?;
        self.last = self.last.max(name);

        let (version, span) = match (entry.get("version").text(), released) {
            (Some(version), _) => (version, entry.get("version").span()),
            (None, Some((_, version))) => (version, entry.span_of(version)),
            (None, None) => ("", entry.span()),
        };
        // Before version 9, `dev` is absent for a package that both kinds of dependency need.
        let dev = entry.get("dev").is_true();
        let scope = (self.layout != Layout::Snapshots).then_some(if dev {
            Scope::Dev
        } else {
            Scope::Prod
        });
        let by_address = released.is_none();
        let address = resolution.get("tarball").text().or(by_address
            .then_some(key.strip_prefix(name).map_or(key, |it| it.trim_start_matches('@'))));
        let foreign = resolution.get("commit").exists().then_some(UncheckedReason::Git);
        Ok(match foreign.or(specifier::foreign(address.unwrap_or_default(), by_address)) {
            Some(reason) => graph.unchecked(name, None, span.line, scope, reason),
            None => graph.package(name, version, span, scope),
        })
    }

    fn find(&self, key: &str) -> Option<(NodeId, Item<'a>)> {
        self.by_key
            .get(if self.layout == Layout::Snapshots { without_peers(key) } else { key })
            .copied()
    }

    /// What a reference points to. It is a version, or a whole key if the name is an alias.
    fn resolve(&self, graph: &mut GraphBuilder, name: &str, reference: Item) -> Option<NodeId> {
        let text = reference.text().unwrap_or_default();
        let found = self
            .find(&self.layout.key(name, text))
            .or_else(|| self.find(&text.replacen("file:./", "file:", 1)));
        if found.is_none() && specifier::folder(text).is_none() {
            let version = text.split(['(', '_']).next().unwrap_or_default();
            let alias = self.layout.split(version).filter(|it| !it.1.is_empty());
            let (name, version) = alias.unwrap_or((name, version));
            graph.gap(name, specifier::range(version), reference.line());
        }
        found.map(|it| it.0)
    }

    fn read_importer(
        &self,
        graph: &mut GraphBuilder,
        importer: Item,
    ) -> Result<Vec<(DeclaredDependency, Option<NodeId>)>, InputError> {
        let specifiers: HashMap<_, _> = importer.get("specifiers").entries()?.collect();
        let mut locked = Vec::new();
        for (section, kind) in SECTIONS.into_iter().chain(TOOLS.map(|it| (it, EdgeKind::Dev))) {
            for (name, value) in importer.get(section).entries()? {
                let (specifier, reference) = match value.text() {
                    Some(_) => (specifiers.get(name).and_then(|it| it.text()), value),
                    None => (value.get("specifier").text(), value.get("version")),
                };
                let declared =
                    package_json::declare(name, specifier.unwrap_or_default(), kind, value.line());
                locked.push((declared, self.resolve(graph, name, reference)));
            }
        }
        let listed: HashSet<_> = locked.iter().map(|it| it.0.name.as_str()).collect();
        for (name, value) in
            importer.get("specifiers").entries()?.filter(|it| !listed.contains(it.0))
        {
            let (name, specifier) = specifier::unalias(name, value.text().unwrap_or_default());
            graph.gap(name, specifier::range(specifier), value.line());
        }
        Ok(locked)
    }
}
