//! A project with a vulnerability that `fix` can clear, cloned from the loopback server.

use std::path::PathBuf;
use std::process::Command;

use base64::Engine;

use crate::hosting::{Hosting, Proposal, READER_TOKEN};
use crate::project::{commit, git};
use crate::server::{Server, TOKEN};
use crate::support::workshop::Workshop;
use crate::support::{Run, advisory};

pub(crate) const BRANCH: &str = "kevgraph-fix-main";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Service {
    GitHub,
    GitLab,
}

pub(crate) const SERVICES: [Service; 2] = [Service::GitHub, Service::GitLab];

pub(crate) struct Hosted {
    pub(crate) workshop: Workshop,
    pub(crate) server: Server,
    service: Service,
}

impl Hosted {
    /// `main` pins `a` 1.0.0. It and `b` have KEV entries that 1.1.0 fixes, and `stuck` one with no fix.
    pub(crate) fn new(service: Service) -> Self {
        let mut records = [("a", "1.1.0"), ("b", "1.1.0"), ("stuck", "")].map(|(name, fixed)| {
            let cve = format!("CVE-2020-1{:03}", name.as_bytes()[0]);
            advisory(&format!("GHSA-{name}"), &cve, "PyPI", name, &[("0", fixed)])
        });
        records[1]["summary"] = "Ask @team\n/merge <img src=x> | closes #1".into();
        let releases = ["a 1.0.0", "a 1.1.0", "b 1.0.0", "b 1.1.0", "stuck 1.0.0"];
        Self::of(Workshop::new(&releases, &records), service, "a==1.0.0\n")
    }

    /// The clone keeps a token that only reads, as each service's own checkout does.
    pub(crate) fn of(workshop: Workshop, service: Service, requirements: &str) -> Self {
        let hosted = Self { workshop, server: Server::start(), service };
        // They would only be asked for their settings, and are slow to start.
        ["pip", "pip3", "python", "python3"]
            .iter()
            .for_each(|name| hosted.workshop.shim(name, "exit 1"));
        let remote = hosted.remote_folder();
        git(remote.parent().unwrap(), &["init", "--bare", "--initial-branch=main", "remote.git"]);
        hosted.server.state().hosting = Some(Hosting::new(&remote));
        hosted.workshop.sandbox.write("notes.txt", "first\n");
        hosted.push_requirements(requirements);
        let mut url = hosted.server.url("/o/r.git");
        if service == Service::GitLab {
            url = url.replace("://", &format!("://gitlab-ci-token:{READER_TOKEN}@"));
        } else {
            let login =
                base64::engine::general_purpose::STANDARD.encode(format!("x:{READER_TOKEN}"));
            let key = format!("http.{}.extraheader", hosted.server.url("/"));
            hosted.local(&["config", &key, &format!("AUTHORIZATION: basic {login}")]);
        }
        hosted.local(&["remote", "add", "origin", &url]);
        hosted
    }

    pub(crate) fn remote_folder(&self) -> PathBuf {
        self.workshop.sandbox.scratch("remote.git")
    }

    #[track_caller]
    pub(crate) fn local(&self, args: &[&str]) -> String {
        git(&self.workshop.sandbox.path(""), args)
    }

    #[track_caller]
    pub(crate) fn remote(&self, args: &[&str]) -> String {
        git(&self.remote_folder(), args)
    }

    /// Commits everything with these pins, and makes that the remote's `main`.
    pub(crate) fn push_requirements(&self, requirements: &str) {
        commit(self.workshop.sandbox.write("requirements.txt", requirements));
        self.local(&["push", "../remote.git", "HEAD:refs/heads/main"]);
    }

    pub(crate) fn variables(&self) -> Vec<(&'static str, String)> {
        let url = |path| self.server.url(path);
        match self.service {
            Service::GitHub => vec![
                ("GITHUB_SERVER_URL", url("")),
                ("GITHUB_API_URL", url("/api/v3")),
                ("GITHUB_TOKEN", TOKEN.into()),
            ],
            Service::GitLab => vec![
                ("CI_SERVER_URL", url("")),
                ("CI_API_V4_URL", url("/api/v4")),
                ("GITLAB_TOKEN", TOKEN.into()),
            ],
        }
    }

    /// `fix --pull-request`, on a machine where Git has no identity.
    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = self.workshop.command(&[&["fix", "--pull-request"], args].concat());
        command.env("GIT_CONFIG_GLOBAL", "/dev/null").env("GIT_CONFIG_NOSYSTEM", "1");
        command.env_remove("GH_TOKEN").envs(self.variables());
        command
    }

    pub(crate) fn fix(&self, args: &[&str]) -> Run {
        let run = Run::of(&mut self.command(args));
        run.never_shows(TOKEN);
        run
    }

    pub(crate) fn with_hosting<T>(&self, work: impl FnOnce(&mut Hosting) -> T) -> T {
        work(self.server.state().hosting.as_mut().unwrap())
    }

    /// The changes on the server since the last call.
    pub(crate) fn take_writes(&self) -> Vec<&'static str> {
        self.with_hosting(|hosting| std::mem::take(&mut hosting.writes))
    }

    pub(crate) fn last_proposal(&self) -> Proposal {
        self.with_hosting(|hosting| hosting.proposals.last().unwrap().clone())
    }

    /// The pins on the remote's branch for fixes.
    pub(crate) fn proposed_requirements(&self) -> String {
        self.remote(&["show", &format!("{BRANCH}:requirements.txt")])
    }
}
