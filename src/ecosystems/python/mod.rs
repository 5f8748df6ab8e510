//! Python: PyPI packages, as pip, Poetry, uv, PDM and Pipenv install them.

mod conda;
mod declaration;
mod extract;
mod folders;
mod formats;
mod ini;
mod install;
pub(crate) mod managers;
mod pep508;
pub(crate) mod registry;
pub(crate) mod resolve;

use std::path::Path;

use self::extract::requirements::{lines, names};
use self::formats::{CONDA, FRESH_INSTALL, PDM, PIPENV, POETRY, PYLOCK, REQUIREMENTS, UV};
use super::shared::unlocked_manifests::ManifestEditor;
use super::{Sources, Table};
use crate::fix::PackageManager;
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
    table.extractor("conda", conda::Conda);
    if let Some(Sources { fetcher, data, .. }) = &table.sources {
        let resolver = resolve::Resolver { fetcher: fetcher.clone(), today: data.today };
        table.files.fresh_installs.push(Box::new(resolver));
    }
    let pyproject = ManifestKind {
        claims: |path| file_name(path) == "pyproject.toml",
        ecosystem: Some(Ecosystem::PyPi),
        lockfiles: &["uv.lock", "poetry.lock", "pdm.lock", "pylock.toml"],
        parser: Some(extract::manifest::parse),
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
            problem: "it has no lockfile",
            remedy: "run `pipenv lock`",
            ..pyproject
        },
        ManifestKind {
            claims: names::is_input,
            lockfiles: &[],
            parser: Some(lines::manifest),
            problem: "it is not compiled",
            remedy: "run `pip-compile` on it",
            ..pyproject
        },
        ManifestKind {
            claims: |path| matches!(file_name(path), "setup.py" | "setup.cfg"),
            problem: "it has no lockfile",
            remedy: "run `pip-compile` on it",
            ..pyproject
        },
    ]);
    table.files.companions.push("constraints.txt");
    table.files.install_folders.push(is_environment);

    for format in [POETRY, UV, PDM, PIPENV, PYLOCK, REQUIREMENTS, CONDA, FRESH_INSTALL] {
        table.registries.insert(format, registry::connect);
    }
    table.package_manager(POETRY, managers::poetry::Poetry);
    table.package_manager(UV, managers::uv::Uv);
    table.package_manager(REQUIREMENTS, managers::pip::Pip);
    for format in [CONDA, FRESH_INSTALL] {
        table.package_manager(format, managers::fresh_install::FreshInstall);
    }
    table.package_manager(PDM, managers::pdm::Pdm);
    table.package_manager(PIPENV, managers::pipenv::Pipenv);
    table.manifest_editors.push(ManifestEditor {
        claims: |path| {
            matches!(file_name(path), "pyproject.toml" | "Pipfile" | "setup.py" | "setup.cfg")
                || names::is_input(path)
        },
        edit: |job| managers::pip::Pip.apply(job),
    });

    let needs = &mut table.tool_needs;
    needs.installed.extend([".venv", "__pycache__", ".tox"]);
    needs.installers.push(install::for_tests);
    needs.settings.extend(["poetry.toml", "uv.toml", "pdm.toml"]);
    needs.environment.extend([
        ("POETRY_VIRTUALENVS_CREATE", Some("false")),
        ("PDM_CHECK_UPDATE", Some("false")),
        ("PDM_FROZEN_LOCKFILE", None),
        ("PDM_USE_VENV", Some("false")),
        ("UV_FROZEN", None),
        ("UV_LOCKED", None),
    ]);
}

/// Whether a graph is of the manifest's own project. The pins of its docs, its tests or a script
/// beside it are another install's, and say nothing of this one.
fn may_be_pinned_by(manifest: &Path, graph: &Graph) -> bool {
    let file = &graph.file;
    if graph.format == REQUIREMENTS {
        names::project_folder(file) == names::project_folder(manifest)
            && (names::is_main(file) || names::is_development_lock(file))
            && (!names::is_input(manifest) || names::is_main(manifest))
    } else {
        [POETRY, UV, PDM, PIPENV, PYLOCK].contains(&graph.format)
            && folder_of(file) == folder_of(manifest)
            && !file_name(file).ends_with(".py.lock")
    }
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
