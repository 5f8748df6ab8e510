//! npm's commands.

use std::collections::{BTreeMap, BTreeSet};

use super::{Call, call, path_argument};
use crate::lockfile::EdgeKind;
use crate::plan::change::{Change, Declaration};

pub(super) fn script(changes: &[Change]) -> Option<Vec<Call>> {
    let npm = |verb: &str, words: Vec<String>| {
        let mut call =
            [call(["npm", verb]), words, call(["--package-lock-only", "--ignore-scripts"])]
                .concat();
        // npm rewrites a version 1 lockfile in its newest format unless it is told not to.
        call.extend(
            (changes[0].format_major() == Some(1)).then(|| "--lockfile-version=1".to_owned()),
        );
        call
    };
    let mut installs = BTreeMap::<Vec<String>, BTreeSet<String>>::new();
    let mut settings = BTreeMap::<Option<String>, Vec<String>>::new();
    let mut updates = BTreeSet::new();
    for change in changes {
        // `npm install` refuses to differ from an override, and would narrow a peer range.
        let by_hand = !change.pins.is_empty()
            || change.declarations.iter().any(|it| it.kind == EdgeKind::Peer);
        for declaration in &change.declarations {
            let name = change.known_as(&declaration.alias);
            let range = change.new_range(declaration);
            let workspace = member(change, declaration).map(|it| format!("--workspace={it}"));
            if by_hand {
                let value = change.specifier(&declaration.alias, &range);
                settings
                    .entry(workspace)
                    .or_default()
                    .push(setting(&[declaration.section(), name], &value)?);
            } else {
                let style = match range.chars().next() {
                    Some('~') => Some("--save-prefix=~".to_owned()),
                    _ => (range == change.to.as_str()).then(|| "--save-exact".to_owned()),
                };
                let wanted =
                    format!("{name}@{}", change.specifier(&declaration.alias, change.to.as_str()));
                installs
                    .entry(workspace.into_iter().chain(style).collect())
                    .or_default()
                    .insert(wanted);
            }
        }
        let overrides = override_settings(change, &["overrides"])?;
        let copies_stay = change.scattered && !change.dependants.is_empty();
        if by_hand || change.declarations.is_empty() || copies_stay || !overrides.is_empty() {
            updates.extend(change.names().into_iter().map(str::to_owned));
        }
        if !overrides.is_empty() {
            settings.entry(None).or_default().extend(overrides);
        }
    }

    let installs = installs
        .into_iter()
        .map(|(flags, wanted)| npm("install", wanted.into_iter().chain(flags).collect()));
    let settings = settings
        .into_iter()
        .map(|(workspace, settings)| pkg("set", settings.into_iter().chain(workspace)));
    // In a workspace, `npm install` does not notice a new override.
    let update = (!updates.is_empty()).then(|| npm("update", updates.into_iter().collect()));
    Some(installs.chain(settings).chain(update).collect())
}

/// The folder of the workspace member that makes a declaration; `None` for the root.
pub(super) fn member(change: &Change, declaration: &Declaration) -> Option<String> {
    let folder = declaration.manifest.as_deref()?.parent()?;
    path_argument(folder.strip_prefix(change.folder()).unwrap_or(folder))
}

/// The `npm pkg set` arguments that change the pins and add to the overrides in `table`.
pub(super) fn override_settings(change: &Change, table: &[&str]) -> Option<Vec<String>> {
    let pins = change.pins.iter().map(|pin| {
        setting(&pin.keys.iter().map(String::as_str).collect::<Vec<_>>(), &change.pin_value(pin))
    });
    let new = change.overrides_for(change.to_force());
    pins.chain(new.iter().map(|(key, value)| setting(&[table, &[key]].concat(), value))).collect()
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
