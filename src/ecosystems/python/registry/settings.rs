//! Which Python indexes a project uses, which Pythons it supports, and how old a release must be.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::ensure;
use toml::{Table, Value};
use url::Url;

use crate::ecosystems::python::formats::{REQUIREMENTS, UV};
use crate::ecosystems::shared::user_settings::users_file;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Graph, Requirement, Version};
use crate::resolve::{Cutoff, fetch};
use crate::system::environment::{ask_program, variable};
use crate::system::http;

pub(crate) struct Settings {
    /// In the order in which they are asked, each with the user's `Authorization` value for it.
    pub(crate) indexes: Vec<(Url, Option<String>)>,
    /// The Python versions that the project supports, ascending.
    pub(crate) pythons: Vec<Version>,
    pub(crate) cutoff: Option<Cutoff>,
}

impl Settings {
    pub(crate) fn read(tree: &FileTree, graph: &Graph) -> anyhow::Result<Self> {
        let table = |path: &Path| {
            let text = tree.read(path).ok().flatten().unwrap_or_default();
            Value::Table(text.parse::<Table>().unwrap_or_default())
        };
        let lock = table(&graph.file);
        let project = table(&graph.file.with_file_name("pyproject.toml"));
        let uv = [table(&graph.file.with_file_name("uv.toml"))]
            .into_iter()
            .chain(at(&project, &["tool", "uv"]).cloned());
        let uv: Vec<Value> = uv.filter(|_| graph.format == UV).collect();
        let pins =
            tree.read(&graph.file)?.filter(|_| graph.format == REQUIREMENTS).unwrap_or_default();

        let from_variables = match graph.format {
            UV => &[
                "UV_INDEX",
                "UV_EXTRA_INDEX_URL",
                "UV_DEFAULT_INDEX",
                "UV_INDEX_URL",
                "PIP_INDEX_URL",
            ][..],
            _ => &["PIP_EXTRA_INDEX_URL", "PIP_INDEX_URL"],
        };
        let words = |text: String| text.split_whitespace().map(str::to_owned).collect::<Vec<_>>();
        let mut users: Vec<String> =
            from_variables.iter().filter_map(|it| variable(it)).flat_map(words).collect();
        let has_default = from_variables
            .iter()
            .any(|it| !it.contains("EXTRA") && *it != "UV_INDEX" && variable(it).is_some());
        if !has_default {
            users.extend(pip_indexes().iter().cloned());
        }

        let sources = uv.iter().filter_map(|it| it.get("index"));
        let sources = sources.chain(
            ["poetry", "pdm"].iter().filter_map(|tool| at(&project, &["tool", tool, "source"])),
        );
        let sources = sources.filter_map(Value::as_array).flatten().filter(|it| !is_explicit(it));
        let mut named: Vec<&str> = sources.filter_map(|it| text(it, &["url"])).collect();
        named.extend(uv.iter().filter_map(|it| text(it, &["index-url"])));
        named.extend(pins.lines().filter_map(index_option));
        if users.is_empty() {
            let packages = lock.get("package").and_then(Value::as_array).into_iter().flatten();
            named.extend(packages.filter_map(|it| text(it, &["source", "registry"])).take(1));
        }

        let address = |text: &str| {
            fetch::address(text.split_once("=http").map_or(text, |it| &text[it.0.len() + 1..])).ok()
        };
        let users: Vec<_> = users.iter().filter_map(|it| address(it)).map(with_netrc).collect();
        let named =
            named.into_iter().filter_map(address).filter(|it| !it.0.as_str().contains(".invalid/"));
        let named =
            named.map(|index| users.iter().find(|it| it.0 == index.0).cloned().unwrap_or(index));
        let indexes: Vec<_> = named.chain(users.iter().cloned()).collect();
        ensure!(!indexes.is_empty(), "no Python index is set up; set PIP_INDEX_URL");

        let supported = (text(&lock, &["requires-python"])
            .or_else(|| text(&lock, &["metadata", "python-versions"])))
        .or_else(|| text(&project, &["project", "requires-python"]))
        .map(str::to_owned)
        .or_else(|| interpreter(&pins).map(|it| format!("=={it}.*")));
        let newer = variable("UV_EXCLUDE_NEWER").filter(|_| graph.format == UV);
        let newer =
            newer.as_deref().or_else(|| uv.iter().find_map(|it| text(it, &["exclude-newer"])));
        let cutoff = newer.and_then(|it| {
            Cutoff::at("exclude-newer", it)
                .or_else(|| Cutoff::of_age("exclude-newer", it, 86_400.0))
        });
        Ok(Self { indexes, pythons: supported.as_deref().map(pythons).unwrap_or_default(), cutoff })
    }
}

