//! `--comment`, against a loopback GitHub and GitLab.

use std::process::Command;

use serde_json::json;
use wiremock::ResponseTemplate;

use crate::project::{assert_has, commit, install, on_github, project, waiver};
use crate::reports::crowded;
use crate::server::{Server, TOKEN};
use crate::support::{Run, Sandbox};

fn github(sandbox: &Sandbox, server: &Server) -> Command {
    let mut command = sandbox.command(&["check", "--comment"]);
    on_github(&mut command, sandbox, "pull_request", &json!({ "pull_request": { "number": 7 } }));
    command.env("GITHUB_API_URL", server.url("/api/v3")).env("GITHUB_REPOSITORY", "o/r");
    command.env("GITHUB_TOKEN", TOKEN).env("GITHUB_STEP_SUMMARY", sandbox.scratch("summary"));
    command
}

fn gitlab(sandbox: &Sandbox, server: &Server) -> Command {
    let mut command = sandbox.command(&["check", "--comment"]);
    command
        .env("GITLAB_CI", "true")
        .env("CI_API_V4_URL", server.url("/api/v4"))
        .env("GITLAB_TOKEN", TOKEN);
    command
        .env("CI_MERGE_REQUEST_PROJECT_ID", "5")
        .env("CI_PROJECT_ID", "6")
        .env("CI_MERGE_REQUEST_IID", "7");
    command
}

type Service = fn(&Sandbox, &Server) -> Command;
const SERVICES: [(Service, &str); 2] = [(github, "PATCH"), (gitlab, "PUT")];

#[test]
fn one_comment_is_made_when_there_is_news_and_then_kept_up_to_date() {
    for (service, edit) in SERVICES {
        let (sandbox, server) = (project(&["lodash@4.17.20"]), Server::start());
        Run::of(&mut service(&sandbox, &server)).exits(0);
        assert!(server.state().writes.is_empty());

        install(&sandbox, ".", &["jquery@3.2.1"]);
        Run::of(&mut service(&sandbox, &server)).exits(1);
        assert_has(&server.last_comment(), "kevgraph FAIL");
        install(&sandbox, ".", &["jquery@3.5.0"]);
        Run::of(&mut service(&sandbox, &server)).exits(0);
        assert_has(&server.last_comment(), "kevgraph PASS");
        assert_eq!(server.state().writes, ["POST", edit]);
    }
}

#[test]
fn our_comment_is_found_on_a_later_page_and_a_pasted_marker_is_not_ours() {
    for (service, edit) in SERVICES {
        let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
        Run::of(&mut service(&sandbox, &server)).exits(1);
        let marker = server.last_comment().lines().next().unwrap().to_owned();
        server.state().comments.clear();
        server.state().add(&marker, false);
        (0..230).for_each(|_| server.state().add("Looks good", false));
        server.state().add(&marker, true);

        Run::of(&mut service(&sandbox, &server)).exits(1);
        assert_eq!(server.state().writes, ["POST", edit]);
        assert_eq!(server.state().comments[0]["body"], marker);
        assert_has(&server.last_comment(), "kevgraph FAIL");
    }
}

#[test]
fn gates_on_different_paths_keep_separate_comments() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    install(&sandbox, "web", &["jquery@3.2.1"]);
    Run::of(github(&sandbox, &server).arg("package-lock.json")).exits(1);
    Run::of(github(&sandbox, &server).arg("web")).exits(1);
    assert_eq!(server.state().writes, ["POST", "POST"]);
}

#[test]
fn an_unrelated_change_gets_no_comment_and_a_policy_change_does() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    commit(&sandbox);
    Run::of(github(&sandbox, &server).args(["--base", "HEAD"])).exits(0);
    assert!(server.state().writes.is_empty());
    sandbox.write("kevgraph.toml", "fail-on = 'none'");
    Run::of(github(&sandbox, &server).args(["--base", "HEAD"])).exits(0);
    assert_has(&server.last_comment(), "This change edits the policy");
}

#[test]
fn a_request_that_waives_its_own_finding_is_called_out_without_a_base_option() {
    for (service, edit) in SERVICES {
        let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
        let base = commit(&sandbox);
        sandbox.write("kevgraph.toml", waiver("expires = 2027-01-31"));
        let mut command = service(&sandbox, &server);
        let event = json!({ "pull_request": { "number": 7, "base": { "sha": base } } });
        sandbox.write("../event.json", event.to_string());
        Run::of(command.envs((edit == "PUT").then_some(("CI_MERGE_REQUEST_DIFF_BASE_SHA", &base))))
            .exits(0);
        assert_has(&server.last_comment(), "waiver added in kevgraph.toml");
    }
}

#[test]
fn a_long_comment_is_cut_from_the_least_urgent_end() {
    let (sandbox, server) = (crowded(200), Server::start());
    Run::of(&mut github(&sandbox, &server)).exits(1);
    let comment = server.last_comment();
    assert!(comment.len() > 60_000 && !comment.contains("package-0199"));
    for part in ["package-0000", "To pass the gate", "Cut to fit"] {
        assert_has(&comment, part);
    }
}

#[test]
fn a_rate_limit_is_waited_out_unless_it_is_long() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    let spent = |reset| {
        ResponseTemplate::new(403)
            .insert_header("x-ratelimit-remaining", "0")
            .insert_header("x-ratelimit-reset", reset)
    };
    server
        .state()
        .scripted
        .extend([ResponseTemplate::new(429).insert_header("retry-after", "0"), spent("1")]);
    Run::of(&mut github(&sandbox, &server)).exits(1);
    server.state().scripted.push_back(spent("99999999999"));
    assert_has(
        &Run::of(&mut github(&sandbox, &server)).exits(1).stderr,
        "the comment was not posted",
    );
    assert_eq!(server.state().writes, ["POST"]);
}

#[test]
fn a_forks_token_gives_a_warning_and_the_job_summary() {
    let (sandbox, server) = (project(&["evil@1.0.0"]), Server::start());
    server.state().read_only = true;
    assert_has(
        &Run::of(&mut github(&sandbox, &server)).exits(0).stderr,
        "a fork's read-only token",
    );
    assert_has(&sandbox.read("../summary"), "MAL-2026-1");
}

#[test]
fn a_merge_queue_has_nowhere_to_comment() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    let mut command = github(&sandbox, &server);
    on_github(&mut command, &sandbox, "merge_group", &json!({ "merge_group": {} }));
    assert!(!Run::of(&mut command).exits(1).stderr.contains("comment"));
    assert!(server.state().writes.is_empty());
}

#[test]
fn a_failed_comment_keeps_the_verdict_and_the_token_out_of_the_log() {
    for (service, _) in SERVICES {
        let (sandbox, server) = (project(&["evil@1.0.0"]), Server::start());
        let echo =
            ResponseTemplate::new(401).set_body_json(json!({ "message": format!("Bad {TOKEN}") }));
        server
            .state()
            .scripted
            .extend([echo, ResponseTemplate::new(200).set_body_string("<html>")]);
        for token in [TOKEN, TOKEN, &format!("{TOKEN}\nx"), ""] {
            let run = Run::of(
                service(&sandbox, &server).env("GITHUB_TOKEN", token).env("GITLAB_TOKEN", token),
            )
            .exits(0);
            assert_has(&run.stderr, "the comment was not posted");
            assert!(!run.stderr.contains(TOKEN) && !run.stdout.contains(TOKEN), "{}", run.stderr);
        }
    }
}
