//! Yarn, classic and berry: the commands that `check` prints, and how `fix` locks.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::launcher::{Launchers, Tool};
use super::npm_pkg::{assignment, override_assignments, pkg, property, set_declarations};
use super::overrides::{self, NewOverride, installed_names};
use super::relock::{OverrideTable, lock_twice};
use crate::ecosystems::javascript::formats::YARN_BERRY;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::Graph;
use crate::plan::{Change, CommandLine, Recipe, Step, call};

const BERRY_INSTALL: &[&str] = &["install", "--mode=update-lockfile"];
/// Classic cannot lock without installing. It does that in the scratch copy.
const CLASSIC_INSTALL: &[&str] =
    &["install", "--ignore-scripts", "--ignore-engines", "--non-interactive", "--no-progress"];

const CLASSIC: Tool = Tool {
    program: "yarn",
    fits: |version| version.starts_with("1."),
    package: "yarn",
    fallback: "yarn@1.22.22",
};
/// Classic hands over to the release that a project has committed.
const BERRY: Tool =
    Tool { fits: |version| !version.starts_with("1."), package: "@yarnpkg/cli-dist", ..CLASSIC };

#[derive(Default)]
pub(crate) struct Yarn {
    launchers: Launchers,
}

impl Recipe for Yarn {
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<CommandLine>> {
        let berry = changes[0].format == YARN_BERRY;
        let mode = if berry { "--mode=update-lockfile" } else { "--ignore-scripts" };
        let install = call(["yarn", "install", mode]);
        let mut script = set_declarations(changes)?;
        let mut assignments = override_assignments(changes, &["resolutions"])?;
        let in_range = changes.iter().filter(overrides::moves_within_range);

        // Classic has no command that moves a transitive package, but what a resolution has moved
        // stays when the resolution goes.
        let mut temporary = Vec::new();
        for new in in_range.clone().filter(|_| !berry).flat_map(overrides::temporary) {
            let keys = new.path(&["resolutions"]);
            let assignment = assignment(&keys, &new.value)?;
            if !assignments.contains(&assignment) {
                assignments.push(assignment);
                temporary.push(property(&keys)?);
            }
        }
        script.extend((!assignments.is_empty()).then(|| pkg("set", assignments)));
        script.extend((!script.is_empty()).then(|| install.clone()));
        if !temporary.is_empty() {
            // Unforced, it would see nothing to do and leave the resolution's key in the lockfile.
            script.extend([pkg("delete", temporary), [install, call(["--force"])].concat()]);
        }
        let names: BTreeSet<&str> = in_range.flat_map(installed_names).collect();
        if berry && !names.is_empty() {
            script.push(call(["yarn", "up", "--recursive"].into_iter().chain(names).chain([mode])));
        }
        (!script.is_empty()).then_some(script)
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(overrides::in_words(change, r#""resolutions" in package.json"#))
    }
}

impl PackageManager for Yarn {
    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let table = OverrideTable::in_manifest(job, &["resolutions"])?;
        let berry = graph.format == YARN_BERRY;
        let yarn = self.launchers.find(job, if berry { &BERRY } else { &CLASSIC })?;
        let mut arguments = if berry { BERRY_INSTALL } else { CLASSIC_INSTALL }.to_vec();
        // With Plug'n'Play it leaves the packages in its cache, and writes the same lockfile.
        arguments.extend((!berry && job.may_take_shortcuts).then_some("--enable-pnp"));
        let integrity = graph.file.with_file_name("node_modules/.yarn-integrity");
        let install = || {
            // If an earlier run left this, classic overlooks a resolution that matches nothing.
            let _ = std::fs::remove_file(scratch.path(&integrity));
            yarn.run(job, &arguments).map(drop)
        };

        let mut temporary = Vec::new();
        for (number, change) in changes.iter().enumerate() {
            match change.dependants_that_allow().next() {
                None => {}
                Some(_) if berry => temporary.extend(overrides::temporary(change)),
                // Classic locks the target of every resolution, even of one that matches nothing.
                Some(_) => {
                    let key = format!("kevgraph-{number}/{}", change.package);
                    temporary.push(NewOverride::new(key, change.to.to_string()));
                }
            }
        }
        let second = || {
            let edit = |text: &str| Ok(changes.iter().copied().fold(text.to_owned(), keep_target));
            scratch.edit(&graph.file, edit)?;
            install()
        };
        lock_twice(job, &table, temporary.into_iter(), install, second)
    }

    /// A needless resolution would stay, so only a step that adds none.
    fn can_join(&self, step: &Step) -> bool {
        step.changes.iter().all(|change| change.pins.is_empty() && !change.needs_override())
    }

    fn has_shortcuts(&self, graph: &Graph) -> bool {
        graph.format != YARN_BERRY
    }
}

/// Yarn gives a range that it has not seen the newest version. So the ranges that are to keep the
/// target are listed on the target's entry, as `yarn set resolution` does.
fn keep_target(lockfile: String, change: &Change) -> String {
    let berry = change.format == YARN_BERRY;
    let protocol = if berry { "npm:" } else { "" };
    let descriptor = |range: &str| format!("{}@{protocol}{range}", change.package);
    let declarations = change.declarations.iter().filter(|declared| declared.alias.is_none());
    let dependants = change.dependants_that_allow().filter(|dependant| dependant.alias.is_none());
    let declared = declarations.map(|declared| descriptor(&change.range_after(declared)));
    let needed = dependants.filter_map(|dependant| dependant.requirement.as_deref());
    let ranges: BTreeSet<String> = declared.chain(needed.map(descriptor)).collect();
    let target = descriptor(change.to.as_str());

    let keys = |line: &str| -> BTreeSet<String> {
        line.trim_end_matches(':').split(", ").map(|key| key.trim_matches('"').to_owned()).collect()
    };
    let is_heading = |line: &str| line.ends_with(':') && !line.starts_with([' ', '#']);
    if !lockfile.lines().any(|line| is_heading(line) && keys(line).contains(&target)) {
        return lockfile;
    }
    let (mut text, mut skipping) = (String::new(), false);
    for line in lockfile.lines() {
        let mut line = line.to_owned();
        if is_heading(&line) {
            let old = keys(&line);
            let new = if old.contains(&target) { &old | &ranges } else { &old - &ranges };
            skipping = new.is_empty();
            if new != old {
                line = format!("\"{}\":", new.iter().join(if berry { ", " } else { "\", \"" }));
            }
        }
        if !skipping {
            text += &line;
            text.push('\n');
        }
    }
    text
}
