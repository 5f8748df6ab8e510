//! The real uv, Poetry, PDM, Pipenv and pip, on the project of [`crate::scenario`].

use crate::scenario::{Manager, RESOLVE, manager};

const UV: Manager = Manager {
    ecosystem: "PyPI",
    write: |it| {
        let root = r#"[project]
name = "app"
version = "1"
requires-python = ">=3.9"
dependencies = ["bystander", "holder", "loose", "stuck", "tight>=1.0,<2"]

[dependency-groups]
test = [
    "direct~=1.0.0",  # ours
]

[tool.uv]
override-dependencies = ["pinned==1.0.0"]

[tool.uv.workspace]
members = ["part"]
"#;
        it.sandbox.write("pyproject.toml", root);
        it.sandbox.write(
            "part/pyproject.toml",
            "[project]\nname = 'part'\nversion = '1'\ndependencies = ['member==1.0.0']\n",
        );
    },
    lock: "uv lock",
    frozen: "uv sync --locked --all-groups --all-packages --no-install-workspace",
    in_words: &["forced", "pinned"],
};
const POETRY: Manager = Manager {
    write: |it| {
        let manifest = format!(
            r#"[project]
name = "app"
requires-python = ">=3.9"
dependencies = ["bystander", "loose", "member (==1.0.0)", "tight (>=1.0.0,<2.0.0)"]

[tool.poetry]
package-mode = false

[tool.poetry.group.test.dependencies]
direct = "~1.0.0"  # ours

[[tool.poetry.source]]
name = "ours"
url = "{}/simple"
"#,
            it.registry.url
        );
        it.sandbox.write("pyproject.toml", manifest);
    },
    lock: "poetry lock",
    frozen: "poetry check --lock && poetry install --dry-run",
    in_words: &["held"],
    ..UV
};
const REQUIREMENTS: Manager = Manager {
    write: |it| {
        it.sandbox.write("requirements.in", "bystander\ndirect==1.0.0  # ours\nloose\ntight\n");
    },
    lock: "uv pip compile --quiet --generate-hashes requirements.in -o requirements.txt",
    frozen: "pip install --require-hashes --target ../site -r requirements.txt",
    ..UV
};
const PDM: Manager = Manager {
    write: |it| {
        it.shim_with("pdm", "PDM_CHECK_UPDATE=false PDM_USE_VENV=false PDM_IGNORE_SAVED_PYTHON=1");
        let manifest = format!(
            r#"[project]
name = "app"
version = "1"
requires-python = ">=3.9"
dependencies = ["bystander", "holder", "loose", "member==1.0.0", "stuck", "tight>=1.0,<2"]

[tool.pdm]
distribution = false
source = [{{ name = "pypi", url = "{}/simple" }}]

[tool.pdm.dev-dependencies]
test = ["direct~=1.0.0"]  # ours

[tool.pdm.resolution.overrides]
pinned = "1.0.0"  # held
"#,
            it.registry.url
        );
        it.sandbox.write("pyproject.toml", manifest);
    },
    lock: "pdm lock",
    frozen: "pdm lock --check && pdm sync --no-self",
    ..UV
};
const PIPENV: Manager = Manager {
    write: |it| {
        it.shim_with("pipenv", &format!("WORKON_HOME={}", it.sandbox.scratch("venvs").display()));
        let source =
            format!("name = 'ours'\nurl = '{}/simple'\nverify_ssl = false", it.registry.url);
        let packages =
            "bystander = '*'\nloose = '*'\nMember = { version = '==1.0.0' }\ntight = '*'";
        let dev = "direct = '~=1.0.0'  # ours";
        it.sandbox.write(
            "Pipfile",
            format!("[[source]]\n{source}\n[packages]\n{packages}\n[dev-packages]\n{dev}\n"),
        );
    },
    lock: "pipenv lock",
    frozen: "pipenv verify && pipenv sync --dev",
    ..UV
};

manager!(uv, UV, "pyproject.toml" has ["\"direct~=1.1.0\",  # ours", "\"forced>=1.1.0\""], resolved_commands with RESOLVE);
manager!(poetry, POETRY, "pyproject.toml" has ["\"~1.1.0\"  # ours", "(==1.1.0)"], commands with []);
manager!(requirements, REQUIREMENTS, "requirements.in" has ["direct==1.1.0  # ours"]);
manager!(pdm, PDM, "pyproject.toml" has ["[\"direct~=1.1.0\"]  # ours", "\"1.1.0\"  # held", "forced = \">=1.1.0\""], resolved_commands with RESOLVE);
manager!(pipenv, PIPENV, "Pipfile" has ["'~=1.1.0'  # ours", "{ version = '==1.1.0' }"]);
