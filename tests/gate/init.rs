//! `kevgraph init`, and what it writes under the tools that run it.

use serde_json::Value;

use crate::gitlab::{MERGE_REQUEST, pipeline};
use crate::hook::with_cache;
use crate::project::{assert_has, assert_valid, commit, git, install, project};
use crate::server::Server;
use crate::services::{act_command, tool};
use crate::support::{Run, Sandbox, repo};

const WORKFLOW: &str = ".github/workflows/kevgraph.yml";
const PIPELINE: &str = ".gitlab-ci.yml";
const INCLUDED_JOB: &str = ".gitlab/kevgraph.yml";
const HOOKS: &str = ".pre-commit-config.yaml";

fn init(sandbox: &Sandbox, args: &[&str]) -> String {
    sandbox.run(&[&["init"], args].concat()).exits(0).stdout
}

fn written(output: &str) -> Vec<&str> {
    output.lines().filter_map(|line| line.strip_prefix("Wrote  ")).collect()
}

/// A committed project that fails the gate.
fn failing() -> Sandbox {
    let sandbox = project(&["jquery@3.2.1"]);
    commit(&sandbox);
    sandbox
}

#[test]
fn the_remote_and_the_files_decide_what_is_written() {
    for (remote, file, expected) in [
        ("git@github.invalid:o/r.git", PIPELINE, WORKFLOW),
        ("https://me:secret@gitlab.invalid/o/r", ".github/CODEOWNERS", PIPELINE),
        ("https://code.invalid/github/r", PIPELINE, INCLUDED_JOB),
        ("../mirror", ".github/workflows/test.yml", WORKFLOW),
        ("../github", "README", HOOKS),
    ] {
        let sandbox = project(&["jquery@3.5.0"]);
        commit(sandbox.write(file, "# kevgraph check\n"));
        git(&sandbox.path(""), &["remote", "add", "origin", remote]);
        let output = init(&sandbox, &[]);
        assert_eq!(written(&output), [expected, "kevgraph.toml"], "{remote}");
        assert_has(&output, "passes the gate today");
        assert!(!sandbox.read(expected).contains("base"), "{remote}");
        assert_eq!(sandbox.read(file), "# kevgraph check\n");
    }
}

#[test]
fn a_repository_that_fails_gets_a_base_and_is_told_what_to_do() {
    let sandbox = failing();
    git(&sandbox.path(""), &["branch", "--move", "trunk"]);
    sandbox.write("web/README", "");
    let mut command =
        sandbox.command(&["init", "--ci", "github,gitlab,pre-commit", "--feeds", "../../feeds"]);
    insta::assert_snapshot!(Run::of(command.current_dir(sandbox.path("web"))).exits(0).stdout);
    assert_has(&sandbox.read(WORKFLOW), "branches: [\"trunk\"]");
    for (file, base) in
        [(WORKFLOW, "base: auto"), (PIPELINE, "--base auto"), (HOOKS, "[--base, HEAD]")]
    {
        assert_has(&sandbox.read(file), base);
    }
}

#[test]
fn nothing_is_overwritten_or_set_up_twice() {
    let sandbox = failing();
    let own = [
        (".github/workflows/ci.yml", "steps: [{ uses: o/kevgraph@v1 }]"),
        (PIPELINE, "build: { script: make }"),
        (HOOKS, "repos: []"),
        ("kevgraph.toml", "omit = ['dev']"),
    ];
    own.iter().for_each(|(file, content)| _ = sandbox.write(file, content));
    let all = ["--ci", "github,gitlab,pre-commit", "--from", "My-Team/kevgraph"];
    let first = init(&sandbox, &all);
    assert_eq!(written(&first), [INCLUDED_JOB]);
    assert_has(&sandbox.read(INCLUDED_JOB), "image: ghcr.io/my-team/kevgraph:");
    sandbox.write(INCLUDED_JOB, "# edited");
    let second = init(&sandbox, &all);
    for output in [&first, &second] {
        for part in ["ci.yml, which already runs", "- local: .gitlab/kevgraph.yml", "- repo: local"]
        {
            assert_has(output, part);
        }
        assert!(!output.contains("OWNER"), "{output}");
    }
    for (file, content) in own.into_iter().chain([(INCLUDED_JOB, "# edited")]) {
        assert_eq!(sandbox.read(file), content);
    }
    sandbox.run(&["init", "--from", "o/r\nrun: x"]).exits(2).logs(&["--from"]);
}

