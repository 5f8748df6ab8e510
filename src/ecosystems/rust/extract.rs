//! `Cargo.lock` and `Cargo.toml`.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::ecosystems::shared::workspace;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest, NodeId,
    PackagesByName,
};
use crate::model::{Ecosystem, EdgeKind, Format, Graph, UncheckedReason, UnrecordedRange};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::{file_name, folder_of, normalize};

pub(super) const CARGO: Format = Format {
    has_overrides: false,
    unrecorded_range: UnrecordedRange::SameReleaseLine,
    ..Format::named("Cargo")
};

pub(crate) struct Cargo;

impl Extractor for Cargo {
    fn name(&self) -> &'static str {
        "cargo"
    }

    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "Cargo.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::toml(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, CARGO, Ecosystem::CratesIo);
        graph.graph.format_version = lock.get("version").format_version(&[1, 2, 3, 4])?;
        if !["version", "package", "root"].iter().any(|it| lock.get(it).exists()) {
            return Err(source.cut_short("it has no [[package]] table"));
        }
        let manifests = manifests(source, tree);
        let by_name: HashMap<_, _> =
            manifests.iter().rev().filter_map(|it| Some((it.name.as_deref()?, it))).collect();
        let root = manifests.first().map(|it| (graph.project_of(None, Some(it)), &it.path));

        let mut names = PackagesByName::new(Ecosystem::CratesIo);
        let mut by_version = HashMap::<_, Vec<_>>::new();
        let (mut entries, mut last) = (Vec::new(), "");
        for entry in Some(lock.get("root"))
            .filter(|it| it.exists())
            .into_iter()
            .chain(lock.get("package").list()?)
        {
            let (name, version) = (entry.require("name")?, entry.require("version")?);
            let span = entry.get("version").span();
            let origin = entry.get("source").text();
            let manifest = by_name.get(name).copied().filter(|_| origin.is_none());
            let id = match (origin, root) {
                (Some(origin), _) if origin.starts_with("git+") => {
                    graph.unchecked(name, None, span.line, None, UncheckedReason::Git)
                }
                (Some(_), _) => graph.package(name, version, span, None),
                (None, Some((root, path))) if manifest.is_some_and(|it| it.path == *path) => root,
                (None, _) => graph.project_of(Some(name), manifest),
            };
            if origin.is_none() && manifest.is_none() {
                graph.mixes_scopes(id);
            }
            names.add(name, id);
            by_version.entry((name, version)).or_default().push(id);
            entries.push((id, entry, manifest));
            last = name;
        }

        for (id, entry, manifest) in entries {
            let mut locked = PackagesByName::new(Ecosystem::CratesIo);
            let declared: HashSet<_> = manifest
                .iter()
                .flat_map(|it| &it.dependencies)
                .map(|it| it.package.as_str())
                .collect();
            for need in entry.get("dependencies").list()? {
                let mut words = need.text().unwrap_or_default().split(' ');
                let (name, version) = (words.next().unwrap_or_default(), words.next());
                let found = match version {
                    Some(version) => {
                        by_version.get(&(name, version)).map_or(&[][..], Vec::as_slice)
                    }
                    None => names.get(name),
                };
                if found.is_empty() {
                    graph.gap(name, version.map(|it| format!("={it}")).as_deref(), need.line());
                }
                for &to in found {
                    if declared.contains(name) {
                        locked.add(name, to);
                    } else {
                        graph.edge(id, to, EdgeKind::Normal, None);
                    }
                }
            }
            if let Some(manifest) = manifest {
                link_project(&mut graph, id, manifest, &locked);
            }
        }
        if !graph.is_excerpt(source) {
            graph.refuse_cut(source, last)?;
        }
        // A crate's own entry is always there, and may be all that a cut took away.
        let first_own = by_name.keys().min();
        if let Some(name) = first_own.filter(|&&it| it > last) {
            return Err(source
                .cut_short(&format!("it has no entry for {name}, a crate of its own workspace")));
        }
        Ok(vec![graph.finish()])
    }
}

