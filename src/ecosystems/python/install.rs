//! How `fix --test` installs a project before its tests. The packages go into the copy, and come
//! before those of the user's own environment, which still has the old versions.

use std::path::{Path, PathBuf};

use super::extract::requirements::names;
use super::formats::{CONDA, FRESH_INSTALL, PDM, PIPENV, POETRY, PYLOCK, REQUIREMENTS, UV};
use super::registry::settings::uv_can_replace_pip;
use crate::fix::{InstallRequest, Installation};
use crate::plan::call;
use crate::system::paths::{file_name, folder_of, slashed};

/// Where a virtual environment has its programs and its packages.
const LAYOUT: [&str; 2] = if cfg!(windows) {
    [".venv/Scripts", ".venv/Lib/site-packages"]
} else {
    [".venv/bin", ".venv/lib/*/site-packages"]
};
const INTERPRETERS: &[&str] = if cfg!(windows) { &["python", "py"] } else { &["python3"] };

pub(super) fn for_tests(request: &InstallRequest) -> Option<Installation> {
    let file = &request.graph.file;
    let installation = match request.graph.format {
        UV => in_venv(request, &["uv sync --frozen --all-extras", "uv sync --frozen"]),
        POETRY => in_venv(request, &["poetry install --all-extras", "poetry install --no-root"]),
        PDM => in_venv(request, &["pdm sync --group=:all", "pdm sync --no-self"]),
        PIPENV => in_venv(request, &["pipenv sync --dev"]),
        REQUIREMENTS | FRESH_INSTALL | PYLOCK => with_pip(file),
        CONDA => with_conda(file),
        _ => return None,
    };
    Some(Installation { hides_system_packages: true, ..installation })
}

/// For the package managers that make a `.venv` in the project.
fn in_venv(request: &InstallRequest, commands: &[&str]) -> Installation {
    let mut installation = Installation::new(folder_of(&request.graph.file), ".venv", commands);
    installation.environment = vec![
        ("VIRTUAL_ENV", None),
        ("CONDA_PREFIX", None),
        ("UV_PROJECT_ENVIRONMENT", None),
        ("POETRY_VIRTUALENVS_CREATE", Some("true")),
        ("POETRY_VIRTUALENVS_IN_PROJECT", Some("true")),
        ("PDM_USE_VENV", Some("true")),
        ("PIPENV_VENV_IN_PROJECT", Some("1")),
    ];
    let [programs, packages] = LAYOUT.map(PathBuf::from);
    installation.search_paths.push(("PATH", programs));
    // A test runner from elsewhere needs this. The package manager has no need of it, and is
    // itself a Python program that the project's packages could break.
    if !request.mentions(&installation.commands[0][0]) {
        installation.search_paths.push(("PYTHONPATH", packages));
    }
    installation
}

/// A plain folder of packages, so that a test runner that the project does not list sees them too.
fn with_pip(file: &Path) -> Installation {
    let folder = names::project_folder(file);
    let listed = slashed(file.strip_prefix(folder).unwrap_or(file));
    let target = format!(".kevgraph-packages/{}", file_name(file));
    let is_package = matches!(file_name(file), "pyproject.toml" | "setup.py" | "setup.cfg");
    let wanted = if is_package { ".".to_owned() } else { format!("--requirement={listed}") };
    let pip = |python: &&str| call([*python, "-m", "pip", "install", "--target", &target, &wanted]);
    let uv = call(["uv", "pip", "install", "--target", &target, &wanted]);
    let uv = uv_can_replace_pip().then_some(uv);
    Installation {
        commands: INTERPRETERS.iter().map(pip).chain(uv).collect(),
        search_paths: vec![
            ("PYTHONPATH", (&target).into()),
            ("PATH", Path::new(&target).join("bin")),
        ],
        ..Installation::new(folder, &target, &[])
    }
}

fn with_conda(file: &Path) -> Installation {
    let listed = format!("--file={}", file_name(file));
    let create = |program| call([program, "env", "create", "--yes", "--prefix=./.venv", &listed]);
    let [programs, packages] = LAYOUT.map(PathBuf::from);
    Installation {
        commands: ["micromamba", "mamba", "conda"].map(create).into(),
        search_paths: vec![("PATH", programs), ("PYTHONPATH", packages)],
        ..Installation::new(folder_of(file), ".venv", &[])
    }
}
