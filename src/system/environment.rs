//! The user's own set-up: variables, files at home, and what installed programs say.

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
