//! The npm packages in `deno.lock` and `deno.json`. JSR and plain addresses have no advisories.

use std::path::Path;

use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
    PackagesByName,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

pub(super) struct DenoLock;

impl Extractor for DenoLock {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "deno.lock"
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let lock = document.root();
        let mut graph = GraphBuilder::new(&source.path, Format::named("Deno"), Ecosystem::Npm);
        lock.require("version")?;
        graph.graph.format_version = lock.get("version").format_version(&[2, 3, 4, 5])?;
        let root = graph.project(None, None);
        let (npm, jsr) = match lock.get("version").text() {
            Some("2") => (lock.at(&["npm", "packages"]), lock.get("jsr")),
            Some("3") => (lock.at(&["packages", "npm"]), lock.at(&["packages", "jsr"])),
            _ => (lock.get("npm"), lock.get("jsr")),
        };
        let (mut names, mut entries) = (PackagesByName::new(Ecosystem::Npm), Vec::new());
        for (key, entry) in npm.entries()? {
            let (name, version) = split(key);
            let id = graph.package(name, version, entry.span_of(version), None);
            names.add(name, id);
            entries.push((id, entry));
        }
        for (id, entry) in entries {
            for (name, version) in dependencies(entry)?.into_iter().map(split) {
                let version = Some(version).filter(|version| !version.is_empty());
                names.link(&mut graph, id, name, EdgeKind::Normal, version);
            }
        }
        for (section, origin) in [(jsr, "JSR"), (lock.get("remote"), "plain addresses")] {
            if let Some((_, first)) = section.entries()?.next() {
                let cause = format!("modules from {origin} are not matched");
                graph.unchecked_text(Some(first.line()), UncheckedReason::of_format(cause));
            }
        }
        let members = lock.at(&["workspace", "members"]).entries()?.map(|(folder, _)| folder);
        for folder in members.chain([""]) {
            for name in ["deno.json", "deno.jsonc"] {
                let path = source.sibling(Path::new(folder).join(name));
                let Some(manifest) = Manifest::load(tree, &path, manifest) else { continue };
                graph.project_from_manifest(None, Some(&manifest));
                for declared in &manifest.dependencies {
                    graph.check_declared(&path, declared, names.get(&declared.package));
                }
            }
        }
        graph.adopt_orphans(root);
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// The keys of the packages that an entry needs: a list, or before version 4 a table.
fn dependencies(entry: Item<'_>) -> Result<Vec<&str>, InputError> {
    let needed = entry.get("dependencies");
    if needed.is_list() {
        return Ok(needed.texts()?.collect());
    }
    Ok(needed.entries()?.filter_map(|(_, key)| key.text()).collect())
}

/// The name and version in `@scope/name@1.2.3_peer@4.5.6` or `name@^1/file.js`.
fn split(key: &str) -> (&str, &str) {
    let at = key.match_indices('@').map(|(index, _)| index).find(|&index| index > 0);
    let Some(at) = at else { return (key, "") };
    (&key[..at], key[at + 1..].split(['_', '/']).next().unwrap_or_default())
}

/// The import map of a `deno.json`.
pub(super) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::json(source)?;
    let mut manifest = Manifest::new(source, None);
    for (_, entry) in document.root().get("imports").entries()? {
        let Some(specifier) = entry.text().filter(|text| !text.starts_with(['.', '/'])) else {
            continue;
        };
        let declare =
            |name, wanted| DeclaredDependency::new(name, wanted, EdgeKind::Normal, entry.line());
        manifest.dependencies.push(match specifier.strip_prefix("npm:") {
            Some(package) => {
                let (name, range) = split(package.trim_matches('/'));
                let range = if range.is_empty() { "*" } else { range };
                declare(name, DependencySource::Release(Some(range.to_owned())))
            }
            // An address may hold a credential, so only JSR's names are shown.
            None => {
                let name =
                    if specifier.starts_with("jsr:") { specifier } else { "a remote module" };
                let wanted = DependencySource::Elsewhere(specifier.to_owned());
                DeclaredDependency { conditional: true, ..declare(name, wanted) }
            }
        });
    }
    Ok(manifest)
}
