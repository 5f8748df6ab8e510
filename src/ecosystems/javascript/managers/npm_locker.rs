//! How `fix` locks with npm: as a rule in one run, for any number of steps.

use std::collections::BTreeSet;

use anyhow::bail;
use itertools::Itertools;
use tracing::debug;

use super::npm_conversions::{ConversionInputs, Conversions, ConvertedLockfile, PeerRanges};
use super::npm_settle::{settle, without_needless_overrides};
use super::overrides::{self, installed_names};
use super::package_lock::PackageLock;
use super::relock::{OverrideTable, settings};
use super::setting::Setting;
use super::shrinkwrap::as_only_lockfile;
use crate::ecosystems::javascript::extract;
use crate::fix::Job;
use crate::inventory::read_file;
use crate::model::Version;
use crate::plan::Change;

/// Applies a job's steps. `flags` make npm write its lockfile and do nothing else.
pub(super) fn lock(job: &Job, flags: &[&str], conversions: &Conversions) -> anyhow::Result<()> {
    let Job { scratch, graph, .. } = job;
    let table = OverrideTable::in_manifest(job, &["overrides"])?;
    let version = graph.format_version.as_deref().unwrap_or("1");
    let npm = Locker { job, table: &table, flags, version, peers: PeerRanges::Met };
    if version != "1" {
        return npm.lock();
    }

    // Version 1 is converted to version 2, changed, and converted back.
    let (original, inputs) = (scratch.read(&graph.file)?, ConversionInputs::read(job)?);
    let stored = || conversions.load(&inputs).filter(|_| job.may_take_shortcuts);
    let known = conversions.recall(&original).or_else(stored);
    let is_new = known.is_none();
    let mut converted = known.map_or_else(|| npm.convert_to_version_2(), Ok)?;
    let outcome = npm.lock_converted(&mut converted);
    if is_new {
        conversions.store(&inputs, &converted);
    }
    conversions.remember(original, converted);
    let peers = outcome?;
    let text = scratch.read(&graph.file)?;
    match PackageLock::parse(&text).and_then(PackageLock::into_version_1) {
        Some(version_1) => scratch.edit(&graph.file, |_| Ok(version_1))?,
        None => Locker { peers, ..npm }.convert()?,
    }
    conversions.remember(scratch.read(&graph.file)?, ConvertedLockfile { text, peers });
    Ok(())
}

/// Runs npm in the scratch copy.
#[derive(Clone, Copy)]
struct Locker<'a> {
    job: &'a Job<'a>,
    table: &'a OverrideTable,
    flags: &'a [&'a str],
    /// The version of the lockfile that it writes.
    version: &'a str,
    peers: PeerRanges,
}

