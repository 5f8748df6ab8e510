//! Runs package managers and tests, one at a time, so that a time limit or an interrupt can end them.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use itertools::Itertools;
use tracing::debug;

use super::process_tree::{Group, ProcessTree};
use super::tool_needs::ToolNeeds;
use crate::system::http::redact_text;
use crate::system::threads::lock;

/// The time that a package manager gets.
pub(super) const TOOL_TIME_LIMIT: Duration = Duration::from_secs(20 * 60);
/// How many lines of a failure's output go into the report.
const MAX_SUMMARY_LINES: usize = 10;
/// Of a longer output, only the end is read.
const MAX_OUTPUT_BYTES: u64 = 16 << 20;

/// Under a git hook, these would lead git from a copy to the real repository.
const GIT_LOCATIONS: &[&str] = &["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR"];

/// The command that runs now.
static RUNNING: Mutex<Option<ProcessTree>> = Mutex::new(None);

/// Ends the running command and all that it started. No other starts while the result is held.
pub(super) fn stop() -> impl Sized {
    let mut running = lock(&RUNNING);
    if let Some(processes) = running.take() {
        processes.end();
    }
    running
}

/// How a command ended.
pub(super) struct Finished {
    /// `None` if it ran out of time.
    pub(super) status: Option<ExitStatus>,
    /// Its standard output and standard error, as one text.
    pub(super) output: String,
}

impl Finished {
    pub(super) fn is_success(&self) -> bool {
        self.status.is_some_and(|status| status.success())
    }
}

/// A command for a program on `PATH`.
pub(super) fn installed(program: &str) -> anyhow::Result<Command> {
    let path = which::which(program).ok().with_context(|| format!("{program} is not installed"))?;
    Ok(Command::new(path))
}

/// Sets variables, or with `None` unsets them.
pub(super) fn set_variables(command: &mut Command, variables: &[(&str, Option<&str>)]) {
    for &(name, value) in variables {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
}

/// Runs a command with no input, until it ends or its time is up.
pub(super) fn execute(
    mut command: Command,
    time_limit: Duration,
    group: Group,
) -> anyhow::Result<Finished> {
    for name in GIT_LOCATIONS {
        command.env_remove(name);
    }
    let mut log = tempfile::tempfile()?;
    command.env("NO_COLOR", "1").stdin(Stdio::null());
    command.stdout(log.try_clone()?).stderr(log.try_clone()?);
    let program = command.get_program().display().to_string();
    let cannot_run = || format!("cannot run {program}");
    lock(&RUNNING).replace(ProcessTree::spawn(command, group).with_context(cannot_run)?);
    let status = wait(time_limit);
    drop(stop());

    let mut output = Vec::new();
    let length = log.metadata()?.len();
    log.seek(SeekFrom::Start(length.saturating_sub(MAX_OUTPUT_BYTES)))?;
    log.take(MAX_OUTPUT_BYTES).read_to_end(&mut output)?;
    Ok(Finished { status: status?, output: String::from_utf8_lossy(&output).into_owned() })
}

/// Waits for the running command; `None` if its time ran out. It polls, so that an interrupt can
/// take the lock.
fn wait(time_limit: Duration) -> std::io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    while start.elapsed() <= time_limit {
        let status = lock(&RUNNING).as_mut().map(ProcessTree::try_wait).transpose()?.flatten();
        if status.is_some() {
            return Ok(status);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(None)
}

/// Runs a package manager in `folder`, and returns all that it printed, passed through
/// `restore_paths`.
pub(super) fn run_tool(
    folder: &Path,
    program: &str,
    arguments: &[&str],
    needs: &ToolNeeds,
    restore_paths: impl Fn(&str) -> String,
) -> anyhow::Result<String> {
    let mut command = installed(program)?;
    command.args(arguments).current_dir(folder);
    set_variables(&mut command, &needs.environment);
    debug!("running `{program} {}` in {}", redact_text(&arguments.join(" ")), folder.display());
    let name = format!("{program} {}", arguments.first().unwrap_or(&""));

    let Finished { status, output } = execute(command, TOOL_TIME_LIMIT, Group::Shared)?;
    let output = restore_paths(&output);
    output.lines().for_each(|line| debug!("{program}: {}", redact_text(line)));
    let minutes = TOOL_TIME_LIMIT.as_secs() / 60;
    let status = status.with_context(|| format!("`{name}` did not finish in {minutes} minutes"))?;
    debug!("`{name}` ended with {status}");
    ensure!(status.success(), "`{name}` failed: {}", error_summary(&output, needs));
    Ok(output)
}

/// The lines from the first that mentions an error, as one line with its secrets redacted.
fn error_summary(output: &str, needs: &ToolNeeds) -> String {
    let noise = needs.noise.iter().chain(&["warning", "info "]);
    let is_noise =
        |line: &str| line.is_empty() || noise.clone().any(|start| line.starts_with(start));
    let lines = output.lines().map(str::trim).filter(|line| !is_noise(line)).collect_vec();
    let is_error = |line: &&str| line.to_lowercase().contains("err") || line.contains('×');
    let last_few = lines.len().saturating_sub(MAX_SUMMARY_LINES);
    let shown = lines[lines.iter().position(is_error).unwrap_or(last_few)..]
        .iter()
        .map(|&line| needs.error_labels.iter().copied().fold(line, str::trim_start_matches))
        .filter(|line| !line.is_empty())
        .take(MAX_SUMMARY_LINES);
    shown.map(|line| redact_text(&line.split_whitespace().join(" "))).join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_summary_starts_at_the_error_and_holds_no_password() {
        let output = "npm warn old\nstarting\nnpm error code E401\nnpm error GET (https://me:secret@a.invalid/x\n";
        let needs = super::ToolNeeds {
            noise: vec!["npm warn"],
            error_labels: vec!["npm error"],
            ..Default::default()
        };
        assert_eq!(super::error_summary(output, &needs), "code E401 GET (https://a.invalid/x");
    }

    #[test]
    fn the_summary_holds_no_token() {
        let output = "error in //a.invalid/:_authToken=abc\nAuthorization:\tBearer abc\n\
                      git+ssh://me:abc@a.invalid/x failed\n";
        let summary = super::error_summary(output, &super::ToolNeeds::default());
        assert_eq!(
            summary,
            "error in //a.invalid/:_authToken=[redacted] Authorization:[redacted] \
             git+ssh://a.invalid/x failed"
        );
    }
}
