//! The entries of `package.json` that a change sets, for the printed command and for `fix` alike.

use std::collections::BTreeSet;

use super::change::{Change, Declaration, Dependant};
use crate::lockfile::{EdgeKind, Format, Override};
use crate::version::Version;

impl Declaration {
    pub(crate) fn section(&self) -> &'static str {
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
    pub(crate) fn known_as<'a>(&'a self, alias: &'a Option<String>) -> &'a str {
        alias.as_deref().unwrap_or(&self.package)
    }

    /// The value that asks for `range` of the package, under an alias or its own name.
    pub(crate) fn specifier(&self, alias: &Option<String>, range: &str) -> String {
        match alias {
            Some(_) => format!("npm:{}@{range}", self.package),
            None => range.to_owned(),
        }
    }

    /// A declaration's new range. A peer range is a promise to others, so it only widens.
    pub(crate) fn new_range(&self, declaration: &Declaration) -> String {
        let old = declaration.requirement.as_deref().unwrap_or("^0.0.0");
        match declaration.kind {
            EdgeKind::Peer if self.is_allowed_by(old) => old.to_owned(),
            EdgeKind::Peer => format!("{old} || ^{}", self.to),
            _ => self.restyle(old),
        }
    }

    /// A pin's new value: the target alone, or a range in the old style.
    pub(crate) fn pin_value(&self, pin: &Override, exact: bool) -> String {
        let (prefix, range) =
            pin.value.split_at(pin.value.rfind(['@', ':']).map_or(0, |at| at + 1));
        format!("{prefix}{}", if exact { self.to.to_string() } else { self.restyle(range) })
    }

    /// The new overrides that make these dependants take the target, as keys and values.
    ///
    /// A key names the versions that it replaces wherever the package manager allows. A bare name
    /// would also drag back the newer copy that some later upgrade needs.
    pub(crate) fn overrides_for<'a>(
        &'a self,
        dependants: impl Iterator<Item = &'a Dependant>,
    ) -> BTreeSet<(Vec<String>, String)> {
        let from = self.from.iter().map(Version::as_str).collect::<Vec<_>>().join(" || ");
        let is_old_pnpm =
            self.format == Format::Pnpm && self.format_major().is_some_and(|it| it < 9);
        if self.has_hidden_dependants() {
            let selects = matches!(self.format, Format::Npm | Format::Pnpm) && !is_old_pnpm;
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
                (Format::YarnBerry, Some(range)) if dependant.alias.is_none() => {
                    format!("{name}@npm:{range}")
                }
                (Format::YarnBerry, _) => format!("{}/{name}", dependant.name),
                (Format::YarnClassic, _) => format!("**/{}/{name}", dependant.name),
                // Before pnpm 9 a selector had to contain the dependant's whole range.
                (Format::Pnpm, _) if self.crowded || is_old_pnpm => self.below(dependant),
                (Format::Bun, _) => name.to_owned(),
                _ if dependant.alias.is_some() => name.to_owned(),
                _ => format!("{name}@{from}"),
            };
            let parent =
                (self.format == Format::Npm && self.crowded).then(|| dependant.name.clone());
            (
                parent.into_iter().chain([key]).collect(),
                self.specifier(&dependant.alias, self.to.as_str()),
            )
        });
        entries.collect()
    }

    /// pnpm's selector for the package below one dependant.
    pub(crate) fn below(&self, dependant: &Dependant) -> String {
        format!("{}@{}>{}", dependant.name, dependant.version, self.known_as(&dependant.alias))
    }

    pub(crate) fn format_major(&self) -> Option<u32> {
        self.format_version.as_deref()?.split('.').next()?.parse().ok()
    }

    /// Every name under which the package is installed.
    pub(crate) fn names(&self) -> BTreeSet<&str> {
        let aliases = self.declarations.iter().map(|it| &it.alias);
        let aliases = aliases.chain(self.dependants.iter().map(|it| &it.alias));
        let names: BTreeSet<&str> = aliases.map(|alias| self.known_as(alias)).collect();
        if names.is_empty() { BTreeSet::from([self.package.as_str()]) } else { names }
    }
}
