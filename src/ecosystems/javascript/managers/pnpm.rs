//! pnpm: the commands that `check` prints, and how `fix` locks. `pnpm update name@version` is never
//! used: for a transitive package pnpm accepts it and does nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::launcher::{Launchers, Tool};
use super::npm_pkg::{override_assignments, pkg, set_declarations};
use super::overrides::{self, NewOverride, installed_names, pnpm_selector, specifier};
use super::pnpm_exemptions::Exemptions;
use super::relock::{OverrideTable, lock_twice};
use crate::ecosystems::javascript::extract::package_json::named_registries;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::Graph;
use crate::plan::{Change, CommandLine, Recipe, call};

pub(super) const WORKSPACE_FILE: &str = "pnpm-workspace.yaml";
const FLAGS: [&str; 2] = ["--lockfile-only", "--ignore-scripts"];

/// pnpm 6 fails on Node.js 20, so this is its build with a Node.js inside.
const PNPM_6: &str = match (cfg!(windows), cfg!(target_os = "macos"), cfg!(target_arch = "aarch64"))
{
    (true, ..) => "@pnpm/win-x64@6.35.1",
    (_, true, true) => "@pnpm/macos-arm64@6.35.1",
    (_, true, false) => "@pnpm/macos-x64@6.35.1",
    (_, false, true) => "@pnpm/linux-arm64@6.35.1",
    (_, false, false) => "@pnpm/linux-x64@6.35.1",
};

/// Ranges by selector.
type Overrides = BTreeMap<String, String>;

#[derive(Default)]
pub(crate) struct Pnpm {
    launchers: Launchers,
}

impl Recipe for Pnpm {
    fn commands_in_turn(
        &self,
        steps: &[&[Change]],
        tree: &FileTree,
    ) -> Vec<Option<Vec<CommandLine>>> {
        let mut configured = BTreeMap::new();
        steps.iter().map(|changes| script(changes, tree, &mut configured)).collect()
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(overrides::in_words(change, "pnpm's overrides"))
    }
}

/// The commands for one step. `pnpm config set` replaces all overrides, so each such command
/// repeats those that the steps before have `configured`.
fn script(
    changes: &[Change],
    tree: &FileTree,
    configured: &mut Overrides,
) -> Option<Vec<CommandLine>> {
    // `npm pkg set` would drop the registry's name, and so move the package to another registry.
    if changes.iter().any(|change| is_from_named_registry(change, tree)) {
        return None;
    }
    let mut script = set_declarations(changes)?;
    if changes.iter().any(|change| change.needs_override() || !change.pins.is_empty()) {
        script.push(if takes_package_json(&changes[0], tree, None) {
            pkg("set", override_assignments(changes, &["pnpm", "overrides"])?)
        } else if has_workspace_overrides(tree, &changes[0].lockfile) {
            // No command keeps the overrides that are there.
            return None;
        } else {
            let added = changes.iter().flat_map(overrides::permanent);
            configured.extend(added.map(|new| (new.keys.concat(), new.value)));
            let all = serde_json::to_string(configured).ok()?;
            call(["pnpm", "config", "set", "--location=project", "--json", "overrides", &all])
        });
    }
    if !script.is_empty() {
        script.push(call(["pnpm", "install", "--no-frozen-lockfile"].into_iter().chain(FLAGS)));
    }
    let in_range = changes.iter().filter(overrides::moves_within_range);
    let names: BTreeSet<&str> = in_range.flat_map(installed_names).collect();
    if !names.is_empty() {
        let update = ["pnpm", "update", "--recursive", "--no-save"];
        script.push(call(update.into_iter().chain(names).chain(FLAGS)));
    }
    (!script.is_empty()).then_some(script)
}

fn is_from_named_registry(change: &Change, tree: &FileTree) -> bool {
    let mut manifests =
        change.declarations.iter().filter_map(|declared| declared.manifest.as_ref());
    manifests.any(|manifest| named_registries(tree, manifest).contains_key(&change.package))
}

impl PackageManager for Pnpm {
    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let mut table = OverrideTable::in_manifest(job, &["pnpm", "overrides"])?;
        let arguments = [&["install"][..], &FLAGS, &["--no-frozen-lockfile"]].concat();
        let settings = graph.file.with_file_name(WORKSPACE_FILE);
        let exemptions = Exemptions::new(scratch, &settings);
        let pnpm = self.launchers.find(job, &writer_of(graph))?;
        let install = || exemptions.collect(|| pnpm.run(job, &arguments).map(drop));
        let Some(change) = changes.first() else {
            return install().and_then(|()| exemptions.write());
        };

        if !takes_package_json(change, &scratch.tree(), major(&pnpm.version)) {
            table = OverrideTable { file: settings.clone(), keys: &["overrides"] };
        }
        let temporary = changes.iter().flat_map(|change| {
            change.dependants_that_allow().map(|dependant| {
                let value = specifier(change, &dependant.alias, change.to.as_str());
                NewOverride::new(pnpm_selector(change, dependant), value)
            })
        });
        lock_twice(job, &table, temporary, install, install)?;
        exemptions.write()
    }
}

/// The pnpm that keeps a lockfile in its version.
fn writer_of(graph: &Graph) -> Tool {
    let (fits, fallback): (fn(&str) -> bool, _) = match graph.format_version.as_deref() {
        Some("5.3") => (|version| major(version) == Some(6), PNPM_6),
        Some("5.4") => (|version| major(version) == Some(7), "pnpm@7.33.7"),
        Some("6.0" | "6.1") => (|version| major(version) == Some(8), "pnpm@8.15.9"),
        Some("9.0") => (|version| major(version) >= Some(9), "pnpm@10.18.0"),
        _ => (|_| true, "pnpm@10.18.0"),
    };
    Tool { program: "pnpm", fits, package: "pnpm", fallback }
}

/// Like [`reads_package_json`], where an old lockfile shows an old pnpm.
fn takes_package_json(change: &Change, tree: &FileTree, installed: Option<u32>) -> bool {
    change.format_major().is_some_and(|major| major < 9)
        || reads_package_json(tree, &change.lockfile, installed)
}

/// Whether overrides belong in `package.json` rather than `pnpm-workspace.yaml`. pnpm 9 reads only
/// the first and pnpm 11 only the second; `installed` is pnpm's major version, if known.
/// `beside` is a file in the workspace's root.
pub(super) fn reads_package_json(tree: &FileTree, beside: &Path, installed: Option<u32>) -> bool {
    let text = tree.read(&beside.with_file_name("package.json")).ok().flatten();
    let manifest: serde_json::Value = text.and_then(|text| text.parse().ok()).unwrap_or_default();
    let stated = || major(manifest["packageManager"].as_str()?.strip_prefix("pnpm@")?);
    let has_some = manifest["pnpm"]["overrides"].is_object() || manifest["resolutions"].is_object();
    match installed.or_else(stated) {
        Some(..=9) => true,
        Some(11..) => false,
        _ => has_some && !has_workspace_overrides(tree, beside),
    }
}

fn has_workspace_overrides(tree: &FileTree, beside: &Path) -> bool {
    let text = tree.read(&beside.with_file_name(WORKSPACE_FILE)).ok().flatten();
    text.is_some_and(|text| text.lines().any(|line| line.starts_with("overrides")))
}

fn major(version: &str) -> Option<u32> {
    version.split('.').next()?.parse().ok()
}
