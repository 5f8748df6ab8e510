//! The one branch, and the one pull or merge request, through which `fix` proposes its edits.

mod commit;
mod description;
mod git;
mod github;
mod gitlab;
mod login;
mod service;

use std::path::Path;

use anyhow::{Context, bail, ensure};
use tracing::debug;

use self::commit::Commit;
use self::description::{Notice, RESERVED_BYTES};
use self::git::Git;
pub(crate) use self::service::Text;
use self::service::{Request, Service, State};
use crate::fix::Rewrite;
use crate::gate::Repository;
use crate::system::digest::digest;
use crate::system::environment::variable;

/// The branch for the fixes of one base branch, and its request.
pub(crate) struct FixBranch {
    service: Box<dyn Service>,
    git: Git,
    pub(crate) name: String,
    /// The branch that is checked out.
    pub(crate) base: String,
    /// The commit that is checked out.
    head: String,
}

/// What became of the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Opened,
    Updated,
    AlreadyCurrent,
    /// Nothing is left to fix.
    Closed,
    /// It was closed with these very edits, and is not opened again.
    Declined,
    /// The branch has a commit that kevgraph did not make.
    TakenOver,
    /// There is none, or this run has no better one to offer.
    LeftAlone,
}

pub(crate) struct Publication {
    pub(crate) action: Action,
    /// The request's page, if there is a request.
    pub(crate) url: Option<String>,
}

impl Publication {
    fn new(action: Action, request: Option<&Request>) -> Self {
        Self { action, url: request.map(|request| request.url.clone()) }
    }
}

/// The branch and its requests, as the server has them.
struct Remote {
    tip: Option<String>,
    /// The tip, if kevgraph made it and nobody has changed it.
    own_commit: Option<Commit>,
    /// Those that kevgraph opened, the newest first.
    requests: Vec<Request>,
}

impl Remote {
    fn open_request(&self) -> Option<&Request> {
        self.requests.iter().find(|request| request.state == State::Open)
    }

    /// Whether moving the branch could lose a person's work. What was merged cannot be lost.
    fn is_taken_over(&self) -> bool {
        let is_merged = |tip: &String| {
            self.requests
                .iter()
                .any(|request| request.state == State::Merged && request.head == *tip)
        };
        self.own_commit.is_none() && self.tip.as_ref().is_some_and(|tip| !is_merged(tip))
    }
}

impl FixBranch {
    /// Finds the service, the token and the base, so that a fault in them shows before any work.
    /// `topic` tells apart the runs that fix different parts of one repository.
    pub(crate) fn new(name: Option<&str>, topic: Option<&str>) -> anyhow::Result<Self> {
        let repository = Repository::around(Path::new("."));
        let head = repository.commit("HEAD").context("this is no Git repository with a commit")?;
        let base = current_branch(&repository)?;
        let (service, login) = login::connect(&repository)?;
        let suffix = topic.map(|topic| format!("-{:.8}", digest(topic.as_bytes())));
        let name = name.map_or_else(
            || format!("kevgraph-fix-{base}{}", suffix.unwrap_or_default()),
            String::from,
        );
        let is_valid =
            repository.ask(&["check-ref-format", &format!("refs/heads/{name}")]).is_some();
        ensure!(is_valid, "`{name}` is not a valid name for a branch");
        ensure!(name != base, "{name} is the branch that is checked out; name another");
        let branch = Self { service, git: Git { repository, login }, name, base, head };
        branch.ensure_head_is_pushed()?;
        Ok(branch)
    }

