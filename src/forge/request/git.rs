//! Runs Git for a request, and talks to the remote `origin`.

use std::io::{Seek, Write};
use std::process::Command;

use anyhow::{Context, ensure};
use itertools::Itertools;
use tracing::debug;

use super::login::Login;
use crate::gate::Repository;
use crate::system::environment::variable;
use crate::system::http::redact_text;

/// Hooks and monitors are off: they would see the token, and judge files that are not pushed.
const SETTINGS: [&str; 5] = [
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "core.splitIndex=false",
    "http.lowSpeedLimit=1",
    "http.lowSpeedTime=60",
];

pub(super) struct Git {
    pub(super) repository: Repository,
    pub(super) login: Login,
}

impl Git {
    pub(super) fn command(&self, arguments: &[&str]) -> Command {
        debug!("running `git {}`", arguments.join(" "));
        let mut command = self.repository.command();
        command.args(SETTINGS.iter().flat_map(|setting| ["-c", setting]));
        command.args(["--no-optional-locks", "--literal-pathspecs"]).args(arguments);
        command
    }

    pub(super) fn run(&self, arguments: &[&str]) -> anyhow::Result<String> {
        self.output(&mut self.command(arguments))
    }

    /// Runs a command with this on its standard input.
    pub(super) fn feed(&self, command: &mut Command, input: &[u8]) -> anyhow::Result<String> {
        let mut file = tempfile::tempfile()?;
        file.write_all(input).and_then(|()| file.rewind())?;
        self.output(command.stdin(file))
    }

    /// Runs a command to its end, and returns its standard output.
    pub(super) fn output(&self, command: &mut Command) -> anyhow::Result<String> {
        let output = command.output().context("cannot run git")?;
        let errors = self.login.redact(&String::from_utf8_lossy(&output.stderr));
        let mut lines = errors.lines().map(str::trim).filter(|line| !line.starts_with("hint:"));
        ensure!(output.status.success(), "git: {}", redact_text(&lines.join(" ")));
        Ok(String::from_utf8_lossy(&output.stdout).trim_end().to_owned())
    }

    /// Runs a command with the token. That is in its environment, and so in no file or argument.
    fn run_with_token(&self, arguments: &[&str]) -> anyhow::Result<String> {
        let mut command = self.command(arguments);
        let mut count: usize =
            variable("GIT_CONFIG_COUNT").and_then(|count| count.parse().ok()).unwrap_or(0);
        for (key, value) in self.login.git_settings() {
            command.env(format!("GIT_CONFIG_KEY_{count}"), key);
            command.env(format!("GIT_CONFIG_VALUE_{count}"), value);
            count += 1;
        }
        self.output(command.env("GIT_CONFIG_COUNT", count.to_string()))
    }

    /// The commit at the tip of one of the remote's branches, if it has that branch.
    pub(super) fn remote_tip(&self, branch: &str) -> anyhow::Result<Option<String>> {
        let name = format!("refs/heads/{branch}");
        let listing = self.run_with_token(&["ls-remote", "origin", &name])?;
        let mut refs = listing.lines().filter_map(|line| line.split_once('\t'));
        Ok(refs.find(|(_, listed)| *listed == name).map(|(commit, _)| commit.to_owned()))
    }

    /// Gets a remote branch's `tip` and its history, unless the clone has them. No ref moves.
    pub(super) fn fetch(&self, branch: &str, tip: &str) -> anyhow::Result<()> {
        if self.repository.commit(tip).is_err() {
            let options =
                ["--quiet", "--no-tags", "--no-recurse-submodules", "--no-write-fetch-head"];
            let source = ["--no-auto-gc", "--refmap=", "origin", &format!("refs/heads/{branch}")];
            self.run_with_token(&[&["fetch"], &options[..], &source].concat())?;
        }
        Ok(())
    }

    /// Moves a remote branch from one commit to another; `None` is no branch. The remote refuses
    /// if the branch is no longer at `from`.
    pub(super) fn push(
        &self,
        branch: &str,
        from: Option<&str>,
        to: Option<&str>,
    ) -> anyhow::Result<()> {
        let lease = format!("--force-with-lease=refs/heads/{branch}:{}", from.unwrap_or_default());
        let refspec = format!("{}:refs/heads/{branch}", to.unwrap_or_default());
        let options = ["--quiet", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"];
        let pushed =
            self.run_with_token(&[&["push"], &options[..], &[&lease, "origin", &refspec]].concat());
        pushed.map(drop).with_context(|| format!("cannot push {branch}"))
    }
}
