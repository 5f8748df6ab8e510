//! Yarn, classic and berry.

use std::collections::BTreeSet;

use anyhow::ensure;

use super::npm_pkg::{declare, override_settings, pkg, property, setting, within};
use super::relock::{Overrides, lock_twice, root_manifest};
use crate::ecosystems::javascript::formats::YARN_BERRY;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Call, Change, Recipe, call};

pub(crate) struct Yarn;

impl Recipe for Yarn {
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<Call>> {
        let berry = changes[0].format == YARN_BERRY;
        let mode = if berry { "--mode=update-lockfile" } else { "--ignore-scripts" };
        let install = call(["yarn", "install", mode]);
        let mut script = declare(changes)?;
        let mut settings = Vec::new();
        for change in changes {
            settings.extend(override_settings(change, &["resolutions"])?);
        }
        let dependants_that_allow = || {
            changes
                .iter()
                .filter(|it| it.pins.is_empty() && it.dependants_that_allow().next().is_some())
        };

        // Classic has no command that moves a transitive package, but what a resolution has moved
        // stays when the resolution goes.
        let mut passing = Vec::new();
        for (keys, value) in dependants_that_allow()
            .filter(|_| !berry)
            .flat_map(|it| it.overrides_for(it.dependants_that_allow()))
        {
            let keys = within(&["resolutions"], &keys);
            let setting = setting(&keys, &value)?;
            if !settings.contains(&setting) {
                settings.push(setting);
                passing.push(property(&keys)?);
            }
        }
        script.extend((!settings.is_empty()).then(|| pkg("set", settings)));
        script.extend((!script.is_empty()).then(|| install.clone()));
        if !passing.is_empty() {
            // Unforced, it would see nothing to do and leave the resolution's key in the lockfile.
            script.extend([pkg("delete", passing), [install, call(["--force"])].concat()]);
        }
        let names: BTreeSet<&str> =
            dependants_that_allow().filter(|_| berry).flat_map(Change::names).collect();
        if !names.is_empty() {
            script.push(call(["yarn", "up", "--recursive"].into_iter().chain(names).chain([mode])));
        }
        Some(script).filter(|it| !it.is_empty())
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(change.overrides_in_words(r#""resolutions" in package.json"#))
    }
}

impl PackageManager for Yarn {
    fn apply(&self, &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let overrides = Overrides { file: root_manifest(scratch, graph)?, table: &["resolutions"] };
        let berry = graph.format == YARN_BERRY;
        let version = scratch.run(&graph.file, "yarn", &["--version"])?;
        let version = version.lines().last().unwrap_or_default();
        let kind = if berry { "2 or later" } else { "1" };
        ensure!(
            version.starts_with("1.") != berry,
            "it is a lockfile of Yarn {kind}, and `yarn` here is {version}"
        );

        // Classic cannot lock without installing. It does that in the scratch copy.
        let classic = [
            "install",
            "--ignore-scripts",
            "--ignore-engines",
            "--non-interactive",
            "--no-progress",
        ];
        let arguments: &[&str] =
            if berry { &["install", "--mode=update-lockfile"] } else { &classic };
        let install = || {
            // With this left from an earlier run, classic overlooks a resolution that matches nothing.
            let _ = std::fs::remove_file(
                scratch.path(&graph.file.with_file_name("node_modules/.yarn-integrity")),
            );
            scratch.run(&graph.file, "yarn", arguments).map(drop)
        };

        let dependants_that_allow =
            changes.iter().enumerate().filter(|it| it.1.dependants_that_allow().next().is_some());
        let passing = dependants_that_allow.flat_map(|(index, change)| match berry {
            true => change.overrides_for(change.dependants_that_allow()),
            // Classic locks the target of every resolution, even of one that matches nothing.
            false => {
                [(vec![format!("kevgraph-{index}/{}", change.package)], change.to.to_string())]
                    .into()
            }
        });
        let second = || {
            scratch.edit(&graph.file, |text| {
                Ok(changes.iter().fold(text.to_owned(), |text, it| hand_over(&text, it)))
            })?;
            install()
        };
        lock_twice(
            scratch,
            graph,
            changes,
            (&overrides, overrides.settings(passing)),
            install,
            second,
        )
    }
}

/// Yarn gives a range that it has not seen the newest version. So the ranges that are to keep the
/// target are listed on the target's entry, as `yarn set resolution` does.
fn hand_over(lockfile: &str, change: &Change) -> String {
    let berry = change.format == YARN_BERRY;
    let descriptor =
        |range: &str| format!("{}@{}{range}", change.package, if berry { "npm:" } else { "" });
    let declared =
        change.declarations.iter().filter(|it| it.alias.is_none()).map(|it| change.range_after(it));
    let needed = change
        .dependants_that_allow()
        .filter(|it| it.alias.is_none())
        .filter_map(|it| it.requirement.clone());
    let ranges: BTreeSet<String> = declared.chain(needed).map(|it| descriptor(&it)).collect();
    let target = descriptor(change.to.as_str());

    let keys = |line: &str| -> BTreeSet<String> {
        line.trim_end_matches(':').split(", ").map(|it| it.trim_matches('"').to_owned()).collect()
    };
    let is_heading = |line: &str| line.ends_with(':') && !line.starts_with([' ', '#']);
    if !lockfile.lines().any(|line| is_heading(line) && keys(line).contains(&target)) {
        return lockfile.to_owned();
    }
    let (mut text, mut skipping) = (String::new(), false);
    for line in lockfile.lines() {
        let mut line = line.to_owned();
        if is_heading(&line) {
            let old = keys(&line);
            let new = if old.contains(&target) { &old | &ranges } else { &old - &ranges };
            skipping = new.is_empty();
            if new != old {
                line = format!(
                    "\"{}\":",
                    Vec::from_iter(new).join(if berry { ", " } else { "\", \"" })
                );
            }
        }
        if !skipping {
            text += &line;
            text.push('\n');
        }
    }
    text
}