    /// `pull request` or `merge request`.
    pub(crate) fn noun(&self) -> &'static str {
        self.service.noun()
    }

    /// Fails if one of these files has changes, as the result would then not be the base's.
    pub(crate) fn ensure_committed(&self, files: &[&Path]) -> anyhow::Result<()> {
        commit::ensure_committed(&self.git, files)
    }

    /// Makes the branch one commit of these rewrites on top of the base, and has its request say
    /// so. `render` gets the size limit of the description in bytes.
    pub(crate) fn propose(
        &self,
        rewrites: &[Rewrite],
        message: &str,
        render: impl FnOnce(usize) -> Text,
    ) -> anyhow::Result<Publication> {
        let commit = Commit::new(&self.git, &self.head, rewrites, message)?;
        let remote = self.read_remote()?;
        let open = remote.open_request();
        if remote.is_taken_over() {
            open.map(|request| self.add_notice(request, Notice::TakenOver)).transpose()?;
            return Ok(Publication::new(Action::TakenOver, open));
        }
        let marker = description::marker(rewrites);
        let is_declined =
            |last: &&Request| last.state == State::Closed && last.text.body.contains(&marker);
        if let Some(declined) =
            remote.requests.first().filter(is_declined).filter(|_| open.is_none())
        {
            return Ok(Publication::new(Action::Declined, Some(declined)));
        }

        let must_push = remote.own_commit.as_ref() != Some(&commit);
        if must_push {
            self.git.push(&self.name, remote.tip.as_deref(), Some(&commit.write(&self.git)?))?;
        } else {
            debug!("{} already has these edits on this base", self.name);
        }
        let Text { title, body } = render(self.service.max_body_bytes() - RESERVED_BYTES);
        let text = Text { title, body: format!("{marker}\n{}", self.git.login.redact(&body)) };
        let Some(request) = open else {
            let opened = self.service.create(&self.name, &self.base, &text);
            let context = || format!("{} is pushed, but has no {}", self.name, self.noun());
            return Ok(Publication::new(Action::Opened, Some(&opened.with_context(context)?)));
        };
        let is_edited = self.edit(request, &text)?;
        let action = if must_push || is_edited { Action::Updated } else { Action::AlreadyCurrent };
        Ok(Publication::new(action, open))
    }

    /// For a base with nothing left to fix: closes the request and deletes the branch.
    pub(crate) fn withdraw(&self) -> anyhow::Result<Publication> {
        let remote = self.read_remote()?;
        let open = remote.open_request();
        // A run on an older commit cannot speak for the base.
        let is_latest = self.git.remote_tip(&self.base)?.as_ref() == Some(&self.head);
        let Some(request) = open.filter(|_| is_latest) else {
            return Ok(Publication::new(Action::LeftAlone, open));
        };
        if remote.is_taken_over() {
            self.add_notice(request, Notice::NothingLeft)?;
            return Ok(Publication::new(Action::TakenOver, open));
        }
        self.service
            .close(request, &description::with_notice(&request.text, Notice::NothingLeft))?;
        if let Some(tip) = &remote.tip {
            self.git.push(&self.name, Some(tip), None)?;
        }
        Ok(Publication::new(Action::Closed, open))
    }

    /// For a run that has no edit to offer, though the base may need one. That can be a registry's
    /// bad day, so an earlier request stays open.
    pub(crate) fn keep(&self) -> anyhow::Result<Publication> {
        let remote = self.read_remote()?;
        let open = remote.open_request();
        open.map(|request| self.add_notice(request, Notice::NoEdit)).transpose()?;
        Ok(Publication::new(Action::LeftAlone, open))
    }

    /// The request would otherwise publish commits that the user has kept to themselves.
    fn ensure_head_is_pushed(&self) -> anyhow::Result<()> {
        let Self { git, base, head, .. } = self;
        let tip =
            git.remote_tip(base)?.with_context(|| format!("`origin` has no branch {base}"))?;
        git.fetch(base, &tip)?;
        let is_pushed = git.run(&["merge-base", "--is-ancestor", head, &tip]).is_ok();
        ensure!(
            is_pushed,
            "the checkout has commits that {base} on `origin` lacks; push them first"
        );
        Ok(())
    }

    /// Fails if the branch has an open request that is not kevgraph's, or is for another base.
    fn read_remote(&self) -> anyhow::Result<Remote> {
        let Self { service, git, name, base, .. } = self;
        let mut requests = Vec::new();
        for request in service.list(name)? {
            let is_marked = description::is_marked(&request.text);
            if is_marked && request.base == *base && service.is_own(&request) {
                requests.push(request);
            } else if request.state == State::Open {
                let (noun, url) = (service.noun(), request.url);
                bail!("{name} has someone else's {noun}, {url}; name another branch with --branch");
            }
        }
        requests.sort_by_key(|request| std::cmp::Reverse(request.number));
        let tip = git.remote_tip(name)?;
        let read = |tip: &String| git.fetch(name, tip).and_then(|()| Commit::read_own(git, tip));
        let own_commit = tip.as_ref().map(read).transpose()?.flatten();
        Ok(Remote { tip, own_commit, requests })
    }

    fn add_notice(&self, request: &Request, notice: Notice) -> anyhow::Result<bool> {
        self.edit(request, &description::with_notice(&request.text, notice))
    }

    /// Whether the text was new.
    fn edit(&self, request: &Request, text: &Text) -> anyhow::Result<bool> {
        let is_new = !request.text.reads_as(text);
        if is_new {
            self.service.edit(request, text)?;
        }
        Ok(is_new)
    }
}

/// A CI job's checkout is often detached, and its variables then name the branch.
fn current_branch(repository: &Repository) -> anyhow::Result<String> {
    let name =
        repository.ask(&["symbolic-ref", "--quiet", "HEAD"]).or_else(|| variable("GITHUB_REF"));
    let branch = name.and_then(|name| name.strip_prefix("refs/heads/").map(String::from));
    branch.or_else(|| variable("CI_COMMIT_BRANCH")).context(
        "no branch is checked out; run it on the branch to fix, not on a tag or a pull request",
    )
}
