//! The entries of `package.json` that a change sets, for the printed command and for `fix` alike.

use std::collections::BTreeSet;

use crate::ecosystems::javascript::formats::{BUN, NPM, PNPM, YARN_BERRY, YARN_CLASSIC};
use crate::model::{EdgeKind, Override, Version};
use crate::plan::{Change, Declaration, Dependant, Recipe};

impl Declaration {
    pub(super) fn section(&self) -> &'static str {
        match self.kind {
            EdgeKind::Normal => "dependencies",
            EdgeKind::Dev => "devDependencies",
            EdgeKind::Optional => "optionalDependencies",
            EdgeKind::Peer => "peerDependencies",
        }
    }
}

impl Change {
    /// The name under which a project or dependant knows the package.
    pub(super) fn known_as<'a>(&'a self, alias: &'a Option<String>) -> &'a str {
        alias.as_deref().unwrap_or(&self.package)
    }

    /// The value that asks for `range` of the package, under an alias or its own name.
    pub(super) fn specifier(&self, alias: &Option<String>, range: &str) -> String {
        match alias {
            Some(_) => format!("npm:{}@{range}", self.package),
            None => range.to_owned(),
        }
    }

    /// A pin's new value: the target alone, or a range in the old style.
    pub(super) fn pin_value(&self, pin: &Override, exact: bool) -> String {
        let (prefix, range) =
            pin.value.split_at(pin.value.rfind(['@', ':']).map_or(0, |at| at + 1));
        format!("{prefix}{}", if exact { self.to.to_string() } else { self.restyle(range) })
    }

    /// The new overrides that make these dependants take the target, as keys and values.
    ///
    /// A key names the versions that it replaces wherever the package manager allows. A bare name
    /// would also drag back the newer copy that some later upgrade needs.
    pub(super) fn overrides_for<'a>(
        &'a self,
        dependants: impl Iterator<Item = &'a Dependant>,
    ) -> BTreeSet<(Vec<String>, String)> {
        let from = self.from.iter().map(Version::as_str).collect::<Vec<_>>().join(" || ");
        let is_old_pnpm = self.format == PNPM && self.format_major().is_some_and(|it| it < 9);
        if self.has_hidden_dependants() {
            let selects = matches!(self.format, NPM | PNPM) && !is_old_pnpm;
            let key =
                if selects { format!("{}@{from}", self.package) } else { self.package.clone() };
            return BTreeSet::from([(vec![key], self.to.to_string())]);
        }
        // An override for the bare name is found first, and it is among the pins that change.
        let settled = self.pins.iter().any(|pin| {
            let [.., table, key] = &pin.keys[..] else { return false };
            *key == self.package && matches!(table.as_str(), "overrides" | "resolutions")
        });
        let entries = dependants.filter(|_| !settled).map(|dependant| {
            let name = self.known_as(&dependant.alias);
            let key = match (self.format, &dependant.requirement) {
                (YARN_BERRY, Some(range)) if dependant.alias.is_none() => {
                    format!("{name}@npm:{range}")
                }
                (YARN_BERRY, _) => format!("{}/{name}", dependant.name),
                (YARN_CLASSIC, _) => format!("**/{}/{name}", dependant.name),
                // Before pnpm 9 a selector had to contain the dependant's whole range.
                (PNPM, _) if self.crowded || is_old_pnpm => self.below(dependant),
                (BUN, _) => name.to_owned(),
                _ if dependant.alias.is_some() => name.to_owned(),
                _ => format!("{name}@{from}"),
            };
            let parent = (self.format == NPM && self.crowded).then(|| dependant.name.clone());
            (
                parent.into_iter().chain([key]).collect(),
                self.specifier(&dependant.alias, self.to.as_str()),
            )
        });
        entries.collect()
    }

    /// The new overrides, as an instruction to add them to `place`.
    pub(super) fn overrides_in_words(&self, place: &str) -> String {
        let entry =
            |(keys, value): (Vec<String>, _)| format!("\"{}\": \"{value}\"", keys.join("\" > \""));
        let entries: Vec<_> =
            self.overrides_for(self.dependants_to_force()).into_iter().map(entry).collect();
        format!("add {} to {place}", entries.join(", "))
    }

    /// pnpm's selector for the package below one dependant.
    pub(super) fn below(&self, dependant: &Dependant) -> String {
        format!("{}@{}>{}", dependant.name, dependant.version, self.known_as(&dependant.alias))
    }

    /// Every name under which the package is installed.
    pub(super) fn names(&self) -> BTreeSet<&str> {
        let aliases = self.declarations.iter().map(|it| &it.alias);
        let aliases = aliases.chain(self.dependants.iter().map(|it| &it.alias));
        let names: BTreeSet<&str> = aliases.map(|alias| self.known_as(alias)).collect();
        if names.is_empty() { BTreeSet::from([self.package.as_str()]) } else { names }
    }
}

/// Bun gets its steps in words.
pub(crate) struct Bun;

impl Recipe for Bun {
    fn override_in_words(&self, change: &Change) -> Option<String> {
        Some(change.overrides_in_words(r#""overrides" in package.json"#))
    }
}
