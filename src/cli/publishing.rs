//! The options that send the result to GitHub or GitLab. Nothing here changes the exit code.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use itertools::Itertools;

use super::output;
use crate::forge::Forge;
use crate::gate::IncompleteReason;
use crate::report::{Report, github, markdown};
use crate::system::environment::variable;
use crate::system::paths::slashed;

#[derive(clap::Args)]
#[command(next_help_heading = "Reports")]
pub(super) struct PublishArgs {
    /// Keep one comment on the pull or merge request up to date (needs GITHUB_TOKEN or GITLAB_TOKEN)
    #[arg(long)]
    comment: bool,
    /// In GitHub Actions, write annotations, the job summary and step outputs
    #[arg(long, conflicts_with = "format")]
    github: bool,
}

impl PublishArgs {
    /// Whether the result is shown on a pull or merge request.
    pub(super) fn reaches_reviewers(&self) -> bool {
        self.comment || self.github
    }

    /// `paths` are the ones that were checked; each set of them has a comment of its own.
    /// `unwritten` says which reports could not be written. That is exit 2, so it rules out a pass.
    pub(super) fn publish(&self, report: &Report, paths: &[PathBuf], unwritten: &[anyhow::Error]) {
        if !self.reaches_reviewers() {
            return;
        }
        let mut gate = report.gate.clone();
        let reason = |error| IncompleteReason::UnwrittenReport(format!("{error:#}"));
        gate.incomplete_reasons.extend(unwritten.iter().map(reason));
        let report = &Report { gate: &gate, ..*report };

        let mut summarise = self.github;
        if self.github {
            warn_on_error(output::print(&github::annotations(report)));
            warn_on_error(append("GITHUB_OUTPUT", |_| github::outputs(report)));
        }
        if self.comment {
            let posted = comment(report, paths).context("the comment was not posted");
            summarise |= posted.is_err();
            warn_on_error(posted);
        }
        if summarise {
            let summary =
                |used| markdown::render(report, markdown::MAX_SUMMARY_BYTES.saturating_sub(used));
            warn_on_error(append("GITHUB_STEP_SUMMARY", summary));
        }
    }
}

fn comment(report: &Report, paths: &[PathBuf]) -> anyhow::Result<()> {
    let here = [PathBuf::from(".")];
    let paths = if paths.is_empty() { &here } else { paths };
    let topic = paths.iter().map(|path| slashed(&report.repository.path_of(path))).join("\n");
    Forge::detect()?
        .comment(&topic, report.deserves_comment(), |room| markdown::render(report, room))
}

/// Adds to the file that a variable names, if it is set. `content` gets the file's size.
pub(super) fn append(name: &str, content: impl FnOnce(usize) -> String) -> anyhow::Result<()> {
    let Some(path) = variable(name) else { return Ok(()) };
    let write = || {
        let mut file = std::fs::File::options().create(true).append(true).open(&path)?;
        let used = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
        file.write_all(content(used).as_bytes())
    };
    write().with_context(|| format!("cannot write {path}"))
}

fn warn_on_error(outcome: anyhow::Result<()>) {
    if let Err(error) = outcome {
        output::warning(&format!("{error:#}"));
    }
}
