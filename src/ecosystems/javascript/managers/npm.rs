//! npm: the commands that `check` prints, and how `fix` locks.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::npm_conversions::Conversions;
use super::npm_locker;
use super::npm_pkg::{override_assignments, pkg, set_declarations};
use super::overrides::{self, installed_names, known_as, specifier};
use super::shrinkwrap::SHRINKWRAP;
use crate::ecosystems::javascript::extract::workspace;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::{EdgeKind, Graph};
use crate::plan::{Change, CommandLine, Recipe, Step, call, member_folder};
use crate::system::paths::folder_of;

#[derive(Default)]
pub(crate) struct Npm {
    conversions: Conversions,
}

impl Npm {
    pub(crate) fn with_cache_below(folder: &Path) -> Self {
        Self { conversions: Conversions::stored_below(folder) }
    }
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
    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        npm_locker::lock(job, &flags(&job.scratch.tree(), &job.graph.file), &self.conversions)
    }

    /// An override that turns out to be needless is taken away again.
    fn can_join(&self, step: &Step) -> bool {
        step.changes.iter().all(|change| change.pins.is_empty() && !change.has_hidden_dependants())
    }

    fn has_shortcuts(&self, _: &Graph) -> bool {
        true
    }
}
