//! Runs a package manager in the scratch copy.

use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use itertools::Itertools;
use tracing::debug;

use super::ToolNeeds;
use crate::system::http::redact_text;
use crate::system::threads::lock;

const TIMEOUT: Duration = Duration::from_secs(20 * 60);
/// How many lines of a failure's output go into the report.
const MAX_SUMMARY_LINES: usize = 10;

/// The package manager that runs now, or ran last.
static RUNNING: Mutex<Option<Child>> = Mutex::new(None);

/// Ends the running package manager. No other starts while the result is held.
pub(super) fn stop() -> impl Sized {
    let mut running = lock(&RUNNING);
    running.iter_mut().for_each(|child| drop(child.kill().and_then(|()| child.wait())));
    running
}

/// Runs a command in `folder`, and returns all that it printed, passed through `restore_paths`.
pub(super) fn run(
    folder: &Path,
    program: &str,
    arguments: &[&str],
    needs: &ToolNeeds,
    restore_paths: impl Fn(&str) -> String,
) -> anyhow::Result<String> {
    let path = which::which(program).ok().with_context(|| format!("{program} is not installed"))?;
    let mut log = tempfile::tempfile()?;
    let mut command = Command::new(path);
    command.args(arguments).env("NO_COLOR", "1").current_dir(folder);
    for &(name, value) in &needs.environment {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
    debug!("running `{program} {}` in {}", redact_text(&arguments.join(" ")), folder.display());
    let name = format!("{program} {}", arguments.first().unwrap_or(&""));
    lock(&RUNNING).replace(command.spawn().with_context(|| format!("cannot run {program}"))?);

    let status = wait()?;
    let mut output = Vec::new();
    log.rewind().and_then(|()| log.read_to_end(&mut output))?;
    let output = restore_paths(&String::from_utf8_lossy(&output));
    output.lines().for_each(|line| debug!("{program}: {}", redact_text(line)));
    let minutes = TIMEOUT.as_secs() / 60;
    let status = status.with_context(|| format!("`{name}` did not finish in {minutes} minutes"))?;
    debug!("`{name}` ended with {status}");
    ensure!(status.success(), "`{name}` failed: {}", error_summary(&output, needs));
    Ok(output)
}

/// Waits for the running command, or stops it after [`TIMEOUT`] and returns `None`. It polls, so
/// that an interrupt can take the lock.
fn wait() -> std::io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    while start.elapsed() <= TIMEOUT {
        if let Some(status) = lock(&RUNNING).as_mut().map(Child::try_wait).transpose()?.flatten() {
            return Ok(Some(status));
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    drop(stop());
    Ok(None)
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
