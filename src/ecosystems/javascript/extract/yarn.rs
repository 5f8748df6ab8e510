//! `yarn.lock`, of Yarn 1 ("classic") and of later versions ("berry").

use std::path::Path;

use foldhash::{HashMap, HashMapExt, HashSet};

use super::catalog::Catalogs;
use super::package_json;
use super::specifier::{self, split_name, unalias};
use super::yarn_entries::{self, Entry};
use crate::ecosystems::javascript::formats::{YARN_BERRY, YARN_CLASSIC};
use crate::ecosystems::shared::workspace;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest, NodeId,
    PackagesByName,
};
use crate::model::{Ecosystem, EdgeKind, Graph, UncheckedReason};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

/// The newest `__metadata.version` that is known.
const NEWEST: u32 = 10;

pub(crate) struct Yarn;

impl Extractor for Yarn {
    fn name(&self) -> &'static str {
        "yarn"
    }

    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "yarn.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut entries = yarn_entries::parse(source)?;
        let version = take_version(source, &mut entries)?;
        let format = if version.is_some() { YARN_BERRY } else { YARN_CLASSIC };
        let mut graph = GraphBuilder::new(&source.path, format, Ecosystem::Npm);
        graph.graph.format_version = Some(version.unwrap_or("1").to_owned());
        let manifest = package_json::load(tree, &source.sibling(""), &["resolutions"]);
        let root = graph.project_of(None, manifest.as_ref());

        let mut index = Index {
            exact: HashMap::new(),
            names: PackagesByName::new(Ecosystem::Npm),
            blind: version.is_some() && manifest.is_none(),
        };
        let mut members = Vec::new();
        if let (Some(manifest), None) = (&manifest, version) {
            for folder in workspace::members(tree, manifest) {
                if let Some(member) = package_json::load(tree, &folder, &[]) {
                    members.push((graph.project_of(None, Some(&member)), member));
                }
            }
        }
        members.extend(manifest.map(|it| (root, it)));

        let mut ids = Vec::with_capacity(entries.len());
        let mut releases = HashMap::new();
        for entry in &entries {
            let version = entry.version.ok_or_else(|| {
                source.error_in(
                    entry.descriptors[0],
                    "this entry has no version; is the file cut short?",
                )
            })?;
            let span = source.span_of(version);
            let (name, origin) = origin(entry);
            let id = match origin {
                // A patched package has two entries and one copy.
                Origin::Registry => *releases
                    .entry((name.clone(), version))
                    .or_insert_with(|| graph.package(&name, version, span, None)),
                Origin::Elsewhere(ref reason) => {
                    graph.unchecked(&name, None, span.line, None, reason.clone())
                }
                Origin::Workspace(".") => root,
                Origin::Workspace(folder) | Origin::Folder(folder) => {
                    let manifest = package_json::load(tree, &source.sibling(folder), &[]);
                    let id = graph.project_of(Some(&name), manifest.as_ref());
                    members.extend(
                        manifest
                            .filter(|_| matches!(origin, Origin::Workspace(_)))
                            .map(|it| (id, it)),
                    );
                    id
                }
            };
            for descriptor in &entry.descriptors {
                let (name, specifier) = split_name(descriptor);
                index.exact.insert(key(name, specifier), id);
                index.names.add(name, id);
            }
            ids.push((id, matches!(origin, Origin::Workspace(_))));
        }

        let described: HashSet<_> = members.iter().map(|it| it.0).collect();
        for (entry, &(id, is_workspace)) in
            entries.iter().zip(&ids).filter(|it| !described.contains(&it.1.0))
        {
            if is_workspace {
                graph.mixes_scopes(id);
            }
            index.link_entry(&mut graph, source, id, entry);
        }
        if !graph.is_excerpt(source) {
            graph.refuse_cut(
                source,
                entries.last().map_or("", |it| split_name(it.descriptors[0]).0),
            )?;
        }
        index.link_members(&mut graph, &members, &catalogs(source, tree));
        if !described.contains(&root) && !ids.contains(&(root, true)) {
            graph.adopt_orphans(root);
        }
        Ok(vec![graph.finish()])
    }
}

/// Removes berry's `__metadata` entry and gives its version.
fn take_version<'a>(
    source: &'a SourceFile,
    entries: &mut Vec<Entry<'a>>,
) -> Result<Option<&'a str>, InputError> {
    let comments = source.text.lines().take_while(|it| it.starts_with('#') || it.is_empty());
    for version in comments.filter_map(|it| it.trim_end().strip_prefix("# yarn lockfile v")) {
        if version != "1" {
            return Err(source.unknown_version(source.span_of(version).line, version, "1"));
        }
    }
    let Some(at) = entries.iter().position(|it| it.descriptors == ["__metadata"]) else {
        return Ok(None);
    };
    let version =
        entries.remove(at).version.ok_or_else(|| source.cut_short("__metadata has no version"))?;
    match version.parse() {
        Ok(1..=NEWEST) => Ok(Some(version)),
        _ => Err(source.unknown_version(
            source.span_of(version).line,
            version,
            &format!("up to {NEWEST}"),
        )),
    }
}

fn catalogs(lockfile: &SourceFile, tree: &FileTree) -> Catalogs {
    let mut catalogs = Catalogs::default();
    let mut read = || {
        let Some(source) = tree.open(&lockfile.sibling(".yarnrc.yml"))? else { return Ok(()) };
        Document::yaml(&source)?.iter().try_for_each(|it| catalogs.add(it.root()))
    };
    tree.tolerate(read());
    catalogs
}

