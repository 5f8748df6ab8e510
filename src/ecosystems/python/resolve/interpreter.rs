//! The Python that a project is installed with. The one on this machine is not asked, so that the
//! same files and date give the same tree everywhere.

use std::path::Path;

use itertools::Itertools;
use jiff::civil::Date;
use tracing::debug;

use crate::ecosystems::python::extract::manifest::declarations;
use crate::ecosystems::python::extract::requirements::names;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Requirement, Version};

/// Files that name one version, beside the project or above it, and what precedes the number.
const VERSION_FILES: [(&str, &str); 4] = [
    (".python-version", ""),
    ("runtime.txt", "python-"),
    (".tool-versions", "python "),
    ("Dockerfile", "FROM python:"),
];
/// A patch number that stands for the late releases of a minor version.
const LATE_PATCH: u64 = 30;

/// The Pythons that the project may run on, the likeliest first. `declared` is the range in the
/// file itself.
pub(super) fn candidates(
    tree: &FileTree,
    file: &Path,
    declared: Option<&str>,
    today: Date,
) -> Vec<Version> {
    let folder = names::project_folder(file);
    let range = declared.map(str::to_owned).or_else(|| in_manifest(tree, folder));
    let range = range.and_then(|range| Requirement::parse(Ecosystem::PyPi, &range));
    let allowed = |(major, minor): (u64, u64)| {
        let patches = (0..=LATE_PATCH).rev().map(|patch| format!("{major}.{minor}.{patch}"));
        let mut versions = patches.filter_map(|text| Version::parse(Ecosystem::PyPi, &text).ok());
        versions.find(|version| range.as_ref().is_none_or(|range| range.allows(version)))
    };
    if let Some(named) = in_version_file(tree, folder).and_then(allowed) {
        debug!("a file of the project names Python {named}");
        return vec![named];
    }
    let usual = usual_minor(today);
    let minors = (5..=usual).rev().chain(usual + 1..usual + 4).map(|minor| (3, minor));
    let mut found = minors.chain([(2, 7)]).filter_map(allowed).collect_vec();
    if found.is_empty() {
        found.extend(Version::parse(Ecosystem::PyPi, &format!("3.{usual}.{LATE_PATCH}")));
    }
    found
}

/// The newest Python 3 that has been out for a year. One comes each October, and 3.13 came in 2024.
fn usual_minor(today: Date) -> u64 {
    let last_october = today.year() - i16::from(today.month() < 11);
    u64::try_from(last_october - 2012).unwrap_or(0).clamp(7, 99)
}

fn in_manifest(tree: &FileTree, folder: &Path) -> Option<String> {
    ["pyproject.toml", "setup.cfg", "setup.py", "Pipfile"]
        .iter()
        .find_map(|name| declarations(&tree.open(&folder.join(name)).ok()??)?.ok()?.requires_python)
}

fn in_version_file(tree: &FileTree, folder: &Path) -> Option<(u64, u64)> {
    let folders = tree.folders_from(folder).collect_vec();
    folders.iter().cartesian_product(VERSION_FILES).find_map(|(above, (name, lead))| {
        // An image above may be another service's.
        (name != "Dockerfile" || above == folder).then_some(())?;
        let text = tree.read(&above.join(name)).ok()??;
        text.lines().find_map(|line| {
            let mut numbers = line.trim().strip_prefix(lead)?.split(|c: char| !c.is_ascii_digit());
            let (major, minor) = (numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?);
            Some((major, minor)).filter(|_| major == 2 || major == 3)
        })
    })
}
