//! `pyproject.toml`: the standard tables, and those of Poetry, uv and PDM.

use std::path::Path;

use itertools::Itertools;

use super::groups::group_kind;
use super::requirements::names;
use crate::ecosystems::python::declaration::{Declaration, Declarations};
use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::{DeclaredDependency, DependencySource, FileTree, Manifest};
use crate::model::{Ecosystem, EdgeKind};
use crate::syntax::{Document, InputError, Item, SourceFile};

/// The manifest in a folder that a lockfile names, with only the overrides that `tool` obeys.
pub(super) fn load(
    tree: &FileTree,
    lockfile: &SourceFile,
    folder: &str,
    tool: Option<&str>,
) -> Option<Manifest> {
    let path = lockfile.sibling(Path::new(folder).join("pyproject.toml"));
    let mut manifest = Manifest::load(tree, &path, parse)?;
    manifest.overrides.retain(|forced| tool == Some(&forced.keys[1]));
    Some(manifest)
}

fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    declarations(source).map(Declarations::into_manifest)
}

pub(super) fn declarations(source: &SourceFile) -> Result<Declarations, InputError> {
    let document = Document::toml(source)?;
    let root = document.root();
    let (project, tool) = (root.get("project"), root.get("tool"));
    let poetry = tool.get("poetry");
    let mut declared =
        Declarations::new(source, project.get("name").text().or(poetry.get("name").text()));
    let python = project.get("requires-python").text();
    declared.requires_python =
        python.or(poetry.at(&["dependencies", "python"]).text()).map(str::to_owned);
    declared.manifest.version =
        project.get("version").text().or(poetry.get("version").text()).map(str::to_owned);

    add_lists(&mut declared, root)?;
    add_tables(&mut declared, tool)?;
    // A project names itself to pull in its own extras.
    let own = declared.manifest.name.as_deref().map(|name| Ecosystem::PyPi.normalize(name));
    let is_own = |name: &str| own.as_deref() == Some(name);
    declared
        .listed
        .retain(|listed| !is_own(&listed.dependency.name) || listed.dependency.range().is_some());
    declared.manifest.is_partial |= !dynamic_files(tool)?.into_iter().all(names::is_read);
    add_overrides(&mut declared.manifest, tool)?;
    Ok(declared)
}

/// Adds the lists of requirements in the standard's syntax.
fn add_lists(declared: &mut Declarations, root: Item) -> Result<(), InputError> {
    let (project, tool) = (root.get("project"), root.get("tool"));
    let flit = tool.at(&["flit", "metadata"]);
    let mut lists = vec![
        (project.get("dependencies"), EdgeKind::Normal, None),
        (flit.get("requires"), EdgeKind::Normal, None),
        (tool.at(&["uv", "dev-dependencies"]), EdgeKind::Dev, Some("dev")),
    ];
    for extras in [project.get("optional-dependencies"), flit.get("requires-extra")] {
        lists
            .extend(extras.entries()?.map(|(extra, list)| (list, EdgeKind::Optional, Some(extra))));
    }
    for groups in [root.get("dependency-groups"), tool.at(&["pdm", "dev-dependencies"])] {
        lists.extend(groups.entries()?.map(|(group, list)| (list, group_kind(group), Some(group))));
    }
    for (list, kind, group) in lists {
        // Some projects write Poetry's table where the standard has a list.
        if list.exists() && !list.is_list() {
            declared.listed.extend(dependency_table(list, kind, group)?);
            continue;
        }
        for item in list.list()? {
            // The others are included groups, and PDM's editable folders.
            if let Some(text) = item.text().filter(|text| !text.starts_with("-e")) {
                declared.add(text, kind, group, item.line());
            }
        }
    }
    Ok(())
}

/// Adds Poetry's tables, and what they and uv's sources say of where a package comes from.
fn add_tables(declared: &mut Declarations, tool: Item) -> Result<(), InputError> {
    let poetry = tool.get("poetry");
    let mut tables = vec![
        (poetry.get("dependencies"), EdgeKind::Normal, None),
        (poetry.get("dev-dependencies"), EdgeKind::Dev, Some("dev")),
    ];
    for (group, table) in poetry.get("group").entries()? {
        tables.push((table.get("dependencies"), group_kind(group), Some(group)));
    }
    // Where the standard list has a package, Poetry's table only adds where it comes from.
    let mut sources = dependency_table(tool.at(&["uv", "sources"]), EdgeKind::Normal, None)?;
    let standard_count = declared.listed.len();
    for (table, kind, group) in tables {
        for listed in dependency_table(table, kind, group)? {
            let mut standard =
                declared.listed[..standard_count].iter().map(|other| &other.dependency);
            let name = &listed.dependency.name;
            let is_listed =
                standard.any(|other| other.name == *name && other.kind != EdgeKind::Dev);
            if is_listed && kind == EdgeKind::Normal {
                sources.push(listed);
            } else {
                declared.listed.push(listed);
            }
        }
    }
    let mut sources = sources.into_iter().map(|listed| listed.dependency).collect_vec();
    sources.retain(|source| !matches!(source.source, DependencySource::Release(_)));
    for Declaration { dependency, .. } in &mut declared.listed {
        if let Some(source) = sources.iter().rfind(|source| source.name == dependency.name) {
            dependency.source = source.source.clone();
        }
    }
    Ok(())
}

