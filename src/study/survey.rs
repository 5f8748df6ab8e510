//! Reads repositories one by one, and keeps of each only what a campaign needs.
//!
//! No repository's `kevgraph.toml` is read: a campaign is the view from outside, where a waiver
//! or an exclusion hides nothing.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;

use anyhow::{Context, ensure};

use super::corpus::fetch::PARTIAL;
use crate::advisory::Vulnerability;
use crate::db::Database;
use crate::inventory::{self, FileKinds, FileTree, Inventory, Selection};
use crate::model::{Ecosystem, GraphIndex, Scope, Version};
use crate::plan::{self, UpgradeOptions, UpgradeTarget};
use crate::report::wording;
use crate::scan::{Scan, UncheckedDependency};
use crate::syntax::InputError;
use crate::system::paths::{normalize, slashed};

pub(crate) struct Repository {
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    /// It is only the files that lie between the repositories of a folder, which are seldom any.
    pub(crate) is_loose: bool,
}

/// What was found in one repository. Paths are relative to it.
#[derive(Default)]
pub(crate) struct Survey {
    pub(crate) name: String,
    pub(super) lockfiles: usize,
    pub(crate) errors: Vec<String>,
    pub(crate) unchecked: Vec<String>,
    pub(super) installed: Vec<Installed>,
}

/// One version of a package in one lockfile, with at least one vulnerability.
pub(super) struct Installed {
    pub(super) file: String,
    pub(super) ecosystem: Ecosystem,
    pub(super) package: String,
    pub(super) version: Version,
    pub(super) scope: Scope,
    pub(super) direct: bool,
    /// From a declared dependency down to it. Kept only for a version with a KEV vulnerability.
    pub(super) path: Vec<String>,
    /// Ascending, and all equally safe.
    pub(super) destinations: Vec<UpgradeTarget>,
    /// The vulnerabilities that every destination clears.
    pub(super) clears: Vec<Arc<Vulnerability>>,
    /// The other vulnerabilities, and why each stays.
    pub(super) stays: Vec<(Arc<Vulnerability>, String)>,
}

/// The repositories in these folders, or the folders themselves where they are repositories.
pub(crate) fn repositories(
    folders: &[PathBuf],
    kinds: &FileKinds,
) -> anyhow::Result<Vec<Repository>> {
    let mut found = Vec::new();
    for folder in folders {
        found.extend(
            within(folder, kinds).with_context(|| format!("cannot read {}", folder.display()))?,
        );
    }
    let mut seen = BTreeSet::new();
    let real = |folder: &Path| folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    found.retain(|it| seen.insert((real(&it.folder), it.is_loose)));
    let mut names = BTreeSet::new();
    let shared: BTreeSet<_> = found
        .iter()
        .filter(|it| !it.is_loose && !names.insert(&it.name))
        .map(|it| it.name.clone())
        .collect();
    for repository in found.iter_mut().filter(|it| shared.contains(&it.name)) {
        repository.name = slashed(&normalize(&repository.folder));
    }
    for repository in found.iter_mut().filter(|it| it.is_loose) {
        repository.name = format!("{}/", slashed(&repository.folder).trim_end_matches('/'));
    }
    found.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(found)
}

fn within(folder: &Path, kinds: &FileKinds) -> anyhow::Result<Vec<Repository>> {
    ensure!(!folder.is_file(), "it is a file, not a folder of repositories");
    let entries = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let entries = entries.collect::<std::io::Result<Vec<PathBuf>>>()?;
    // A link that leads nowhere is kept, to be reported as a repository that cannot be read.
    let (files, mut folders): (Vec<_>, Vec<_>) = entries.into_iter().partition(|it| it.is_file());
    folders.retain(|it| !it.ends_with(".git") && !it.ends_with(PARTIAL));

    let is_clone = |folder: &Path| folder.join(".git").exists();
    let repository = |folder: &Path, is_loose| {
        let real = folder.canonicalize().ok();
        let name = folder.file_name().or(real.as_deref().and_then(Path::file_name));
        let name = name.unwrap_or(folder.as_os_str()).to_string_lossy().into_owned();
        Repository { name, folder: folder.to_owned(), is_loose }
    };
    let is_project = is_clone(folder) || files.iter().any(|it| kinds.is_dependency_file(it));
    if folders.is_empty() || (is_project && !folders.iter().any(|it| is_clone(it))) {
        return Ok(vec![repository(folder, false)]);
    }
    Ok(folders.iter().map(|it| repository(it, false)).chain([repository(folder, true)]).collect())
}

