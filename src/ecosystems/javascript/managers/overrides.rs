//! The entries of `package.json` that a change sets, for the printed command and for `fix` alike.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::ecosystems::javascript::formats::{BUN, NPM, PNPM, YARN_BERRY, YARN_CLASSIC};
use crate::model::{EdgeKind, Override, Version};
use crate::plan::{Change, Declaration, Dependant};

/// An entry to add to a table of overrides. Only npm nests them, and so has several keys.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NewOverride {
    pub(super) keys: Vec<String>,
    pub(super) value: String,
}

impl NewOverride {
    pub(super) fn new(key: String, value: String) -> Self {
        Self { keys: vec![key], value }
    }

    /// Its keys from the top of the file, given those of the table.
    pub(super) fn path<'a>(&'a self, table: &[&'a str]) -> Vec<&'a str> {
        table.iter().copied().chain(self.keys.iter().map(String::as_str)).collect()
    }
}

/// The keys of a declaration in its `package.json`.
pub(super) fn declaration_keys<'a>(change: &'a Change, declared: &'a Declaration) -> [&'a str; 2] {
    let section = match declared.kind {
        EdgeKind::Normal => "dependencies",
        EdgeKind::Dev => "devDependencies",
        EdgeKind::Optional => "optionalDependencies",
        EdgeKind::Peer => "peerDependencies",
    };
    [section, known_as(change, &declared.alias)]
}

/// The name under which a project or dependant knows the package.
pub(super) fn known_as<'a>(change: &'a Change, alias: &'a Option<String>) -> &'a str {
    alias.as_deref().unwrap_or(&change.package)
}

/// Every name under which the package is installed.
pub(super) fn installed_names(change: &Change) -> BTreeSet<&str> {
    let aliases = change.declarations.iter().map(|declaration| &declaration.alias);
    let aliases = aliases.chain(change.dependants.iter().map(|dependant| &dependant.alias));
    let names: BTreeSet<&str> = aliases.map(|alias| known_as(change, alias)).collect();
    if names.is_empty() { BTreeSet::from([change.package.as_str()]) } else { names }
}

/// The value that asks for `range` of the package, under an alias or its own name.
pub(super) fn specifier(change: &Change, alias: &Option<String>, range: &str) -> String {
    if alias.is_some() { format!("npm:{}@{range}", change.package) } else { range.to_owned() }
}

/// An existing override's new value: the target alone, or a range in the old style.
pub(super) fn pin_value(change: &Change, pin: &Override, exact: bool) -> String {
    let (prefix, range) = pin.value.split_at(pin.value.rfind(['@', ':']).map_or(0, |end| end + 1));
    format!("{prefix}{}", if exact { change.to.to_string() } else { change.restyle(range) })
}

/// Whether no override holds the package, and some dependant's range allows the target.
pub(super) fn moves_within_range(change: &&Change) -> bool {
    change.pins.is_empty() && change.dependants_that_allow().next().is_some()
}

/// The overrides that stay: those for the dependants that would not take the target otherwise.
pub(super) fn permanent(change: &Change) -> BTreeSet<NewOverride> {
    for_dependants(change, change.dependants_to_force().collect())
}

/// The overrides that move the package inside its dependants' ranges, and are then taken away.
pub(super) fn temporary(change: &Change) -> BTreeSet<NewOverride> {
    for_dependants(change, change.dependants_that_allow().collect())
}

/// A key names the versions that it replaces wherever the package manager allows. A bare name
/// would also drag back the newer copy that some later upgrade needs.
fn for_dependants(change: &Change, dependants: Vec<&Dependant>) -> BTreeSet<NewOverride> {
    let Change { package, format, to, .. } = change;
    let from = change.from.iter().map(Version::as_str).join(" || ");
    let is_old_pnpm = *format == PNPM && change.format_major().is_some_and(|major| major < 9);
    if change.has_hidden_dependants() {
        let selects = matches!(*format, NPM | PNPM) && !is_old_pnpm;
        let key = if selects { format!("{package}@{from}") } else { package.clone() };
        return BTreeSet::from([NewOverride::new(key, to.to_string())]);
    }
    // An override for the bare name is found first, and it is among the pins that change.
    let has_bare_pin = change.pins.iter().any(|pin| {
        let [.., table, key] = &pin.keys[..] else { return false };
        key == package && matches!(table.as_str(), "overrides" | "resolutions")
    });
    let entries = dependants.into_iter().filter(|_| !has_bare_pin).map(|dependant| {
        let Dependant { alias, name: parent, .. } = dependant;
        let name = known_as(change, alias);
        let key = match (*format, &dependant.requirement) {
            (YARN_BERRY, Some(range)) if alias.is_none() => format!("{name}@npm:{range}"),
            (YARN_BERRY, _) => format!("{parent}/{name}"),
            (YARN_CLASSIC, _) => format!("**/{parent}/{name}"),
            // Before pnpm 9 a selector had to contain the dependant's whole range.
            (PNPM, _) if change.shares_range_with_others || is_old_pnpm => {
                pnpm_selector(change, dependant)
            }
            _ if *format == BUN || alias.is_some() => name.to_owned(),
            _ => format!("{name}@{from}"),
        };
        let is_nested = *format == NPM && change.shares_range_with_others;
        let keys = if is_nested { vec![parent.clone(), key] } else { vec![key] };
        NewOverride { keys, value: specifier(change, alias, to.as_str()) }
    });
    entries.collect()
}

/// pnpm's selector for the package below one dependant.
pub(super) fn pnpm_selector(change: &Change, dependant: &Dependant) -> String {
    format!("{}@{}>{}", dependant.name, dependant.version, known_as(change, &dependant.alias))
}

/// The permanent overrides, as an instruction to add them to `place`.
pub(super) fn in_words(change: &Change, place: &str) -> String {
    let entry = |new: NewOverride| format!("\"{}\": \"{}\"", new.keys.join("\" > \""), new.value);
    format!("add {} to {place}", permanent(change).into_iter().map(entry).join(", "))
}
