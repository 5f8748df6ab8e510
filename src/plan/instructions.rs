//! How a person carries out each step: a shell command where a tested one does all of it, else
//! the edit in words.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::change::Change;
use super::recipe::{Recipe, shell};
use super::step::Step;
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
        let plain: Vec<_> =
            steps.iter().filter(|it| is_plain(it)).map(|it| &it.changes[..]).collect();
        let mut scripts = recipe.commands_in_turn(&plain, tree).into_iter();
        for step in steps {
            step.notes.extend(notes(step).chain(recipe.note(&step.changes).map(str::to_owned)));
            let script = is_plain(step).then(|| scripts.next()?).flatten();
            step.command = script.and_then(|script| shell(step.changes[0].folder(), &script));
            step.edit = step.command.is_none().then(|| edit(&step.changes, recipe));
        }
    }
}

/// The packages that move along, and the dependants whose range is left.
fn notes(step: &Step) -> impl Iterator<Item = String> + use<> {
    let along = step.changes.iter().skip(1).filter(|it| it.package != step.package);
    let along: BTreeSet<String> = along.map(|it| format!("{} {}", it.package, it.to)).collect();
    let dependants = step.changes.iter().flat_map(|it| &it.dependants).filter(|it| it.objects());
    let objections: BTreeSet<String> = dependants.map(|it| it.objection()).collect();

    [("together with", along), ("outside a declared range:", objections)]
        .into_iter()
        .filter(|it| !it.1.is_empty())
        .map(|(label, items)| format!("{label} {}", some_of(&items)))
}

fn some_of(items: &BTreeSet<String>) -> String {
    const SHOWN: usize = 3;
    let shown = items.iter().take(SHOWN).map(String::as_str).collect::<Vec<_>>().join(", ");
    match items.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn edit(changes: &[Change], recipe: &dyn Recipe) -> String {
    let mut edits: Vec<String> = changes.iter().flat_map(|change| edits(change, recipe)).collect();
    edits.dedup();
    edits.push(format!("then {}", recipe.afterwards()));
    edits.join("; ")
}

fn edits(change: &Change, recipe: &dyn Recipe) -> Vec<String> {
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
        edits.push(format!(
            "in {}, change the override of {package} from {} to {to}",
            pin.file.display(),
            pin.value
        ));
    }
    if change.is_forced() {
        let require = || format!("require {package} {to} or later, and upgrade what holds it back");
        edits.push(recipe.override_in_words(change).unwrap_or_else(require));
    }
    if edits.is_empty() {
        edits.push(format!("update {package} to {to} in {}", change.lockfile.display()));
    }
    edits
}