fn link_project(
    graph: &mut GraphBuilder,
    project: NodeId,
    manifest: &Manifest,
    locked: &PackagesByName,
) {
    for declared in &manifest.dependencies {
        let found = locked.find(graph, &declared.package, declared.range());
        for &to in &found {
            graph.named_edge(project, to, declared.kind, &declared.name, declared.range());
        }
        graph.compare(&manifest.path, declared, &found);
    }
}

/// The root manifest, then those of members and of path dependencies, with the workspace's
/// shared ranges filled in.
fn manifests(lockfile: &SourceFile, tree: &FileTree) -> Vec<Manifest> {
    let Some(root) = Manifest::load(tree, &lockfile.sibling("Cargo.toml"), manifest) else {
        return Vec::new();
    };
    let members = workspace::members(tree, &root);
    let shared: HashMap<_, _> =
        root.shared.iter().map(|it| (it.name.clone(), it.clone())).collect();
    let local_folders = |manifest: &Manifest| -> Vec<_> {
        let folder = folder_of(&manifest.path);
        let paths = manifest.dependencies.iter().chain(&manifest.shared).filter_map(|it| match &it
            .wanted
        {
            DependencySource::Local(path) => Some(normalize(&folder.join(path))),
            _ => None,
        });
        paths.collect()
    };
    let mut pending: Vec<_> = members.iter().cloned().chain(local_folders(&root)).collect();
    let mut seen = HashSet::from([tree.identity(&lockfile.sibling(""))]);
    let mut all = vec![root];
    while let Some(folder) = pending.pop() {
        let new = seen
            .insert(tree.identity(&folder))
            .then(|| Manifest::load(tree, &folder.join("Cargo.toml"), manifest));
        let Some(mut manifest) = new.flatten() else { continue };
        pending.extend(local_folders(&manifest));
        // Only a member's development dependencies are locked.
        for declared in manifest.dependencies.iter_mut().filter(|_| !members.contains(&folder)) {
            declared.conditional |= declared.kind == EdgeKind::Dev;
        }
        all.push(manifest);
    }
    for declared in all.iter_mut().flat_map(|it| &mut it.dependencies) {
        if let (DependencySource::Release(None), Some(shared)) =
            (&declared.wanted, shared.get(&declared.name))
        {
            (declared.package, declared.wanted) = (shared.package.clone(), shared.wanted.clone());
        }
    }
    all
}

pub(crate) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::toml(source)?;
    let root = document.root();
    let mut manifest = Manifest::new(source, root.at(&["package", "name"]).text());
    let sections = [
        ("dependencies", EdgeKind::Normal),
        ("build-dependencies", EdgeKind::Normal),
        ("build_dependencies", EdgeKind::Normal),
        ("dev-dependencies", EdgeKind::Dev),
        ("dev_dependencies", EdgeKind::Dev),
    ];
    for table in [root].into_iter().chain(root.get("target").entries()?.map(|it| it.1)) {
        for (section, kind) in sections {
            manifest.dependencies.extend(table.get(section).entries()?.map(|it| declare(it, kind)));
        }
    }
    let workspace = root.get("workspace");
    for (_, patches) in root.get("patch").entries()? {
        manifest.shared.extend(
            patches
                .entries()?
                .map(|it| declare(it, EdgeKind::Normal))
                .filter(DeclaredDependency::is_local),
        );
    }
    manifest
        .shared
        .extend(workspace.get("dependencies").entries()?.map(|it| declare(it, EdgeKind::Normal)));
    manifest.members = workspace.get("members").texts()?.map(str::to_owned).collect();
    manifest.members.extend(workspace.get("exclude").texts()?.map(|it| format!("!{it}")));
    Ok(manifest)
}

fn declare((name, value): (&str, Item), kind: EdgeKind) -> DeclaredDependency {
    let text = |key| value.get(key).text().map(str::to_owned);
    let wanted =
        text("path").map(DependencySource::Local).or(text("git").map(DependencySource::Elsewhere));
    let wanted = wanted
        .unwrap_or(DependencySource::Release(value.text().map(str::to_owned).or(text("version"))));
    let optional = kind == EdgeKind::Normal && value.get("optional").is_true();
    let declared = DeclaredDependency::new(
        name,
        wanted,
        if optional { EdgeKind::Optional } else { kind },
        value.line(),
    );
    DeclaredDependency { package: text("package").unwrap_or(name.to_owned()), ..declared }
}
