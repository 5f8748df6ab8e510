//! Reads repositories one by one, and keeps of each only what a campaign needs.
//!
//! No repository's `kevgraph.toml` is read: a campaign is the view from outside, where a waiver
//! or an exclusion hides nothing.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;

use anyhow::{Context, ensure};
use itertools::Itertools;

use super::corpus::fetch::PARTIAL;
use crate::advisory::Vulnerability;
use crate::db::Database;
use crate::inventory::{self, FileKinds, FileTree, Inventory, Selection};
use crate::model::{Ecosystem, FindingId, GraphIndex, OptionalKind, Scope, Version};
use crate::plan::{self, UpgradeOptions, UpgradeTarget};
use crate::report::wording;
use crate::scan::{Scan, UncheckedDependency};
use crate::syntax::InputError;
use crate::system::paths::{normalize, slashed};

/// A folder to scan.
pub(crate) struct Repository {
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    /// Whether it stands for the files beside a folder's repositories. There are seldom any.
    pub(crate) is_loose: bool,
}

/// What was found in one repository. Paths are relative to it.
#[derive(Default)]
pub(crate) struct RepositoryScan {
    pub(crate) name: String,
    pub(super) lockfiles: usize,
    pub(crate) errors: Vec<String>,
    pub(super) unchecked: Vec<String>,
    pub(super) packages: Vec<VulnerablePackage>,
}

/// One version of a package in one lockfile, with at least one vulnerability.
pub(super) struct VulnerablePackage {
    pub(super) file: String,
    pub(super) ecosystem: Ecosystem,
    pub(super) name: String,
    /// The name of the family that it moves with.
    pub(super) family: Option<&'static str>,
    pub(super) version: Version,
    pub(super) scope: Scope,
    pub(super) direct: bool,
    /// From a declared dependency down to it. Kept only for a version with a KEV vulnerability.
    pub(super) path: Vec<String>,
    /// Ascending, and all equally safe.
    pub(super) targets: Vec<UpgradeTarget>,
    /// The vulnerabilities that every target clears.
    pub(super) clears: Vec<Arc<Vulnerability>>,
    /// The other vulnerabilities, each with the wording of why no upgrade clears it.
    pub(super) unfixable: Vec<(Arc<Vulnerability>, String)>,
}

/// The repositories in these folders, or the folders themselves where they are repositories.
pub(crate) fn find(folders: &[PathBuf], kinds: &FileKinds) -> anyhow::Result<Vec<Repository>> {
    let mut found = Vec::new();
    for folder in folders {
        let inside = find_in(folder, kinds);
        found.extend(inside.with_context(|| format!("cannot read {}", folder.display()))?);
    }
    let mut seen = BTreeSet::new();
    let real = |folder: &Path| folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    found.retain(|repository| seen.insert((real(&repository.folder), repository.is_loose)));
    let whole = found.iter().filter(|repository| !repository.is_loose);
    let ambiguous: BTreeSet<_> = whole.map(|found| found.name.clone()).duplicates().collect();
    for Repository { name, folder, is_loose } in &mut found {
        if *is_loose {
            *name = format!("{}/", slashed(folder).trim_end_matches('/'));
        } else if ambiguous.contains(name) {
            *name = slashed(&normalize(folder));
        }
    }
    found.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(found)
}

fn find_in(folder: &Path, kinds: &FileKinds) -> anyhow::Result<Vec<Repository>> {
    ensure!(!folder.is_file(), "it is a file, not a folder of repositories");
    let paths: Vec<_> = std::fs::read_dir(folder)?.map_ok(|entry| entry.path()).try_collect()?;
    // A link that leads nowhere is kept, to be reported as a repository that cannot be read.
    let (files, mut folders): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| path.is_file());
    folders.retain(|path| !path.ends_with(".git") && !path.ends_with(PARTIAL));

    let is_clone = |folder: &Path| folder.join(".git").exists();
    let repository = |folder: &Path, is_loose| {
        let real = folder.canonicalize().ok();
        let name = folder.file_name().or(real.as_deref().and_then(Path::file_name));
        let name = name.unwrap_or(folder.as_os_str()).to_string_lossy().into_owned();
        Repository { name, folder: folder.to_owned(), is_loose }
    };
    let is_project = is_clone(folder) || files.iter().any(|file| kinds.is_dependency_file(file));
    if folders.is_empty() || (is_project && !folders.iter().any(|child| is_clone(child))) {
        return Ok(vec![repository(folder, false)]);
    }
    let children = folders.iter().map(|child| repository(child, false));
    Ok(children.chain([repository(folder, true)]).collect())
}

