//! pnpm's commands. `pnpm update name@version` is never one of them: for a transitive package
//! pnpm accepts it and does nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::npm_pkg::{declare, override_settings, pkg};
use super::relock::{Overrides, lock_twice, root_manifest};
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Call, Change, Recipe, call};

pub(crate) struct Pnpm;

impl Recipe for Pnpm {
    fn commands_in_turn(&self, steps: &[&[Change]], tree: &FileTree) -> Vec<Option<Vec<Call>>> {
        let mut home = None;
        steps.iter().map(|changes| script(changes, tree, &mut home)).collect()
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(change.overrides_in_words("pnpm's overrides"))
    }
}

impl PackageManager for Pnpm {
    fn apply(&self, &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let manifest = root_manifest(scratch, graph)?;
        let install = || {
            let arguments =
                ["install", "--lockfile-only", "--ignore-scripts", "--no-frozen-lockfile"];
            scratch.run(&graph.file, "pnpm", &arguments).map(drop)
        };
        let Some(change) = changes.first() else { return install() };

        let version = scratch.run(&graph.file, "pnpm", &["--version"])?;
        let major = version.lines().find_map(|line| line.split('.').next()?.parse().ok());
        let overrides = match change.pnpm_reads_package_json(&scratch.tree(), major) {
            true => Overrides { file: manifest, table: &["pnpm", "overrides"] },
            false => Overrides {
                file: graph.file.with_file_name("pnpm-workspace.yaml"),
                table: &["overrides"],
            },
        };
        let passing = changes.iter().flat_map(|change| {
            change
                .dependants_that_allow()
                .map(|it| (vec![change.below(it)], change.specifier(&it.alias, change.to.as_str())))
        });
        lock_twice(
            scratch,
            graph,
            changes,
            (&overrides, overrides.settings(passing)),
            install,
            install,
        )
    }
}

/// Where a lockfile's overrides go.
enum Home {
    PackageJson,
    /// Beside those that `pnpm-workspace.yaml` has, which no command keeps.
    ByHand,
    /// `pnpm config set` replaces all overrides, so each command repeats those of the steps before.
    Config(BTreeMap<String, String>),
}

impl Home {
    fn of(change: &Change, tree: &FileTree) -> Self {
        if change.pnpm_reads_package_json(tree, None) {
            Self::PackageJson
        } else if change.pnpm_workspace_overrides(tree) {
            Self::ByHand
        } else {
            Self::Config(BTreeMap::new())
        }
    }
}

fn script(changes: &[Change], tree: &FileTree, home: &mut Option<Home>) -> Option<Vec<Call>> {
    const FLAGS: [&str; 2] = ["--lockfile-only", "--ignore-scripts"];
    let mut script = declare(changes)?;
    if changes.iter().any(|it| it.is_forced() || !it.pins.is_empty()) {
        script.push(match home.get_or_insert_with(|| Home::of(&changes[0], tree)) {
            Home::PackageJson => {
                let settings: Option<Vec<_>> = changes
                    .iter()
                    .map(|it| override_settings(it, &["pnpm", "overrides"]))
                    .collect();
                pkg("set", settings?.concat())
            }
            Home::ByHand => return None,
            Home::Config(all) => {
                let new = changes.iter().flat_map(|it| it.overrides_for(it.dependants_to_force()));
                all.extend(new.map(|(keys, value)| (keys.concat(), value)));
                let all = serde_json::to_string(all).ok()?;
                call(["pnpm", "config", "set", "--location=project", "--json", "overrides", &all])
            }
        });
    }
    if !script.is_empty() {
        script.push(call(["pnpm", "install", "--no-frozen-lockfile"].into_iter().chain(FLAGS)));
    }
    let dependants_that_allow = changes
        .iter()
        .filter(|it| it.pins.is_empty() && it.dependants_that_allow().next().is_some());
    let names: BTreeSet<&str> = dependants_that_allow.flat_map(Change::names).collect();
    if !names.is_empty() {
        script.push(call(
            ["pnpm", "update", "--recursive", "--no-save"].into_iter().chain(names).chain(FLAGS),
        ));
    }
    Some(script).filter(|it| !it.is_empty())
}

impl Change {
    /// Whether overrides belong in `package.json` rather than `pnpm-workspace.yaml`. pnpm 9 reads
    /// only the first and pnpm 11 only the second; `major` is the installed pnpm's, if known.
    fn pnpm_reads_package_json(&self, tree: &FileTree, major: Option<u32>) -> bool {
        let manifest = tree.read(&self.lockfile.with_file_name("package.json")).ok().flatten();
        let manifest: serde_json::Value =
            serde_json::from_str(&manifest.unwrap_or_default()).unwrap_or_default();
        let stated = || {
            manifest["packageManager"]
                .as_str()?
                .strip_prefix("pnpm@")?
                .split('.')
                .next()?
                .parse()
                .ok()
        };
        let has_some =
            manifest["pnpm"]["overrides"].is_object() || manifest["resolutions"].is_object();
        match major.or_else(stated) {
            _ if self.format_major().is_some_and(|it| it < 9) => true,
            Some(..=9) => true,
            Some(11..) => false,
            _ => has_some && !self.pnpm_workspace_overrides(tree),
        }
    }

    fn pnpm_workspace_overrides(&self, tree: &FileTree) -> bool {
        let text = tree.read(&self.lockfile.with_file_name("pnpm-workspace.yaml")).ok().flatten();
        text.is_some_and(|it| it.lines().any(|line| line.starts_with("overrides")))
    }
}
