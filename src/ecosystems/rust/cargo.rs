//! Carries out steps with `cargo update`, and edits the requirements that are in their way.

use itertools::Itertools;
use toml_edit::{Document, Item};

use crate::ecosystems::shared::applying::{is_in_the_way, run};
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::Version;
use crate::plan::{Change, CommandLine, Recipe, call};
use crate::syntax::edit::{span_in, splice};
use crate::system::paths::folder_of;

const TABLES: [&str; 3] = ["dependencies", "dev-dependencies", "build-dependencies"];

pub(super) struct Cargo;

impl Recipe for Cargo {
    /// `cargo add` would undo a workspace's inheritance, so a new requirement is given in words.
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<CommandLine>> {
        let is_in_range = |change: &Change| {
            let mut ranges = change.declarations.iter().map(|declared| &declared.requirement);
            ranges.all(|range| range.as_ref().is_some_and(|range| change.is_allowed_by(range)))
        };
        let updates =
            changes.iter().flat_map(|change| change.from.iter().map(|from| update(change, from)));
        changes.iter().all(is_in_range).then(|| updates.collect())
    }
}

/// The command that moves one locked version of a crate to the target.
fn update(change: &Change, from: &Version) -> CommandLine {
    let spec = format!("{}@{from}", change.package);
    call(["cargo", "update", &spec, "--precise", change.to.as_str()])
}

impl PackageManager for Cargo {
    /// A requirement that is in a target's way is pinned for a first lock, so that the lockfile
    /// gets exactly the target, and then written in its old style.
    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let untouched = scratch.snapshot()?;
        rewrite_requirements(job, |change, _| format!("={}", change.to))?;
        scratch.run(&graph.file, "cargo", &["update", "--workspace"])?;
        scratch.restore_all_but(&untouched, &graph.file)?;
        rewrite_requirements(job, Change::restyle)?;
        for change in changes {
            for from in &change.from {
                // An earlier update may have taken it along.
                let entry = format!("name = \"{}\"\nversion = \"{from}\"", change.package);
                if scratch.read(&graph.file)?.contains(&entry) {
                    run(job, &update(change, from))?;
                }
            }
        }
        Ok(())
    }
}

/// For a manifest with no lockfile. What it inherits is pinned in its workspace's root.
pub(super) fn raise_pins(&Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
    let tree = scratch.tree();
    let mut above =
        tree.folders_from(folder_of(&graph.file)).map(|folder| folder.join("Cargo.toml"));
    let root = above.find(|path| scratch.read(path).is_ok_and(|text| text.contains("[workspace")));
    for (change, manifest) in
        changes.iter().cartesian_product([&graph.file].into_iter().chain(&root))
    {
        scratch.edit(manifest, |text| rewrite(text, change, Change::restyle))?;
    }
    Ok(())
}

fn rewrite_requirements(job: &Job, new: impl Fn(&Change, &str) -> String) -> anyhow::Result<()> {
    let root = job.graph.file.with_file_name("Cargo.toml");
    anyhow::ensure!(job.scratch.path(&root).is_file(), "there is no Cargo.toml beside it");
    for change in job.changes.iter().filter(|change| !change.declarations.is_empty()) {
        for manifest in change.manifests(&root) {
            job.scratch.edit(manifest, |text| rewrite(text, change, &new))?;
        }
    }
    Ok(())
}

/// Replaces each requirement that allows the locked version but not the target.
fn rewrite(
    text: &str,
    change: &Change,
    new: impl Fn(&Change, &str) -> String,
) -> anyhow::Result<String> {
    let document = Document::parse(text)?;
    let edits = requirements(document.as_item(), &change.package).filter_map(|value| {
        let old = value.as_str().filter(|range| is_in_the_way(change, range))?;
        Some((span_in(text, value.as_value()?, old)?, new(change, old)))
    });
    Ok(splice(text, edits))
}

/// Every requirement on a crate: the package's, each platform's and the workspace's.
fn requirements<'a>(manifest: &'a Item, name: &'a str) -> impl Iterator<Item = &'a Item> {
    let entries = |parent: &'a Item, key| {
        parent.get(key).and_then(Item::as_table_like).into_iter().flat_map(|table| table.iter())
    };
    let platforms = entries(manifest, "target").map(|(_, platform)| platform);
    let owners = platforms.chain([manifest]).chain(manifest.get("workspace"));
    owners
        .cartesian_product(TABLES)
        .flat_map(move |(owner, table)| entries(owner, table))
        .filter(move |(key, entry)| {
            entry.get("package").and_then(Item::as_str).unwrap_or(key) == name
        })
        .map(|(_, entry)| entry.get("version").unwrap_or(entry))
}