impl Repository {
    /// Reads it on a thread of its own, which gives the extractors the stack that deeply nested
    /// files need, and confines a panic to this repository.
    pub(crate) fn read(&self, kinds: &FileKinds) -> Inventory {
        // An export has no ignored files, and the rules of whatever holds it are not its own.
        let tree = match self.folder.join(".git").exists() {
            true => FileTree::new(&self.folder),
            false => FileTree::of_commit(&self.folder, &self.folder),
        };
        let every_folder = self.is_loose.then(|| "/?*/".to_owned());
        let selection = Selection {
            exclude: Vec::from_iter(every_folder),
            skip: OptionalKind::ALL.into(),
            ..Selection::default()
        };
        let read = || inventory::read(&tree, &selection, kinds);
        let inventory = thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(inventory::STACK);
            builder.spawn_scoped(scope, read).ok()?.join().ok()
        });
        inventory.unwrap_or_else(|| Inventory {
            errors: vec![InputError::new(Path::new("."), "kevgraph failed while reading it")],
            ..Inventory::default()
        })
    }
}

impl RepositoryScan {
    /// Whatever goes wrong is recorded in `errors`.
    pub(crate) fn new(
        name: &str,
        inventory: Inventory,
        db: &Database,
        rules: &plan::EcosystemRules,
        omit: &[Scope],
    ) -> Self {
        let lockfiles = inventory.graphs.len();
        let errors = inventory.errors.iter().map(ToString::to_string).collect();
        let mut result = Self { name: name.to_owned(), lockfiles, errors, ..Self::default() };
        let scanned = Scan::new(inventory, db, omit).and_then(|scan| {
            let options = plan::upgrade_options(&scan, db, rules)?.into_iter();
            result.packages = options.map(|each| VulnerablePackage::new(&scan, each)).collect();
            result.unchecked = scan.unchecked.iter().map(describe_unchecked).collect();
            Ok(())
        });
        result.errors.extend(scanned.err().map(|error| format!("{error:#}")));
        result
    }

    /// Whether every file was read and every dependency checked.
    pub(crate) fn is_complete(&self) -> bool {
        self.errors.is_empty() && self.unchecked.is_empty()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.lockfiles == 0 && self.is_complete()
    }

    pub(super) fn findings(&self) -> usize {
        self.packages.iter().flat_map(VulnerablePackage::vulnerabilities).count()
    }
}

fn describe_unchecked(dependency: &UncheckedDependency) -> String {
    let unchecked = wording::unchecked(&dependency.entry);
    if dependency.possible_kev.is_empty() {
        return unchecked;
    }
    let ids = dependency.possible_kev.iter().map(|vulnerability| vulnerability.id()).join(", ");
    format!("{unchecked}; it may have the known exploited {ids}")
}

impl VulnerablePackage {
    fn new(scan: &Scan, options: UpgradeOptions) -> Self {
        let graph = &scan.inventory.graphs[options.graph];
        let package = &graph.packages[options.package];
        let vulnerability = |id: FindingId| Arc::clone(&scan.findings[id].vulnerability);
        let unfixable = options.unfixable.iter();
        let unfixable =
            unfixable.map(|left| (vulnerability(left.finding), left.reason.to_string()));
        // No strategy may save a step by needlessly breaking a package or adding a vulnerability.
        let risk = |target: &UpgradeTarget| (target.breaking, !target.introduces.is_empty());
        let mut vulnerable = Self {
            file: slashed(&graph.file),
            ecosystem: package.ecosystem,
            name: package.name.clone(),
            family: options.family,
            version: package.version.clone(),
            scope: package.scope,
            direct: package.direct,
            path: Vec::new(),
            targets: options.targets.into_iter().min_set_by_key(risk),
            clears: options.clears.into_iter().map(vulnerability).collect(),
            unfixable: unfixable.collect(),
        };
        if vulnerable.kev().next().is_some() {
            let chains = GraphIndex::new(graph).chains(options.package);
            let chain = chains.iter().take(1).flatten().map(|&id| &graph.packages[id]);
            vulnerable.path = chain.map(|link| format!("{} {}", link.name, link.version)).collect();
        }
        vulnerable
    }

    pub(super) fn vulnerabilities(&self) -> impl Iterator<Item = &Vulnerability> {
        let unfixable = self.unfixable.iter().map(|(vulnerability, _)| vulnerability);
        self.clears.iter().chain(unfixable).map(Arc::as_ref)
    }

    pub(super) fn kev(&self) -> impl Iterator<Item = &Vulnerability> {
        self.vulnerabilities().filter(|vulnerability| vulnerability.kev.is_some())
    }
}
