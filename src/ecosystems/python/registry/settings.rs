//! Which Python indexes a project uses, which Pythons it supports, and how old a release must be.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::ensure;
use itertools::Itertools;
use toml::{Table, Value};
use tracing::debug;
use url::Url;

use crate::ecosystems::python::formats::{REQUIREMENTS, UV};
use crate::ecosystems::shared::default_registry::default_registry;
use crate::ecosystems::shared::user_settings::read_user_file;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, Requirement, Version};
use crate::resolve::{Cutoff, fetch};
use crate::system::environment::{ask_program, variable};
use crate::system::http;

pub(super) struct Settings {
    /// In the order in which they are asked.
    pub(super) indexes: Vec<Index>,
    /// The Python versions that the project supports, ascending.
    pub(super) pythons: Vec<Version>,
    pub(super) cutoff: Option<Cutoff>,
}

#[derive(Clone)]
pub(super) struct Index {
    pub(super) url: Url,
    /// The value of the `Authorization` header.
    pub(super) authorization: Option<String>,
    /// The setting that names it, for the log.
    setting: &'static str,
}

impl Index {
    /// Reads an address, or uv's `name=address`.
    fn parse(setting: &'static str, text: &str) -> Option<Self> {
        let address = text.find("=http").map_or(text, |equals| &text[equals + 1..]);
        let (url, authorization) = fetch::address(address).ok()?;
        Some(Self { url, authorization, setting })
    }
}

impl Settings {
    pub(super) fn read(tree: &FileTree, graph: &Graph) -> anyhow::Result<Self> {
        let table = |path: &Path| {
            let text = tree.read(path).ok().flatten().unwrap_or_default();
            Value::Table(text.parse::<Table>().unwrap_or_default())
        };
        let is_uv = graph.format == UV;
        let lock = table(&graph.file);
        let project = table(&graph.file.with_file_name("pyproject.toml"));
        let uv_toml = table(&graph.file.with_file_name("uv.toml"));
        let uv = [Some(&uv_toml), get(&project, &["tool", "uv"])];
        let uv = uv.into_iter().flatten().filter(|_| is_uv).collect_vec();
        let pins =
            tree.read(&graph.file)?.filter(|_| graph.format == REQUIREMENTS).unwrap_or_default();

        let users = user_addresses(is_uv);
        let lists = uv.iter().map(|table| table.get("index"));
        let sources = ["poetry", "pdm"].map(|tool| get(&project, &["tool", tool, "source"]));
        let sources = lists.chain(sources).flatten().filter_map(Value::as_array).flatten();
        let sources = sources.filter(|source| !is_explicit(source));
        let mut named = sources.filter_map(|source| text(source, &["url"])).collect_vec();
        named.extend(uv.iter().filter_map(|table| text(table, &["index-url"])));
        named.extend(pins.lines().filter_map(index_option));
        if users.is_empty() {
            let mut packages = lock.get("package").and_then(Value::as_array).into_iter().flatten();
            named.extend(packages.find_map(|package| text(package, &["source", "registry"])));
        }
        let users = users.iter().filter_map(|(setting, address)| Index::parse(setting, address));
        let users = users.map(with_netrc).collect_vec();
        // A project's index gets the user's credentials only if the user names it too.
        let named = named
            .into_iter()
            .filter_map(|address| Index::parse("the project's files", address))
            .filter(|index| !index.url.as_str().contains(".invalid/"))
            .map(|index| users.iter().find(|own| own.url == index.url).cloned().unwrap_or(index));
        let indexes = named.chain(users.iter().cloned()).collect_vec();
        ensure!(!indexes.is_empty(), "no Python index is set up; set PIP_INDEX_URL");
        let file = graph.file.display();
        for Index { url, setting, .. } in &indexes {
            debug!("{file} uses the index {}, from {setting}", http::redact(url.as_str()));
        }

        let supported = text(&lock, &["requires-python"])
            .or_else(|| text(&lock, &["metadata", "python-versions"]))
            .or_else(|| text(&project, &["project", "requires-python"]))
            .map(str::to_owned)
            .or_else(|| interpreter(&pins).map(|python| format!("=={python}.*")));
        let cutoff = if is_uv { exclude_newer(&uv) } else { None };
        if let Some((Cutoff { setting, .. }, origin)) = &cutoff {
            debug!("{file} limits the age of releases: {setting}, from {origin}");
        }
        let pythons = supported.as_deref().map(pythons).unwrap_or_default();
        Ok(Self { indexes, pythons, cutoff: cutoff.map(|(cutoff, _)| cutoff) })
    }
}

/// The user's indexes, each after the setting that names it. Extra indexes come first.
fn user_addresses(is_uv: bool) -> Vec<(&'static str, String)> {
    let extra: &[_] =
        if is_uv { &["UV_INDEX", "UV_EXTRA_INDEX_URL"] } else { &["PIP_EXTRA_INDEX_URL"] };
    let default: &[_] = if is_uv { &["UV_DEFAULT_INDEX", "UV_INDEX_URL"] } else { &[] };
    let default = [default, &["PIP_INDEX_URL"]].concat();
    let mut addresses = Vec::new();
    for &name in extra.iter().chain(&default) {
        let value = variable(name).unwrap_or_default();
        addresses.extend(value.split_whitespace().map(|address| (name, address.to_owned())));
    }
    if default.iter().all(|name| variable(name).is_none()) {
        addresses.extend(pip_indexes().iter().map(|address| ("pip's settings", address.clone())));
    }
    addresses
}