impl Locker<'_> {
    fn run(&self, command: &[&str]) -> anyhow::Result<()> {
        let Job { scratch, graph, may_take_shortcuts, .. } = self.job;
        let version = format!("--lockfile-version={}", self.version);
        let mut arguments = [command, self.flags, &["--no-audit", "--no-fund", &version]].concat();
        arguments.extend((self.peers == PeerRanges::NeverMet).then_some("--legacy-peer-deps"));
        arguments.extend(may_take_shortcuts.then_some("--prefer-offline"));
        let run = || scratch.run_on_manifests(&graph.file, "npm", &arguments).map(drop);
        as_only_lockfile(&scratch.path(&graph.file), run)
    }

    /// Writes the lockfile in its version, and nothing else.
    fn convert(&self) -> anyhow::Result<()> {
        let saved = self.job.scratch.snapshot()?;
        self.run(&["install"])?;
        self.job.scratch.restore_all_but(&saved, &self.job.graph.file)
    }

    fn convert_to_version_2(self) -> anyhow::Result<ConvertedLockfile> {
        let mut npm = Self { version: "2", peers: PeerRanges::Untested, ..self };
        let outcome = npm.convert();
        if is_peer_conflict(&outcome) {
            npm.peers = PeerRanges::NeverMet;
            npm.convert()?;
        } else {
            outcome?;
        }
        Ok(ConvertedLockfile {
            text: self.job.scratch.read(&self.job.graph.file)?,
            peers: npm.peers,
        })
    }

    /// Locks from the `converted` text, and returns what is known of the result's peer ranges.
    fn lock_converted(self, converted: &mut ConvertedLockfile) -> anyhow::Result<PeerRanges> {
        let Job { scratch, graph, .. } = self.job;
        scratch.edit(&graph.file, |_| Ok(converted.text.clone()))?;
        let untouched = scratch.snapshot()?;
        let npm = Self { version: "2", peers: converted.peers, ..self };
        let outcome = npm.lock();
        if npm.peers != PeerRanges::Untested || !is_peer_conflict(&outcome) {
            return outcome.map(|()| npm.peers);
        }
        // While it converts a lockfile, npm only warns of a conflict that it then refuses.
        scratch.restore(&untouched)?;
        if !is_peer_conflict(&npm.convert()) {
            converted.peers = PeerRanges::Met;
            return outcome.map(|()| npm.peers);
        }
        converted.peers = PeerRanges::NeverMet;
        self.lock_converted(converted)
    }

    /// Locks with every target pinned, so that the lockfile gets exactly the versions that were
    /// checked. Then it leaves the manifests as they will stay, and the lockfile in line with them.
    fn lock(&self) -> anyhow::Result<()> {
        let Job { scratch, graph, changes, .. } = self.job;
        let apply = |all: Vec<Setting>| all.iter().try_for_each(|setting| setting.apply(scratch));
        let untouched = scratch.snapshot()?;
        let temporary = changes.iter().copied().flat_map(overrides::temporary);
        apply(temporary.map(|new| self.table.setting(new)).collect())?;
        apply(settings(self.job, self.table, true)?)?;
        let merged = self.remove_nested_copies()?;
        self.install()?;
        // The dependants of a copy that was removed would be left with a version outside their range.
        if self.job.may_take_shortcuts
            && !merged.is_empty()
            && let Some(name) = unmoved(self.job).intersection(&merged).next()
        {
            bail!("npm did not move {name}");
        }
        scratch.restore_all_but(&untouched, &graph.file)?;
        if changes.is_empty() {
            return Ok(());
        }

        let lock = PackageLock::parse(&scratch.read(&graph.file)?);
        let needed = changes.iter().map(|&change| match &lock {
            Some(lock) => without_needless_overrides(change, lock),
            None => change.clone(),
        });
        let needed = needed.collect_vec();
        let job = &Job { changes: &needed.iter().collect_vec(), ..*self.job };
        apply(settings(job, self.table, false)?)?;
        if let Some(text) =
            lock.and_then(|mut lock| settle(&mut lock, job).and_then(|()| lock.text()))
        {
            return scratch.edit(&graph.file, |_| Ok(text));
        }
        debug!("{}: locking again, as a package may move without the pins", graph.file.display());
        let permanent = scratch.snapshot()?;
        self.install()?;
        scratch.restore_all_but(&permanent, &graph.file)
    }

    /// Where the copy above it is the target, npm takes that for the solution and yet may keep the
    /// nested one that an override rules out. As a shortcut, a copy that is about to move to the
    /// target counts too. Returns the packages that lost a copy.
    fn remove_nested_copies(&self) -> anyhow::Result<BTreeSet<&str>> {
        let Job { scratch, graph, changes, may_take_shortcuts, .. } = self.job;
        let mut merged = BTreeSet::new();
        let Some(mut lock) = PackageLock::parse(&scratch.read(&graph.file)?) else {
            return Ok(merged);
        };
        for Change { package, from, to, .. } in *changes {
            let alike = changes.iter().filter(|other| other.package == *package && other.to == *to);
            let moving = alike.flat_map(|other| &other.from).filter(|_| *may_take_shortcuts);
            let heirs = moving.chain([to]).map(Version::as_str).collect_vec();
            for version in from {
                if lock.remove_nested(package, version.as_str(), &heirs) {
                    merged.insert(package.as_str());
                }
            }
        }
        if !merged.is_empty()
            && let Some(text) = lock.text()
        {
            scratch.edit(&graph.file, |_| Ok(text))?;
        }
        Ok(merged)
    }

    fn install(&self) -> anyhow::Result<()> {
        self.run(&["install"])?;
        // In a workspace, `npm install` does not notice a new override. And where a later version
        // is hoisted, a nested copy stays for as long as it is pinned. An update of many packages
        // can miss a few, so it is repeated for as long as it moves any.
        let mut left = usize::MAX;
        loop {
            let names = Vec::from_iter(unmoved(self.job));
            if names.is_empty() || names.len() >= left {
                return Ok(());
            }
            left = names.len();
            self.run(&[&["update"], &names[..]].concat())?;
        }
    }
}

fn is_peer_conflict(outcome: &anyhow::Result<()>) -> bool {
    outcome.as_ref().is_err_and(|error| error.to_string().contains("ERESOLVE"))
}

/// The packages that the lockfile still holds at a version that was to move.
fn unmoved<'a>(job: &Job<'a>) -> BTreeSet<&'a str> {
    let graphs = read_file(&job.scratch.tree(), &job.graph.file, &extract::Npm).unwrap_or_default();
    let stays = |change: &&Change| {
        let mut locked = graphs.iter().flat_map(|graph| &graph.packages);
        locked.any(|copy| copy.name == change.package && change.from.contains(&copy.version))
    };
    job.changes.iter().copied().filter(stays).flat_map(installed_names).collect()
}
