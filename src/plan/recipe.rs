//! What an ecosystem tells the planner about carrying out a step, and shell commands.

use std::path::Path;

use itertools::Itertools;

use super::{Change, Declaration};
use crate::inventory::FileTree;
use crate::system::display::is_control;
use crate::system::paths::slashed;

/// How a person carries out changes to one kind of lockfile. Without a command, they get words.
pub(crate) trait Recipe: Send + Sync {
    /// The commands for one step, if tested ones do all of it.
    fn commands(&self, _changes: &[Change], _tree: &FileTree) -> Option<Vec<CommandLine>> {
        None
    }

    /// The commands for each step on one lockfile, in the order in which they are run.
    fn commands_in_turn(
        &self,
        steps: &[&[Change]],
        tree: &FileTree,
    ) -> Vec<Option<Vec<CommandLine>>> {
        steps.iter().map(|changes| self.commands(changes, tree)).collect()
    }

    /// The whole change in words, for a file that has no manifest to edit and is not locked again.
    fn in_words(&self, _change: &Change) -> Option<String> {
        None
    }

    /// How to force a version on the dependants, in words.
    fn override_in_words(&self, _change: &Change) -> Option<String> {
        None
    }

    /// What to do once the manifests are edited.
    fn afterwards(&self) -> &'static str {
        "lock again"
    }

    /// A caveat to print beside the step.
    fn note(&self, _changes: &[Change]) -> Option<&'static str> {
        None
    }
}

/// A program and its arguments.
pub(crate) type CommandLine = Vec<String>;

pub(crate) fn call<'a>(words: impl IntoIterator<Item = &'a str>) -> CommandLine {
    words.into_iter().map(str::to_owned).collect()
}

/// One line that runs the calls in `folder` and leaves the shell where it was.
pub(super) fn shell(folder: &Path, script: &[CommandLine]) -> Option<String> {
    let enter = path_argument(folder).map(|folder| call(["cd", &folder]));
    let calls = enter.iter().chain(script).map(|call| {
        let words: Option<Vec<String>> = call.iter().map(|word| quote(word)).collect();
        Some(words?.join(" "))
    });
    let line = calls.collect::<Option<Vec<_>>>()?.join(" && ");
    Some(if enter.is_some() { format!("({line})") } else { line })
}

/// A folder as an argument that cannot be read as an option or a name; `None` for the current one.
fn path_argument(folder: &Path) -> Option<String> {
    let text = slashed(folder);
    let anchored = folder.is_absolute() || folder.starts_with("..");
    (!text.is_empty()).then(|| if anchored { text } else { format!("./{text}") })
}

/// Quotes a word for a POSIX shell. `None` for one that would not survive being printed.
///
/// The `shlex` crate (2.0.1) is harder to read: it gives `a@'^1.2.3'` for `'a@^1.2.3'`, and quotes
/// `a==1.0` and `--x=y`, which need none.
fn quote(word: &str) -> Option<String> {
    if word.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER) {
        return None;
    }
    let plain = |c: char| c.is_ascii_alphanumeric() || "@%+=:,./_-".contains(c);
    if !word.is_empty() && word.chars().all(plain) && !word.contains("::") {
        return Some(word.to_owned());
    }
    // Reports alter what a terminal or a CI runner would obey, so the command must not spell it.
    let mut quoted = String::from('\'');
    for character in word.chars() {
        match character {
            '\'' => quoted.push_str(r"'\''"),
            '#' | ':' if quoted.ends_with(character) => quoted.extend(['\'', '\'', character]),
            _ if is_control(character) => {
                let bytes = character.to_string().into_bytes();
                let octal = bytes.iter().map(|byte| format!("\\{byte:o}")).join("");
                quoted.push_str(&format!(r#"'"$(printf '{octal}')"'"#));
            }
            _ => quoted.push(character),
        }
    }
    Some(quoted + "'")
}

/// The folder of the workspace member that makes a declaration; `None` for the root.
pub(crate) fn member_folder(change: &Change, declaration: &Declaration) -> Option<String> {
    let folder = declaration.manifest.as_deref()?.parent()?;
    path_argument(folder.strip_prefix(change.folder()).unwrap_or(folder))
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