/// The files that setuptools is told to take requirements from.
fn dynamic_files<'a>(tool: Item<'a>) -> Result<Vec<&'a Path>, InputError> {
    let dynamic = tool.at(&["setuptools", "dynamic"]);
    let extras = dynamic.get("optional-dependencies").entries()?.map(|(_, table)| table);
    let mut files = Vec::new();
    for file in extras.chain([dynamic.get("dependencies")]).map(|table| table.get("file")) {
        match file.text() {
            Some(one) => files.push(Path::new(one)),
            None => files.extend(file.texts()?.map(Path::new)),
        }
    }
    Ok(files)
}

fn add_overrides(manifest: &mut Manifest, tool: Item) -> Result<(), InputError> {
    for key in ["override-dependencies", "constraint-dependencies"] {
        for forced in tool.at(&["uv", key]).texts()?.filter_map(Requirement::parse) {
            manifest.add_override(&["tool", "uv", key], &forced.package(), forced.range);
        }
    }
    for (name, value) in tool.at(&["pdm", "resolution", "overrides"]).entries()? {
        let keys = ["tool", "pdm", "resolution", "overrides", name];
        manifest.add_override(&keys, &Ecosystem::PyPi.normalize(name), value.text().unwrap_or(""));
    }
    Ok(())
}

/// A table from names to a range, a table of details, or a list of those: the form of Poetry,
/// Pipenv and uv's sources.
pub(super) fn dependency_table(
    table: Item,
    kind: EdgeKind,
    group: Option<&str>,
) -> Result<Vec<Declaration>, InputError> {
    let mut all = Vec::new();
    for (name, value) in table.entries()?.filter(|(name, _)| !name.eq_ignore_ascii_case("python")) {
        let choices = if value.is_list() { value.list()?.collect() } else { vec![value] };
        let declare = |choice| table_entry(name, choice, kind, group, value.line());
        all.extend(choices.into_iter().map(declare));
    }
    Ok(all)
}

fn table_entry(
    name: &str,
    entry: Item,
    kind: EdgeKind,
    group: Option<&str>,
    line: u32,
) -> Declaration {
    let text = |key| entry.get(key).text();
    let range = entry.text().or(text("version"));
    let wanted = match (text("path"), text("git").or(text("url")).or(text("file"))) {
        (Some(path), _) => pep508::source_at(path),
        (_, Some(address)) => DependencySource::Elsewhere(address.to_owned()),
        _ if entry.get("workspace").is_true() => DependencySource::Local(String::new()),
        _ => DependencySource::Release(range.map(str::to_owned)),
    };
    let is_optional = kind == EdgeKind::Normal && entry.get("optional").is_true();
    let (kind, group) =
        if is_optional { (EdgeKind::Optional, Some("optional")) } else { (kind, group) };
    let normalize = |name| Ecosystem::PyPi.normalize(name).into_owned();
    let mut dependency = DeclaredDependency::new(&normalize(name), wanted, kind, line);

    // Pipenv takes a marker's variable as a key, with the operator in the value.
    let by_variable =
        ["sys_platform", "platform_system", "platform_machine", "os_name", "python_version"];
    let by_variable = by_variable.iter().filter_map(|key| Some(format!("{key} {}", text(key)?)));
    let platform = text("platform").map(|platform| format!("sys_platform == '{platform}'"));
    let written = text("markers").map(|marker| format!("({marker})"));
    let marker = Some(by_variable.chain(platform).chain(written).join(" and "));
    let marker = marker.filter(|marker| !marker.is_empty());
    let python = text("python").map(str::to_owned);
    dependency.conditional |= marker.is_some() || python.is_some();
    let extras = entry.get("extras").texts().into_iter().flatten().map(normalize).collect();
    Declaration { dependency, extras, marker, python, group: None }.in_group(group)
}
