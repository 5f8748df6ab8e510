//! npm.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::sync::{Mutex, MutexGuard};

use super::npm_pkg::{declare, override_settings, pkg};
use super::relock::{Overrides, lock_twice, root_manifest};
use crate::ecosystems::javascript::extract::{self, is_workspace_member};
use crate::fix::{Job, PackageManager, ScratchCopy};
use crate::inventory::{FileTree, read_file};
use crate::model::{EdgeKind, Graph};
use crate::plan::{Call, Change, Recipe, call, member_folder};
use crate::system::paths::folder_of;
use crate::system::threads;

#[derive(Default)]
pub(crate) struct Npm {
    /// Each text of a version 1 lockfile, with the same tree in version 2. Version 1 lacks metadata
    /// that npm would otherwise fetch for every package on every run, which takes ten times as long.
    twins: Mutex<HashMap<String, Twin>>,
}

impl Npm {
    fn twins(&self) -> MutexGuard<'_, HashMap<String, Twin>> {
        threads::lock(&self.twins)
    }
}

impl Recipe for Npm {
    fn commands_in_turn(&self, steps: &[&[Change]], tree: &FileTree) -> Vec<Option<Vec<Call>>> {
        let Some(first) = steps.first() else { return Vec::new() };
        let flags = flags(tree, &first[0].lockfile);
        steps.iter().map(|changes| script(changes, &flags)).collect()
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(change.overrides_in_words(r#""overrides" in package.json"#))
    }

    fn note(&self, changes: &[Change]) -> Option<&'static str> {
        let is_old = changes.iter().any(|it| it.format_major() == Some(1) && it.is_forced());
        is_old.then_some("npm before 8.3 ignores overrides")
    }
}

impl PackageManager for Npm {
    fn apply(&self, &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let overrides = Overrides { file: root_manifest(scratch, graph)?, table: &["overrides"] };
        let flags = flags(&scratch.tree(), &graph.file);
        let version = graph.format_version.as_deref().unwrap_or("1");
        let npm = NpmRun { scratch, graph, flags: &flags, version, legacy_peers: false };
        if version != "1" {
            return lock(npm, changes, &overrides);
        }

        let text = scratch.read(&graph.file)?;
        let known = self.twins().get(&text).cloned();
        let twin = known.map_or_else(|| twin(npm), Ok)?;
        self.twins().insert(text, twin.clone());
        let npm = NpmRun { legacy_peers: twin.legacy_peers, ..npm };
        scratch.edit(&graph.file, |_| Ok(twin.text))?;
        lock(NpmRun { version: "2", ..npm }, changes, &overrides)?;
        let twin = Twin { text: scratch.read(&graph.file)?, legacy_peers: npm.legacy_peers };
        npm.convert()?;
        self.twins().insert(scratch.read(&graph.file)?, twin);
        Ok(())
    }
}

#[derive(Clone)]
struct Twin {
    text: String,
    /// The npm that wrote version 1 did not enforce peer ranges. A project that has never met them
    /// is locked as that npm would, but one that does must go on meeting them.
    legacy_peers: bool,
}

fn twin(npm: NpmRun) -> anyhow::Result<Twin> {
    let npm = NpmRun { version: "2", ..npm };
    // While it brings a lockfile up to date, npm only warns of a conflict that it then refuses.
    let outcome = npm.convert().and_then(|()| npm.convert());
    let legacy_peers = outcome.as_ref().is_err_and(|it| it.to_string().contains("ERESOLVE"));
    if legacy_peers { NpmRun { legacy_peers, ..npm }.convert() } else { outcome }?;
    Ok(Twin { text: npm.scratch.read(&npm.graph.file)?, legacy_peers })
}

#[derive(Clone, Copy)]
struct NpmRun<'a> {
    scratch: &'a ScratchCopy,
    graph: &'a Graph,
    flags: &'a [&'a str],
    /// Of the lockfile that it writes.
    version: &'a str,
    legacy_peers: bool,
}