fn at<'a>(value: &'a Value, keys: &[&str]) -> Option<&'a Value> {
    keys.iter().try_fold(value, |value, key| value.get(key))
}

fn text<'a>(value: &'a Value, keys: &[&str]) -> Option<&'a str> {
    at(value, keys)?.as_str()
}

/// Such an index serves only the packages that name it.
fn is_explicit(source: &Value) -> bool {
    source.get("explicit").and_then(Value::as_bool) == Some(true)
        || text(source, &["priority"]) == Some("explicit")
}

fn index_option(line: &str) -> Option<&str> {
    let value = ["--index-url", "--extra-index-url", "-i"]
        .iter()
        .find_map(|it| line.trim().strip_prefix(it))?;
    value.trim_start_matches(['=', ' ']).split_whitespace().next().filter(|it| !it.contains("${"))
}

/// pip's configured indexes, and the default that its help shows if none is.
fn pip_indexes() -> &'static [String] {
    static INDEXES: OnceLock<Vec<String>> = OnceLock::new();
    INDEXES.get_or_init(|| {
        let pip =
            |arguments: &[&str]| ["pip", "pip3"].iter().find_map(|pip| ask_program(pip, arguments));
        let settings = pip(&["config", "list"]).unwrap_or_default().replace("\\n", " ");
        let values = |key: &str| {
            let values = settings
                .lines()
                .filter_map(|line| line.split_once(key))
                .map(|it| it.1.trim_matches('\''));
            values.flat_map(str::split_whitespace).map(str::to_owned).collect::<Vec<_>>()
        };
        let default = || {
            let help: String = pip(&["download", "--help"])?.split_whitespace().collect();
            Some(
                help.split_once("--index-url<url>")?
                    .1
                    .split_once("(default")?
                    .1
                    .split_once(')')?
                    .0
                    .to_owned(),
            )
        };
        values(".extra-index-url=")
            .into_iter()
            .chain(values(".index-url=").pop().or_else(default))
            .collect()
    })
}

fn with_netrc((url, authorization): (Url, Option<String>)) -> (Url, Option<String>) {
    let from_netrc = || login(&users_file(&["NETRC"], ".netrc"), url.host_str()?);
    let authorization = authorization.or_else(from_netrc);
    (url, authorization)
}

fn login(netrc: &str, host: &str) -> Option<String> {
    let words: Vec<&str> = netrc.split_whitespace().collect();
    let entry = words
        .split(|it| ["machine", "default"].contains(it))
        .find(|it| it.first() == Some(&host))?;
    let value = |key: &str| entry.windows(2).find(|pair| pair[0] == key).map(|pair| pair[1]);
    Some(http::basic(value("login")?, value("password")?))
}

/// The header of a requirements file, from the version of the Python that compiled it on.
fn compiled_with(pins: &str) -> Option<&str> {
    let mut header = pins.lines().take(8).filter(|line| line.starts_with('#'));
    let stated = header.find_map(|line| {
        line.split_once("with Python ").or_else(|| line.split_once("--python-version "))
    });
    Some(stated?.1)
}

/// The Python that a requirements file was compiled with, else the one that is installed.
fn interpreter(pins: &str) -> Option<String> {
    let text = compiled_with(pins).map(str::to_owned).or_else(|| {
        ask_program("python3", &["--version"])
            .filter(|_| !pins.is_empty())
            .map(|it| it.replace("Python ", ""))
    })?;
    Some(text.split_whitespace().next()?.split('.').take(2).collect::<Vec<_>>().join("."))
}

/// Every Python release that a range allows, near enough. A range for one minor version stands
/// for that version's late patch releases.
fn pythons(range: &str) -> Vec<Version> {
    let Some(requirement) = Requirement::parse(Ecosystem::PyPi, range) else { return Vec::new() };
    let patches = if range.starts_with("==") && range.ends_with(".*") { 30..31 } else { 0..31 };
    let lines = [(2, 7)].into_iter().chain((0..40).map(|minor| (3, minor)));
    let texts = lines.flat_map(|(major, minor)| {
        patches.clone().map(move |patch| format!("{major}.{minor}.{patch}"))
    });
    texts
        .filter_map(|it| Version::parse(Ecosystem::PyPi, &it).ok())
        .filter(|it| requirement.allows(it))
        .collect()
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let _ = (login(text, "registry.invalid"), compiled_with(text));
    text.lines().for_each(|line| _ = index_option(line));
    let first = text.lines().next().unwrap_or_default();
    let _ = (Cutoff::at("", first), Cutoff::of_age("", first, 86_400.0));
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
