//! The indexes in pip's configuration files. Asking pip for them would take longer than a whole
//! warm check.

use std::path::PathBuf;
use std::time::Duration;

use crate::ecosystems::python::ini;
use crate::ecosystems::shared::default_registry::default_registry;
use crate::model::Ecosystem;
use crate::resolve::Fetcher;
use crate::syntax::text;
use crate::system::environment::{ask_program, variable};

/// How long pip's word on its default index is kept.
const MAX_DEFAULT_AGE: Duration = Duration::from_secs(24 * 3600);

/// The addresses under a key. A later file counts over an earlier one, and `[install]` over `[global]`.
pub(super) fn configured(key: &str) -> Vec<String> {
    let texts: Vec<_> = files().iter().filter_map(|path| text::read(path).ok()).collect();
    let all: Vec<_> = texts.iter().flat_map(|text| ini::settings(text)).collect();
    let last_in = |section: &&str| {
        all.iter()
            .rfind(|setting| setting.section == *section && setting.key.replace('_', "-") == key)
    };
    let lines =
        ["install", "global"].iter().find_map(last_in).into_iter().flat_map(|found| &found.lines);
    lines.flat_map(|line| line.split_whitespace()).map(str::to_owned).collect()
}

/// uv ignores pip's settings, so it could take a stranger's package for one of a private index.
pub(crate) fn uv_can_replace_pip() -> bool {
    let is_any_set = |names: &[&str]| names.iter().any(|name| variable(name).is_some());
    let pip_has_own_index = is_any_set(&["PIP_INDEX_URL", "PIP_EXTRA_INDEX_URL", "PIP_NO_INDEX"])
        || ["index-url", "extra-index-url"].iter().any(|key| !configured(key).is_empty());
    !pip_has_own_index || is_any_set(&["UV_DEFAULT_INDEX", "UV_INDEX_URL", "UV_INDEX"])
}

/// The index that an installed pip falls back on, else the one that the build baked in.
pub(super) fn default_index(fetcher: &Fetcher) -> Option<String> {
    let of_pip = program().and_then(|pip| {
        let key = format!("pip:default-index {} {:?}", pip.display(), variable("PIP_CONFIG_FILE"));
        let ask =
            || in_help(&pip.to_string_lossy()).ok_or_else(|| anyhow::anyhow!("pip does not say"));
        fetcher.cached(&key, MAX_DEFAULT_AGE, ask).ok()
    });
    of_pip.or_else(|| default_registry(Ecosystem::PyPi))
}

fn in_help(pip: &str) -> Option<String> {
    let help: String = ask_program(pip, &["download", "--help"])?.split_whitespace().collect();
    let (_, option) = help.split_once("--index-url<url>")?;
    let (_, default) = option.split_once("(default")?;
    // An address with credentials is not put in the cache.
    default
        .split_once(')')
        .map(|(address, _)| address.to_owned())
        .filter(|address| !address.contains('@'))
}

fn program() -> Option<PathBuf> {
    ["pip", "pip3"].iter().find_map(|name| which::which(name).ok())
}

/// The system's files, the user's, the environment's, and the one that a variable names.
fn files() -> Vec<PathBuf> {
    let name = if cfg!(windows) { "pip.ini" } else { "pip.conf" };
    let folder = |key| variable(key).map(PathBuf::from);
    let named = folder("PIP_CONFIG_FILE");
    if named.as_ref().is_some_and(|path| path == "/dev/null" || path == "nul") {
        return Vec::new();
    }
    let shared = variable("XDG_CONFIG_DIRS").unwrap_or_else(|| "/etc/xdg".to_owned());
    let mut folders: Vec<_> = std::env::split_paths(&shared).map(|each| each.join("pip")).collect();
    folders.extend(["/etc", "/Library/Application Support/pip"].map(PathBuf::from));
    folders.extend(folder("PROGRAMDATA").map(|data| data.join("pip")));
    if let Some(home) =
        std::env::home_dir().filter(|_| !named.as_ref().is_some_and(|path| path.exists()))
    {
        let settings =
            folder("XDG_CONFIG_HOME").or(folder("APPDATA")).unwrap_or(home.join(".config"));
        let on_macos = home.join("Library/Application Support/pip");
        folders.extend([home.join(".pip"), settings.join("pip"), on_macos]);
    }
    folders.extend(program().and_then(|pip| Some(pip.parent()?.parent()?.to_owned())));
    folders.iter().map(|folder| folder.join(name)).chain(named).collect()
}
