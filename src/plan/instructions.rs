//! How a person carries out each step: a shell command where a tested one does all of it, else
//! the edit in words.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use itertools::Itertools;

use super::recipe::shell;
use super::{Change, Dependant, Recipe, Step};
use crate::inventory::FileTree;
use crate::model::Format;

/// The recipe of a format that has none of its own.
struct InWords;

impl Recipe for InWords {}

/// Fills in each step's command or edit, and its notes. The commands are run in this order.
pub(super) fn describe(
    steps: &mut [Step],
    tree: &FileTree,
    recipes: &HashMap<Format, Arc<dyn Recipe>>,
) {
    let mut by_lockfile = BTreeMap::<_, Vec<_>>::new();
    for step in steps.iter_mut().filter(|step| step.edit.is_none()) {
        by_lockfile.entry(step.file.clone()).or_default().push(step);
    }
    let is_plain = |step: &Step| step.changes.iter().all(Change::has_plain_names);
    for steps in by_lockfile.into_values() {
        let recipe = recipes.get(&steps[0].changes[0].format).map_or(&InWords as _, Arc::as_ref);
        let plain = steps.iter().filter(|step| is_plain(step)).map(|step| &step.changes[..]);
        let mut scripts = recipe.commands_in_turn(&plain.collect_vec(), tree).into_iter();
        for step in steps {
            step.notes.extend(notes(step).chain(recipe.note(&step.changes).map(str::to_owned)));
            let script = is_plain(step).then(|| scripts.next()?).flatten();
            step.command = script.and_then(|script| shell(step.changes[0].folder(), &script));
            step.edit = step.command.is_none().then(|| in_words(&step.changes, recipe));
        }
    }
}

/// A step's folder as a word for the shell, and the command to run there.
pub(crate) fn command_in_folder(step: &Step) -> Option<(String, &str)> {
    let command = step.command.as_deref()?;
    let entering = shell(step.changes.first()?.folder(), &[]).unwrap_or_default();
    let folder = entering.strip_prefix("(cd ").and_then(|rest| rest.strip_suffix(')'));
    let inside = |folder: &str| {
        let inner = command.strip_prefix(&format!("(cd {folder} && "))?.strip_suffix(')')?;
        Some((folder.to_owned(), inner))
    };
    Some(folder.and_then(inside).unwrap_or((".".to_owned(), command)))
}

/// One line for steps that run the same command, each in its own folder. It stops at the first
/// that fails, so that a later success does not hide it.
pub(crate) fn joint_command(steps: &[&Step]) -> Option<String> {
    if let [only] = steps {
        return only.command.clone();
    }
    let parts: Vec<_> = steps.iter().map(|step| command_in_folder(step)).collect::<Option<_>>()?;
    let folders = parts.iter().map(|(folder, _)| folder).unique().join(" ");
    let command = parts.first()?.1;
    Some(format!("(for dir in {folders}; do (cd \"$dir\" && {command}) || exit; done)"))
}

/// Notes on the packages that move along, and on the dependants whose range excludes the target.
fn notes(step: &Step) -> impl Iterator<Item = String> + use<> {
    let along = step.changes.iter().skip(1).filter(|change| change.package != step.package);
    let along = along.map(|change| format!("{} {}", change.package, change.to)).collect();
    let dependants = step.changes.iter().flat_map(|change| &change.dependants);
    let objections = dependants.filter(|it| it.objects()).map(Dependant::objection).collect();
    note("together with", &along).into_iter().chain(note("outside a declared range:", &objections))
}

fn note(label: &str, items: &BTreeSet<String>) -> Option<String> {
    const SHOWN: usize = 3;
    let shown = items.iter().take(SHOWN).join(", ");
    match items.len() {
        0 => None,
        1..=SHOWN => Some(format!("{label} {shown}")),
        count => Some(format!("{label} {shown} and {} more", count - SHOWN)),
    }
}

fn in_words(changes: &[Change], recipe: &dyn Recipe) -> String {
    let own: Option<Vec<_>> = changes.iter().map(|change| recipe.in_words(change)).collect();
    if let Some(edits) = own {
        return edits.join("; ");
    }
    let edits = changes.iter().flat_map(|change| edits_in_words(change, recipe)).dedup();
    let has_lockfile = changes.iter().any(|change| change.format != Format::MANIFEST);
    edits.chain(has_lockfile.then(|| format!("then {}", recipe.afterwards()))).join("; ")
}

fn edits_in_words(change: &Change, recipe: &dyn Recipe) -> Vec<String> {
    let Change { package, to, .. } = change;
    let mut edits = Vec::new();
    for declaration in &change.declarations {
        let place = match (&declaration.catalog, &declaration.manifest) {
            (Some(catalog), _) => format!("the {catalog} catalog"),
            (None, Some(manifest)) => manifest.display().to_string(),
            (None, None) => continue,
        };
        edits.push(format!("in {place}, raise {package} to {to}"));
    }
    for pin in change.pins.iter().filter(|pin| !change.is_allowed_by(&pin.value)) {
        let (file, old) = (pin.file.display(), &pin.value);
        edits.push(format!("in {file}, change the override of {package} from {old} to {to}"));
    }
    if change.needs_override() {
        let require = || format!("require {package} {to} or later, and upgrade what holds it back");
        edits.push(recipe.override_in_words(change).unwrap_or_else(require));
    }
    if edits.is_empty() {
        edits.push(format!("update {package} to {to} in {}", change.lockfile.display()));
    }
    edits
}
