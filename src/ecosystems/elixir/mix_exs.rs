//! `mix.exs`. It is a program and is never run: its dependencies are the tuples that look like one.

use std::path::Path;

use super::term::{self, Kind, Term};
use crate::ecosystems::shared::workspace;
use crate::inventory::{DeclaredDependency, DependencySource, FileTree, Manifest};
use crate::model::{Ecosystem, EdgeKind, Requirement};
use crate::syntax::{InputError, SourceFile};

pub(super) const FILE_NAME: &str = "mix.exs";

/// A project can name its own environments, and one such as `:staging` may well be deployed.
const DEV_ENVIRONMENTS: [&str; 6] = ["dev", "test", "docs", "doc", "bench", "lint"];

pub(super) fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut manifest = Manifest { is_partial: true, ..Manifest::new(source, None) };
    for term in term::parse(source)? {
        search(source, &term, &mut manifest);
    }
    Ok(manifest)
}

/// The manifest at `root`, then those of its umbrella's apps.
pub(super) fn load_umbrella(tree: &FileTree, root: &Path) -> Vec<Manifest> {
    let Some(root) = Manifest::load(tree, root, parse) else { return Vec::new() };
    let folders = workspace::members(tree, &root).into_iter();
    let apps = folders.filter_map(|folder| Manifest::load(tree, &folder.join(FILE_NAME), parse));
    [root].into_iter().chain(apps).collect()
}

/// Adds what a term and those inside it say of the project.
fn search(source: &SourceFile, parent: &Term, manifest: &mut Manifest) {
    let is_deps_list = matches!(parent.kind, Kind::List(_))
        && parent.children().iter().any(|element| source_of(element).is_some());
    for term in parent.children() {
        match (&term.kind, term.text) {
            (Kind::Pair(app), "app") if manifest.name.is_none() => {
                manifest.name = app.atom().map(str::to_owned);
            }
            (Kind::Pair(folder), "apps_path") => {
                manifest.members.extend(folder.string().map(|folder| format!("{folder}/*")));
            }
            _ => match dependency(source, term, is_deps_list) {
                Some(declared) => {
                    if let Some(range) = declared.range().filter(|_| term.has_flag("override")) {
                        manifest.add_override(&["deps", &declared.name], &declared.package, range);
                    }
                    manifest.dependencies.push(declared);
                }
                None => search(source, term, manifest),
            },
        }
    }
}

/// In a list of dependencies, a tuple is one even if its requirement is computed.
fn dependency(source: &SourceFile, tuple: &Term, in_deps_list: bool) -> Option<DeclaredDependency> {
    let app = app_of(tuple)?;
    let wanted = source_of(tuple).or(in_deps_list.then_some(DependencySource::Release(None)))?;
    let kind = if tuple.option("only").is_some_and(is_for_development) {
        EdgeKind::Dev
    } else if tuple.has_flag("optional") {
        EdgeKind::Optional
    } else {
        EdgeKind::Normal
    };
    let package = tuple.option("hex").and_then(|name| name.atom().or(name.string()));
    Some(DeclaredDependency {
        package: package.unwrap_or(app).to_owned(),
        // A tuple outside a list is usually one branch of a choice.
        conditional: !in_deps_list,
        ..DeclaredDependency::new(app, wanted, kind, source.span_of(app).line)
    })
}

fn app_of<'a>(tuple: &Term<'a>) -> Option<&'a str> {
    let Kind::Tuple(elements) = &tuple.kind else { return None };
    elements.first()?.atom().filter(|app| !matches!(*app, "ok" | "error"))
}

/// Where a dependency comes from, if the term is plainly one.
fn source_of(tuple: &Term) -> Option<DependencySource> {
    let app = app_of(tuple)?;
    if let Some(folder) = tuple.option("path") {
        Some(DependencySource::Local(folder.text.to_owned()))
    } else if tuple.has_flag("in_umbrella") {
        Some(DependencySource::Local(format!("../{app}")))
    } else if let Some(repository) = tuple.option("git").or(tuple.option("github")) {
        Some(DependencySource::Elsewhere(repository.text.to_owned()))
    } else {
        let range = tuple.children().get(1)?.string().filter(|range| !range.is_empty())?;
        Requirement::parse(Ecosystem::Hex, range)?;
        Some(DependencySource::Release(Some(range.to_owned())))
    }
}

/// Whether the value of `only:` names development environments and no other.
fn is_for_development(only: &Term) -> bool {
    let is_dev = |term: &Term| term.atom().is_some_and(|name| DEV_ENVIRONMENTS.contains(&name));
    match &only.kind {
        Kind::List(environments) => !environments.is_empty() && environments.iter().all(is_dev),
        _ => is_dev(only),
    }
}
