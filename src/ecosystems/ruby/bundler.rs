//! Bundler: the commands that `check` prints, and how `fix` locks.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use super::lockfile::gemfile_of;
use super::ranges::{raise_in_lockfile, raise_in_manifests};
use super::sections::{Section, Sections};
use super::stand_in::{StandIn, quote};
use crate::ecosystems::shared::applying::{
    holders, may_move, moving_packages, must_move, upgrade_holders_in_words,
};
use crate::fix::{InstallRequest, Installation, Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Change, CommandLine, Recipe, call};
use crate::system::paths::{file_name, folder_of};

/// The sections that tell of the project's machines, and not of the one that `fix` runs on.
const KEPT_SECTIONS: [&str; 3] = ["PLATFORMS", "RUBY VERSION", "BUNDLED WITH"];

pub(super) struct Bundler;

impl Recipe for Bundler {
    /// No command edits a range, and `--update` takes the newest version that its level allows.
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<CommandLine>> {
        let is_free = |change: &Change| {
            let mut ranges = change.declarations.iter().flat_map(|declared| &declared.requirement);
            ranges.all(|range| change.is_allowed_by(range)) && holders(change).next().is_none()
        };
        changes.iter().all(is_free).then_some(())?;
        let keeps = |numbers: usize| {
            let mut moves =
                changes.iter().flat_map(|change| change.from.iter().map(|from| (from, &change.to)));
            moves.all(|(from, to)| from.release()[..numbers] == to.release()[..numbers])
        };
        let level =
            [(2, "--patch"), (1, "--minor")].into_iter().find(|&(numbers, _)| keeps(numbers));
        let mut command = lock_command(&changes.first()?.lockfile);
        command.extend(level.map(|(_, flag)| flag.to_owned()));
        command.push("--update".to_owned());
        command.extend(changes.iter().map(|change| change.package.clone()));
        Some(vec![command])
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        upgrade_holders_in_words(change)
    }

    fn afterwards(&self) -> &'static str {
        "run `bundle update` on those gems"
    }
}

fn lock_command(lockfile: &Path) -> CommandLine {
    let gemfile = gemfile_of(lockfile);
    let option =
        (file_name(&gemfile) != "Gemfile").then(|| format!("--gemfile={}", file_name(&gemfile)));
    call(["bundle", "lock"].into_iter().chain(option.as_deref()))
}

impl PackageManager for Bundler {
    fn apply(&self, job @ &Job { scratch, graph, allow_builds, .. }: &Job) -> Result<()> {
        let gemfile = gemfile_of(&graph.file);
        ensure!(scratch.path(&gemfile).is_file(), "there is no {} beside it", file_name(&gemfile));
        let mut old = Sections::parse(&scratch.read(&graph.file)?);
        raise_in_manifests(job)?;
        let new = if allow_builds {
            let write = &|text: &str| scratch.edit(&gemfile, |_| Ok(text.to_owned()));
            Locking { job, lockfile: &graph.file, gemfile: &scratch.read(&gemfile)?, write }
                .run(&old)?
        } else {
            moving_packages(job).iter().for_each(|gem| raise_in_lockfile(&mut old, gem));
            let stand_in = StandIn::write(job, &old)?;
            let (StandIn { lockfile, gemfile, .. }, write) =
                (&stand_in, &|text: &str| stand_in.add("Gemfile", text));
            let mut new = Locking { job, lockfile, gemfile, write }.run(&old)?;
            new.0.retain(|section| !section.is_from_gemspecs());
            new.0.splice(..0, old.0.iter().filter(|section| section.is_from_gemspecs()).cloned());
            new
        };
        let merged = with_kept_sections(new, &old)?;
        scratch.edit(&graph.file, |_| Ok(merged.to_string()))
    }
}

/// Runs of Bundler on one Gemfile: the project's, or its stand-in.
struct Locking<'a> {
    job: &'a Job<'a>,
    lockfile: &'a Path,
    gemfile: &'a str,
    write: &'a dyn Fn(&str) -> Result<()>,
}

