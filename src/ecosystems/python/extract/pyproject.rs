//! `pyproject.toml`: the standard tables, and those of Poetry, uv and PDM.

use super::groups::group_kind;
use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::{DeclaredDependency, DependencySource, FileTree, Manifest};
use crate::model::{Ecosystem, EdgeKind};
use crate::syntax::{Document, InputError, Item, SourceFile};

/// The manifest in a folder that a lockfile names, with only the overrides that `tool` obeys.
pub(crate) fn load(
    tree: &FileTree,
    lockfile: &SourceFile,
    folder: &str,
    tool: &str,
) -> Option<Manifest> {
    let path = lockfile.sibling(std::path::Path::new(folder).join("pyproject.toml"));
    let mut manifest = Manifest::load(tree, &path, parse)?;
    manifest.overrides.retain(|it| it.keys[1] == tool);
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
    lists.extend(
        project.get("optional-dependencies").entries()?.map(|it| (it.1, EdgeKind::Optional)),
    );
    for groups in [root.get("dependency-groups"), tool.at(&["pdm", "dev-dependencies"])] {
        lists.extend(groups.entries()?.map(|(group, list)| (list, group_kind(group))));
    }
    for (list, kind) in lists {
        // Some projects write Poetry's table where the standard has a list.
        if list.exists() && !list.is_list() {
            manifest.dependencies.extend(table(list, kind)?);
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
    tables.extend(
        poetry.get("group").entries()?.map(|it| (it.1.get("dependencies"), group_kind(it.0))),
    );
    // Where the standard list has a package, Poetry's table only adds where it comes from.
    let mut sources = table(tool.at(&["uv", "sources"]), EdgeKind::Normal)?;
    let standard = manifest.dependencies.len();
    for (entries, kind) in tables {
        for declared in table(entries, kind)? {
            let listed = manifest.dependencies[..standard]
                .iter()
                .any(|it| it.name == declared.name && it.kind != EdgeKind::Dev);
            if listed && kind == EdgeKind::Normal {
                &mut sources
            } else {
                &mut manifest.dependencies
            }
            .push(declared);
        }
    }
    for source in sources.iter().filter(|it| !matches!(it.wanted, DependencySource::Release(_))) {
        for declared in manifest.dependencies.iter_mut().filter(|it| it.name == source.name) {
            declared.wanted = source.wanted.clone();
        }
    }
    // A project names itself to pull in its own extras.
    let own = manifest.name.as_deref().map(|it| Ecosystem::PyPi.normalize(it).into_owned());
    manifest.dependencies.retain(|it| Some(&it.name) != own.as_ref() || it.range().is_some());

    for key in ["override-dependencies", "constraint-dependencies"] {
        for forced in tool.at(&["uv", key]).texts()?.filter_map(Requirement::parse) {
            manifest.add_override(
                &["tool", "uv", key],
                &Ecosystem::PyPi.normalize(forced.name),
                forced.range,
            );
        }
    }
    for (name, value) in tool.at(&["pdm", "resolution", "overrides"]).entries()? {
        let keys = ["tool", "pdm", "resolution", "overrides", name];
        manifest.add_override(
            &keys,
            &Ecosystem::PyPi.normalize(name),
            value.text().unwrap_or_default(),
        );
    }
    Ok(manifest)
}

/// A table from names to a range, a table of details, or a list of those: the form of Poetry,
/// Pipenv and uv's sources.
pub(crate) fn table(table: Item, kind: EdgeKind) -> Result<Vec<DeclaredDependency>, InputError> {
    let mut all = Vec::new();
    for (name, value) in table.entries()?.filter(|it| !it.0.eq_ignore_ascii_case("python")) {
        let choices = if value.is_list() { value.list()?.collect() } else { vec![value] };
        for choice in choices {
            let text = |key| choice.get(key).text();
            let wanted = match (text("path"), text("git").or(text("url")).or(text("file"))) {
                (Some(path), _) => pep508::at_address(path),
                (_, Some(address)) => DependencySource::Elsewhere(address.to_owned()),
                _ if choice.get("workspace").is_true() => DependencySource::Local(String::new()),
                _ => {
                    DependencySource::Release(choice.text().or(text("version")).map(str::to_owned))
                }
            };
            let optional = kind == EdgeKind::Normal && choice.get("optional").is_true();
            let kind = if optional { EdgeKind::Optional } else { kind };
            let mut declared = DeclaredDependency::new(
                &Ecosystem::PyPi.normalize(name),
                wanted,
                kind,
                value.line(),
            );
            declared.conditional |= ["markers", "python", "platform", "sys_platform"]
                .iter()
                .any(|it| text(it).is_some());
            all.push(declared);
        }
    }
    Ok(all)
}
