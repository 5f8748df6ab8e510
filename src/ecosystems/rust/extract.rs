//! `Cargo.lock` and `Cargo.toml`.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::ecosystems::shared::workspace;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
    PackagesByName,
};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, UncheckedReason, UnrecordedRange,
};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::{file_name, folder_of, normalize};

pub(super) const CARGO: Format = Format {
    has_overrides: false,
    unrecorded_range: UnrecordedRange::SameReleaseLine,
    ..Format::named("Cargo")
};

pub(super) struct Cargo;

impl Extractor for Cargo {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "Cargo.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::toml(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, CARGO, Ecosystem::CratesIo);
        graph.graph.format_version = lock.get("version").format_version(&[1, 2, 3, 4])?;
        if !["version", "package", "root"].iter().any(|key| lock.get(key).exists()) {
            return Err(source.cut_short("it has no [[package]] table"));
        }
        let manifests = manifests(source, tree);
        let named =
            manifests.iter().filter_map(|manifest| Some((manifest.name.as_deref()?, manifest)));
        let by_name: HashMap<_, _> = named.rev().collect();
        let root = manifests
            .first()
            .map(|root| (graph.project_from_manifest(None, Some(root)), &root.path));

        let mut names = PackagesByName::new(Ecosystem::CratesIo);
        let mut by_version = HashMap::<_, Vec<_>>::new();
        let (mut entries, mut last_name) = (Vec::new(), "");
        // The oldest lockfiles keep the root package in a table of its own.
        let old_root = Some(lock.get("root")).filter(|table| table.exists());
        for entry in old_root.into_iter().chain(lock.get("package").list()?) {
            let (name, version) = (entry.require("name")?, entry.require("version")?);
            let span = entry.get("version").span();
            let origin = entry.get("source").text();
            let manifest = by_name.get(name).copied().filter(|_| origin.is_none());
            let id = match (origin, root) {
                (Some(origin), _) if origin.starts_with("git+") => {
                    graph.unchecked(name, None, span.line, None, UncheckedReason::Git)
                }
                (Some(_), _) => graph.package(name, version, span, None),
                (None, Some((root, path))) if manifest.is_some_and(|own| own.path == *path) => root,
                (None, _) => graph.project_from_manifest(Some(name), manifest),
            };
            if origin.is_none() && manifest.is_none() {
                graph.mark_scopes_mixed(id);
            }
            names.add(name, id);
            by_version.entry((name, version)).or_default().push(id);
            entries.push((id, entry, manifest));
            last_name = name;
        }

        for (id, entry, manifest) in entries {
            let mut locked = PackagesByName::new(Ecosystem::CratesIo);
            let declarations = manifest.iter().flat_map(|manifest| &manifest.dependencies);
            let declared: HashSet<_> = declarations.map(|declared| &*declared.package).collect();
            for dependency in entry.get("dependencies").list()? {
                let mut words = dependency.text().unwrap_or_default().split(' ');
                let (name, version) = (words.next().unwrap_or_default(), words.next());
                let found = match version {
                    Some(exact) => by_version.get(&(name, exact)).map_or(&[][..], Vec::as_slice),
                    None => names.get(name),
                };
                if found.is_empty() {
                    let range = version.map(|exact| format!("={exact}"));
                    graph.missing_entry(name, range.as_deref(), dependency.line());
                }
                for &to in found {
                    if declared.contains(name) {
                        locked.add(name, to);
                    } else {
                        graph.edge(id, to, EdgeKind::Normal, None);
                    }
                }
            }
            // A project's edges take their kinds and ranges from its manifest.
            let Some(manifest) = manifest else { continue };
            for declared in &manifest.dependencies {
                let found = locked.find(&graph, &declared.package, declared.range());
                for &to in &found {
                    graph.named_edge(id, to, declared.kind, &declared.name, declared.range());
                }
                graph.check_declared(&manifest.path, declared, &found);
            }
        }
        if !graph.is_excerpt(source) {
            graph.refuse_truncated(source, last_name)?;
        }
        // A crate's own entry is always there, and may be all that a cut took away.
        if let Some(name) = by_name.keys().min().filter(|&&name| name > last_name) {
            let evidence = format!("it has no entry for {name}, a crate of its own workspace");
            return Err(source.cut_short(&evidence));
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// The root manifest, then those of members and of path dependencies, with the workspace's
/// shared ranges filled in.
fn manifests(lockfile: &SourceFile, tree: &FileTree) -> Vec<Manifest> {
    let load = |folder: &Path| Manifest::load(tree, &folder.join("Cargo.toml"), manifest);
    let top = lockfile.sibling("");
    let Some(root) = load(&top) else { return Vec::new() };
    let members = workspace::members(tree, &root);
    let shared = root.workspace_wide.clone();
    let local_folders = |Manifest { path, dependencies, workspace_wide: shared, .. }: &Manifest| {
        let folders = dependencies.iter().chain(shared).filter_map(|entry| match &entry.source {
            DependencySource::Local(folder) => Some(normalize(&folder_of(path).join(folder))),
            _ => None,
        });
        folders.collect_vec()
    };
    let mut pending = members.iter().cloned().chain(local_folders(&root)).collect_vec();
    let mut seen = HashSet::from([tree.identity(&top)]);
    let mut all = vec![root];
    while let Some(folder) = pending.pop() {
        let is_new = seen.insert(tree.identity(&folder));
        let Some(mut manifest) = is_new.then(|| load(&folder)).flatten() else { continue };
        pending.extend(local_folders(&manifest));
        // Only a member's development dependencies are locked.
        for declared in manifest.dependencies.iter_mut().filter(|_| !members.contains(&folder)) {
            declared.conditional |= declared.kind == EdgeKind::Dev;
        }
        all.push(manifest);
    }
    all.iter_mut().for_each(|manifest| fill_in(manifest, &shared));
    all
}

/// Gives each entry with `workspace = true` what the workspace declares under its name.
fn fill_in(manifest: &mut Manifest, shared: &[DeclaredDependency]) {
    for declared in &mut manifest.dependencies {
        if declared.source == DependencySource::Release(None)
            && let Some(shared) = shared.iter().rfind(|shared| shared.name == declared.name)
        {
            (declared.package, declared.source) = (shared.package.clone(), shared.source.clone());
        }
    }
}

/// The manifests in the folders above this one, the nearest first.
fn manifests_above<'a>(tree: &'a FileTree, path: &Path) -> impl Iterator<Item = Manifest> + 'a {
    let folders = tree.folders_from(folder_of(path)).skip(1).collect_vec();
    let load = |folder: PathBuf| manifest(&tree.open(&folder.join("Cargo.toml")).ok()??).ok();
    folders.into_iter().filter_map(load)
}