#[test]
fn it_works_without_data_or_git_and_claims_no_verdict() {
    let sandbox = project(&["lodash@4.17.21"]);
    let mut command = sandbox.command(&["init", "--offline", "--ci", "github"]);
    let output = Run::of(command.env_remove("KEVGRAPH_FEEDS")).exits(0).stdout;
    assert_has(&output, "cannot be judged now:\n  OSV npm data is missing");
    assert_has(&sandbox.read(WORKFLOW), "base: auto");
    assert_has(&init(&Sandbox::new(), &[]), "set `allow-empty = true`");
}

#[test]
fn the_policy_changes_no_verdict_and_each_of_its_settings_is_valid() {
    let sandbox = failing();
    init(&sandbox, &[]);
    sandbox.run(&["check"]).exits(1);
    let policy = sandbox.read("kevgraph.toml");
    let settings = policy.lines().filter(|line| !line.starts_with("# "));
    let settings: String =
        settings.map(|line| format!("{}\n", line.trim_start_matches('#'))).collect();
    assert_has(
        &sandbox.write("kevgraph.toml", &settings).run(&["check"]).exits(0).stdout,
        "waived",
    );
    let document: Value = toml::from_str(&settings.replace("2027-01-31", "'2027-01-31'")).unwrap();
    assert_valid(&repo("schemas/kevgraph-toml.schema.json"), &document);
}

#[test]
#[ignore = "needs act and zizmor"]
fn the_workflow_passes_a_change_that_adds_nothing_to_a_failing_repository() {
    let (sandbox, server) = (failing(), Server::start());
    let base = git(&sandbox.path(""), &["rev-parse", "HEAD"]);
    init(&sandbox, &["--ci", "github", "--from", "o/kevgraph"]);
    Run::of(&mut tool(&sandbox, "zizmor", &["--offline", "--strict-collection", WORKFLOW]))
        .exits(0);
    let head = commit(&sandbox);
    let mut act = act_command(&sandbox, &server, "pull_request");
    let request = serde_json::json!({ "number": 7, "base": { "ref": "main", "sha": base }, "head": { "ref": "topic", "sha": head } });
    sandbox.write(
        "../event.json",
        serde_json::json!({ "number": 7, "pull_request": request }).to_string(),
    );
    assert_has(&Run::of(&mut act).exits(0).stdout, "pre-existing");
}

#[test]
#[ignore = "needs gitlab-ci-local"]
fn the_gitlab_jobs_pass_a_change_that_adds_nothing_to_a_failing_repository() {
    for file in [PIPELINE, INCLUDED_JOB] {
        let (sandbox, server) = (failing(), Server::start());
        if file == INCLUDED_JOB {
            sandbox.write(PIPELINE, "build: { script: 'true' }\n");
        }
        let base = commit(&sandbox);
        init(&sandbox, &["--ci", "gitlab"]);
        // The template is taken from this repository.
        let jobs = sandbox.read(file);
        let remote = jobs.lines().find(|line| line.ends_with("/templates/kevgraph.yml")).unwrap();
        sandbox.write(file, jobs.replace(remote, "  - local: template.yml"));
        sandbox.write("template.yml", std::fs::read(repo("templates/kevgraph.yml")).unwrap());
        if file == INCLUDED_JOB {
            sandbox.write(
                PIPELINE,
                format!("include:\n  - local: {file}\n{}", sandbox.read(PIPELINE)),
            );
        }
        let mut command = pipeline(&sandbox, &server, MERGE_REQUEST);
        Run::of(command.arg(format!("--variable=CI_MERGE_REQUEST_DIFF_BASE_SHA={base}"))).exits(0);
        assert_has(&sandbox.read("kevgraph.txt"), "pre-existing");
    }
}

#[test]
#[ignore = "needs pre-commit"]
fn the_hook_stops_only_the_commit_that_adds_a_vulnerability() {
    let sandbox = failing();
    init(&sandbox, &[]);
    let run = |name, args| Run::of(&mut with_cache(&sandbox, name, args));
    run("pre-commit", &["install"]).exits(0);
    let try_commit = || {
        git(&sandbox.path(""), &["add", "--all"]);
        run("git", &["commit", "--message=change"])
    };
    assert_has(&try_commit().exits(0).stderr, "Passed");
    install(&sandbox, "web", &["jquery@3.2.1"]);
    assert_has(&try_commit().exits(1).stderr, "CVE-2020-11023");
}
