//! The settings of npm, pnpm and Yarn, from their files and variables, under the keys of `.npmrc`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use itertools::Itertools;

use crate::ecosystems::javascript::formats::{PNPM, YARN_BERRY};
use crate::ecosystems::shared::user_settings::read_user_file;
use crate::model::Format;
use crate::syntax::{Document, Item, SourceFile, text};
use crate::system::environment::variable;

/// Keys as `.npmrc` spells them. A list is one value with an item on each line.
pub(super) type Values = BTreeMap<String, String>;

/// The settings in the user's own files, with variables expanded.
pub(super) fn of_user(format: Format) -> Values {
    let text = read_user_file(&["npm_config_userconfig", "NPM_CONFIG_USERCONFIG"], ".npmrc");
    let mut values = npmrc(&text);
    let from_yaml = |text| yaml(&SourceFile::new("".as_ref(), text));
    if format == YARN_BERRY {
        values.extend(from_yaml(read_user_file(&[], ".yarnrc.yml")));
    } else if format == PNPM
        && let Some(folder) = pnpm_folder()
    {
        let read = |name| text::read(&folder.join(name)).unwrap_or_default();
        values.extend(npmrc(&read("rc")));
        values.extend(npmrc(&read("auth.ini")));
        values.extend(from_yaml(read("config.yaml")));
    }
    values.values_mut().for_each(|value| *value = expand(value));
    values
}

/// Where pnpm keeps the user's settings.
fn pnpm_folder() -> Option<PathBuf> {
    let in_home = match std::env::consts::OS {
        "windows" => "AppData/Local/pnpm/config",
        "macos" => "Library/Preferences/pnpm",
        _ => ".config/pnpm",
    };
    let named = variable("XDG_CONFIG_HOME").map(|folder| PathBuf::from(folder).join("pnpm"));
    named.or_else(|| Some(std::env::home_dir()?.join(in_home)))
}

/// An address without its scheme, ending in a slash.
pub(super) fn without_scheme(address: &str) -> String {
    let rest = address.trim_start_matches("https:").trim_start_matches("http:");
    format!("{}/", rest.trim_end_matches('/'))
}

/// The settings in the text of an `.npmrc`.
pub(super) fn npmrc(text: &str) -> Values {
    let mut values = Values::new();
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with(['#', ';']));
    for (key, value) in lines.filter_map(|line| line.split_once('=')) {
        let (key, value) = (ini_text(key), ini_text(value));
        match key.strip_suffix("[]") {
            Some(list) => values.entry(list.to_owned()).or_default().extend([&value, "\n"]),
            None => drop(values.insert(key, value)),
        }
    }
    values
}

/// A key or value without its quotes, or else without the comment that follows it.
fn ini_text(written: &str) -> String {
    let written = written.trim();
    let in_quotes = |quote| Some(written.strip_prefix(quote)?.rsplit_once(quote)?.0);
    if let Some(quoted) = in_quotes('"').or_else(|| in_quotes('\'')) {
        return quoted.to_owned();
    }
    let (mut text, mut letters) = (String::new(), written.chars().peekable());
    while let Some(letter) = letters.next().filter(|letter| !";#".contains(*letter)) {
        let escaped = letters.next_if(|next| letter == '\\' && "\\;#".contains(*next));
        text.push(escaped.unwrap_or(letter));
    }
    text.trim_end().to_owned()
}

/// The settings in `.yarnrc.yml`, `pnpm-workspace.yaml` or pnpm's `config.yaml`.
pub(super) fn yaml(source: &SourceFile) -> Values {
    let mut values = Values::new();
    let documents = Document::yaml(source).unwrap_or_default();
    let Some(root) = documents.first().map(Document::root) else { return values };
    for (key, item) in root.entries().into_iter().flatten() {
        values.extend(lines_of(item).map(|value| (kebab_case(key), value)));
    }
    add_yarn_registries(&mut values, root);
    add_pnpm_registries(&mut values, root);
    values
}

/// A text, or a list's texts with one on each line.
fn lines_of(item: Item) -> Option<String> {
    item.text().map(str::to_owned).or_else(|| Some(item.texts().ok()?.join("\n")))
}

