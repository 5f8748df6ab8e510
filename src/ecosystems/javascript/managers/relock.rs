//! What npm, pnpm and Yarn share. Each locks twice: first with every target pinned, so that the
//! lockfile gets exactly the versions that were checked, then with the manifests as they will
//! stay, which those versions satisfy.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::setting::{Setting, yaml_value};
use crate::fix::ScratchCopy;
use crate::model::Graph;
use crate::plan::Change;

/// Where a package manager reads overrides from.
pub(crate) struct Overrides<'a> {
    pub(crate) file: PathBuf,
    pub(crate) table: &'a [&'a str],
}

impl Overrides<'_> {
    pub(crate) fn settings(
        &self,
        entries: impl IntoIterator<Item = (Vec<String>, String)>,
    ) -> Vec<Setting> {
        let table: Vec<String> = self.table.iter().map(|&it| it.to_owned()).collect();
        let setting = |(keys, value): (Vec<String>, String)| {
            Setting::new(&self.file, &[&table[..], &keys].concat(), value)
        };
        entries.into_iter().map(setting).collect()
    }
}

pub(crate) fn root_manifest(scratch: &ScratchCopy, graph: &Graph) -> anyhow::Result<PathBuf> {
    let manifest = graph.file.with_file_name("package.json");
    ensure!(scratch.path(&manifest).is_file(), "there is no package.json beside it");
    Ok(manifest)
}

/// `passing` holds the settings that move a package inside its dependants' ranges. `first` and
/// `second` lock; between them the manifests change.
pub(crate) fn lock_twice(
    scratch: &ScratchCopy,
    graph: &Graph,
    changes: &[&Change],
    (overrides, passing): (&Overrides, Vec<Setting>),
    first: impl FnOnce() -> anyhow::Result<()>,
    second: impl FnOnce() -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let apply = |settings: &[Setting]| settings.iter().try_for_each(|it| it.apply(scratch));
    let untouched = scratch.save()?;
    apply(&settings(scratch, changes, overrides, false)?)?;
    let lasting = scratch.save()?;
    scratch.restore(&untouched)?;
    apply(&passing)?;
    apply(&settings(scratch, changes, overrides, true)?)?;
    let differs = scratch.save()? != lasting;
    first()?;
    // This also takes back whatever the package manager did to the manifests' layout.
    scratch.restore_all_but(&lasting, &graph.file)?;
    if differs {
        second()?;
        scratch.restore_all_but(&lasting, &graph.file)?;
    }
    Ok(())
}

fn settings(
    scratch: &ScratchCopy,
    changes: &[&Change],
    overrides: &Overrides,
    exact: bool,
) -> anyhow::Result<Vec<Setting>> {
    let mut settings = Vec::new();
    for change in changes {
        for declaration in &change.declarations {
            let name = change.known_as(&declaration.alias);
            let range = if exact { change.to.to_string() } else { change.range_after(declaration) };
            let value = change.specifier(&declaration.alias, &range);
            settings.push(match &declaration.catalog {
                Some(catalog) => in_catalog(scratch, &change.lockfile, catalog, name, value)?,
                None => {
                    let manifest = declaration
                        .manifest
                        .as_ref()
                        .context("a workspace's package.json is missing")?;
                    Setting::new(manifest, &[declaration.section(), name], value)
                }
            });
        }
        settings.extend(
            change
                .pins
                .iter()
                .map(|pin| Setting::new(&pin.file, &pin.keys, change.pin_value(pin, exact))),
        );
        settings.extend(overrides.settings(change.overrides_for(change.dependants_to_force())));
    }
    Ok(settings)
}

fn in_catalog(
    scratch: &ScratchCopy,
    lockfile: &Path,
    catalog: &str,
    name: &str,
    value: String,
) -> anyhow::Result<Setting> {
    let is_yarn = lockfile.ends_with("yarn.lock");
    let file = lockfile.with_file_name(if is_yarn { ".yarnrc.yml" } else { "pnpm-workspace.yaml" });
    let named = ["catalogs", catalog, name];
    let is_named = yaml_value(&scratch.read(&file)?, &named).is_some();
    Ok(if is_named {
        Setting::new(&file, &named, value)
    } else {
        Setting::new(&file, &["catalog", name], value)
    })
}
