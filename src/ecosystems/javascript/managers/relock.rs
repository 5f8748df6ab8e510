//! What npm, pnpm, Yarn and Bun share. Each locks first with every target pinned, so that the
//! lockfile gets exactly the versions that were checked, then with the manifests as they will
//! stay, which those versions satisfy.

use std::path::PathBuf;

use anyhow::{bail, ensure};

use super::overrides::{self, NewOverride, declaration_keys, pin_value, specifier};
use super::setting::Setting;
use crate::ecosystems::javascript::formats::{BUN, YARN_BERRY, YARN_CLASSIC};
use crate::fix::Job;

/// Where a package manager reads overrides from.
pub(super) struct OverrideTable {
    pub(super) file: PathBuf,
    pub(super) keys: &'static [&'static str],
}

impl OverrideTable {
    /// A table in the root's `package.json`, which must exist.
    pub(super) fn in_manifest(job: &Job, keys: &'static [&str]) -> anyhow::Result<Self> {
        let file = job.graph.file.with_file_name("package.json");
        ensure!(job.scratch.path(&file).is_file(), "there is no package.json beside it");
        Ok(Self { file, keys })
    }

    pub(super) fn setting(&self, new: NewOverride) -> Setting {
        Setting::new(&self.file, &new.path(self.keys), new.value.clone())
    }
}

/// Runs `first` with exact versions and the `temporary` overrides in the manifests, and `second`
/// with the manifests as they will stay, unless that is the same.
pub(super) fn lock_twice(
    job: &Job,
    table: &OverrideTable,
    temporary: impl Iterator<Item = NewOverride>,
    first: impl FnOnce() -> anyhow::Result<()>,
    second: impl FnOnce() -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let Job { scratch, graph, .. } = job;
    let apply = |all: Vec<Setting>| all.iter().try_for_each(|setting| setting.apply(scratch));
    let untouched = scratch.snapshot()?;
    apply(settings(job, table, false)?)?;
    let permanent = scratch.snapshot()?;
    scratch.restore(&untouched)?;
    apply(temporary.map(|new| table.setting(new)).collect())?;
    apply(settings(job, table, true)?)?;
    let differs = scratch.snapshot()? != permanent;
    first()?;
    // This also takes back whatever the package manager did to the manifests' layout.
    scratch.restore_all_but(&permanent, &graph.file)?;
    if differs {
        second()?;
        scratch.restore_all_but(&permanent, &graph.file)?;
    }
    Ok(())
}

/// What the changes set in the manifests: the `exact` targets, or ranges in the project's style.
pub(super) fn settings(
    job: &Job,
    table: &OverrideTable,
    exact: bool,
) -> anyhow::Result<Vec<Setting>> {
    let mut settings = Vec::new();
    for change in job.changes {
        for declaration in &change.declarations {
            let keys @ [_, name] = declaration_keys(change, declaration);
            let range = if exact { change.to.to_string() } else { change.range_after(declaration) };
            let value = specifier(change, &declaration.alias, &range);
            settings.push(match (&declaration.catalog, &declaration.manifest) {
                (Some(catalog), _) => catalog_setting(job, table, [catalog, name], value)?,
                (None, Some(manifest)) => Setting::new(manifest, &keys, value),
                (None, None) => bail!("a workspace's package.json is missing"),
            });
        }
        for pin in &change.pins {
            settings.push(Setting::new(&pin.file, &pin.keys, pin_value(change, pin, exact)));
        }
        settings.extend(overrides::permanent(change).into_iter().map(|new| table.setting(new)));
    }
    Ok(settings)
}

/// Sets a package's range in a catalog of the workspace whose root has the `table`.
fn catalog_setting(
    job: &Job,
    table: &OverrideTable,
    [catalog, name]: [&str; 2],
    value: String,
) -> anyhow::Result<Setting> {
    let file = table.file.with_file_name(match job.graph.format {
        BUN => "package.json",
        YARN_BERRY | YARN_CLASSIC => ".yarnrc.yml",
        _ => "pnpm-workspace.yaml",
    });
    let text = job.scratch.read(&file)?;
    // Bun also takes catalogs inside `workspaces`.
    let (named, default) =
        (["workspaces", "catalogs", catalog, name], ["workspaces", "catalog", name]);
    let places = [&named[1..], &named[..], &default[..]].into_iter();
    let mut places = places.filter(|keys| catalog == "default" || keys.contains(&"catalogs"));
    let keys =
        places.find(|keys| Setting::new(&file, keys, String::new()).old_value(&text).is_some());
    Ok(Setting::new(&file, keys.unwrap_or(&default[1..]), value))
}