impl NpmRun<'_> {
    fn run(&self, command: &[&str]) -> anyhow::Result<()> {
        let version = format!("--lockfile-version={}", self.version);
        let mut arguments = [command, self.flags, &["--no-audit", "--no-fund", &version]].concat();
        arguments.extend(self.legacy_peers.then_some("--legacy-peer-deps"));
        self.scratch.run(&self.graph.file, "npm", &arguments).map(drop)
    }

    /// Writes the lockfile in its version, and nothing else.
    fn convert(&self) -> anyhow::Result<()> {
        let saved = self.scratch.save()?;
        self.run(&["install"])?;
        self.scratch.restore_all_but(&saved, &self.graph.file)
    }
}

fn lock(npm: NpmRun, changes: &[&Change], overrides: &Overrides) -> anyhow::Result<()> {
    let NpmRun { scratch, graph, .. } = npm;
    let passing = overrides
        .settings(changes.iter().flat_map(|it| it.overrides_for(it.dependants_that_allow())));
    let relock = || {
        npm.run(&["install"])?;
        // In a workspace, `npm install` does not notice a new override. And where a later version
        // is hoisted, a nested copy stays for as long as it is pinned.
        let names = unmoved(scratch, graph, changes);
        if names.is_empty() { Ok(()) } else { npm.run(&[&["update"], &names[..]].concat()) }
    };
    lock_twice(scratch, graph, changes, (overrides, passing), relock, relock)
}

/// The packages that the lockfile still holds at a version that was to move.
fn unmoved<'a>(scratch: &ScratchCopy, graph: &Graph, changes: &[&'a Change]) -> Vec<&'a str> {
    let graphs = read_file(&scratch.tree(), &graph.file, &extract::Npm).unwrap_or_default();
    let packages = || graphs.iter().flat_map(|it| &it.packages);
    let stays = |change: &&&Change| {
        packages().any(|it| it.name == change.package && change.from.contains(&it.version))
    };
    Vec::from_iter(changes.iter().filter(stays).flat_map(|it| it.names()).collect::<BTreeSet<_>>())
}

/// What makes npm write this lockfile, and do nothing else.
fn flags(tree: &FileTree, lockfile: &Path) -> Vec<&'static str> {
    let mut flags = vec!["--package-lock-only", "--ignore-scripts"];
    // In a workspace's member, npm would write the workspace's lockfile instead.
    flags.extend(is_workspace_member(tree, folder_of(lockfile)).then_some("--workspaces=false"));
    flags
}

fn script(changes: &[Change], flags: &[&str]) -> Option<Vec<Call>> {
    let npm = |verb: &str, words: Vec<String>| {
        let mut call = [call(["npm", verb]), words, call(flags.iter().copied())].concat();
        // npm rewrites a version 1 lockfile in its newest format unless it is told not to.
        call.extend(
            (changes[0].format_major() == Some(1)).then(|| "--lockfile-version=1".to_owned()),
        );
        call
    };
    // `npm install` refuses to differ from an override, and would narrow a peer range.
    let by_hand = changes.iter().any(|it| {
        !it.pins.is_empty() || it.declarations.iter().any(|it| it.kind == EdgeKind::Peer)
    });
    let mut script = if by_hand {
        declare(changes)?
    } else {
        installs(changes).map(|it| npm("install", it)).collect()
    };
    let (mut settings, mut updates) = (Vec::new(), BTreeSet::new());
    for change in changes {
        let overrides = override_settings(change, &["overrides"])?;
        let copies_stay = change.scattered && !change.dependants.is_empty();
        if by_hand || change.declarations.is_empty() || copies_stay || !overrides.is_empty() {
            updates.extend(change.names().into_iter().map(str::to_owned));
        }
        settings.extend(overrides);
    }
    script.extend((!settings.is_empty()).then(|| pkg("set", settings)));
    // In a workspace, `npm install` does not notice a new override.
    script.extend((!updates.is_empty()).then(|| npm("update", updates.into_iter().collect())));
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
            let workspace =
                member_folder(change, declaration).map(|it| format!("--workspace={it}"));
            let value = change.specifier(&declaration.alias, change.to.as_str());
            let wanted = format!("{}@{value}", change.known_as(&declaration.alias));
            installs
                .entry(workspace.into_iter().chain(style).collect())
                .or_default()
                .insert(wanted);
        }
    }
    installs.into_iter().map(|(flags, wanted)| wanted.into_iter().chain(flags).collect())
}
