//! Which indexes are asked for a package, and in what order.

use std::collections::HashMap;

use anyhow::ensure;
use itertools::Itertools;
use toml::Value;
use tracing::debug;

use super::index::Index;
use super::pip;
use super::project::{ProjectFiles, Tool, entries, get, items, text};
use crate::model::Ecosystem;
use crate::resolve::Fetcher;
use crate::system::environment::variable;
use crate::system::http;

pub(crate) struct Indexes {
    /// The first group that has a package answers for it, with the releases of all its indexes.
    groups: Vec<Vec<Index>>,
    /// The packages that the project ties to one index.
    tied: HashMap<String, Index>,
}

/// How an index ranks with the others.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rank {
    /// It is asked as well as the default.
    Extra,
    /// It takes the default's place.
    Main,
    /// It is asked for what no other has.
    Supplemental,
    /// It serves only the packages that name it.
    Explicit,
}

impl Indexes {
    pub(super) fn read(files: &ProjectFiles, fetcher: &Fetcher) -> anyhow::Result<Self> {
        let mut users = users_indexes(files, fetcher);
        if users.is_empty() {
            let packages = items(files.lock.get("package"));
            let locked = packages.iter().find_map(|package| text(package, &["source", "registry"]));
            let locked = locked.and_then(|address| Index::parse("the lockfile", address));
            users.extend(locked.map(|index| (index.with_login_given_for_it(&[]), Rank::Main)));
        }
        let known = users.iter().map(|(index, _)| index.clone()).collect_vec();
        let own = projects_indexes(files).into_iter();
        let own = own.filter(|(index, _)| !index.url.as_str().contains(".invalid/"));
        let own =
            own.map(|(index, rank)| (index.with_login_given_for_it(&known), rank)).collect_vec();

        let of = |list: &[(Index, Rank)], wanted| {
            list.iter()
                .filter(|(_, rank)| *rank == wanted)
                .map(|(index, _)| index.clone())
                .collect_vec()
        };
        let mut mains = [of(&own, Rank::Main), of(&users, Rank::Main)]
            .into_iter()
            .filter(|main| !main.is_empty());
        let first =
            [of(&own, Rank::Extra), of(&users, Rank::Extra), mains.next().unwrap_or_default()];
        let first = first.concat().into_iter().unique_by(|index| index.url.clone());
        let mut groups = if pools_indexes(files) {
            vec![first.collect()]
        } else {
            first.map(|one| vec![one]).collect_vec()
        };
        groups.extend([of(&own, Rank::Supplemental)].into_iter().chain(mains));
        groups.retain(|group| !group.is_empty());
        ensure!(!groups.is_empty(), "no Python index is set up; set PIP_INDEX_URL");

        let named = |name: &str| {
            own.iter().map(|(index, _)| index).find(|index| index.name.as_deref() == Some(name))
        };
        let tied =
            ties(files).filter_map(|(package, index)| Some((package, named(index)?.clone())));
        let indexes = Self { groups, tied: tied.collect() };
        for Index { url, setting, .. } in indexes.all() {
            debug!("using the index {}, from {setting}", http::redact(url.as_str()));
        }
        Ok(indexes)
    }

