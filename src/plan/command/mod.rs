//! How a person carries out a step: a shell command where a tested one does all of it, else the
//! edit in words.

mod npm;
mod pnpm;
mod python;
mod words;
mod yarn;

use std::collections::BTreeMap;
use std::path::Path;

pub(crate) use self::npm::flags as npm_flags;
use super::change::Change;
use super::step::Step;
use crate::lockfile::{Format, Tree};
use crate::paths::slashed;

/// Fills in each step's command or edit, and its notes. The commands are run in this order.
pub(super) fn describe(steps: &mut [Step], tree: &Tree) {
    let (mut homes, mut flags) = (pnpm::Homes::default(), BTreeMap::new());
    for step in steps {
        if step.edit.is_some() {
            continue;
        }
        step.notes.extend(words::notes(step));
        let changes = &step.changes[..];
        let script = changes.first().filter(|_| changes.iter().all(Change::has_plain_names));
        let script = script.and_then(|first| match first.format {
            Format::Npm => {
                let known = flags.entry(first.lockfile.clone());
                npm::script(changes, known.or_insert_with(|| npm_flags(tree, &first.lockfile)))
            }
            Format::Pnpm => pnpm::script(changes, tree, &mut homes),
            Format::YarnClassic | Format::YarnBerry => yarn::script(changes),
            Format::Poetry => python::poetry(changes, tree),
            Format::Uv => python::uv(changes, tree),
            Format::Cargo => cargo(changes),
            Format::GoMod => go(changes),
            _ => None,
        });
        step.command = script.and_then(|script| shell(changes[0].folder(), &script));
        if step.command.is_none() {
            step.edit = Some(words::edit(changes));
        }
    }
}

/// `cargo add` would undo a workspace's inheritance, so a new requirement is given in words.
fn cargo(changes: &[Change]) -> Option<Vec<Call>> {
    let in_range = |change: &Change| {
        change
            .declarations
            .iter()
            .all(|it| it.requirement.as_ref().is_some_and(|it| change.is_allowed_by(it)))
    };
    let updates = changes.iter().flat_map(|change| {
        let update = |from| {
            call([
                "cargo",
                "update",
                &format!("{}@{from}", change.package),
                "--precise",
                change.to.as_str(),
            ])
        };
        change.from.iter().map(update)
    });
    changes.iter().all(in_range).then(|| updates.collect())
}

fn go(changes: &[Change]) -> Option<Vec<Call>> {
    let get = |change: &Change| {
        let module = format!("{}@v{}", change.package, change.to.as_str().trim_start_matches('v'));
        // Another major version is another module, and the standard library is none.
        let same_module = change
            .from
            .iter()
            .all(|from| from.release()[0].max(1) == change.to.release()[0].max(1));
        (same_module && change.package != "stdlib").then(|| call(["go", "get", &module]))
    };
    changes.iter().map(get).collect()
}

/// A program and its arguments.
type Call = Vec<String>;

fn call<'a>(words: impl IntoIterator<Item = &'a str>) -> Call {
    words.into_iter().map(str::to_owned).collect()
}

/// One line that runs the calls in `folder` and leaves the shell where it was.
fn shell(folder: &Path, script: &[Call]) -> Option<String> {
    let enter = path_argument(folder).map(|folder| call(["cd", &folder]));
    let calls = enter.iter().chain(script).map(|call| {
        let words: Option<Vec<String>> = call.iter().map(|word| quote(word)).collect();
        Some(words?.join(" "))
    });
    let line = calls.collect::<Option<Vec<_>>>()?.join(" && ");
    Some(if enter.is_some() { format!("({line})") } else { line })
}

/// `None` for the current folder. The `./` keeps it from being read as an option or a name.
fn path_argument(folder: &Path) -> Option<String> {
    let text = slashed(folder);
    let anchored = folder.is_absolute() || folder.starts_with("..");
    (!text.is_empty()).then(|| if anchored { text } else { format!("./{text}") })
}

/// `None` for a word that would not survive being printed.
fn quote(word: &str) -> Option<String> {
    if word.contains(|it: char| it.is_control() || it == char::REPLACEMENT_CHARACTER) {
        return None;
    }
    let plain = |it: char| it.is_ascii_alphanumeric() || "@%+=:,./_-".contains(it);
    let bare = !word.is_empty() && word.chars().all(plain);
    Some(if bare { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_stays_one_word_and_one_with_a_line_break_gets_no_command() {
        let script = [call(["npm", "update", "a"])];
        let line = |folder: &str| shell(Path::new(folder), &script);
        assert_eq!(line("").unwrap(), "npm update a");
        assert_eq!(line("-x").unwrap(), "(cd ./-x && npm update a)");
        assert_eq!(line("it's $(id)").unwrap(), r"(cd './it'\''s $(id)' && npm update a)");
        assert_eq!(line("a\nb"), None);
    }
}