/// For a manifest without a lockfile, takes in the ranges of its workspace.
pub(super) fn inherit(tree: &FileTree, member: &mut Manifest) {
    let mut shared = member.workspace_wide.clone();
    if shared.is_empty() {
        let mut lists = manifests_above(tree, &member.path).map(|above| above.workspace_wide);
        shared = lists.find(|list| !list.is_empty()).unwrap_or_default();
    }
    fill_in(member, &shared);
    // The root would otherwise list twice what it both shares and uses.
    let Manifest { workspace_wide, dependencies, .. } = member;
    workspace_wide.retain(|shared| {
        !dependencies.iter().any(|own| own.name == shared.name && own.kind != EdgeKind::Dev)
    });
}

pub(super) fn is_workspace_member(tree: &FileTree, path: &Path) -> bool {
    manifests_above(tree, path)
        .any(|root| workspace::members(tree, &root).contains(folder_of(path)))
}

pub(super) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::toml(source)?;
    let root = document.root();
    let mut manifest = Manifest::new(source, root.at(&["package", "name"]).text());
    manifest.version = root.at(&["package", "version"]).text().map(str::to_owned);
    let sections = [
        ("dependencies", EdgeKind::Normal),
        ("build-dependencies", EdgeKind::Normal),
        ("build_dependencies", EdgeKind::Normal),
        ("dev-dependencies", EdgeKind::Dev),
        ("dev_dependencies", EdgeKind::Dev),
    ];
    let platforms = root.get("target").entries()?.map(|(_, platform)| platform);
    for (owner, (section, kind)) in [root].into_iter().chain(platforms).cartesian_product(sections)
    {
        manifest.dependencies.extend(declarations(owner.get(section), kind)?);
    }
    for (_, patches) in root.get("patch").entries()? {
        let patches = declarations(patches, EdgeKind::Normal)?;
        manifest.workspace_wide.extend(patches.filter(DeclaredDependency::is_local));
    }
    let workspace = root.get("workspace");
    manifest.workspace_wide.extend(declarations(workspace.get("dependencies"), EdgeKind::Normal)?);
    manifest.members = workspace.get("members").texts()?.map(str::to_owned).collect();
    manifest.members.extend(workspace.get("exclude").texts()?.map(|folder| format!("!{folder}")));
    Ok(manifest)
}

/// The entries of a table such as `[dependencies]`.
fn declarations(
    table: Item,
    kind: EdgeKind,
) -> Result<impl Iterator<Item = DeclaredDependency>, InputError> {
    Ok(table.entries()?.map(move |(name, value)| {
        let text = |key| value.get(key).text().map(str::to_owned);
        let wanted = match (text("path"), text("git")) {
            (Some(path), _) => DependencySource::Local(path),
            (_, Some(url)) => DependencySource::Elsewhere(url),
            _ => DependencySource::Release(value.text().map(str::to_owned).or(text("version"))),
        };
        let is_optional = kind == EdgeKind::Normal && value.get("optional").is_true();
        let kind = if is_optional { EdgeKind::Optional } else { kind };
        let declared = DeclaredDependency::new(name, wanted, kind, value.line());
        DeclaredDependency { package: text("package").unwrap_or(name.to_owned()), ..declared }
    }))
}
