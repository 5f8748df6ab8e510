//! Runs a package manager in the scratch copy.

use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};

use super::tool_needs::ToolNeeds;
use crate::system::http;
use crate::system::threads::lock;

const PATIENCE: Duration = Duration::from_secs(20 * 60);
/// How many lines of a failure's output go into the report.
const LINES: usize = 10;

static RUNNING: Mutex<Option<Child>> = Mutex::new(None);

fn running() -> MutexGuard<'static, Option<Child>> {
    lock(&RUNNING)
}

/// Ends the running package manager. No other starts while the result is held.
pub(crate) fn stop() -> impl Sized {
    let mut running = running();
    running.iter_mut().for_each(|child| drop(child.kill().and_then(|()| child.wait())));
    running
}

/// Runs a command in `folder`, and returns all that it printed, passed through `unmask`.
pub(super) fn run(
    folder: &Path,
    program: &str,
    arguments: &[&str],
    needs: &ToolNeeds,
    unmask: impl Fn(&str) -> String,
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
    let name = format!("{program} {}", arguments.first().unwrap_or(&""));
    running().replace(command.spawn().with_context(|| format!("cannot run {program}"))?);

    let start = Instant::now();
    let status = loop {
        if let Some(status) = running().as_mut().map(Child::try_wait).transpose()?.flatten() {
            break status;
        }
        if start.elapsed() > PATIENCE {
            drop(stop());
            bail!("`{name}` did not finish in {} minutes", PATIENCE.as_secs() / 60);
        }
        std::thread::sleep(Duration::from_millis(10));
    };
    let mut output = Vec::new();
    log.rewind().and_then(|()| log.read_to_end(&mut output))?;
    let output = unmask(&String::from_utf8_lossy(&output));
    if !status.success() {
        bail!("`{name}` failed: {}", gist(&output, needs));
    }
    Ok(output)
}

/// The lines from the first that speaks of an error, as one line without credentials.
fn gist(output: &str, needs: &ToolNeeds) -> String {
    let is_noise = |line: &&str| {
        needs.noise.iter().chain(&["warning", "info "]).any(|it| line.starts_with(it))
    };
    let lines: Vec<&str> =
        output.lines().map(str::trim).filter(|it| !it.is_empty() && !is_noise(it)).collect();
    let start = lines.iter().position(|it| it.to_lowercase().contains("err") || it.contains('×'));
    let shown = lines[start.unwrap_or(lines.len().saturating_sub(LINES))..].iter();
    let shown = shown
        .map(|&line| {
            needs.error_labels.iter().fold(line, |line, label| line.trim_start_matches(label))
        })
        .filter(|it| !it.is_empty())
        .take(LINES);
    let hide = |word: &str| match word.find("http").map(|at| word.split_at(at)) {
        Some((before, address)) if address.contains("://") => {
            format!("{before}{}", http::redact(address))
        }
        _ => word.to_owned(),
    };
    shown.flat_map(str::split_whitespace).map(hide).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_gist_starts_at_the_error_and_holds_no_password() {
        let output = "npm warn old\nstarting\nnpm error code E401\nnpm error GET (https://me:secret@a.invalid/x\n";
        let needs = super::ToolNeeds {
            noise: vec!["npm warn"],
            error_labels: vec!["npm error"],
            ..Default::default()
        };
        assert_eq!(super::gist(output, &needs), "code E401 GET (https://a.invalid/x");
    }
}
