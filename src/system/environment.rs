//! The user's own set-up: environment variables, and the settings of installed programs.

use std::process::{Command, Stdio};

/// Runs a program in an empty folder, where no project's settings apply, and returns its standard
/// output if it succeeds. That output may hold credentials, so it is not logged.
pub(crate) fn ask_program(program: &str, arguments: &[&str]) -> Option<String> {
    let empty = tempfile::tempdir().ok()?;
    let mut command = Command::new(which::which(program).ok()?);
    let output = command.args(arguments).current_dir(&empty).stdin(Stdio::null()).output().ok()?;
    tracing::debug!("asked `{program} {}`: {}", arguments.join(" "), output.status);
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

/// A variable's value, unless it is unset or empty. CI services leave unset inputs empty.
pub(crate) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