#[derive(Clone)]
enum Origin<'a> {
    Registry,
    Workspace(&'a str),
    Folder(&'a str),
    Elsewhere(UncheckedReason),
}

/// An entry's real name, and where it comes from.
fn origin<'a>(entry: &Entry<'a>) -> (String, Origin<'a>) {
    let mut asked: Vec<_> =
        entry.resolution.iter().chain(&entry.descriptors).map(|it| split_name(it)).collect();
    if entry.resolution.is_some() {
        asked.truncate(1);
    }
    let (mut name, reference) = asked[0];
    if let Some(patched) = reference.strip_prefix("patch:") {
        let (name, reference) = split_name(patched);
        let released = reference.starts_with("npm%3A")
            || reference.starts_with("npm:")
            || reference.starts_with(|it: char| it.is_ascii_digit());
        return (
            name.to_owned(),
            if released { Origin::Registry } else { Origin::Elsewhere(UncheckedReason::Url) },
        );
    }
    let mut address = None;
    for (used, specifier) in asked {
        let (real, specifier) = unalias(used, specifier.split("::").next().unwrap_or_default());
        name = if real == used { name } else { real };
        match specifier::folder(specifier) {
            Some(folder) if specifier.starts_with("workspace:") => {
                return (name.to_owned(), Origin::Workspace(folder));
            }
            Some(folder) => return (name.to_owned(), Origin::Folder(folder)),
            None if specifier::range(specifier).is_none() => address = Some(specifier),
            None => {}
        }
    }
    if let Some((name, _)) = address.and_then(specifier::registry_tarball) {
        return (name.into_owned(), Origin::Registry);
    }
    let foreign =
        specifier::foreign(entry.resolved.or(address).unwrap_or_default(), address.is_some());
    (name.to_owned(), foreign.map_or(Origin::Registry, Origin::Elsewhere))
}

/// A need as the name used, the real name and the range, however Yarn spelled it.
type Key<'a> = (&'a str, &'a str, &'a str);

fn key<'a>(name: &'a str, specifier: &'a str) -> Key<'a> {
    let (real, specifier) = unalias(name, specifier.split_once("::").map_or(specifier, |it| it.0));
    (name, real, if specifier.is_empty() { "*" } else { specifier })
}

struct Index<'a> {
    exact: HashMap<Key<'a>, NodeId>,
    names: PackagesByName,
    /// `resolutions` may have replaced any descriptor, and the manifest is not there to say.
    blind: bool,
}

impl Index<'_> {
    fn resolve(&self, graph: &GraphBuilder, need: Key) -> Vec<NodeId> {
        if let Some(&id) = self.exact.get(&need) {
            return vec![id];
        }
        // Berry keeps the resolution's descriptor and drops the one that it replaced.
        let (name, _, specifier) = need;
        let values: Vec<_> = graph
            .graph
            .overrides
            .iter()
            .filter(|it| it.package == name)
            .map(|it| &it.value)
            .collect();
        let forced: Vec<_> =
            values.iter().filter_map(|it| self.exact.get(&key(name, it)).copied()).collect();
        let range = specifier::range(specifier);
        if forced.is_empty() && (self.blind || !values.is_empty() || range.is_none()) {
            return self.names.find(graph, name, range);
        }
        forced
    }

    fn link_entry(
        &self,
        graph: &mut GraphBuilder,
        source: &SourceFile,
        from: NodeId,
        entry: &Entry,
    ) {
        for &(name, specifier, kind) in &entry.needs {
            let need = key(name, specifier);
            let range = specifier::range(need.2);
            let found = match (kind, self.names.get(name)) {
                (EdgeKind::Peer, &[only]) => vec![only],
                (EdgeKind::Peer, _) => continue,
                _ => self.resolve(graph, need),
            };
            let is_member =
                || graph.graph.projects.iter().any(|it| it.name.as_deref() == Some(name));
            if found.is_empty() && specifier::folder(specifier).is_none() && !is_member() {
                graph.gap(need.1, range, source.span_of(name).line);
            }
            found.into_iter().for_each(|to| graph.named_edge(from, to, kind, name, range));
        }
    }

    fn link_members(
        &self,
        graph: &mut GraphBuilder,
        members: &[(NodeId, Manifest)],
        catalogs: &Catalogs,
    ) {
        let by_name: HashMap<_, _> =
            members.iter().filter_map(|it| Some((it.1.name.as_deref()?, it.0))).collect();
        let resolve = |graph: &GraphBuilder, declared: &DeclaredDependency| {
            let specifier = match &declared.wanted {
                DependencySource::Release(range) => range.as_deref().unwrap_or("*"),
                DependencySource::Local(specifier) | DependencySource::Elsewhere(specifier) => {
                    specifier
                }
            };
            let found = self.resolve(graph, (&declared.name, &declared.package, specifier));
            match by_name.get(declared.name.as_str()) {
                _ if !found.is_empty() || declared.kind == EdgeKind::Peer => found,
                // Yarn 1 leaves a workspace's own packages out of the lockfile.
                Some(&member) => vec![member],
                None => self.names.find(graph, &declared.name, declared.range()),
            }
        };
        for (id, manifest) in members {
            for declared in &manifest.dependencies {
                catalogs.link(graph, *id, Some(manifest), declared, resolve);
            }
        }
    }
}
