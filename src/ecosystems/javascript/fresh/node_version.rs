//! The version of Node that a project installs with. npm avoids releases that do not run on it.
//! The machine's own Node is not asked, so that the verdict is the same everywhere.

use std::path::Path;

use jiff::civil::Date;

use crate::inventory::FileTree;
use crate::model::{Ecosystem, Requirement, Version};

/// Stands for the newest release of a line.
const NEWEST: &str = "999";

/// The names of the lines with long-term support: the even ones, from 4.
const LINE_NAMES: &str =
    "argon boron carbon dubnium erbium fermium gallium hydrogen iron jod krypton";

/// The version in a version manager's file or `volta.node`; else the line with long-term support
/// on that day, or the nearest that `engines.node` allows.
pub(super) fn of_project(
    tree: &FileTree,
    folder: &Path,
    manifest: &serde_json::Value,
    today: Date,
) -> anyhow::Result<Version> {
    if let Some(version) = pinned(tree, folder, manifest) {
        return Ok(version);
    }
    let current = long_term_support(today);
    let engines = manifest["engines"]["node"].as_str();
    let range = engines.and_then(|text| Requirement::parse(Ecosystem::Npm, text));
    let lines = (1..=current).rev().chain(current + 1..current + 4);
    let mut versions =
        lines.filter_map(|major| newest_of(&major.to_string())).chain(engines.and_then(newest_of));
    let allowed = range.and_then(|range| versions.find(|version| range.allows(version)));
    allowed
        .map_or_else(|| Version::parse(Ecosystem::Npm, &format!("{current}.{NEWEST}.{NEWEST}")), Ok)
}

/// The version in `volta.node` or a version manager's file.
pub(crate) fn pinned(
    tree: &FileTree,
    folder: &Path,
    manifest: &serde_json::Value,
) -> Option<Version> {
    let read = |path: std::path::PathBuf| newest_of(&tree.read(&path).ok()??);
    let files = tree
        .folders_from(folder)
        .flat_map(|folder| [".nvmrc", ".node-version"].map(|name| folder.join(name)));
    let volta = manifest["volta"]["node"].as_str().and_then(newest_of);
    volta.or_else(|| files.filter_map(read).next())
}

/// Each October brings long-term support to the next even line: 24 had it from 2025.
fn long_term_support(today: Date) -> i16 {
    let year = today.year() - i16::from(today.month() <= 10);
    24 + 2 * (year - 2025).max(-10)
}

/// The newest version that text such as `v20`, `20.1.0` or `lts/iron` can mean. `None` for `lts/*`
/// and the like.
pub(crate) fn newest_of(text: &str) -> Option<Version> {
    let word = text.split_whitespace().next()?;
    if let Some(name) = word.strip_prefix("lts/") {
        let place = LINE_NAMES.split(' ').position(|known| known.eq_ignore_ascii_case(name))?;
        return newest_of(&(4 + 2 * place).to_string());
    }
    let numbers = word.trim_start_matches('v').trim_end_matches(".x");
    let mut parts: Vec<&str> = numbers.split('.').collect();
    parts.iter().all(|part| part.parse::<u32>().is_ok()).then_some(())?;
    parts.resize(3, NEWEST);
    Version::parse(Ecosystem::Npm, &parts.join(".")).ok()
}
