//! The GitLab template, run by `gitlab-ci-local`, and what a branch pipeline's variables mean.

use std::process::Command;

use crate::hosted::{Hosted, Service};
use crate::project::{assert_has, commit, install, project};
use crate::server::{Server, TOKEN};
use crate::services::{data_options, tool};
use crate::support::{Run, Sandbox, repo};

const SCANNING_REPORT: &str = "gl-dependency-scanning-report.json";
pub(crate) const MERGE_REQUEST: &[&str] = &[
    "CI_PIPELINE_SOURCE=merge_request_event",
    "CI_MERGE_REQUEST_PROJECT_ID=5",
    "CI_MERGE_REQUEST_IID=7",
];
const BRANCH_WITH_REQUEST: &[&str] =
    &["CI_PIPELINE_SOURCE=push", "CI_COMMIT_BRANCH=topic", "CI_OPEN_MERGE_REQUESTS=group/app!7"];

/// Includes the template in a `.gitlab-ci.yml` that has these further lines.
fn include(sandbox: &Sandbox, lines: &str) {
    sandbox.write("kevgraph.yml", std::fs::read(repo("templates/kevgraph.yml")).unwrap());
    let include =
        "include:\n  - local: kevgraph.yml\n    inputs: { args: '--fail-on kev,cvss>=9' }";
    sandbox.write(".gitlab-ci.yml", format!("{include}\n{lines}\n"));
}

pub(crate) fn pipeline(sandbox: &Sandbox, server: &Server, variables: &[&str]) -> Command {
    sandbox.write(".gitignore", "gl-*.json\nkevgraph-*\nkevgraph.txt\n");
    commit(sandbox);
    let mut command =
        tool(sandbox, "gitlab-ci-local", &["--force-shell-executor", "--shell-isolation"]);
    let api = [format!("CI_API_V4_URL={}", server.url("/api/v4")), format!("GITLAB_TOKEN={TOKEN}")];
    let variables =
        variables.iter().map(ToString::to_string).chain(api).chain(data_options(sandbox));
    command.args(variables.map(|variable| format!("--variable={variable}")));
    command.arg("--home").arg(sandbox.scratch("")).env("NO_COLOR", "1");
    command
}

#[test]
#[ignore = "needs gitlab-ci-local"]
fn the_template_reports_in_one_job_and_fails_in_another() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    include(&sandbox, "workflow: { rules: [{ if: $CI_MERGE_REQUEST_IID }] }");
    let log = Run::of(&mut pipeline(&sandbox, &server, MERGE_REQUEST)).exits(1).stdout;
    assert_has(&log, "PASS  kevgraph-report");
    assert_has(&log, "FAIL  kevgraph ");
    for report in [SCANNING_REPORT, "gl-code-quality-report.json", "kevgraph-junit.xml"] {
        assert_has(&sandbox.read(report), "CVE-2020-11023");
    }
    install(&sandbox, ".", &["jquery@3.5.0"]);
    let log = Run::of(&mut pipeline(&sandbox, &server, MERGE_REQUEST)).exits(0).stdout;
    assert_has(&log, "> The job kevgraph gives this pipeline's verdict.");
    assert_eq!(server.state().writes, ["POST", "PUT"]);
}

#[test]
#[ignore = "needs gitlab-ci-local"]
fn a_branch_pipeline_keeps_the_gate_once_a_request_is_open_and_hands_over_no_partial_report() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    sandbox.write("web/package-lock.json", "{");
    include(&sandbox, "workflow: { rules: [{ if: $CI_COMMIT_BRANCH }] }");
    let log = Run::of(&mut pipeline(&sandbox, &server, BRANCH_WITH_REQUEST)).exits(1).stdout;
    assert_has(&log, "FAIL  kevgraph ");
    assert!(!log.contains("kevgraph-merge-request"), "{log}");
    assert_has(&server.last_comment(), "kevgraph FAIL");
    assert_has(&sandbox.read("kevgraph-junit.xml"), "could not judge");
    assert!(!sandbox.path(SCANNING_REPORT).exists());
}

/// `gitlab-ci-local` puts jobs without rules in every pipeline, so GitLab's default is spelt out.
#[test]
#[ignore = "needs gitlab-ci-local"]
fn a_request_pipeline_that_lacks_the_plain_jobs_is_gated_from_the_post_stage() {
    let template = std::fs::read_to_string(repo("templates/kevgraph.yml")).unwrap();
    let (plain_jobs, last_job) = template.split_once("\nkevgraph-merge-request:").unwrap();
    assert!(!plain_jobs.contains("rules:") && last_job.contains("stage: .post"));

    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    include(&sandbox, ".kevgraph: { rules: [{ if: $CI_PIPELINE_SOURCE == 'push' }] }");
    let log = Run::of(&mut pipeline(&sandbox, &server, MERGE_REQUEST)).exits(1).stdout;
    assert_has(&log, "FAIL  kevgraph-merge-request");
    assert!(!log.contains("PASS  kevgraph-report"), "{log}");
}

#[test]
#[ignore = "needs gitlab-ci-local and pip"]
fn the_fix_template_opens_a_tested_merge_request_on_a_schedule_alone() {
    let hosted = Hosted::new(Service::GitLab);
    let sandbox = &hosted.workshop.sandbox;
    sandbox.write("fix.yml", std::fs::read(repo("templates/kevgraph-fix.yml")).unwrap());
    let inputs = "{ test: 'pin=a==1; grep -c $pin requirements.txt', args: --no-breaking }";
    sandbox.write(".gitlab-ci.yml", format!("include: [{{ local: fix.yml, inputs: {inputs} }}]"));
    for (source, writes) in [("push", &[][..]), ("schedule", &["push", "create"])] {
        let variables = [
            format!("CI_PIPELINE_SOURCE={source}"),
            format!("CI_SERVER_URL={}", hosted.server.url("")),
            format!("UV_DEFAULT_INDEX={}/simple", hosted.workshop.registry.url),
            format!("PIP_INDEX_URL={}/simple", hosted.workshop.registry.url),
        ];
        let mut command =
            pipeline(sandbox, &hosted.server, &variables.each_ref().map(String::as_str));
        hosted.push_requirements("a==1.0.0\n");
        let log = Run::of(command.arg("--variable=CI_DEFAULT_BRANCH=main")).exits(0).stdout;
        assert_eq!(hosted.take_writes(), writes, "{log}");
    }
    assert_eq!(hosted.proposed_requirements(), "a==1.1.0");
    assert_has(&hosted.last_proposal().body, "changes: pin=a==1; grep -c \\$pin");
}

#[test]
fn an_earlier_push_to_a_topic_branch_is_no_base() {
    let sandbox = project(&["jquery@3.2.1"]);
    let earlier = commit(&sandbox);
    commit(&sandbox);
    for (branch, is_protected, exit) in
        [("topic", false, 1), ("release", true, 0), ("main", false, 0)]
    {
        let mut command = sandbox.command(&["check", "--base", "auto"]);
        command.envs([("GITLAB_CI", "true"), ("CI_DEFAULT_BRANCH", "main")]);
        command.envs([("CI_COMMIT_BRANCH", branch), ("CI_COMMIT_BEFORE_SHA", &earlier)]);
        Run::of(command.env("CI_COMMIT_REF_PROTECTED", is_protected.to_string())).exits(exit);
    }
}
