//! Runs the tests. Each run has a fresh copy of the repository, so that it sees nothing that an
//! earlier one installed or built, and nothing that it writes is kept.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::bail;
use itertools::Itertools;
use tracing::debug;

use super::excerpt::excerpt;
use super::installs::{self, Install};
use crate::fix::copy::{self, RepositoryCopy};
use crate::fix::outcome::{ScanState, TestFailure};
use crate::fix::process::{self, Finished};
use crate::fix::process_tree::Group;
use crate::fix::scratch::{Rewrite, ScratchCopy};
use crate::fix::tool_needs::FORGE_TOKENS;
use crate::plan::CommandLine;
use crate::system::http::redact_text;
use crate::system::progress::{Progress, Unit};

/// What `--test` was given.
pub(crate) struct TestCommand {
    /// A command line for the system's shell, which runs in the copy of the current folder.
    pub(crate) line: String,
    /// For each run of it, and of an install.
    pub(crate) time_limit: Duration,
}

pub(super) type Verdict = Result<(), TestFailure>;

pub(super) struct TestRunner<'a> {
    command: &'a TestCommand,
    scratch: &'a ScratchCopy,
    progress: &'a dyn Progress,
    /// Each has at most one command left, which worked on the untouched files.
    installs: Vec<Install>,
    /// By the changed files and their digests, so that no state is tested twice.
    verdicts: HashMap<Vec<(PathBuf, String)>, Verdict>,
}

impl<'a> TestRunner<'a> {
    /// Runs the tests on the untouched files. If they fail there, they can judge no step.
    pub(super) fn after_baseline(
        command: &'a TestCommand,
        scratch: &'a ScratchCopy,
        start: &ScanState,
        progress: &'a dyn Progress,
    ) -> anyhow::Result<Self> {
        let _task = progress.start("testing the untouched files", Unit::Items, None);
        let verdicts = HashMap::from([(Vec::new(), Ok(()))]);
        let mut runner = Self { command, scratch, progress, installs: Vec::new(), verdicts };
        let copy = scratch.copy.fresh_for_tests(&scratch.needs)?;
        let mut problems = Vec::new();
        for mut install in installs::needed(start, scratch, &command.line) {
            match runner.choose_command(&mut install, &copy)? {
                Ok(()) => runner.installs.push(install),
                Err(failure) if install.is_fixed && install.how.hides_system_packages => bail!(
                    "{} cannot be installed, so the tests would not see its fixed versions; \
                     nothing was changed\n{}",
                    install.file.display(),
                    described(&failure)
                ),
                Err(failure) => problems.push((install.file, failure)),
            }
        }
        if let Err(failure) = runner.run_tests(&copy)? {
            let installs = problems.iter().map(|(_, failure)| failure);
            bail!(
                "the tests fail before any fix, so they cannot judge one; nothing was changed\n{}\n\
                 They ran in a fresh copy of the repository, without the files that git ignores.",
                installs.chain([&failure]).map(described).join("\n")
            );
        }
        for (file, TestFailure { cause, .. }) in problems {
            progress.warn(&format!("the tests run without {}: {cause}", file.display()));
        }
        Ok(runner)
    }

    /// Keeps the first of an installation's commands that works, or returns why the last did not.
    fn choose_command(
        &self,
        install: &mut Install,
        copy: &RepositoryCopy,
    ) -> anyhow::Result<Verdict> {
        let mut verdict = Ok(());
        for words in std::mem::take(&mut install.how.commands) {
            verdict = self.install(install, &words, copy)?;
            if verdict.is_ok() {
                install.how.commands.push(words);
                break;
            }
        }
        Ok(verdict)
    }

    /// How many states have been tested.
    pub(super) fn runs(&self) -> usize {
        self.verdicts.len()
    }

    /// Tests the files that would be written back from the scratch copy as it is now.
    pub(super) fn test(&mut self) -> anyhow::Result<Verdict> {
        let rewrites = self.scratch.rewrites()?;
        let state = rewrites.iter().map(|file| (file.path.clone(), file.digest())).collect();
        if let Some(known) = self.verdicts.get(&state) {
            return Ok(known.clone());
        }
        let verdict = self.test_with(&rewrites)?;
        self.verdicts.insert(state, verdict.clone());
        Ok(verdict)
    }