impl Locking<'_> {
    /// Bundler has no way to ask for one version, so the targets are pinned for a first lock, and
    /// the second keeps them.
    fn run(&self, old: &Sections) -> Result<Sections> {
        let job = self.job;
        if !job.changes.is_empty() {
            let pins = job.changes.iter().map(|change| pin(change)).join("");
            (self.write)(&format!("{}\n{pins}", self.gemfile))?;
            // The second try also frees what these gems need, and what leads to them.
            self.update(must_move(job), &["--conservative"])
                .or_else(|_| self.update(may_move(job), &[]))?;
        }
        (self.write)(self.gemfile)?;
        self.lock(&[])?;
        let platforms = |lockfile: &Sections| -> BTreeSet<String> {
            lockfile.entries("PLATFORMS").map(|platform| platform.name.to_owned()).collect()
        };
        // Bundler adds the platform that it runs on.
        let added = &platforms(&self.read()?) - &platforms(old);
        if !added.is_empty() {
            self.lock(&Vec::from_iter(
                ["--remove-platform"].into_iter().chain(added.iter().map(String::as_str)),
            ))?;
        }
        self.read()
    }

    /// `--patch` makes Bundler prefer the nearest release line for what has to move along.
    fn update(&self, gems: BTreeSet<&str>, flags: &[&str]) -> Result<()> {
        let are_names = gems.iter().all(|name| !name.starts_with('-'));
        ensure!(are_names, "a name is not safe to pass to a command");
        self.lock(&[flags, &["--patch", "--update"], &Vec::from_iter(gems)].concat())
    }

    fn lock(&self, flags: &[&str]) -> Result<()> {
        let command = lock_command(self.lockfile);
        let arguments = command[1..].iter().map(String::as_str).chain(flags.iter().copied());
        self.job.scratch.run(self.lockfile, "bundle", &arguments.collect_vec()).map(drop)
    }

    fn read(&self) -> Result<Sections> {
        Ok(Sections::parse(&self.job.scratch.read(self.lockfile)?))
    }
}

/// A Gemfile's line that narrows each declaration of a gem to the target, or adds one.
fn pin(change: &Change) -> String {
    let (name, version) = (quote(&change.package), quote(change.to.as_str()));
    format!(
        "dependencies.select {{ |declared| declared.name == {name} }}\
         .each {{ |declared| declared.requirement.concat([{version}]) }}.any? or gem({name}, {version})\n"
    )
}

/// The new lockfile's sections in the old one's order, but for [`KEPT_SECTIONS`].
fn with_kept_sections(new: Sections, old: &Sections) -> Result<Sections> {
    let is_source = |section: &&Section| section.title == "GEM" || section.is_from_gemspecs();
    let mut sections = new.0.iter().filter(is_source).cloned().collect_vec();
    for section @ Section { title, .. } in old.0.iter().filter(|section| !is_source(section)) {
        let kept = KEPT_SECTIONS.contains(&title.as_str()).then_some(section);
        let section = kept.or(new.titled(title).next()).with_context(|| {
            format!("the installed Bundler drops the lockfile's {title}; put the one that the project uses on PATH")
        })?;
        sections.push(section.clone());
    }
    Ok(Sections(sections))
}

/// The gems go into the copy, and not among the user's own.
pub(super) fn install_for_tests(
    InstallRequest { graph, .. }: &InstallRequest,
) -> Option<Installation> {
    const TARGET: &str = "vendor/bundle";
    matches!(file_name(&graph.file), "Gemfile.lock" | "gems.locked" | "Gemfile" | "gems.rb").then(
        || Installation {
            environment: vec![("BUNDLE_PATH", Some(TARGET)), ("BUNDLE_GEMFILE", None)],
            ..Installation::new(folder_of(&graph.file), TARGET, &["bundle install"])
        },
    )
}
