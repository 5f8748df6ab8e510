//! Cargo.

use toml_edit::{Document, Item};

use crate::fix::{Job, PackageManager, ScratchCopy};
use crate::inventory::FileTree;
use crate::model::Graph;
use crate::plan::{Call, Change, Recipe, call};
use crate::syntax::edit::{span_in, splice};

const TABLES: [&str; 3] = ["dependencies", "dev-dependencies", "build-dependencies"];

pub(super) struct Cargo;

impl Recipe for Cargo {
    /// `cargo add` would undo a workspace's inheritance, so a new requirement is given in words.
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<Call>> {
        let in_range = |change: &Change| {
            change
                .declarations
                .iter()
                .all(|it| it.requirement.as_ref().is_some_and(|it| change.is_allowed_by(it)))
        };
        let updates = changes.iter().flat_map(|change| {
            let update = |from| {
                call([
                    "cargo",
                    "update",
                    &format!("{}@{from}", change.package),
                    "--precise",
                    change.to.as_str(),
                ])
            };
            change.from.iter().map(update)
        });
        changes.iter().all(in_range).then(|| updates.collect())
    }
}

impl PackageManager for Cargo {
    /// A requirement that is in a target's way is pinned for a first lock, so that the lockfile gets
    /// exactly the target, and then written in its old style.
    fn apply(&self, &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        let cargo = |arguments: &[&str]| scratch.run(&graph.file, "cargo", arguments).map(drop);
        let untouched = scratch.save()?;
        widen(scratch, graph, changes, |change, _| format!("={}", change.to))?;
        cargo(&["update", "--workspace"])?;
        scratch.restore_all_but(&untouched, &graph.file)?;
        widen(scratch, graph, changes, Change::restyle)?;
        for change in changes {
            for from in &change.from {
                // An earlier update may have taken it along.
                let entry = format!("name = \"{}\"\nversion = \"{from}\"", change.package);
                if scratch.read(&graph.file)?.contains(&entry) {
                    cargo(&[
                        "update",
                        &format!("{}@{from}", change.package),
                        "--precise",
                        change.to.as_str(),
                    ])?;
                }
            }
        }
        Ok(())
    }
}

fn widen(
    scratch: &ScratchCopy,
    graph: &Graph,
    changes: &[&Change],
    range: impl Fn(&Change, &str) -> String,
) -> anyhow::Result<()> {
    let root = graph.file.with_file_name("Cargo.toml");
    anyhow::ensure!(scratch.path(&root).is_file(), "there is no Cargo.toml beside it");
    for change in changes.iter().filter(|it| !it.declarations.is_empty()) {
        for manifest in change.manifests(&root) {
            scratch.edit(manifest, |text| {
                let document = Document::parse(text)?;
                let edits = requirements(document.as_item(), &change.package).filter_map(|value| {
                    let old = value
                        .as_str()
                        .filter(|it| change.holds(it) && !change.is_allowed_by(it))?;
                    Some((span_in(text, value.as_value()?, old)?, range(change, old)))
                });
                Ok(splice(text, edits))
            })?;
        }
    }
    Ok(())
}

/// Every requirement on a crate: the package's, each platform's and the workspace's.
fn requirements<'a>(manifest: &'a Item, name: &'a str) -> impl Iterator<Item = &'a Item> {
    let entries = |item: Option<&'a Item>| {
        item.and_then(Item::as_table_like).into_iter().flat_map(|it| it.iter())
    };
    let owners = entries(manifest.get("target"))
        .map(|it| it.1)
        .chain([manifest])
        .chain(manifest.get("workspace"));
    let declared = owners
        .flat_map(move |owner| TABLES.into_iter().flat_map(move |table| entries(owner.get(table))));
    let ours = declared.filter(move |(key, entry)| {
        entry.get("package").and_then(Item::as_str).unwrap_or(key) == name
    });
    ours.map(|(_, entry)| entry.get("version").unwrap_or(entry))
}
