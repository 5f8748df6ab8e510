//! Which service holds the repository, and the token for it.

use anyhow::{Context, bail};

use super::github::PullRequests;
use super::gitlab::MergeRequests;
use super::service::Service;
use crate::forge::origin::Origin;
use crate::forge::shared::token;
use crate::forge::{github_api, gitlab_api};
use crate::gate::Repository;
use crate::system::environment::variable;
use crate::system::http::basic;

const PUBLIC_GITHUB: &str = "https://github.com";
const PUBLIC_GITLAB: &str = "https://gitlab.com";

/// A token, and the one server that Git may send it to.
pub(super) struct Login {
    /// `None` if only the address of the API is known. Git then uses its own credentials.
    server: Option<String>,
    user: &'static str,
    token: String,
}

impl Login {
    /// The Git settings that send the token. The empty one drops the header that a checkout may
    /// have stored, since GitHub refuses a request with two.
    pub(super) fn git_settings(&self) -> Vec<(String, String)> {
        let Some(server) = &self.server else { return Vec::new() };
        let key = format!("http.{}/.extraheader", server.trim_end_matches('/'));
        let header = format!("Authorization: {}", basic(self.user, &self.token));
        vec![(key.clone(), String::new()), (key, header)]
    }

    /// Text without the token, which a server or a test may have repeated.
    pub(super) fn redact(&self, text: &str) -> String {
        let header = basic(self.user, &self.token);
        text.replace(header.trim_start_matches("Basic "), "***").replace(&self.token, "***")
    }
}

/// The service that the CI job's variables name, or else the public one that `origin` is on.
pub(super) fn connect(repository: &Repository) -> anyhow::Result<(Box<dyn Service>, Login)> {
    let origin = Origin::of(repository);
    let is_on = |server| origin.as_ref().is_some_and(|origin| origin.name_on(server).is_some());
    if let Some(api_root) = variable("CI_API_V4_URL") {
        gitlab(origin, variable("CI_SERVER_URL"), &api_root)
    } else if variable("GITHUB_API_URL").is_some() {
        github(origin, variable("GITHUB_SERVER_URL"))
    } else if is_on(PUBLIC_GITHUB) {
        github(origin, Some(PUBLIC_GITHUB.into()))
    } else if is_on(PUBLIC_GITLAB) {
        gitlab(origin, Some(PUBLIC_GITLAB.into()), &format!("{PUBLIC_GITLAB}/api/v4"))
    } else {
        bail!(
            "`origin` is on neither github.com nor gitlab.com; set GITHUB_SERVER_URL and \
             GITHUB_API_URL, or CI_SERVER_URL and CI_API_V4_URL"
        )
    }
}

fn github(
    origin: Option<Origin>,
    server: Option<String>,
) -> anyhow::Result<(Box<dyn Service>, Login)> {
    let token = token(github_api::TOKEN_VARIABLES, "")?;
    let name = repository_name(origin, server.as_deref(), "GITHUB_REPOSITORY")?;
    Ok((Box::new(PullRequests::new(name)?), Login { server, user: "x-access-token", token }))
}

fn gitlab(
    origin: Option<Origin>,
    server: Option<String>,
    api_root: &str,
) -> anyhow::Result<(Box<dyn Service>, Login)> {
    let token = gitlab_api::token()?;
    let name = repository_name(origin, server.as_deref(), "CI_PROJECT_ID")?;
    Ok((Box::new(MergeRequests::new(api_root, &name)?), Login { server, user: "oauth2", token }))
}

/// `origin` comes first, since a job can check out a repository other than its own.
fn repository_name(
    origin: Option<Origin>,
    server: Option<&str>,
    fallback: &str,
) -> anyhow::Result<String> {
    let name = origin.zip(server).and_then(|(origin, server)| origin.name_on(server));
    name.or_else(|| variable(fallback))
        .with_context(|| format!("`origin` is not on the server, and {fallback} is not set"))
}
