//! The part of the loopback server that hosts a Git repository, and its pull and merge requests.

use std::path::{Path, PathBuf};
use std::process::Command;

use base64::Engine;
use serde_json::{Value, json};
use wiremock::{Request, ResponseTemplate};

use crate::project::{git, isolate_git};
use crate::server::TOKEN;
use crate::support::write;

/// The password of a CI job's own clone, which can only read.
pub(crate) const READER_TOKEN: &str = "reader";
const LISTS: [&str; 2] = ["/api/v3/repos/o/r/pulls", "/api/v4/projects/o%2Fr/merge_requests"];

#[derive(Clone, Default)]
pub(crate) struct Proposal {
    pub(crate) title: String,
    pub(crate) body: String,
    pub(crate) branch: String,
    pub(crate) base: String,
    /// `open`, `closed` or `merged`
    pub(crate) state: &'static str,
    /// The commit that was merged.
    pub(crate) head: String,
    pub(crate) is_by_stranger: bool,
    pub(crate) is_from_fork: bool,
}

pub(crate) struct Hosting {
    /// The bare repository, served as `/o/r.git`.
    pub(crate) repository: PathBuf,
    pub(crate) proposals: Vec<Proposal>,
    /// `push`, `create`, `edit` or `close`, for each change.
    pub(crate) writes: Vec<&'static str>,
    /// Git's arguments for a change that is made just as a push begins.
    pub(crate) before_push: Option<Vec<String>>,
}

impl Proposal {
    /// With the fields of both services.
    fn json(&self, number: usize, is_gitlab: bool) -> Value {
        let Self { title, body, branch, base, state, head, .. } = self;
        let (login, id) =
            if self.is_by_stranger { ("visitor", 2) } else { ("github-actions[bot]", 1) };
        let url = format!("https://forge.invalid/o/r/{number}");
        if is_gitlab {
            return json!({
                "iid": number, "web_url": url, "title": title, "description": body.trim(), "sha": head,
                "state": if *state == "open" { "opened" } else { state }, "author": { "id": id },
                "source_branch": branch, "target_branch": base,
                "source_project_id": if self.is_from_fork { 6 } else { 5 }, "target_project_id": 5,
            });
        }
        let source = if self.is_from_fork { "o/fork" } else { "o/r" };
        json!({
            "number": number, "html_url": url, "title": title, "body": body,
            "state": if *state == "open" { "open" } else { "closed" },
            "merged_at": (*state == "merged").then_some("2026-08-22T00:00:00Z"),
            "user": { "login": login, "type": "User" },
            "head": { "ref": branch, "sha": head, "repo": { "full_name": source } },
            "base": { "ref": base, "repo": { "full_name": "o/r" } },
        })
    }
}

impl Hosting {
    pub(crate) fn new(repository: &Path) -> Self {
        Self { repository: repository.into(), proposals: vec![], writes: vec![], before_push: None }
    }

    /// The answer to a call about requests, whose token has been checked.
    pub(crate) fn answer_api(&mut self, request: &Request) -> Option<ResponseTemplate> {
        let rest = LISTS.iter().find_map(|list| request.url.path().strip_prefix(list))?;
        let is_gitlab = request.url.path().starts_with("/api/v4");
        let sent: Value = request.body_json().unwrap_or_default();
        let field = |github, gitlab| {
            sent[if is_gitlab { gitlab } else { github }].as_str().map(String::from)
        };
        if request.method == "GET" {
            let all = (1..)
                .zip(&self.proposals)
                .map(|(number, proposal)| proposal.json(number, is_gitlab));
            return Some(ResponseTemplate::new(200).set_body_json(Value::from_iter(all)));
        }
        let body = field("body", "description").unwrap();
        if !is_gitlab && body.chars().count() > 65_536 {
            return Some(ResponseTemplate::new(422));
        }
        let number = if request.method == "POST" {
            let (branch, base) = (field("head", "source_branch")?, field("base", "target_branch")?);
            git(&self.repository, &["rev-parse", "--verify", &branch]);
            self.proposals.push(Proposal { branch, base, state: "open", ..Proposal::default() });
            self.writes.push("create");
            self.proposals.len()
        } else {
            assert_eq!(request.method, if is_gitlab { "PUT" } else { "PATCH" });
            self.writes.push(if field("state", "state_event").is_some() {
                "close"
            } else {
                "edit"
            });
            rest.strip_prefix('/')?.parse().ok()?
        };
        let proposal = &mut self.proposals[number - 1];
        proposal.body = body;
        proposal.title = field("title", "title").unwrap_or(proposal.title.clone());
        if field("state", "state_event").as_deref()
            == Some(if is_gitlab { "close" } else { "closed" })
        {
            proposal.state = "closed";
        }
        Some(ResponseTemplate::new(200).set_body_json(proposal.json(number, is_gitlab)))
    }

    /// Git's HTTP protocol, through `git http-backend`.
    pub(crate) fn answer_git(&mut self, request: &Request) -> Option<ResponseTemplate> {
        let path = request.url.path().strip_prefix("/o/r.git")?;
        let is_push = request.url.as_str().ends_with("git-receive-pack");
        match &passwords(request)[..] {
            [] => {
                return Some(ResponseTemplate::new(401).insert_header("www-authenticate", "Basic"));
            }
            [password] if password == TOKEN || (password == READER_TOKEN && !is_push) => {}
            [_] => return Some(ResponseTemplate::new(403)),
            _ => return Some(ResponseTemplate::new(400).set_body_string("Duplicate header")),
        }
        if is_push && request.method == "POST" {
            self.writes.push("push");
        } else if let Some(arguments) = self.before_push.take_if(|_| is_push) {
            git(&self.repository, &Vec::from_iter(arguments.iter().map(String::as_str)));
        }
        let input = self.repository.with_file_name("request");
        write(&input, &request.body);
        let header = |name| request.headers.get(name).map_or("", |value| value.to_str().unwrap());
        let mut backend = Command::new("git");
        isolate_git(&mut backend)
            .arg("http-backend")
            .env("GIT_PROJECT_ROOT", &self.repository)
            .envs([
                ("GIT_HTTP_EXPORT_ALL", "1"),
                ("REMOTE_USER", "test"),
                ("PATH_INFO", path),
                ("QUERY_STRING", request.url.query().unwrap_or_default()),
                ("REQUEST_METHOD", request.method.as_str()),
                ("CONTENT_TYPE", header("content-type")),
                ("HTTP_CONTENT_ENCODING", header("content-encoding")),
                ("HTTP_GIT_PROTOCOL", header("git-protocol")),
            ]);
        let output = backend.stdin(std::fs::File::open(input).unwrap()).output().unwrap().stdout;
        let (head, body) = output.split_at(memchr::memmem::find(&output, b"\r\n\r\n").unwrap() + 4);
        let head = String::from_utf8_lossy(head);
        let kind = head.lines().find_map(|line| line.strip_prefix("Content-Type: "))?;
        Some(ResponseTemplate::new(200).set_body_raw(body, kind))
    }
}

/// The password of each `Authorization` header.
fn passwords(request: &Request) -> Vec<String> {
    let password = |value: &http::HeaderValue| {
        let encoded = value.to_str().ok()?.split(' ').nth(1)?;
        let login =
            String::from_utf8(base64::engine::general_purpose::STANDARD.decode(encoded).ok()?)
                .ok()?;
        Some(login.split_once(':')?.1.to_owned())
    };
    request.headers.get_all("authorization").iter().filter_map(password).collect()
}
