//! `pyproject.toml`: the standard tables, and those of Poetry, uv and PDM.

use super::groups::group_kind;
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
    let path = lockfile.sibling(std::path::Path::new(folder).join("pyproject.toml"));
    let mut manifest = Manifest::load(tree, &path, parse)?;
    manifest.overrides.retain(|forced| tool == Some(&forced.keys[1]));
    Some(manifest)
}

pub(crate) fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::toml(source)?;
    let root = document.root();
    let (project, tool) = (root.get("project"), root.get("tool"));
    let poetry = tool.get("poetry");
    let mut manifest =
        Manifest::new(source, project.get("name").text().or(poetry.get("name").text()));

    let mut lists = vec![
        (project.get("dependencies"), EdgeKind::Normal),
        (tool.at(&["uv", "dev-dependencies"]), EdgeKind::Dev),
    ];
    let extras = project.get("optional-dependencies").entries()?;
    lists.extend(extras.map(|(_, list)| (list, EdgeKind::Optional)));
    for groups in [root.get("dependency-groups"), tool.at(&["pdm", "dev-dependencies"])] {
        lists.extend(groups.entries()?.map(|(group, list)| (list, group_kind(group))));
    }
    for (list, kind) in lists {
        // Some projects write Poetry's table where the standard has a list.
        if list.exists() && !list.is_list() {
            manifest.dependencies.extend(dependency_table(list, kind)?);
            continue;
        }
        let declare =
            |item: Item| Some(Requirement::parse(item.text()?)?.declare(kind, item.line()));
        manifest.dependencies.extend(list.list()?.filter_map(declare));
    }

    let mut tables = vec![
        (poetry.get("dependencies"), EdgeKind::Normal),
        (poetry.get("dev-dependencies"), EdgeKind::Dev),
    ];
    for (group, table) in poetry.get("group").entries()? {
        tables.push((table.get("dependencies"), group_kind(group)));
    }
    // Where the standard list has a package, Poetry's table only adds where it comes from.
    let mut sources = dependency_table(tool.at(&["uv", "sources"]), EdgeKind::Normal)?;
    let standard_count = manifest.dependencies.len();
    for (table, kind) in tables {
        for declared in dependency_table(table, kind)? {
            let mut standard = manifest.dependencies[..standard_count].iter();
            let is_listed =
                standard.any(|other| other.name == declared.name && other.kind != EdgeKind::Dev);
            if is_listed && kind == EdgeKind::Normal {
                sources.push(declared);
            } else {
                manifest.dependencies.push(declared);
            }
        }
    }
    sources.retain(|source| !matches!(source.source, DependencySource::Release(_)));
    for declared in &mut manifest.dependencies {
        if let Some(source) = sources.iter().rfind(|source| source.name == declared.name) {
            declared.source = source.source.clone();
        }
    }
    // A project names itself to pull in its own extras.
    let own = manifest.name.as_deref().map(|name| Ecosystem::PyPi.normalize(name));
    let is_own = |name: &str| own.as_deref() == Some(name);
    manifest.dependencies.retain(|wanted| !is_own(&wanted.name) || wanted.range().is_some());

    for key in ["override-dependencies", "constraint-dependencies"] {
        for forced in tool.at(&["uv", key]).texts()?.filter_map(Requirement::parse) {
            manifest.add_override(&["tool", "uv", key], &forced.package(), forced.range);
        }
    }
    for (name, value) in tool.at(&["pdm", "resolution", "overrides"]).entries()? {
        let keys = ["tool", "pdm", "resolution", "overrides", name];
        manifest.add_override(&keys, &Ecosystem::PyPi.normalize(name), value.text().unwrap_or(""));
    }
    Ok(manifest)
}

/// A table from names to a range, a table of details, or a list of those: the form of Poetry,
/// Pipenv and uv's sources.
pub(super) fn dependency_table(
    table: Item,
    kind: EdgeKind,
) -> Result<Vec<DeclaredDependency>, InputError> {
    const CONDITIONS: [&str; 4] = ["markers", "python", "platform", "sys_platform"];
    let mut all = Vec::new();
    for (name, value) in table.entries()?.filter(|(name, _)| !name.eq_ignore_ascii_case("python")) {
        let name = Ecosystem::PyPi.normalize(name);
        let choices = if value.is_list() { value.list()?.collect() } else { vec![value] };
        for choice in choices {
            let text = |key| choice.get(key).text();
            let range = choice.text().or(text("version"));
            let wanted = match (text("path"), text("git").or(text("url")).or(text("file"))) {
                (Some(path), _) => pep508::source_at(path),
                (_, Some(address)) => DependencySource::Elsewhere(address.to_owned()),
                _ if choice.get("workspace").is_true() => DependencySource::Local(String::new()),
                _ => DependencySource::Release(range.map(str::to_owned)),
            };
            let optional = kind == EdgeKind::Normal && choice.get("optional").is_true();
            let kind = if optional { EdgeKind::Optional } else { kind };
            let mut declared = DeclaredDependency::new(&name, wanted, kind, value.line());
            declared.conditional |= CONDITIONS.iter().any(|key| text(key).is_some());
            all.push(declared);
        }
    }
    Ok(all)
}
