//! Which Python indexes a project uses, which Pythons it supports, and how old a release must be.

mod index;
mod indexes;
mod pip;
mod project;
mod release_age;

use std::path::Path;

use itertools::Itertools;

pub(super) use self::index::Index;
use self::indexes::Indexes;
pub(crate) use self::pip::uv_can_replace_pip;
use self::project::{ProjectFiles, Tool, text};
use self::release_age::ReleaseAge;
use crate::inventory::FileTree;
use crate::model::{Ecosystem, Requirement, Version};
use crate::resolve::{Cutoff, Fetcher};
use crate::system::environment::ask_program;

pub(crate) struct Settings {
    pub(super) indexes: Indexes,
    release_age: ReleaseAge,
    files: ProjectFiles,
}

impl Settings {
    /// `file` is a lockfile, a manifest or a requirements file.
    pub(super) fn read(tree: &FileTree, file: &Path, fetcher: &Fetcher) -> anyhow::Result<Self> {
        let files = ProjectFiles::read(tree, file);
        let indexes = Indexes::read(&files, fetcher)?;
        Ok(Self { indexes, release_age: ReleaseAge::read(&files), files })
    }

    pub(crate) fn is_uv(&self) -> bool {
        self.files.tool == Tool::Uv
    }

    /// Whether the project takes packages from folders or pages of links, besides indexes.
    pub(crate) fn finds_links(&self) -> bool {
        self.has_option("find-links") || self.requirement_lines().any(|line| line.starts_with("-f"))
    }

    pub(crate) fn uses_no_index(&self) -> bool {
        self.has_option("no-index")
    }

    fn has_option(&self, name: &str) -> bool {
        self.files.setting(&[name]).is_some_and(|value| value.as_bool() != Some(false))
            || self.requirement_lines().any(|line| line.starts_with(&format!("--{name}")))
    }

    /// In conda's `pip:` list, each is an item.
    fn requirement_lines(&self) -> impl Iterator<Item = &str> {
        let lines = self.files.requirements.lines().map(str::trim_start);
        lines.map(|line| line.trim_start_matches("- ").trim_start_matches(['"', '\'']))
    }

    pub(crate) fn cutoff(&self, package: &str) -> Option<&Cutoff> {
        self.release_age.cutoff(package, self.indexes.groups_for(package).first()?)
    }

    /// The Python versions that the project supports, ascending.
    pub(super) fn supported_pythons(&self) -> Vec<Version> {
        let ProjectFiles { lock, pyproject, pipfile, requirements, .. } = &self.files;
        let supported = text(lock, &["requires-python"])
            .or_else(|| text(lock, &["metadata", "python-versions"]))
            .or_else(|| text(pyproject, &["project", "requires-python"]))
            .map(str::to_owned)
            .or_else(|| {
                text(pipfile, &["requires", "python_version"]).map(|python| format!("=={python}.*"))
            })
            .or_else(|| interpreter(requirements).map(|python| format!("=={python}.*")));
        supported.as_deref().map(pythons).unwrap_or_default()
    }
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
    let installed = || (!pins.is_empty()).then(|| ask_program("python3", &["--version"])).flatten();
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
    let _ = (index::login(text, "registry.invalid"), compiled_with(text));
    indexes::fuzz(text);
    let first = text.lines().next().unwrap_or_default();
    let _ = (Cutoff::at("", first), Cutoff::of_age("", first, Cutoff::DAYS));
}