/// `minimumReleaseAge` as `minimum-release-age`.
pub(super) fn kebab_case(key: &str) -> String {
    let dash_before = |letter: char| letter.is_ascii_uppercase().then_some('-');
    key.chars()
        .flat_map(|letter| dash_before(letter).into_iter().chain([letter.to_ascii_lowercase()]))
        .collect()
}

/// The key for the registry that pnpm's `name:` prefix stands for.
pub(super) fn named_registry_key(name: &str) -> String {
    format!("{name}:registry")
}

/// `registries` has addresses for its keys, or in its older form scopes.
fn add_pnpm_registries(values: &mut Values, root: Item) {
    let entries = |key| root.get(key).entries().into_iter().flatten();
    let scope_key = |scope: &str| match scope {
        "@" | "default" => "registry".to_owned(),
        _ => format!("{scope}:registry"),
    };
    for (name, address) in entries("namedRegistries") {
        values.extend(address.text().map(|address| (named_registry_key(name), address.to_owned())));
    }
    for (key, item) in entries("registries") {
        values.extend(item.text().map(|address| (scope_key(key), address.to_owned())));
        let [scopes, names] =
            ["scopes", "prefix"].map(|field| lines_of(item.get(field)).unwrap_or_default());
        let routes = scopes.lines().map(scope_key).chain(names.lines().map(named_registry_key));
        values.extend(routes.map(|route| (route, key.to_owned())));
    }
}

fn add_yarn_registries(values: &mut Values, root: Item) {
    for (scope, item) in root.get("npmScopes").entries().into_iter().flatten() {
        let age = item.get("npmMinimalAgeGate").text();
        values.extend(age.map(|age| (format!("@{scope}:npm-minimal-age-gate"), age.to_owned())));
    }
    let scopes = root.get("npmScopes").entries().into_iter().flatten();
    let scopes = scopes.map(|(scope, item)| (format!("@{scope}:registry"), item));
    for (key, item) in scopes.chain([("registry".to_owned(), root)]) {
        if let Some(address) = item.get("npmRegistryServer").text() {
            values.insert(key, address.to_owned());
            values.extend(token_entry(address, item.get("npmAuthToken").text()));
        }
    }
    for (address, item) in root.get("npmRegistries").entries().into_iter().flatten() {
        values.extend(token_entry(address, item.get("npmAuthToken").text()));
    }
}

/// A registry's token, as the entry that `.npmrc` would have for it.
fn token_entry(address: &str, token: Option<&str>) -> Option<(String, String)> {
    Some((format!("{}:_authToken", without_scheme(address)), token?.to_owned()))
}

/// The settings in `npm_config_*` variables, and in those of the project's own package manager.
pub(super) fn environment(format: Format) -> Values {
    let mut values = variables("npm_config_");
    if format == PNPM {
        values.extend(variables("pnpm_config_"));
    } else if format == YARN_BERRY {
        // `YARN_REGISTRY` is classic's alone.
        values.extend(variables("yarn_").into_iter().filter(|(key, _)| key.starts_with("npm-")));
        if let Some(address) = values.get("npm-registry-server").cloned() {
            values.extend(token_entry(&address, variable("YARN_NPM_AUTH_TOKEN").as_deref()));
            values.insert("registry".to_owned(), address);
        }
    }
    values
}

/// The variables whose names start with `prefix`, in either case.
fn variables(prefix: &str) -> Values {
    let setting = |(name, value): (OsString, OsString)| {
        let (start, key) = name.to_str()?.split_at_checked(prefix.len())?;
        let value = value.into_string().ok().filter(|value| !value.is_empty())?;
        let is_address = key.starts_with("//");
        let key = if is_address { key.into() } else { key.to_lowercase().replace('_', "-") };
        start.eq_ignore_ascii_case(prefix).then_some((key, value))
    };
    std::env::vars_os().filter_map(setting).collect()
}

/// Replaces each `${NAME}` or `${NAME?}` with that environment variable, or with nothing if unset.
fn expand(value: &str) -> String {
    let value_of = |name: &str| variable(name.trim_end_matches('?')).unwrap_or_default();
    let mut parts = value.split("${");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |done, part| match part.split_once('}') {
        Some((name, rest)) => done + &value_of(name) + rest,
        None => done + "${" + part,
    })
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let _ = (npmrc(text), yaml(&SourceFile::new("".as_ref(), text.to_owned())), expand(text));
}
