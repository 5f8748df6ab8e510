//! The `npm pkg` commands that edit `package.json`, which all the package managers borrow.

use std::collections::BTreeMap;

use crate::plan::{Call, Change, call, member_folder};

/// Sets each declaration in its `package.json`. `None` if one is in a catalog.
pub(crate) fn declare(changes: &[Change]) -> Option<Vec<Call>> {
    let mut settings = BTreeMap::<Option<String>, Vec<String>>::new();
    for change in changes {
        for declaration in &change.declarations {
            declaration.catalog.is_none().then_some(())?;
            let keys = [declaration.section(), change.known_as(&declaration.alias)];
            let value = change.specifier(&declaration.alias, &change.range_after(declaration));
            let folder = member_folder(change, declaration).map(|it| format!("--prefix={it}"));
            settings.entry(folder).or_default().push(setting(&keys, &value)?);
        }
    }
    Some(
        settings
            .into_iter()
            .map(|(folder, settings)| pkg("set", settings.into_iter().chain(folder)))
            .collect(),
    )
}

/// The `npm pkg set` arguments that change the pins and add to the overrides in `table`.
pub(crate) fn override_settings(change: &Change, table: &[&str]) -> Option<Vec<String>> {
    let pins = change
        .pins
        .iter()
        .map(|pin| setting(&within(&[], &pin.keys), &change.pin_value(pin, false)));
    let new = change.overrides_for(change.dependants_to_force());
    pins.chain(new.iter().map(|(keys, value)| setting(&within(table, keys), value))).collect()
}

pub(crate) fn within<'a>(table: &[&'a str], keys: &'a [String]) -> Vec<&'a str> {
    table.iter().copied().chain(keys.iter().map(String::as_str)).collect()
}

pub(crate) fn pkg(verb: &str, words: impl IntoIterator<Item = String>) -> Call {
    call(["npm", "pkg", verb]).into_iter().chain(words).collect()
}

pub(crate) fn setting(keys: &[&str], value: &str) -> Option<String> {
    Some(format!("{}={value}", property(keys)?))
}

/// `None` for keys that `npm pkg` would split in the wrong place.
pub(crate) fn property(keys: &[&str]) -> Option<String> {
    let (first, rest) = keys.split_first()?;
    let safe = !keys.iter().any(|key| key.contains(['[', ']', '=']));
    safe.then(|| rest.iter().fold((*first).to_owned(), |path, key| format!("{path}[{key}]")))
}
