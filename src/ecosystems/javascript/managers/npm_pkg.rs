//! The `npm pkg` commands that edit `package.json`, which all the package managers borrow.

use std::collections::BTreeMap;

use super::overrides::{self, declaration_keys, pin_value, specifier};
use crate::plan::{Change, CommandLine, call, member_folder};

/// Sets each declaration in its `package.json`. `None` if one is in a catalog.
pub(super) fn set_declarations(changes: &[Change]) -> Option<Vec<CommandLine>> {
    let mut by_folder = BTreeMap::<Option<String>, Vec<String>>::new();
    for change in changes {
        for declaration in &change.declarations {
            declaration.catalog.is_none().then_some(())?;
            let keys = declaration_keys(change, declaration);
            let value = specifier(change, &declaration.alias, &change.range_after(declaration));
            let folder = member_folder(change, declaration).map(|path| format!("--prefix={path}"));
            by_folder.entry(folder).or_default().push(assignment(&keys, &value)?);
        }
    }
    let set = |(folder, words): (_, Vec<_>)| pkg("set", words.into_iter().chain(folder));
    Some(by_folder.into_iter().map(set).collect())
}

/// The `npm pkg set` arguments that change the existing overrides and add new ones to `table`.
pub(super) fn override_assignments(changes: &[Change], table: &[&str]) -> Option<Vec<String>> {
    let mut assignments = Vec::new();
    for change in changes {
        for pin in &change.pins {
            assignments.push(assignment(&pin.keys, &pin_value(change, pin, false))?);
        }
        for new in overrides::permanent(change) {
            assignments.push(assignment(&new.path(table), &new.value)?);
        }
    }
    Some(assignments)
}

pub(super) fn pkg(verb: &str, words: impl IntoIterator<Item = String>) -> CommandLine {
    call(["npm", "pkg", verb]).into_iter().chain(words).collect()
}

pub(super) fn assignment(keys: &[impl AsRef<str>], value: &str) -> Option<String> {
    Some(format!("{}={value}", property(keys)?))
}

/// A path such as `a[b][c]`. `None` for keys that `npm pkg` would split in the wrong place.
pub(super) fn property(keys: &[impl AsRef<str>]) -> Option<String> {
    let mut keys = keys.iter().map(AsRef::as_ref);
    let is_safe = !keys.clone().any(|key| key.contains(['[', ']', '=']));
    let first = keys.next()?.to_owned();
    is_safe.then(|| keys.fold(first, |path, key| format!("{path}[{key}]")))
}
