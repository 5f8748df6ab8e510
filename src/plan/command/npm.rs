//! npm's commands, and the `npm pkg` edits that the other JavaScript package managers borrow.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::{Call, call, path_argument};
use crate::lockfile::{EdgeKind, Tree, is_workspace_member};
use crate::paths::folder_of;
use crate::plan::change::{Change, Declaration};

/// What makes npm write this lockfile, and do nothing else.
pub(crate) fn flags(tree: &Tree, lockfile: &Path) -> Vec<&'static str> {
    let mut flags = vec!["--package-lock-only", "--ignore-scripts"];
    // In a workspace's member, npm would write the workspace's lockfile instead.
    flags.extend(is_workspace_member(tree, folder_of(lockfile)).then_some("--workspaces=false"));
    flags
}

pub(super) fn script(changes: &[Change], flags: &[&str]) -> Option<Vec<Call>> {
    let npm = |verb: &str, words: Vec<String>| {
        let mut call = [call(["npm", verb]), words, call(flags.iter().copied())].concat();
        // npm rewrites a version 1 lockfile in its newest format unless it is told not to.
        call.extend(
            (changes[0].format_major() == Some(1)).then(|| "--lockfile-version=1".to_owned()),
        );
        call
    };
    // `npm install` refuses to differ from an override, and would narrow a peer range.
    let by_hand = changes.iter().any(|it| {
        !it.pins.is_empty() || it.declarations.iter().any(|it| it.kind == EdgeKind::Peer)
    });
    let mut script = if by_hand {
        declare(changes)?
    } else {
        installs(changes).map(|it| npm("install", it)).collect()
    };
    let (mut settings, mut updates) = (Vec::new(), BTreeSet::new());
    for change in changes {
        let overrides = override_settings(change, &["overrides"])?;
        let copies_stay = change.scattered && !change.dependants.is_empty();
        if by_hand || change.declarations.is_empty() || copies_stay || !overrides.is_empty() {
            updates.extend(change.names().into_iter().map(str::to_owned));
        }
        settings.extend(overrides);
    }
    script.extend((!settings.is_empty()).then(|| pkg("set", settings)));
    // In a workspace, `npm install` does not notice a new override.
    script.extend((!updates.is_empty()).then(|| npm("update", updates.into_iter().collect())));
    Some(script)
}

/// The arguments of one `npm install` for each workspace and range style.
fn installs(changes: &[Change]) -> impl Iterator<Item = Vec<String>> {
    let mut installs = BTreeMap::<Vec<String>, BTreeSet<String>>::new();
    for change in changes {
        for declaration in &change.declarations {
            let range = change.new_range(declaration);
            let style = match range.chars().next() {
                Some('~') => Some("--save-prefix=~".to_owned()),
                _ => (range == change.to.as_str()).then(|| "--save-exact".to_owned()),
            };
            let workspace = member(change, declaration).map(|it| format!("--workspace={it}"));
            let value = change.specifier(&declaration.alias, change.to.as_str());
            let wanted = format!("{}@{value}", change.known_as(&declaration.alias));
            installs
                .entry(workspace.into_iter().chain(style).collect())
                .or_default()
                .insert(wanted);
        }
    }
    installs.into_iter().map(|(flags, wanted)| wanted.into_iter().chain(flags).collect())
}

/// Sets each declaration in its `package.json`. `None` if one is in a catalog.
pub(super) fn declare(changes: &[Change]) -> Option<Vec<Call>> {
    let mut settings = BTreeMap::<Option<String>, Vec<String>>::new();
    for change in changes {
        for declaration in &change.declarations {
            declaration.catalog.is_none().then_some(())?;
            let keys = [declaration.section(), change.known_as(&declaration.alias)];
            let value = change.specifier(&declaration.alias, &change.new_range(declaration));
            let folder = member(change, declaration).map(|it| format!("--prefix={it}"));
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

/// The folder of the workspace member that makes a declaration; `None` for the root.
pub(super) fn member(change: &Change, declaration: &Declaration) -> Option<String> {
    let folder = declaration.manifest.as_deref()?.parent()?;
    path_argument(folder.strip_prefix(change.folder()).unwrap_or(folder))
}

/// The `npm pkg set` arguments that change the pins and add to the overrides in `table`.
pub(super) fn override_settings(change: &Change, table: &[&str]) -> Option<Vec<String>> {
    let pins = change
        .pins
        .iter()
        .map(|pin| setting(&within(&[], &pin.keys), &change.pin_value(pin, false)));
    let new = change.overrides_for(change.to_force());
    pins.chain(new.iter().map(|(keys, value)| setting(&within(table, keys), value))).collect()
}

pub(super) fn within<'a>(table: &[&'a str], keys: &'a [String]) -> Vec<&'a str> {
    table.iter().copied().chain(keys.iter().map(String::as_str)).collect()
}

pub(super) fn pkg(verb: &str, words: impl IntoIterator<Item = String>) -> Call {
    call(["npm", "pkg", verb]).into_iter().chain(words).collect()
}

pub(super) fn setting(keys: &[&str], value: &str) -> Option<String> {
    Some(format!("{}={value}", property(keys)?))
}

/// `None` for keys that `npm pkg` would split in the wrong place.
pub(super) fn property(keys: &[&str]) -> Option<String> {
    let (first, rest) = keys.split_first()?;
    let safe = !keys.iter().any(|key| key.contains(['[', ']', '=']));
    safe.then(|| rest.iter().fold((*first).to_owned(), |path, key| format!("{path}[{key}]")))
}