impl Repository {
    /// On a thread of its own, which gives the readers the stack that they need for deeply nested
    /// files and keeps a failure of theirs to this repository.
    pub(crate) fn read(&self, kinds: &FileKinds) -> Inventory {
        // An export has no ignored files, and the rules of whatever holds it are not its own.
        let tree = match self.folder.join(".git").exists() {
            true => FileTree::new(&self.folder),
            false => FileTree::of_commit(&self.folder, &self.folder),
        };
        let every_folder = self.is_loose.then(|| "/?*/".to_owned());
        let selection = Selection { paths: Vec::new(), exclude: Vec::from_iter(every_folder) };
        let read = || inventory::read(&tree, &selection, kinds);
        let inventory = thread::scope(|scope| {
            thread::Builder::new()
                .stack_size(inventory::STACK)
                .spawn_scoped(scope, read)
                .ok()?
                .join()
                .ok()
        });
        inventory.unwrap_or_else(|| Inventory {
            errors: vec![InputError::new(Path::new("."), "kevgraph failed while reading it")],
            ..Inventory::default()
        })
    }
}

impl Survey {
    /// Whatever goes wrong is one of the survey's errors.
    pub(crate) fn new(
        name: &str,
        inventory: Inventory,
        db: &Database,
        rules: &plan::Rules,
        omit: &[Scope],
    ) -> Self {
        let mut survey = Self {
            name: name.to_owned(),
            lockfiles: inventory.graphs.len(),
            errors: inventory.errors.iter().map(ToString::to_string).collect(),
            ..Self::default()
        };
        let scanned = Scan::new(inventory, db, omit).and_then(|scan| {
            let upgrade_options = plan::upgrade_options(&scan, db, rules)?;
            survey.unchecked = scan.unchecked.iter().map(doubt).collect();
            survey.installed = upgrade_options.into_iter().map(|it| installed(&scan, it)).collect();
            Ok(())
        });
        survey.errors.extend(scanned.err().map(|error| format!("{error:#}")));
        survey
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.lockfiles == 0 && self.errors.is_empty() && self.unchecked.is_empty()
    }

    pub(super) fn findings(&self) -> usize {
        self.installed.iter().map(|it| it.clears.len() + it.stays.len()).sum()
    }
}

fn doubt(doubt: &UncheckedDependency) -> String {
    let ids: Vec<&str> = doubt.possible_kev.iter().map(|it| it.id()).collect();
    let unchecked = wording::unchecked(&doubt.entry);
    match ids[..] {
        [] => unchecked,
        _ => format!("{unchecked}; it may have the known exploited {}", ids.join(", ")),
    }
}

fn installed(scan: &Scan, prospect: UpgradeOptions) -> Installed {
    let graph = &scan.inventory.graphs[prospect.graph];
    let package = &graph.packages[prospect.package];
    let vulnerability = |finding: usize| Arc::clone(&scan.findings[finding].vulnerability);
    let clears: Vec<_> = prospect.clears.into_iter().map(vulnerability).collect();
    let stays: Vec<_> = prospect
        .unfixable
        .into_iter()
        .map(|it| (vulnerability(it.finding), it.reason.to_string()))
        .collect();

    // No strategy may save a step by breaking a copy, or giving it a new vulnerability, without need.
    let mut destinations = prospect.destinations;
    let risk = |it: &UpgradeTarget| (it.breaking, !it.introduces.is_empty());
    let least = destinations.iter().map(risk).min();
    destinations.retain(|it| Some(risk(it)) == least);

    let is_kev = clears.iter().chain(stays.iter().map(|it| &it.0)).any(|it| it.kev.is_some());
    let chain = is_kev.then(|| GraphIndex::new(graph).chains(prospect.package).into_iter().next());
    let chain = chain.flatten().unwrap_or_default().into_iter().map(|it| &graph.packages[it]);
    Installed {
        file: slashed(&graph.file),
        ecosystem: package.ecosystem,
        package: package.name.clone(),
        version: package.version.clone(),
        scope: package.scope,
        direct: package.direct,
        path: chain.map(|it| format!("{} {}", it.name, it.version)).collect(),
        destinations,
        clears,
        stays,
    }
}
