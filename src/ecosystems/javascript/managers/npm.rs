//! npm: the commands that `check` prints, and how `fix` locks.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::sync::Mutex;

use super::npm_pkg::{override_assignments, pkg, set_declarations};
use super::overrides::{self, installed_names, known_as, specifier};
use super::relock::{OverrideTable, lock_twice};
use super::shrinkwrap::{SHRINKWRAP, as_only_lockfile};
use crate::ecosystems::javascript::extract::{self, workspace};
use crate::fix::{Job, PackageManager};
use crate::inventory::{FileTree, read_file};
use crate::model::EdgeKind;
use crate::plan::{Change, CommandLine, Recipe, call, member_folder};
use crate::system::paths::folder_of;
use crate::system::threads;

#[derive(Default)]
pub(crate) struct Npm {
    /// By the text of the version 1 lockfile. Version 1 lacks metadata that npm would otherwise
    /// fetch for every package on every run, which takes ten times as long.
    converted: Mutex<HashMap<String, ConvertedLockfile>>,
}

impl Recipe for Npm {
    fn commands_in_turn(
        &self,
        steps: &[&[Change]],
        tree: &FileTree,
    ) -> Vec<Option<Vec<CommandLine>>> {
        let Some(first) = steps.first() else { return Vec::new() };
        let flags = flags(tree, &first[0].lockfile);
        steps.iter().map(|changes| script(changes, &flags)).collect()
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(overrides::in_words(change, r#""overrides" in package.json"#))
    }

    fn note(&self, changes: &[Change]) -> Option<&'static str> {
        if changes.iter().any(|change| change.lockfile.ends_with(SHRINKWRAP)) {
            return Some("npm 12 does not write npm-shrinkwrap.json; `kevgraph fix` does");
        }
        let is_old = |change: &Change| change.format_major() == Some(1) && change.needs_override();
        changes.iter().any(is_old).then_some("npm before 8.3 ignores overrides")
    }
}

/// What makes npm write this lockfile, and do nothing else.
fn flags(tree: &FileTree, lockfile: &Path) -> Vec<&'static str> {
    let mut flags = vec!["--package-lock-only", "--ignore-scripts"];
    // In a workspace's member, npm would write the workspace's lockfile instead.
    flags.extend(workspace::npm_root(tree, folder_of(lockfile)).map(|_| "--workspaces=false"));
    flags
}

/// The commands for one step.
fn script(changes: &[Change], flags: &[&str]) -> Option<Vec<CommandLine>> {
    let npm = |verb: &str, words: Vec<String>| {
        // npm rewrites a version 1 lockfile in its newest format unless it is told not to.
        let version = (changes[0].format_major() == Some(1)).then_some("--lockfile-version=1");
        [call(["npm", verb]), words, call(flags.iter().copied().chain(version))].concat()
    };
    // `npm install` refuses to differ from an override, and would narrow a peer range.
    let edits_manifest = changes.iter().any(|change| {
        let mut kinds = change.declarations.iter().map(|declaration| declaration.kind);
        !change.pins.is_empty() || kinds.any(|kind| kind == EdgeKind::Peer)
    });
    let mut script = if edits_manifest {
        set_declarations(changes)?
    } else {
        installs(changes).map(|arguments| npm("install", arguments)).collect()
    };
    let assignments = override_assignments(changes, &["overrides"])?;
    script.extend((!assignments.is_empty()).then(|| pkg("set", assignments)));
    let needs_update = |change: &&Change| {
        let copies_stay = change.has_several_copies && !change.dependants.is_empty();
        // In a workspace, `npm install` does not notice a new override.
        let adds_override = !overrides::permanent(change).is_empty();
        edits_manifest || change.declarations.is_empty() || copies_stay || adds_override
    };
    let names = BTreeSet::from_iter(changes.iter().filter(needs_update).flat_map(installed_names));
    script.extend((!names.is_empty()).then(|| npm("update", call(names))));
    Some(script)
}

