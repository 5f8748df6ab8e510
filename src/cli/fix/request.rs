//! `fix --pull-request`: proposes the edits on a branch, and leaves the checkout as it is.

use std::path::{Path, PathBuf};

use anyhow::Context;
use itertools::Itertools;

use crate::cli::exit::Exit;
use crate::cli::input::InputArgs;
use crate::cli::judging::GateRun;
use crate::cli::{output, publishing};
use crate::forge::request::{Action, FixBranch, Publication, Text};
use crate::gate::Repository;
use crate::report::escape;
use crate::report::request::Proposal;
use crate::system::paths::slashed;

#[derive(clap::Args)]
pub(super) struct RequestArgs {
    /// Push the edits to one branch, and open or update its pull or merge request; the checkout is not changed
    #[arg(long, conflicts_with = "dry_run")]
    pull_request: bool,
    /// The branch for --pull-request [default: kevgraph-fix-BASE]
    #[arg(long, value_name = "NAME", requires = "pull_request")]
    branch: Option<String>,
}

/// Publishes what one run of `fix` found.
pub(super) struct Publisher {
    branch: FixBranch,
}

impl RequestArgs {
    /// `None` without `--pull-request`. `before` is the gate's run on the checkout.
    pub(super) fn open(
        &self,
        input: &InputArgs,
        before: &GateRun,
    ) -> anyhow::Result<Option<Publisher>> {
        let open = || -> anyhow::Result<_> {
            let branch = FixBranch::new(self.branch.as_deref(), topic(input).as_deref())?;
            branch.ensure_committed(&dependency_files(before))?;
            Ok(Publisher { branch })
        };
        self.pull_request.then(|| open().context("cannot use --pull-request")).transpose()
    }
}

/// The parts of the repository that are fixed; `None` for all of it.
fn topic(input: &InputArgs) -> Option<String> {
    let repository = Repository::around(Path::new("."));
    let here = [PathBuf::from(".")];
    let paths = if input.paths.is_empty() { &here[..] } else { &input.paths };
    let topic = paths.iter().map(|path| slashed(&repository.path_of(path))).sorted().join("\n");
    (!topic.is_empty()).then_some(topic)
}

fn dependency_files(run: &GateRun) -> Vec<&Path> {
    let graphs = run.scan.inventory.graphs.iter();
    let projects = graphs.clone().flat_map(|graph| &graph.projects);
    let manifests = projects.filter_map(|project| project.manifest.as_deref());
    graphs.map(|graph| graph.file.as_path()).chain(manifests).unique().collect()
}

impl Publisher {
    /// For a checkout with no finding to clear. Only a pass shows that a request is not needed.
    pub(super) fn nothing_to_fix(&self, exit: Exit) -> anyhow::Result<()> {
        self.announce(&if exit == Exit::Pass {
            self.branch.withdraw()?
        } else {
            self.branch.keep()?
        })
    }

    /// Returns the gate's exit code for what the request holds, or else `unfixed`, the checkout's.
    pub(super) fn publish(&self, proposal: &Proposal, unfixed: Exit) -> anyhow::Result<Exit> {
        let publication = if proposal.rewrites.is_empty() {
            self.branch.keep()?
        } else {
            let text = |limit| Text { title: proposal.title(), body: proposal.description(limit) };
            self.branch.propose(proposal.rewrites, &proposal.commit_message(), text)?
        };
        self.announce(&publication)?;
        let is_proposed =
            matches!(publication.action, Action::Opened | Action::Updated | Action::AlreadyCurrent);
        let (exit, subject) = match is_proposed {
            true => (proposal.result.verdict().into(), &self.branch.name),
            false => (unfixed, &self.branch.base),
        };
        if is_proposed {
            proposal.result.errors().iter().for_each(|error| output::error(&escape::line(error)));
        }
        let verdict = super::page::verdict(exit).replacen("The", "the", 1);
        output::print(&format!(
            "The checkout was not changed. On {} {verdict}\n",
            escape::line(subject)
        ))?;
        Ok(exit)
    }

    fn announce(&self, Publication { action, url }: &Publication) -> anyhow::Result<()> {
        let (noun, branch) = (self.branch.noun(), &self.branch.name);
        let sentence = match action {
            Action::Opened => format!("Opened a {noun} from {branch}"),
            Action::Updated => format!("Updated the {noun}"),
            Action::AlreadyCurrent => format!("The {noun} is up to date"),
            Action::Closed => format!("Closed the {noun}, as nothing is left to fix"),
            Action::Declined => {
                format!("A {noun} with these edits was closed; reopen it to take them")
            }
            Action::TakenOver => format!(
                "Left {branch} alone, as it has someone else's commit; delete it to start again"
            ),
            Action::LeftAlone if url.is_some() => format!("Left the {noun} open"),
            Action::LeftAlone => return Ok(()),
        };
        let end = url.as_ref().map_or(".".into(), |url| format!(": {url}"));
        output::print(&format!("{}\n", escape::line(&format!("{sentence}{end}"))))?;
        match url.as_ref().filter(|_| !matches!(action, Action::Closed | Action::Declined)) {
            Some(url) => {
                publishing::append("GITHUB_OUTPUT", |_| format!("pull-request-url={url}\n"))
            }
            None => Ok(()),
        }
    }
}
