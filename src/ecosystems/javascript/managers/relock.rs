//! What npm, pnpm and Yarn share. Each locks twice: first with every target pinned, so that the
//! lockfile gets exactly the versions that were checked, then with the manifests as they will
//! stay, which those versions satisfy.

use std::path::PathBuf;

use anyhow::{bail, ensure};

use super::overrides::{self, NewOverride, declaration_keys, pin_value, specifier};
use super::setting::{Setting, yaml_value};
use crate::fix::Job;
use crate::plan::Change;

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
                (Some(catalog), _) => {
                    let file = catalog_file(change);
                    let named = ["catalogs", catalog, name];
                    let is_named = yaml_value(&job.scratch.read(&file)?, &named).is_some();
                    let keys: &[_] = if is_named { &named } else { &["catalog", name] };
                    Setting::new(&file, keys, value)
                }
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

fn catalog_file(Change { lockfile, .. }: &Change) -> PathBuf {
    let is_yarn = lockfile.ends_with("yarn.lock");
    lockfile.with_file_name(if is_yarn { ".yarnrc.yml" } else { "pnpm-workspace.yaml" })
}
