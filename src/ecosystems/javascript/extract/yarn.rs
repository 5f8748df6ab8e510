//! `yarn.lock`, of Yarn 1 ("classic") and of later versions ("berry").

use std::path::Path;

use foldhash::{HashMap, HashMapExt, HashSet};
use percent_encoding::percent_decode_str;

use super::catalog::Catalogs;
use super::specifier::{self, split_name, unalias};
use super::yarn_entries::{self, Entry};
use super::{package_json, tarball};
use crate::ecosystems::javascript::formats::{YARN_BERRY, YARN_CLASSIC};
use crate::ecosystems::shared::workspace;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest, NodeId,
    PackagesByName,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, UncheckedReason, Version};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

/// The newest `__metadata.version` that is known.
const NEWEST_FORMAT: u32 = 10;

pub(crate) struct Yarn;

impl Extractor for Yarn {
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
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut descriptors = Descriptors {
            exact: HashMap::new(),
            names: PackagesByName::new(Ecosystem::Npm),
            resolutions_unknown: version.is_some() && manifest.is_none(),
        };
        let mut members = Vec::new();
        if let (Some(manifest), None) = (&manifest, version) {
            for folder in workspace::members(tree, manifest) {
                if let Some(member) = package_json::load(tree, &folder, &[]) {
                    members.push((graph.project_from_manifest(None, Some(&member)), member));
                }
            }
        }
        let listed: HashMap<_, _> =
            members.iter().map(|(id, member)| (folder_of(&member.path).to_owned(), *id)).collect();
        members.extend(manifest.map(|manifest| (root, manifest)));

        let mut ids = Vec::with_capacity(entries.len());
        let mut releases = HashMap::new();
        for entry in &entries {
            let cause = "this entry has no version; is the file cut short?";
            let version =
                entry.version.ok_or_else(|| source.error_in(entry.descriptors[0], cause))?;
            let span = source.span_of(version);
            let (name, origin) = origin(entry);
            let is_workspace = matches!(origin, Origin::Workspace(_));
            let id = match origin {
                // A patched package has two entries and one copy.
                Origin::Registry => *releases
                    .entry(installed(&mut graph, entry, &name, version))
                    .or_insert_with_key(|(name, version)| graph.package(name, version, span, None)),
                Origin::Elsewhere(reason) => graph.unchecked(&name, None, span.line, None, reason),
                Origin::Workspace("." | "") => root,
                Origin::Workspace(folder)
                    if let Some(&member) = listed.get(&source.sibling(folder)) =>
                {
                    member
                }
                Origin::Workspace(folder) | Origin::Folder(folder) => {
                    let manifest = package_json::load(tree, &source.sibling(folder), &[]);
                    let id = graph.project_from_manifest(Some(&name), manifest.as_ref());
                    members.extend(manifest.filter(|_| is_workspace).map(|member| (id, member)));
                    id
                }
            };
            for descriptor in &entry.descriptors {
                let (name, specifier) = split_name(descriptor);
                descriptors.exact.insert(Descriptor::new(name, specifier), id);
                descriptors.names.add(name, id);
            }
            ids.push((id, is_workspace));
        }

