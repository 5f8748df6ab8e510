//! Composer: the commands that `check` prints, and how `fix` locks.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, ensure};
use itertools::Itertools;

use crate::ecosystems::shared::applying::{
    MovingPackage, holders, is_in_the_way, may_move, moving_packages, must_move, run,
    upgrade_holders_in_words,
};
use crate::fix::{InstallRequest, Installation, Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::EdgeKind;
use crate::plan::{Change, CommandLine, Recipe, call, member_folder};
use crate::syntax::edit::splice;
use crate::syntax::{Document, SourceFile};
use crate::system::paths::{file_name, folder_of};

/// Nothing of the project runs, and nothing is installed.
const QUIET: [&str; 3] = ["--no-scripts", "--no-plugins", "--no-interaction"];
/// Locking needs none of the extensions that the project will.
const LOCK_ONLY: [&str; 3] =
    ["--no-install", "--ignore-platform-req=ext-*", "--ignore-platform-req=lib-*"];
const WITH_DEPENDENCIES: &str = "--with-all-dependencies";

pub(super) struct Composer;

impl Recipe for Composer {
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<CommandLine>> {
        let mut script = Vec::new();
        for change in changes {
            holders(change).next().is_none().then_some(())?;
            for declared in &change.declarations {
                let old = declared.requirement.as_deref();
                let Some(old) = old.filter(|range| !change.is_allowed_by(range)) else { continue };
                member_folder(change, declared).is_none().then_some(())?;
                let requirement = format!("{}:{}", change.package, raised(change, old));
                let words = ["composer", "require", &requirement, "--no-update"].into_iter();
                script.push(call(
                    words.chain((declared.kind == EdgeKind::Dev).then_some("--dev")).chain(QUIET),
                ));
            }
        }
        let names = changes.iter().map(|change| change.package.as_str()).collect();
        script.push(update(changes, names, &[WITH_DEPENDENCIES]));
        Some(script)
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        upgrade_holders_in_words(change)
    }

    fn afterwards(&self) -> &'static str {
        "run `composer update -W` on those packages"
    }
}

/// The command that takes each change to exactly its target, and lets the `free` packages move.
fn update<'a>(
    changes: impl IntoIterator<Item = &'a Change>,
    free: BTreeSet<&str>,
    flags: &[&str],
) -> CommandLine {
    let mut command = call(["composer", "update"].into_iter().chain(free));
    command.extend(
        changes.into_iter().map(|change| format!("--with={}:{}", change.package, change.to)),
    );
    command.extend(call(flags.iter().copied().chain(LOCK_ONLY).chain(QUIET)));
    command
}

impl PackageManager for Composer {
    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> Result<()> {
        let root = graph.file.with_file_name("composer.json");
        ensure!(scratch.path(&root).is_file(), "there is no composer.json beside it");
        if changes.is_empty() {
            return run(job, &update([], BTreeSet::new(), &["--lock"]));
        }
        let untouched = scratch.snapshot()?;
        raise_ranges(job)?;
        let edited = scratch.snapshot()?;
        // The lockfile has a copy of what each of the repository's own packages requires.
        let members = graph.projects.iter().skip(1).filter(|member| {
            member.manifest.as_ref().is_some_and(|path| edited.get(path) != untouched.get(path))
        });
        let members: BTreeSet<_> = members.filter_map(|member| member.name.as_deref()).collect();
        let attempt = |free: BTreeSet<&str>, flags: &[&str]| {
            let free = &free | &members;
            ensure!(
                free.iter().all(|name| !name.starts_with('-')),
                "a name is not safe to pass to a command"
            );
            run(job, &update(changes.iter().copied(), free, flags))
        };
        attempt(must_move(job), &[]).or_else(|_| attempt(may_move(job), &[WITH_DEPENDENCIES]))?;
        scratch.restore_all_but(&edited, &graph.file)
    }
}

/// Rewrites each range of the repository's that is in a target's way.
pub(super) fn raise_ranges(job @ &Job { scratch, graph, .. }: &Job) -> Result<()> {
    let moving = moving_packages(job);
    let mut manifests =
        graph.projects.iter().filter_map(|project| project.manifest.as_deref()).unique();
    manifests
        .try_for_each(|manifest| scratch.edit(manifest, |text| raise_in(manifest, text, &moving)))
}

fn raise_in(path: &Path, text: &str, moving: &[MovingPackage]) -> Result<String> {
    let source = SourceFile::new(path, text.to_owned());
    let document = Document::json(&source)?;
    let mut edits = Vec::new();
    for section in ["require", "require-dev"] {
        for (name, value) in document.root().get(section).entries()? {
            let package = moving.iter().find(|package| package.name.eq_ignore_ascii_case(name));
            if let Some((MovingPackage { change, .. }, old)) = package.zip(value.text_as_written())
                && is_in_the_way(change, old)
            {
                edits.extend(source.range_of(old).map(|place| (place, raised(change, old))));
            }
        }
    }
    Ok(splice(text, edits))
}

/// A tag's `v` is no part of a range, unless the old one had it.
fn raised(change: &Change, old: &str) -> String {
    let to = change.to.as_str();
    change.restyle(old).replace(to, to.trim_start_matches('v'))
}

pub(super) fn install_for_tests(
    InstallRequest { graph, .. }: &InstallRequest,
) -> Option<Installation> {
    let commands =
        ["composer install --no-interaction", "composer install --no-interaction --no-scripts"];
    let is_ours = matches!(file_name(&graph.file), "composer.lock" | "composer.json");
    is_ours.then(|| Installation::new(folder_of(&graph.file), "vendor", &commands))
}
