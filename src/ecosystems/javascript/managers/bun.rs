//! Bun: the commands that `check` prints, and how `fix` locks. `bun update name` is never used: it
//! may settle a package on an older copy that is already there.

use std::collections::BTreeSet;

use anyhow::bail;

use super::npm_pkg::{assignment, override_assignments, pkg, property, set_declarations};
use super::overrides::{self, NewOverride, known_as, specifier};
use super::relock::{OverrideTable, lock_twice};
use crate::ecosystems::shared::applying::run;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::plan::{Change, CommandLine, Recipe, call};

const TABLE: &[&str] = &["overrides"];
const REACHES_EVERY_COPY: &str = "Bun's override reaches every copy of the package";
const LOCK: [&str; 4] = ["bun", "install", "--lockfile-only", "--ignore-scripts"];

pub(crate) struct Bun;

impl Recipe for Bun {
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<CommandLine>> {
        changes.iter().all(|change| !overrides_other_copies(change)).then_some(())?;
        let mut script = set_declarations(changes)?;
        let mut assignments = override_assignments(changes, TABLE)?;
        let mut removals = Vec::new();
        for new in changes.iter().flat_map(temporary) {
            // A nested override would change the lockfile's version for good.
            (new.keys.len() == 1).then_some(())?;
            assignments.push(assignment(&new.path(TABLE), &new.value)?);
            removals.push(property(&new.path(TABLE))?);
        }
        script.extend((!assignments.is_empty()).then(|| pkg("set", assignments)));
        script.push(call(LOCK));
        if !removals.is_empty() {
            script.extend([pkg("delete", removals), call(LOCK)]);
        }
        Some(script)
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(overrides::in_words(change, r#""overrides" in package.json"#))
    }

    fn note(&self, changes: &[Change]) -> Option<&'static str> {
        changes.iter().any(overrides_other_copies).then_some(REACHES_EVERY_COPY)
    }
}

/// An override for one dependant needs version 3 of the lockfile, which older Buns refuse.
fn overrides_other_copies(change: &Change) -> bool {
    change.needs_override() && change.others_stay
}

/// Fails if a new override would take another copy back, or off its release line.
fn ensure_others_can_follow(job: &Job, change: &Change) -> anyhow::Result<()> {
    let copies = job.graph.packages.iter().filter(|copy| copy.name == change.package);
    let mut others = copies.filter(|copy| !change.from.contains(&copy.version));
    let harmed = others.find(|copy| copy.version > change.to || !copy.stays_on_line(&change.to));
    match harmed.filter(|_| change.needs_override()) {
        Some(copy) => bail!("{REACHES_EVERY_COPY}, also {} {}", copy.name, copy.version),
        None => Ok(()),
    }
}

/// The overrides that move a package inside its dependants' ranges, and are then taken away. A bare
/// name reaches every copy, so where others stay, each override is nested in its dependant.
fn temporary(change: &Change) -> BTreeSet<NewOverride> {
    let is_forced_anyway = change.needs_override() || !change.pins.is_empty();
    let dependants = change.dependants_that_allow().filter(|_| !is_forced_anyway);
    let overrides = dependants.map(|dependant| {
        let parent = change.others_stay.then_some(dependant.name.as_str());
        let keys = parent.into_iter().chain([known_as(change, &dependant.alias)]);
        let value = specifier(change, &dependant.alias, change.to.as_str());
        NewOverride { keys: keys.map(str::to_owned).collect(), value }
    });
    overrides.collect()
}

impl PackageManager for Bun {
    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let table = OverrideTable::in_manifest(job, TABLE)?;
        changes.iter().try_for_each(|change| ensure_others_can_follow(job, change))?;
        let lock = || run(job, &call(LOCK));
        lock_twice(job, &table, changes.iter().copied().flat_map(temporary), lock, lock)?;
        // A nested override makes Bun write version 3, and 2 once it is gone, which an older Bun
        // refuses. The entries are those of version 1.
        let had_nested = changes.iter().copied().flat_map(temporary).any(|new| new.keys.len() > 1);
        if had_nested && graph.format_version.as_deref() == Some("1") {
            let [new, old] = [2, 1].map(|version| format!("\"lockfileVersion\": {version},"));
            scratch.edit(&graph.file, |text| Ok(text.replacen(&new, &old, 1)))?;
        }
        Ok(())
    }
}
