//! NuGet's `packages.lock.json`, and the references in a project file.

mod paket;

use std::ffi::OsStr;
use std::path::Path;

use super::Table;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
    ManifestKind, PackagesByName,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("nuget", NuGet);
    table.files.manifests.push(ManifestKind {
        claims: |path| is_project(path) || file_name(path) == "packages.config",
        ecosystem: Some(Ecosystem::NuGet),
        lockfiles: &["packages.lock.json"],
        parser: Some(manifest),
        problem: "it has no lockfile",
        remedy: "run `dotnet restore --use-lock-file`",
        ..ManifestKind::UNREADABLE
    });
    table.extractor("paket", paket::Paket);
    table.files.manifests.push(ManifestKind {
        claims: |path| file_name(path) == "paket.dependencies",
        ecosystem: Some(Ecosystem::NuGet),
        lockfiles: &["paket.lock"],
        problem: "it has no lockfile",
        remedy: "run `dotnet paket install`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(|folder| file_name(folder) == ".nuget");
}

struct NuGet;

impl Extractor for NuGet {
    fn claims(&self, path: &Path) -> bool {
        file_name(path).starts_with("packages.") && file_name(path).ends_with(".lock.json")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, Format::named("NuGet"), Ecosystem::NuGet);
        lock.require("version")?;
        graph.graph.format_version = lock.get("version").format_version(&[1, 2])?;
        let beside = tree.list(&source.sibling("")).into_iter();
        let beside = beside.map(|(name, _)| source.sibling(name));
        let projects: Vec<_> = beside.filter(|path| is_project(path)).collect();
        let manifest = match projects.as_slice() {
            [only] => Manifest::load(tree, only, manifest),
            _ => None,
        };
        let root = graph.project_from_manifest(None, manifest.as_ref());
        graph.mark_scopes_mixed(root);

        let mut in_any_framework = PackagesByName::new(Ecosystem::NuGet);
        for (_, framework) in lock.get("dependencies").entries()? {
            let mut names = PackagesByName::new(Ecosystem::NuGet);
            let mut entries = Vec::new();
            for (name, entry) in framework.entries()? {
                // What another project needs is listed here too, as transitive.
                if entry.get("type").text() == Some("Project") {
                    continue;
                }
                let (version, span) = (entry.require("resolved")?, entry.get("resolved").span());
                let id = graph.package(name, version, span, None);
                if entry.get("type").text() == Some("Direct") {
                    graph.edge(root, id, EdgeKind::Normal, entry.get("requested").text());
                }
                names.add(name, id);
                in_any_framework.add(name, id);
                entries.push((id, entry));
            }
            for (id, entry) in entries {
                for (name, range) in entry.get("dependencies").entries()? {
                    names.link(&mut graph, id, name, EdgeKind::Normal, range.text());
                }
            }
        }
        if let Some(manifest) = &manifest {
            for declared in &manifest.dependencies {
                graph.check_declared(
                    &manifest.path,
                    declared,
                    in_any_framework.get(&declared.name),
                );
            }
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

fn is_project(path: &Path) -> bool {
    matches!(path.extension().and_then(OsStr::to_str), Some("csproj" | "fsproj" | "vbproj"))
}

/// A project file, or the `packages.config` of older projects.
fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::xml(source)?;
    let root = document.root();
    let mut manifest = Manifest::new(source, None);
    for group in root.get("Project").all("ItemGroup").chain([root.get("packages")]) {
        for reference in group.all("PackageReference").chain(group.all("package")) {
            let text = |key| reference.get(key).text();
            // A value with `$` refers to an MSBuild property.
            let literal =
                |keys: &[_]| keys.iter().copied().find_map(text).filter(|text| !text.contains('$'));
            let Some(name) = literal(&["@Include", "@id"]) else { continue };
            // NuGet installs the lowest version that a bare one allows, which is that one.
            let range = literal(&["@Version", "Version", "@version"]).map(|text| {
                if text.contains(['[', '(', '*']) { text.to_owned() } else { format!("[{text}]") }
            });
            let (wanted, line) = (DependencySource::Release(range), reference.line());
            let declared = DeclaredDependency::new(name, wanted, EdgeKind::Normal, line);
            let conditional = text("@Condition").is_some() || group.get("@Condition").exists();
            manifest.dependencies.push(DeclaredDependency { conditional, ..declared });
        }
    }
    Ok(manifest)
}