    pub(crate) fn groups_for(&self, package: &str) -> Vec<&[Index]> {
        match self.tied.get(package) {
            Some(index) => vec![std::slice::from_ref(index)],
            None => self.groups.iter().map(Vec::as_slice).collect(),
        }
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Index> {
        self.groups.iter().flatten().chain(self.tied.values())
    }
}

/// uv stops at the first index that has a package, unless it is told otherwise.
fn pools_indexes(files: &ProjectFiles) -> bool {
    let in_file = || Some(files.setting(&["index-strategy"])?.as_str()?.to_owned());
    let strategy = variable("UV_INDEX_STRATEGY").or_else(in_file);
    files.tool != Tool::Uv || strategy.is_some_and(|strategy| strategy.starts_with("unsafe"))
}

fn users_indexes(files: &ProjectFiles, fetcher: &Fetcher) -> Vec<(Index, Rank)> {
    let parse = |setting, addresses: &[String], rank| {
        addresses
            .iter()
            .filter_map(|address| Some((Index::parse(setting, address)?, rank)))
            .collect_vec()
    };
    let in_variable = |name, rank| {
        let value = variable(name).unwrap_or_default();
        parse(name, &value.split_whitespace().map(str::to_owned).collect_vec(), rank)
    };
    let in_pip_file = |key, rank| parse("pip's settings", &pip::configured(key), rank);
    let mut found = Vec::new();
    if files.tool == Tool::Uv {
        found.extend(
            ["UV_INDEX", "UV_EXTRA_INDEX_URL"].map(|name| in_variable(name, Rank::Extra)).concat(),
        );
        found.extend(
            ["UV_DEFAULT_INDEX", "UV_INDEX_URL"].map(|name| in_variable(name, Rank::Main)).concat(),
        );
        found.extend(uv_indexes("uv's settings", &files.users));
    } else {
        found = in_variable("PIP_EXTRA_INDEX_URL", Rank::Extra);
        if found.is_empty() {
            found = in_pip_file("extra-index-url", Rank::Extra);
        }
    }
    let default = || parse("pip's default", pip::default_index(fetcher).as_slice(), Rank::Main);
    let main = found.iter().find(|(_, rank)| *rank == Rank::Main).cloned();
    let main = main
        .or_else(|| in_variable("PIP_INDEX_URL", Rank::Main).pop())
        .or_else(|| in_pip_file("index-url", Rank::Main).pop())
        .or_else(|| default().pop());
    found.retain(|(_, rank)| *rank != Rank::Main);
    found.into_iter().chain(main).map(|(index, rank)| (index.with_users_login(), rank)).collect()
}

fn projects_indexes(files: &ProjectFiles) -> Vec<(Index, Rank)> {
    const SETTING: &str = "the project's files";
    let sources = |list, rank: fn(&Value) -> Rank| {
        items(list)
            .iter()
            .filter_map(|source| Some((named_index(SETTING, source)?, rank(source))))
            .collect()
    };
    match files.tool {
        Tool::Uv => files.own.iter().flat_map(|settings| uv_indexes(SETTING, settings)).collect(),
        Tool::Poetry => sources(get(&files.pyproject, &["tool", "poetry", "source"]), |source| {
            match text(source, &["priority"]) {
                Some("explicit") => Rank::Explicit,
                Some("supplemental" | "secondary") => Rank::Supplemental,
                _ if source.get("secondary").and_then(Value::as_bool) == Some(true) => {
                    Rank::Supplemental
                }
                _ => Rank::Main,
            }
        }),
        Tool::Pdm => sources(get(&files.pyproject, &["tool", "pdm", "source"]), |source| {
            if text(source, &["name"]) == Some("pypi") { Rank::Main } else { Rank::Extra }
        }),
        Tool::Pipenv => {
            let mut all: Vec<_> = sources(files.pipfile.get("source"), |_| Rank::Explicit);
            all.iter_mut().take(1).for_each(|(_, rank)| *rank = Rank::Main);
            all
        }
        Tool::Pip => {
            let options = files.requirements.lines().filter_map(index_option);
            options
                .filter_map(|(address, rank)| Some((Index::parse(SETTING, address)?, rank)))
                .collect()
        }
    }
}

fn uv_indexes(setting: &'static str, settings: &Value) -> Vec<(Index, Rank)> {
    let mut found = Vec::new();
    for source in items(settings.get("index")) {
        let is = |key| source.get(key).and_then(Value::as_bool) == Some(true);
        let rank = if is("default") { Rank::Main } else { Rank::Extra };
        found.extend(named_index(setting, source).zip(Some(if is("explicit") {
            Rank::Explicit
        } else {
            rank
        })));
    }
    for (key, rank) in [("extra-index-url", Rank::Extra), ("index-url", Rank::Main)] {
        let addresses = items(settings.get(key)).iter().filter_map(Value::as_str);
        found.extend(addresses.filter_map(|address| Some((Index::parse(setting, address)?, rank))));
    }
    found
}

fn named_index(setting: &'static str, source: &Value) -> Option<Index> {
    let index = Index::parse(setting, text(source, &["url"]).filter(|url| !url.contains("${"))?)?;
    Some(Index { name: text(source, &["name"]).map(str::to_owned), ..index })
}

/// Each package that names its index, with that index's name.
fn ties(files: &ProjectFiles) -> impl Iterator<Item = (String, &str)> {
    let tool = |keys: &[&str]| get(files.pyproject.get("tool")?, keys);
    let groups = entries(tool(&["poetry", "group"])).map(|(_, group)| group.get("dependencies"));
    let tables =
        [tool(&["uv", "sources"]), tool(&["poetry", "dependencies"])].into_iter().chain(groups);
    let tables = tables.chain(entries(Some(&files.pipfile)).map(|(_, category)| Some(category)));
    tables.flat_map(entries).filter_map(|(package, entry)| {
        let index = text(entry, &["index"]).or(text(entry, &["source"]))?;
        Some((Ecosystem::PyPi.normalize(package).into_owned(), index))
    })
}

/// The address on a line of a requirements file that names an index.
fn index_option(line: &str) -> Option<(&str, Rank)> {
    let options =
        [("--index-url", Rank::Main), ("--extra-index-url", Rank::Extra), ("-i", Rank::Main)];
    let line = line.trim_start_matches([' ', '\t']);
    // In conda's `pip:` list an option is an item.
    let line = line.strip_prefix("- ").unwrap_or(line).trim_start_matches(['"', '\'']);
    let (value, rank) =
        options.iter().find_map(|&(option, rank)| Some((line.strip_prefix(option)?, rank)))?;
    let address = value.trim_start_matches(['=', ' ']).split_whitespace().next()?;
    Some((address.trim_matches(['"', '\'']), rank)).filter(|_| !address.contains("${"))
}

#[cfg(fuzzing)]
pub(super) fn fuzz(text: &str) {
    text.lines().for_each(|line| _ = index_option(line));
}
