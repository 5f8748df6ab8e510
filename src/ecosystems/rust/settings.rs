//! Which index Cargo would use in place of, or as, its public one.

use std::path::{Path, PathBuf};

use toml::Table;

use crate::ecosystems::shared::default_registry::default_registry;
use crate::inventory::FileTree;
use crate::model::Ecosystem;
use crate::syntax::text;
use crate::system::environment::variable;

/// Cargo prefers the older name where a folder has both.
const FILE_NAMES: [&str; 2] = ["config", "config.toml"];
/// Replacements can form a cycle.
const MAX_REPLACEMENTS: usize = 16;

/// The mirror that the project's or the user's settings name, else the index that Cargo has been
/// using, else the build's default.
pub(super) fn index(tree: &FileTree, project: &Path) -> Option<String> {
    let home = variable("CARGO_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(std::env::home_dir()?.join(".cargo")));
    let in_project = |folder: PathBuf| {
        FILE_NAMES.iter().find_map(|name| tree.read(&folder.join(".cargo").join(name)).ok()?)
    };
    let in_home =
        |home: &PathBuf| FILE_NAMES.iter().find_map(|name| text::read(&home.join(name)).ok());
    let users: Vec<Table> = home.iter().filter_map(in_home).flat_map(|text| text.parse()).collect();
    let projects = tree.folders_from(project).filter_map(in_project).flat_map(|text| text.parse());
    let all: Vec<Table> = projects.chain(users.iter().cloned()).collect();
    // A project's folder of vendored crates lists no other releases.
    (mirror(&all).or_else(|| mirror(&users)))
        .or_else(|| last_used(&home?))
        .or_else(|| default_registry(Ecosystem::CratesIo))
}

/// The sparse index that replaces `crates-io`. The first of `files` that has a key decides it.
fn mirror(files: &[Table]) -> Option<String> {
    let value = |table: &str, name: &str, key: &str| {
        files.iter().find_map(|file| file.get(table)?.get(name)?.get(key)?.as_str())
    };
    let replacement = |name: &&str| value("source", name, "replace-with");
    let name =
        std::iter::successors(Some("crates-io"), replacement).take(MAX_REPLACEMENTS).last()?;
    let written = value("source", name, "registry").or(value("registries", name, "index"));
    let in_variable = format!("CARGO_REGISTRIES_{}_INDEX", name.to_uppercase().replace('-', "_"));
    let index = variable(&in_variable).or(written.map(str::to_owned))?;
    index.strip_prefix("sparse+").map(str::to_owned)
}

/// Cargo names the cache folder of an index for its host.
fn last_used(home: &Path) -> Option<String> {
    let folders = home.join("registry/index").read_dir().ok()?.flatten();
    let names = folders.filter_map(|folder| folder.file_name().into_string().ok());
    let name = names.filter(|name| name.starts_with("index.")).min()?;
    let (host, _hash) = name.rsplit_once('-')?;
    Some(format!("https://{host}"))
}
