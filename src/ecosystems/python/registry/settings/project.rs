//! The project's own settings files, and the package manager that they are for.

use std::path::Path;

use toml::{Table, Value};

use crate::ecosystems::python::extract::requirements::install::Install;
use crate::ecosystems::shared::user_settings::read_user_file;
use crate::inventory::FileTree;
use crate::system::environment::variable;
use crate::system::paths::file_name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tool {
    Pip,
    Uv,
    Poetry,
    Pdm,
    Pipenv,
}

/// A file that is missing or broken counts as empty.
pub(super) struct ProjectFiles {
    pub(super) tool: Tool,
    pub(super) lock: Value,
    pub(super) pyproject: Value,
    pub(super) pipfile: Value,
    /// The project's `uv.toml` and `[tool.uv]`, or its `poetry.toml`; the first that has a key counts.
    pub(super) own: Vec<Value>,
    /// The user's settings for the same tool.
    pub(super) users: Value,
    /// The text of a requirements file and of those that it includes.
    pub(super) requirements: String,
}

impl ProjectFiles {
    /// `file` is a lockfile, a manifest or a requirements file.
    pub(super) fn read(tree: &FileTree, file: &Path) -> Self {
        let text = |path: &Path| tree.read(path).ok().flatten().unwrap_or_default();
        let beside = |name: &str| table(&text(&file.with_file_name(name)));
        let pyproject = beside("pyproject.toml");
        let has = |tool| get(&pyproject, &["tool", tool]).is_some();
        let tool = match file_name(file) {
            "uv.lock" => Tool::Uv,
            "poetry.lock" => Tool::Poetry,
            "pdm.lock" => Tool::Pdm,
            "Pipfile" | "Pipfile.lock" => Tool::Pipenv,
            name if name.ends_with(".py.lock") => Tool::Uv,
            name if !name.ends_with(".toml") => Tool::Pip,
            _ if has("uv") || tree.is_file(&file.with_file_name("uv.toml")) => Tool::Uv,
            _ if has("poetry") => Tool::Poetry,
            _ if has("pdm") => Tool::Pdm,
            _ => Tool::Pip,
        };
        let (own, users) = match tool {
            Tool::Uv => {
                let in_pyproject = get(&pyproject, &["tool", "uv"]).cloned();
                let own = [beside("uv.toml")].into_iter().chain(in_pyproject).collect();
                (own, user_file(variable("UV_CONFIG_FILE"), "uv/uv.toml"))
            }
            Tool::Poetry => {
                let named = variable("POETRY_CONFIG_DIR").map(|folder| folder + "/config.toml");
                (vec![beside("poetry.toml")], user_file(named, "pypoetry/config.toml"))
            }
            Tool::Pip | Tool::Pdm | Tool::Pipenv => Default::default(),
        };
        let is_list = tool == Tool::Pip && !file_name(file).ends_with(".toml");
        let is_lock = !is_list && file_name(file) != "pyproject.toml";
        Self {
            tool,
            lock: table(&if is_lock { text(file) } else { String::new() }),
            pipfile: if tool == Tool::Pipenv { beside("Pipfile") } else { table("") },
            requirements: is_list.then(|| with_includes(tree, file)).flatten().unwrap_or_default(),
            users: table(&users),
            pyproject,
            own,
        }
    }

    /// A setting of the tool: the project's, else the user's.
    pub(super) fn setting(&self, keys: &[&str]) -> Option<&Value> {
        self.own.iter().chain([&self.users]).find_map(|settings| get(settings, keys))
    }
}

fn with_includes(tree: &FileTree, file: &Path) -> Option<String> {
    let source = tree.open(file).ok()??;
    let included = Install::read(&source, tree).ok()?.included;
    Some(included.iter().fold(source.text, |text, (file, _)| text + "\n" + &file.text))
}

/// A file of the user's: the one that is named, else the one in the folder for settings.
fn user_file(named: Option<String>, in_settings: &str) -> String {
    let folders = ["XDG_CONFIG_HOME", "APPDATA"].into_iter().filter_map(variable);
    let path = named.or_else(|| folders.map(|folder| format!("{folder}/{in_settings}")).next());
    let in_home = |folder| read_user_file(&[], &format!("{folder}/{in_settings}"));
    match path {
        Some(path) => crate::syntax::text::read(Path::new(&path)).unwrap_or_default(),
        None => [".config", "Library/Application Support"]
            .into_iter()
            .map(in_home)
            .find(|text| !text.is_empty())
            .unwrap_or_default(),
    }
}

fn table(text: &str) -> Value {
    Value::Table(text.parse::<Table>().unwrap_or_default())
}

pub(super) fn get<'a>(value: &'a Value, keys: &[&str]) -> Option<&'a Value> {
    keys.iter().try_fold(value, |value, key| value.get(key))
}

pub(super) fn text<'a>(value: &'a Value, keys: &[&str]) -> Option<&'a str> {
    get(value, keys)?.as_str()
}

/// The items of a list, or a lone value.
pub(super) fn items(value: Option<&Value>) -> &[Value] {
    value.map_or(&[], |value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice))
}

pub(super) fn entries(value: Option<&Value>) -> impl Iterator<Item = (&String, &Value)> {
    value.and_then(Value::as_table).into_iter().flatten()
}
