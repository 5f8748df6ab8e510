//! Steps for a `package.json` that has no lockfile. Only the manifests change, and nothing is locked.

use std::path::{Path, PathBuf};

use super::npm_pkg::{assignment, override_assignments, pkg, set_declarations};
use super::overrides::{self, NewOverride};
use super::pnpm::{WORKSPACE_FILE, reads_package_json};
use super::relock::{OverrideTable, settings};
use super::setting::Setting;
use crate::ecosystems::javascript::extract::package_json::SECTIONS;
use crate::ecosystems::javascript::extract::specifier::unalias;
use crate::ecosystems::javascript::extract::workspace::root_of;
use crate::ecosystems::javascript::formats::{BUN, NPM, PNPM, is_manifest};
use crate::ecosystems::shared::applying::is_in_the_way;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::{Format, Graph};
use crate::plan::{Change, CommandLine, Recipe, Step};
use crate::syntax::{Document, SourceFile};
use crate::system::paths::{folder_of, slashed};

/// A package manager, which is left out of it where the project has no lockfile.
pub(crate) struct UnlessUnlocked<M>(pub(crate) M);

impl<M: Recipe> Recipe for UnlessUnlocked<M> {
    fn commands_in_turn(
        &self,
        steps: &[&[Change]],
        tree: &FileTree,
    ) -> Vec<Option<Vec<CommandLine>>> {
        match steps.first().is_some_and(|first| is_manifest(&first[0].lockfile)) {
            true => steps.iter().map(|changes| script(changes, tree)).collect(),
            false => self.0.commands_in_turn(steps, tree),
        }
    }

    fn override_in_words(&self, change: &Change) -> Option<String> {
        self.0.override_in_words(change)
    }

    fn note(&self, changes: &[Change]) -> Option<&'static str> {
        self.0.note(changes)
    }
}

impl<M: PackageManager> PackageManager for UnlessUnlocked<M> {
    fn apply(&self, job @ &Job { scratch, graph, changes, .. }: &Job) -> anyhow::Result<()> {
        if !is_manifest(&graph.file) {
            return self.0.apply(job);
        }
        let tree = scratch.tree();
        let table = override_table(&tree, &graph.file, graph.format);
        let mut all = settings(job, &table, false)?;
        all.extend(
            changes.iter().copied().flat_map(in_range_overrides).map(|new| table.setting(new)),
        );
        all.iter().try_for_each(|setting| setting.apply(scratch))
    }

    fn can_join(&self, step: &Step) -> bool {
        !is_manifest(&step.changes[0].lockfile) && self.0.can_join(step)
    }

    fn has_shortcuts(&self, graph: &Graph) -> bool {
        !is_manifest(&graph.file) && self.0.has_shortcuts(graph)
    }
}

/// For a manifest whose tree was not resolved, so that only its own exact pins are known.
pub(crate) fn raise_pins(job: &Job) -> anyhow::Result<()> {
    let file = &job.graph.file;
    let source = SourceFile::new(file, job.scratch.read(file)?);
    let document = Document::json(&source)?;
    for (section, _) in SECTIONS {
        for (key, value) in document.root().get(section).entries()? {
            let (package, range) = unalias(key, value.text().unwrap_or_default());
            let change = job.changes.iter().find(|change| change.package == package);
            if let Some(change) = change.filter(|change| is_in_the_way(change, range)) {
                let alias = (package != key).then(|| key.to_owned());
                let new = overrides::specifier(change, &alias, &change.restyle(range));
                Setting::new(file, &[section, key], new).apply(job.scratch)?;
            }
        }
    }
    Ok(())
}

/// With no lockfile to refresh, only an override moves a package that its dependants would allow to
/// move. Those of a declared package follow the declaration.
fn in_range_overrides(change: &Change) -> Vec<NewOverride> {
    let follows = !change.declarations.is_empty() || !change.pins.is_empty();
    overrides::temporary(change).into_iter().filter(|_| !follows).collect()
}

/// Where the root of a manifest's workspace keeps its overrides.
fn override_table(tree: &FileTree, manifest: &Path, format: Format) -> OverrideTable {
    let root = root_of(tree, manifest);
    let (name, keys): (_, &[_]) = match format {
        NPM | BUN => ("package.json", &["overrides"]),
        PNPM if reads_package_json(tree, &root.join("package.json"), None) => {
            ("package.json", &["pnpm", "overrides"])
        }
        PNPM => (WORKSPACE_FILE, &["overrides"]),
        _ => ("package.json", &["resolutions"]),
    };
    OverrideTable { file: root.join(name), keys }
}

/// The commands for one step, which run in the manifest's folder.
fn script(changes: &[Change], tree: &FileTree) -> Option<Vec<CommandLine>> {
    let Change { lockfile: manifest, format, .. } = &changes[0];
    let table = override_table(tree, manifest, *format);
    let mut assignments = override_assignments(changes, table.keys)?;
    for new in changes.iter().flat_map(in_range_overrides) {
        assignments.push(assignment(&new.path(table.keys), &new.value)?);
    }
    let mut declarations = changes.iter().flat_map(|change| &change.declarations);
    let is_all_here = declarations.all(|declared| declared.manifest.as_ref() == Some(manifest));
    let mut script = set_declarations(changes).filter(|_| is_all_here)?;
    if !assignments.is_empty() {
        let mut files = changes
            .iter()
            .flat_map(|change| &change.pins)
            .map(|pin| &pin.file)
            .chain([&table.file]);
        files.all(|file| is_manifest(file)).then_some(())?;
        let [member, root] = [manifest, &table.file].map(|file| tree.on_disk(folder_of(file)));
        let up = PathBuf::from_iter(member.strip_prefix(root).ok()?.iter().map(|_| ".."));
        let prefix = (up != Path::new("")).then(|| format!("--prefix={}", slashed(&up)));
        script.push(pkg("set", assignments.into_iter().chain(prefix)));
    }
    (!script.is_empty()).then_some(script)
}