/// The arguments of one `npm install` for each workspace and range style.
fn installs(changes: &[Change]) -> impl Iterator<Item = Vec<String>> {
    let mut installs = BTreeMap::<Vec<String>, BTreeSet<String>>::new();
    for change in changes {
        for declaration in &change.declarations {
            let range = change.range_after(declaration);
            let style = match range.chars().next() {
                Some('~') => Some("--save-prefix=~".to_owned()),
                _ => (range == change.to.as_str()).then(|| "--save-exact".to_owned()),
            };
            let member = member_folder(change, declaration).map(|dir| format!("--workspace={dir}"));
            let value = specifier(change, &declaration.alias, change.to.as_str());
            let wanted = format!("{}@{value}", known_as(change, &declaration.alias));
            installs.entry(member.into_iter().chain(style).collect()).or_default().insert(wanted);
        }
    }
    installs.into_iter().map(|(flags, wanted)| wanted.into_iter().chain(flags).collect())
}

impl PackageManager for Npm {
    fn apply(&self, job @ &Job { scratch, graph, .. }: &Job) -> anyhow::Result<()> {
        let table = OverrideTable::in_manifest(job, &["overrides"])?;
        let flags = flags(&scratch.tree(), &graph.file);
        let version = graph.format_version.as_deref().unwrap_or("1");
        let npm = NpmRunner { job, flags: &flags, version, legacy_peers: false };
        if version != "1" {
            return npm.lock(&table);
        }

        // Version 1 is converted to version 2, changed, and converted back.
        let cache = || threads::lock(&self.converted);
        let original = scratch.read(&graph.file)?;
        let cached = cache().get(&original).cloned();
        let converted = cached.map_or_else(|| npm.convert_to_version_2(), Ok)?;
        cache().insert(original, converted.clone());
        let ConvertedLockfile { text, legacy_peers } = converted;
        scratch.edit(&graph.file, |_| Ok(text))?;
        NpmRunner { version: "2", legacy_peers, ..npm }.lock(&table)?;
        let text = scratch.read(&graph.file)?;
        NpmRunner { legacy_peers, ..npm }.convert()?;
        cache().insert(scratch.read(&graph.file)?, ConvertedLockfile { text, legacy_peers });
        Ok(())
    }
}

/// The tree of a version 1 lockfile, written in version 2.
#[derive(Clone)]
struct ConvertedLockfile {
    text: String,
    /// The npm that wrote version 1 did not enforce peer ranges. A project that has never met them
    /// is locked as that npm would, but one that does must go on meeting them.
    legacy_peers: bool,
}

/// Runs npm in the scratch copy.
#[derive(Clone, Copy)]
struct NpmRunner<'a> {
    job: &'a Job<'a>,
    flags: &'a [&'a str],
    /// The version of the lockfile that it writes.
    version: &'a str,
    legacy_peers: bool,
}

impl NpmRunner<'_> {
    fn run(&self, command: &[&str]) -> anyhow::Result<()> {
        let version = format!("--lockfile-version={}", self.version);
        let mut arguments = [command, self.flags, &["--no-audit", "--no-fund", &version]].concat();
        arguments.extend(self.legacy_peers.then_some("--legacy-peer-deps"));
        let Job { scratch, graph, .. } = self.job;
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
        let npm = Self { version: "2", ..self };
        // While it brings a lockfile up to date, npm only warns of a conflict that it then refuses.
        let outcome = npm.convert().and_then(|()| npm.convert());
        let legacy_peers = matches!(&outcome, Err(error) if error.to_string().contains("ERESOLVE"));
        if legacy_peers { Self { legacy_peers, ..npm }.convert() } else { outcome }?;
        Ok(ConvertedLockfile { text: self.job.scratch.read(&self.job.graph.file)?, legacy_peers })
    }

    fn lock(&self, table: &OverrideTable) -> anyhow::Result<()> {
        let relock = || {
            self.run(&["install"])?;
            // In a workspace, `npm install` does not notice a new override. And where a later
            // version is hoisted, a nested copy stays for as long as it is pinned.
            let names = Vec::from_iter(unmoved(self.job));
            if names.is_empty() { Ok(()) } else { self.run(&[&["update"], &names[..]].concat()) }
        };
        let temporary = self.job.changes.iter().copied().flat_map(overrides::temporary);
        lock_twice(self.job, table, temporary, relock, relock)
    }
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