    fn test_with(&self, rewrites: &[Rewrite]) -> anyhow::Result<Verdict> {
        let label = format!("testing, run {}", self.runs() + 1);
        let _task = self.progress.start(&label, Unit::Items, None);
        let copy = self.scratch.copy.fresh_for_tests(&self.scratch.needs)?;
        for Rewrite { path, new, .. } in rewrites {
            copy.ensure_inside(path)?;
            copy::write(&copy.path(path), new.as_deref())?;
        }
        for install in &self.installs {
            for words in &install.how.commands {
                if let Err(failure) = self.install(install, words, &copy)? {
                    return Ok(Err(failure));
                }
            }
        }
        self.run_tests(&copy)
    }

    fn install(
        &self,
        Install { how, .. }: &Install,
        words: &CommandLine,
        copy: &RepositoryCopy,
    ) -> anyhow::Result<Verdict> {
        let mut command = match process::installed(&words[0]) {
            Ok(command) => command,
            Err(error) => return Ok(Err(TestFailure { cause: error.to_string(), output: vec![] })),
        };
        command.args(&words[1..]);
        process::set_variables(&mut command, &how.environment);
        self.run(command, &words.join(" "), &how.folder, copy)
    }

    fn run_tests(&self, copy: &RepositoryCopy) -> anyhow::Result<Verdict> {
        let mut command = shell(&into_copy(&self.command.line, copy));
        installs::expose(&self.installs, copy, &mut command);
        self.run(command, &self.command.line, Path::new(""), copy)
    }

    fn run(
        &self,
        mut command: Command,
        name: &str,
        folder: &Path,
        copy: &RepositoryCopy,
    ) -> anyhow::Result<Verdict> {
        // Such as `GITHUB_WORKSPACE`, which would lead a script back to the unfixed files.
        for (variable, value) in std::env::vars_os().filter(|(variable, _)| variable != "HOME") {
            if copy.roots().any(|root| root == value) {
                command.env(variable, copy.path(value.as_ref()));
            }
        }
        for name in FORGE_TOKENS {
            command.env_remove(name);
        }
        command.current_dir(copy.path(folder)).env("PWD", copy.path(folder));
        let (name, time_limit) = (redact_text(name), self.command.time_limit);
        debug!("running `{name}` in {}", copy.path(folder).display());
        let Finished { status, output } = process::execute(command, time_limit, Group::Own)?;
        let output = copy.with_real_paths(&output);
        output.lines().for_each(|line| debug!("test: {}", redact_text(line)));
        let end = match status.map(|status| status.code()) {
            Some(Some(0)) => return Ok(Ok(())),
            Some(Some(code)) => format!("exited with {code}"),
            Some(None) => "was ended by a signal".to_owned(),
            None => format!("did not finish within --test-seconds {}", time_limit.as_secs()),
        };
        debug!("`{name}` {end}");
        Ok(Err(TestFailure { cause: format!("`{name}` {end}"), output: excerpt(&output) }))
    }
}

/// A failure and its output, as lines of an error message.
fn described(TestFailure { cause, output }: &TestFailure) -> String {
    std::iter::once(cause.clone()).chain(output.iter().map(|line| format!("  | {line}"))).join("\n")
}

/// The command line with the copy's path for each word that starts with the repository's, as a
/// `$PWD` leaves that the user's shell has expanded.
fn into_copy(line: &str, copy: &RepositoryCopy) -> String {
    let is_boundary = |next: char| next.is_whitespace() || "\"'=;&|()<>".contains(next);
    copy.roots().fold(line.to_owned(), |mut line, root| {
        let (real, copied) = (root.to_string_lossy(), copy.path(root));
        let starts = line.rmatch_indices(&*real).map(|(start, _)| start).collect_vec();
        for start in starts {
            let end = start + real.len();
            let mut before = line[..start].chars();
            let ends_a_name = |next| is_boundary(next) || std::path::is_separator(next);
            if before.next_back().is_none_or(is_boundary)
                && line[end..].chars().next().is_none_or(ends_a_name)
            {
                line.replace_range(start..end, &copied.to_string_lossy());
            }
        }
        line
    })
}

#[cfg(unix)]
fn shell(line: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", line]);
    shell
}

#[cfg(windows)]
fn shell(line: &str) -> Command {
    let mut shell = Command::new("cmd");
    std::os::windows::process::CommandExt::raw_arg(&mut shell, format!("/D /S /C \"{line}\""));
    shell
}
