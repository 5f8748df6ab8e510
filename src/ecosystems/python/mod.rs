//! Python: PyPI packages, as pip, Poetry, uv, PDM and Pipenv install them.

mod extract;
mod formats;
pub(crate) mod managers;
mod pep508;
pub(crate) mod registry;

use std::path::Path;

use self::formats::{PDM, PIPENV, POETRY, PYLOCK, REQUIREMENTS, UV};
use super::Table;
use crate::inventory::ManifestKind;
use crate::model::{Ecosystem, Graph};
use crate::system::paths::{file_name, folder_of};

pub(super) fn register(table: &mut Table) {
    table.extractor("poetry", extract::Poetry);
    table.extractor("uv", extract::Uv);
    table.extractor("pylock", extract::Pylock);
    table.extractor("pdm", extract::Pdm);
    table.extractor("pipenv", extract::Pipenv);
    table.extractor("requirements", extract::Requirements);
    let pyproject = ManifestKind {
        claims: |path| file_name(path) == "pyproject.toml",
        ecosystem: Some(Ecosystem::PyPi),
        lockfiles: &["uv.lock", "poetry.lock", "pdm.lock", "pylock.toml"],
        parser: Some(extract::pyproject::parse),
        problem: "it has no lockfile",
        remedy: "run `uv lock`, `poetry lock` or `pdm lock`",
        may_be_pinned_by,
        ..ManifestKind::UNREADABLE
    };
    table.files.manifests.extend([
        pyproject,
        ManifestKind {
            claims: |path| file_name(path) == "Pipfile",
            lockfiles: &["Pipfile.lock"],
            parser: Some(extract::pipfile),
            problem: "it has no lockfile",
            remedy: "run `pipenv lock`",
            ..pyproject
        },
        ManifestKind {
            claims: |path| extract::is_requirements_file(path, ".in"),
            lockfiles: &[],
            parser: Some(extract::requirements_input),
            problem: "it is not compiled",
            remedy: "run `pip-compile` on it",
            ..pyproject
        },
        ManifestKind {
            claims: |path| matches!(file_name(path), "setup.py" | "setup.cfg"),
            parser: Some(extract::setup),
            problem: "it has no lockfile",
            remedy: "run `pip-compile` on it",
            ..pyproject
        },
    ]);
    table.files.companions.push("constraints.txt");
    table.files.install_folders.push(is_environment);

    for format in [POETRY, UV, PDM, PIPENV, PYLOCK, REQUIREMENTS] {
        table.registries.insert(format, registry::connect);
    }
    table.package_manager(POETRY, managers::poetry::Poetry);
    table.package_manager(UV, managers::uv::Uv);
    table.package_manager(REQUIREMENTS, managers::pip::Pip);
    table.recipe(PDM, managers::Pdm);

    let needs = &mut table.tool_needs;
    needs.installed.extend([".venv", "__pycache__", ".tox"]);
    needs.settings.extend(["poetry.toml", "uv.toml"]);
    needs.environment.extend([
        ("POETRY_VIRTUALENVS_CREATE", Some("false")),
        ("UV_FROZEN", None),
        ("UV_LOCKED", None),
    ]);
}

/// A file beside a manifest, or in `requirements/` there, may pin what it declares.
fn may_be_pinned_by(manifest: &Path, graph: &Graph) -> bool {
    let (project, folder) = (folder_of(manifest), folder_of(&graph.file));
    folder == project || (file_name(folder) == "requirements" && folder_of(folder) == project)
}

fn is_environment(folder: &Path) -> bool {
    match file_name(folder) {
        "site-packages" | "__pypackages__" | ".tox" | ".nox" | ".venv" => true,
        "venv" | "env" | ".env" | "virtualenv" => folder.join("pyvenv.cfg").exists(),
        // An environment under another name may be a project's own folder too.
        "lib" | "Lib" | "lib64" | "share" => folder.join("../pyvenv.cfg").exists(),
        _ => false,
    }
}
