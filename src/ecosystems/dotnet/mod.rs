//! NuGet's `packages.lock.json`, and the references in a project file.

use std::path::Path;

use super::table::Table;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
    ManifestKind, PackagesByName,
};
use crate::model::{Ecosystem, EdgeKind, Format, Graph};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor(NuGet);
    table.files.manifests.push(ManifestKind {
        claims: |path| is_project(path) || file_name(path) == "packages.config",
        ecosystem: Some(Ecosystem::NuGet),
        lockfiles: &["packages.lock.json"],
        parser: Some(manifest),
        problem: "it has no lockfile; run `dotnet restore --use-lock-file`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(|folder| file_name(folder) == ".nuget");
}

pub(crate) struct NuGet;

impl Extractor for NuGet {
    fn name(&self) -> &'static str {
        "nuget"
    }

    fn claims(&self, path: &Path) -> bool {
        file_name(path).starts_with("packages.") && file_name(path).ends_with(".lock.json")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, Format::named("NuGet"), Ecosystem::NuGet);
        lock.require("version")?;
        graph.graph.format_version = lock.get("version").format_version(&[1, 2])?;
        let beside = tree.list(&source.sibling("")).into_iter().map(|it| source.sibling(it.0));
        let projects: Vec<_> = beside.filter(|it| is_project(it)).collect();
        let manifest = match projects.as_slice() {
            [only] => Manifest::load(tree, only, manifest),
            _ => None,
        };
        let root = graph.project_of(None, manifest.as_ref());
        graph.mixes_scopes(root);

        let mut all = PackagesByName::new(Ecosystem::NuGet);
        for (_, framework) in lock.get("dependencies").entries()? {
            let mut names = PackagesByName::new(Ecosystem::NuGet);
            let mut entries = Vec::new();
            // What another project needs is listed here too, as transitive.
            for (name, entry) in
                framework.entries()?.filter(|it| it.1.get("type").text() != Some("Project"))
            {
                let id = graph.package(
                    name,
                    entry.require("resolved")?,
                    entry.get("resolved").span(),
                    None,
                );
                if entry.get("type").text() == Some("Direct") {
                    graph.edge(root, id, EdgeKind::Normal, entry.get("requested").text());
                }
                names.add(name, id);
                all.add(name, id);
                entries.push((id, entry));
            }
            for (id, entry) in entries {
                for (name, range) in entry.get("dependencies").entries()? {
                    names.link(&mut graph, id, name, EdgeKind::Normal, range.text());
                }
            }
        }
        if let Some(manifest) = &manifest {
            manifest
                .dependencies
                .iter()
                .for_each(|it| graph.compare(&manifest.path, it, all.get(&it.name)));
        }
        Ok(vec![graph.finish()])
    }
}

pub(crate) fn is_project(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "csproj" || it == "fsproj" || it == "vbproj")
}

/// A project file, or the `packages.config` of older projects.
pub(crate) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::xml(source)?;
    let root = document.root();
    let mut manifest = Manifest::new(source, None);
    for group in root.get("Project").all("ItemGroup").chain([root.get("packages")]) {
        for reference in group.all("PackageReference").chain(group.all("package")) {
            let text = |key| reference.get(key).text();
            let Some(name) = text("@Include").or(text("@id")).filter(|it| !it.contains('$')) else {
                continue;
            };
            // NuGet installs the lowest version that a bare one allows, which is that one.
            let range = text("@Version")
                .or(text("Version"))
                .or(text("@version"))
                .filter(|it| !it.contains('$'));
            let range = range.map(|it| {
                if it.contains(['[', '(', '*']) { it.to_owned() } else { format!("[{it}]") }
            });
            let declared = DeclaredDependency::new(
                name,
                DependencySource::Release(range),
                EdgeKind::Normal,
                reference.line(),
            );
            let conditional = text("@Condition").is_some() || group.get("@Condition").exists();
            manifest.dependencies.push(DeclaredDependency { conditional, ..declared });
        }
    }
    Ok(manifest)
}