/// uv's limit on the age of releases, and where it is set.
fn exclude_newer(uv: &[&Value]) -> Option<(Cutoff, &'static str)> {
    const KEY: &str = "exclude-newer";
    let in_file = || Some((uv.iter().find_map(|table| text(table, &[KEY]))?, "uv's settings"));
    let in_variable = variable("UV_EXCLUDE_NEWER");
    let (value, origin) = in_variable.as_deref().zip(Some("UV_EXCLUDE_NEWER")).or_else(in_file)?;
    Some((Cutoff::at(KEY, value).or_else(|| Cutoff::of_age(KEY, value, Cutoff::DAYS))?, origin))
}

fn get<'a>(value: &'a Value, keys: &[&str]) -> Option<&'a Value> {
    keys.iter().try_fold(value, |value, key| value.get(key))
}

fn text<'a>(value: &'a Value, keys: &[&str]) -> Option<&'a str> {
    get(value, keys)?.as_str()
}

/// Such an index serves only the packages that name it.
fn is_explicit(source: &Value) -> bool {
    source.get("explicit").and_then(Value::as_bool) == Some(true)
        || text(source, &["priority"]) == Some("explicit")
}

/// The address on a line of a requirements file that names an index.
fn index_option(line: &str) -> Option<&str> {
    let options = ["--index-url", "--extra-index-url", "-i"];
    let value = options.iter().find_map(|option| line.trim().strip_prefix(option))?;
    value.trim_start_matches(['=', ' ']).split_whitespace().next().filter(|url| !url.contains("${"))
}

/// pip's configured indexes, and the default that its help shows if none is.
fn pip_indexes() -> &'static [String] {
    static INDEXES: OnceLock<Vec<String>> = OnceLock::new();
    INDEXES.get_or_init(|| {
        let pip =
            |arguments: &[&str]| ["pip", "pip3"].iter().find_map(|pip| ask_program(pip, arguments));
        let settings = pip(&["config", "list"]).unwrap_or_default().replace("\\n", " ");
        let values = |key: &str| {
            let lines = settings.lines().filter_map(|line| line.split_once(key));
            let words = lines.flat_map(|(_, value)| value.trim_matches('\'').split_whitespace());
            words.map(str::to_owned).collect_vec()
        };
        let default = || {
            let help: String = pip(&["download", "--help"])?.split_whitespace().collect();
            let (_, option) = help.split_once("--index-url<url>")?;
            let (_, default) = option.split_once("(default")?;
            default.split_once(')').map(|(address, _)| address.to_owned())
        };
        let mut indexes = values(".extra-index-url=");
        let main = values(".index-url=").pop().or_else(default);
        indexes.extend(main.or_else(|| default_registry(Ecosystem::PyPi)));
        indexes
    })
}

fn with_netrc(index: Index) -> Index {
    let from_netrc = || login(&read_user_file(&["NETRC"], ".netrc"), index.url.host_str()?);
    Index { authorization: index.authorization.or_else(from_netrc), ..index }
}

/// The `Authorization` value for a host's entry in a `.netrc`.
fn login(netrc: &str, host: &str) -> Option<String> {
    let words = netrc.split_whitespace().collect_vec();
    let mut entries = words.split(|word| ["machine", "default"].contains(word));
    let entry = entries.find(|entry| entry.first() == Some(&host))?;
    let value = |key: &str| entry.windows(2).find(|pair| pair[0] == key).map(|pair| pair[1]);
    Some(http::basic(value("login")?, value("password")?))
}

/// The rest of the header line that names the Python which compiled a requirements file.
fn compiled_with(pins: &str) -> Option<&str> {
    let mut header = pins.lines().take(8).filter(|line| line.starts_with('#'));
    let (_, stated) = header.find_map(|line| {
        line.split_once("with Python ").or_else(|| line.split_once("--python-version "))
    })?;
    Some(stated)
}

/// The Python that a requirements file was compiled with, else the one that is installed.
fn interpreter(pins: &str) -> Option<String> {
    let installed = || ask_program("python3", &["--version"]).filter(|_| !pins.is_empty());
    let text = compiled_with(pins).map(str::to_owned);
    let text = text.or_else(|| Some(installed()?.replace("Python ", "")))?;
    Some(text.split_whitespace().next()?.split('.').take(2).join("."))
}

/// Every Python release that a range allows, near enough. A range for one minor version stands
/// for that version's late patch releases.
fn pythons(range: &str) -> Vec<Version> {
    let Some(requirement) = Requirement::parse(Ecosystem::PyPi, range) else { return Vec::new() };
    let patches = if range.starts_with("==") && range.ends_with(".*") { 30..31 } else { 0..31 };
    let lines = [(2, 7)].into_iter().chain((0..40).map(|minor| (3, minor)));
    let versions = lines.cartesian_product(patches).filter_map(|((major, minor), patch)| {
        Version::parse(Ecosystem::PyPi, &format!("{major}.{minor}.{patch}")).ok()
    });
    versions.filter(|version| requirement.allows(version)).collect()
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let _ = (login(text, "registry.invalid"), compiled_with(text));
    text.lines().for_each(|line| _ = index_option(line));
    let first = text.lines().next().unwrap_or_default();
    let _ = (Cutoff::at("", first), Cutoff::of_age("", first, Cutoff::DAYS));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_netrc_login_goes_only_to_its_own_host() {
        let netrc = "machine a.invalid\n  login u\n  password p\nmachine b.invalid login v\n\
                     default login w password q\n";
        assert_eq!(login(netrc, "a.invalid").as_deref(), Some("Basic dTpw"));
        assert_eq!([login(netrc, "b.invalid"), login(netrc, "c.invalid")], [None, None]);
    }
}