        let described: HashSet<_> = members.iter().map(|&(id, _)| id).collect();
        for (entry, &(id, is_workspace)) in entries.iter().zip(&ids) {
            if described.contains(&id) {
                continue;
            }
            if is_workspace {
                graph.mark_scopes_mixed(id);
            }
            descriptors.link(&mut graph, source, id, entry);
        }
        if !graph.is_excerpt(source) {
            let (last_name, _) = split_name(entries.last().map_or("", |last| last.descriptors[0]));
            graph.refuse_truncated(source, last_name)?;
        }
        descriptors.link_members(&mut graph, &members, &catalogs(source, tree));
        if !described.contains(&root) && !ids.contains(&(root, true)) {
            graph.adopt_orphans(root);
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// Removes berry's `__metadata` entry and gives its version.
fn take_version<'a>(
    source: &'a SourceFile,
    entries: &mut Vec<Entry<'a>>,
) -> Result<Option<&'a str>, InputError> {
    let unknown =
        |version, known| source.unknown_version(source.span_of(version).line, version, known);
    let header = source.text.lines().take_while(|line| line.starts_with('#') || line.is_empty());
    let mut versions = header.filter_map(|line| line.trim_end().strip_prefix("# yarn lockfile v"));
    if let Some(version) = versions.find(|&version| version != "1") {
        return Err(unknown(version, "1"));
    }
    let Some(position) = entries.iter().position(|entry| entry.descriptors == ["__metadata"])
    else {
        return Ok(None);
    };
    let version = entries.remove(position).version;
    let version = version.ok_or_else(|| source.cut_short("__metadata has no version"))?;
    match version.parse() {
        Ok(1..=NEWEST_FORMAT) => Ok(Some(version)),
        _ => Err(unknown(version, &format!("up to {NEWEST_FORMAT}"))),
    }
}

fn catalogs(lockfile: &SourceFile, tree: &FileTree) -> Catalogs {
    let mut catalogs = Catalogs::default();
    let mut read = || {
        let Some(source) = tree.open(&lockfile.sibling(".yarnrc.yml"))? else { return Ok(()) };
        Document::yaml(&source)?.iter().try_for_each(|document| catalogs.add(document.root()))
    };
    tree.tolerate(read());
    catalogs
}

enum Origin<'a> {
    Registry,
    Workspace(&'a str),
    Folder(&'a str),
    Elsewhere(UncheckedReason),
}

/// An entry's real name, and where it comes from.
fn origin<'a>(entry: &Entry<'a>) -> (String, Origin<'a>) {
    let asked =
        if entry.resolution.is_some() { entry.resolution.as_slice() } else { &entry.descriptors };
    let (mut name, reference) = split_name(asked[0]);
    // Bun gives a folder an entry that has the folder for its version.
    match entry.version.and_then(|version| Some((version, specifier::folder(version)?))) {
        _ if entry.resolved.is_some_and(|address| address.contains("://")) => {}
        _ if entry.resolution.is_some() => {}
        Some((version, folder)) if version.starts_with("workspace:") => {
            return (name.to_owned(), Origin::Workspace(folder));
        }
        Some((_, folder)) => return (name.to_owned(), Origin::Folder(folder)),
        None => {}
    }
    if let Some(patched) = reference.strip_prefix("patch:") {
        let (name, reference) = split_name(patched);
        let is_release = reference.starts_with("npm%3A")
            || reference.starts_with("npm:")
            || reference.starts_with(|c: char| c.is_ascii_digit());
        let elsewhere = Origin::Elsewhere(UncheckedReason::Url);
        return (name.to_owned(), if is_release { Origin::Registry } else { elsewhere });
    }
    let mut address = None;
    for (used, specifier) in asked.iter().copied().map(split_name) {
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
    let resolved = entry.resolved.or(address).unwrap_or_default();
    let reason = specifier::unchecked_reason(resolved, address.is_some());
    (name.to_owned(), reason.map_or(Origin::Registry, Origin::Elsewhere))
}

/// The name and version that Yarn fetches for a registry's entry: classic goes by `resolved`, and
/// berry by `resolution`.
fn installed(
    graph: &mut GraphBuilder,
    entry: &Entry,
    name: &str,
    claimed: &str,
) -> (String, String) {
    let resolution = percent_decode_str(entry.resolution.unwrap_or_default()).decode_utf8_lossy();
    let (_, reference) = split_name(&resolution);
    let reference = reference.strip_prefix("patch:").map_or(reference, |inner| split_name(inner).1);
    let (release, archive) = reference.split_once("::__archiveUrl=").unwrap_or((reference, ""));
    let resolved = release.strip_prefix("npm:").and_then(|rest| rest.split(['#', ':']).next());
    let resolved = resolved.filter(|version| Version::parse(Ecosystem::Npm, version).is_ok());
    let other = resolved.filter(|version| !tarball::is_same_version(version, claimed));
    if let Some(version) = other {
        tarball::warn(graph, (name, claimed), (name, version));
    }
    let address = entry.resolved.or(reference.contains("://").then_some(release));
    let address = if archive.is_empty() { address.unwrap_or_default() } else { archive };
    let (name, version) = tarball::installed(graph, name, other.unwrap_or(claimed), address);
    (name.into_owned(), version.to_owned())
}

/// A request for a package, however Yarn spelled it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Descriptor<'a> {
    /// The name that the dependant uses, which may be an alias of `package`.
    name: &'a str,
    package: &'a str,
    specifier: &'a str,
}

