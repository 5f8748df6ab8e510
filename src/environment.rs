//! The user's own set-up: variables, files at home, and what installed programs say.

use std::path::PathBuf;
use std::process::{Command, Stdio};

/// What a package manager says of the user's own set-up. It runs in an empty folder, where no
/// project has a say.
pub(crate) fn ask_program(program: &str, arguments: &[&str]) -> Option<String> {
    let empty = tempfile::tempdir().ok()?;
    let mut command = Command::new(which::which(program).ok()?);
    let output = command.args(arguments).current_dir(&empty).stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

/// A variable's value, unless it is unset or empty. CI services leave unset inputs empty.
pub(crate) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|it| !it.is_empty())
}

/// The text of a file in the user's home folder, or at the path that a variable names instead.
pub(crate) fn users_file(variables: &[&str], in_home: &str) -> String {
    let named = variables.iter().find_map(|name| variable(name)).map(PathBuf::from);
    let path = named.or_else(|| Some(std::env::home_dir()?.join(in_home)));
    path.and_then(|path| crate::text::read(&path).ok()).unwrap_or_default()
}