impl<'a> Descriptor<'a> {
    fn new(name: &'a str, specifier: &'a str) -> Self {
        let specifier = specifier.split_once("::").map_or(specifier, |(before, _)| before);
        let (package, specifier) = unalias(name, specifier);
        Self { name, package, specifier: if specifier.is_empty() { "*" } else { specifier } }
    }
}

/// The entry that answers each descriptor.
struct Descriptors<'a> {
    exact: HashMap<Descriptor<'a>, NodeId>,
    names: PackagesByName,
    /// `resolutions` may have replaced any descriptor, and the manifest is not there to say.
    resolutions_unknown: bool,
}

impl Descriptors<'_> {
    fn resolve(&self, graph: &GraphBuilder, wanted: Descriptor) -> Vec<NodeId> {
        if let Some(&id) = self.exact.get(&wanted) {
            return vec![id];
        }
        // Berry keeps the resolution's descriptor and drops the one that it replaced.
        let Descriptor { name, specifier, .. } = wanted;
        let mut overrides = graph.graph.overrides.iter().filter(|forced| forced.package == name);
        let descriptors = overrides.clone().map(|forced| Descriptor::new(name, &forced.value));
        let forced: Vec<_> = descriptors.filter_map(|key| self.exact.get(&key).copied()).collect();
        let may_be_replaced = self.resolutions_unknown || overrides.next().is_some();
        let range = specifier::range(specifier);
        if forced.is_empty() && (may_be_replaced || range.is_none()) {
            return self.names.find(graph, name, range);
        }
        forced
    }

    /// Adds the edges that an entry lists.
    fn link(&self, graph: &mut GraphBuilder, file: &SourceFile, from: NodeId, entry: &Entry) {
        for &(name, specifier, kind) in &entry.dependencies {
            let wanted = Descriptor::new(name, specifier);
            let range = specifier::range(wanted.specifier);
            let found = match (kind, self.names.get(name)) {
                (EdgeKind::Peer, &[only]) => vec![only],
                (EdgeKind::Peer, _) => continue,
                _ => self.resolve(graph, wanted),
            };
            let mut projects = graph.graph.projects.iter();
            let mut is_member = || projects.any(|project| project.name.as_deref() == Some(name));
            if found.is_empty() && specifier::folder(specifier).is_none() && !is_member() {
                graph.missing_entry(wanted.package, range, file.span_of(name).line);
            }
            found.into_iter().for_each(|to| graph.named_edge(from, to, kind, name, range));
        }
    }

    /// Adds the edges that the manifests of the root and the workspace's members declare.
    fn link_members(
        &self,
        graph: &mut GraphBuilder,
        members: &[(NodeId, Manifest)],
        catalogs: &Catalogs,
    ) {
        let named = members.iter().filter_map(|(id, member)| Some((member.name.as_deref()?, *id)));
        let by_name: HashMap<_, _> = named.collect();
        let resolve = |graph: &GraphBuilder, declared: &DeclaredDependency| {
            let specifier = match &declared.source {
                DependencySource::Release(range) => range.as_deref().unwrap_or("*"),
                DependencySource::Local(address) | DependencySource::Elsewhere(address) => address,
            };
            let (name, package) = (&declared.name, &declared.package);
            let found = self.resolve(graph, Descriptor { name, package, specifier });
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
