//! The Action, run by `act`, and what the tests of the GitLab template and the hook share with it.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::hosted::{Hosted, Service};
use crate::project::{assert_has, commit, install, isolate_git, project};
use crate::server::{Server, TOKEN};
use crate::support::workshop::Workshop;
use crate::support::{Run, Sandbox, TODAY, copy_folder, repo, write};

const BINARY: &str = env!("CARGO_BIN_EXE_kevgraph");

/// A tool in the project, with the sandbox's data options and with kevgraph on its PATH.
pub(crate) fn tool(sandbox: &Sandbox, name: &str, args: &[&str]) -> Command {
    let mut command = Command::new(name);
    for (name, value) in sandbox.command(&[]).get_envs() {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    let folder = Path::new(BINARY).parent().unwrap().display();
    command.env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()));
    isolate_git(&mut command).args(args).current_dir(sandbox.path(""));
    command
}

pub(crate) fn data_options(sandbox: &Sandbox) -> [String; 3] {
    [
        format!("KEVGRAPH_FEEDS={}", sandbox.feeds.display()),
        format!("KEVGRAPH_DB={}", sandbox.scratch("db").display()),
        format!("KEVGRAPH_TODAY={TODAY}"),
    ]
}

pub(crate) fn script(path: &Path, body: &str) {
    write(path, format!("#!/bin/sh\n{body}\n"));
    Run::of(Command::new("chmod").arg("+x").arg(path)).exits(0);
}

/// Runs the Action on a pull request.
fn act(sandbox: &Sandbox, server: &Server, inputs: &str) -> Run {
    write_workflow(sandbox, inputs);
    commit(sandbox);
    Run::of(&mut act_command(sandbox, server, "pull_request"))
}

fn write_workflow(sandbox: &Sandbox, inputs: &str) {
    let workflow = format!(
        "on: [pull_request, schedule]\njobs:\n  gate:\n    runs-on: ubuntu-latest\n    steps:\n\
         \x20   - uses: actions/checkout@v7\n\
         \x20   - {{ id: gate, uses: o/kevgraph@v0, with: {{ {inputs} }} }}\n\
         \x20   - {{ if: always(), run: 'echo outputs=${{{{ steps.gate.outputs.verdict }}}}/${{{{ steps.gate.outputs.exit-code }}}}' }}\n"
    );
    sandbox.write(".github/workflows/gate.yml", workflow);
}

/// Runs the project's workflows for an event, with this repository's Action as `o/kevgraph`. Each
/// third-party action is a stand-in that prints its inputs and, but for restoring, fails: none of
/// them may change the verdict.
pub(crate) fn act_command(sandbox: &Sandbox, server: &Server, event_name: &str) -> Command {
    let action = std::fs::read_to_string(repo("action.yml")).unwrap();
    write(&sandbox.scratch("action/action.yml"), &action);
    for source in ["Cargo.toml", "Cargo.lock", "src/main.rs"] {
        write(&sandbox.scratch("action").join(source), "");
    }
    copy_folder(&repo("action"), &sandbox.scratch("action/action"));
    for (path, inputs, code) in [
        ("restore", &["key"][..], 0),
        ("save", &["key"], 1),
        ("upload-sarif", &["sarif_file", "token", "checkout_path"], 1),
    ] {
        let values: String =
            inputs.iter().map(|name| format!(" ${{{{ inputs.{name} }}}}")).collect();
        // On a busy machine, act can lose what a step prints just before it fails.
        let step =
            json!({ "shell": "sh", "run": format!("echo {path}{values}; sleep 0.3; exit {code}") });
        let inputs: Value = inputs
            .iter()
            .map(|&name| (name, json!({ "description": name, "default": "own" })))
            .collect();
        let stand_in = json!({ "name": path, "description": path, "inputs": inputs,
            "runs": { "using": "composite", "steps": [step] } });
        write(&sandbox.scratch(&format!("stand-ins/{path}/action.yml")), stand_in.to_string());
    }
    let event = json!({ "pull_request": { "number": 7, "base": { "ref": "main" }, "head": { "ref": "topic" } }, "number": 7 });
    write(&sandbox.scratch("event.json"), event.to_string());

    let mut act = tool(sandbox, "act", &[event_name, "-P", "ubuntu-latest=-self-hosted"]);
    if event_name == "pull_request" {
        act.args(["--eventpath", "../event.json"]);
    }
    act.args(["--action-offline-mode", "--no-cache-server", "--container-daemon-socket", "-"]);
    act.arg("--action-cache-path")
        .arg(sandbox.scratch("act"))
        .arg(format!("--secret=GITHUB_TOKEN={TOKEN}"));
    act.arg(format!("--local-repository=o/kevgraph@v0={}", sandbox.scratch("action").display()));
    let own = format!("o/kevgraph@v{}", env!("CARGO_PKG_VERSION"));
    act.arg(format!("--local-repository={own}={}", sandbox.scratch("action").display()));
    for used in action.split("uses: ").skip(1).filter_map(|rest| rest.split(' ').next()) {
        let (name, commit) = used.split_once('@').unwrap();
        assert_eq!(commit.len(), 40, "{name} is not pinned");
        let repository = name.rsplit_once('/').unwrap().0;
        act.arg(format!(
            "--local-repository={repository}@{commit}={}",
            sandbox.scratch("stand-ins").display()
        ));
    }
    let github =
        [format!("GITHUB_API_URL={}", server.url("/api/v3")), "GITHUB_REPOSITORY=o/r".to_owned()];
    act.args(github.iter().chain(&data_options(sandbox)).map(|it| format!("--env={it}")));
    // The Action finds these first, so it never reaches for a release or a compiler.
    script(&sandbox.scratch("bin/curl"), "exit 22");
    script(
        &sandbox.scratch("bin/cargo"),
        &format!("shift 6; ln -s '{BINARY}' \"$1/bin/kevgraph\""),
    );
    act.env(
        "PATH",
        format!("{}:{}", sandbox.scratch("bin").display(), std::env::var("PATH").unwrap()),
    );
    act.env("ACT_DISABLE_VERSION_CHECK", "1").env("XDG_CONFIG_HOME", sandbox.scratch("config"));
    act
}

#[test]
#[ignore = "needs act and uv"]
fn the_action_proposes_a_tested_fix_on_a_schedule_and_never_on_a_pull_request() {
    let hosted = Hosted::new(Service::GitHub);
    let Workshop { sandbox, registry } = &hosted.workshop;
    let test = "test: 'grep -c \"a==1\" requirements.txt'";
    write_workflow(sandbox, &format!("binary: '{BINARY}', pull-request: true, {test}"));
    hosted.push_requirements("a==1.0.0\n");
    for (event, writes) in [("pull_request", &[][..]), ("schedule", &["push", "create"])] {
        let mut act = act_command(sandbox, &hosted.server, event);
        let indexes = ["PIP_INDEX_URL", "UV_DEFAULT_INDEX"];
        act.args(indexes.map(|name| format!("--env={name}={}/simple", registry.url)));
        act.arg(format!("--env=GITHUB_SERVER_URL={}", hosted.server.url("")));
        let log = Run::of(&mut act).exits(1).stdout;
        assert_has(&log, "outputs=fail/1");
        assert_eq!(hosted.take_writes(), writes, "{log}");
    }
    assert_eq!(hosted.proposed_requirements(), "a==1.1.0");
    assert_has(&hosted.last_proposal().body, "**Tests:** passed");
}

#[test]
#[ignore = "needs act"]
fn the_action_fails_then_passes_with_one_comment() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    let inputs = format!("binary: '{BINARY}', fail-on: 'kev,cvss>=9', args: '--omit dev', path: .");
    let log = act(&sandbox, &server, &inputs).exits(1).stdout;
    for part in [
        "outputs=fail/1",
        "file=package-lock.json,line=13",
        "kevgraph FAIL",
        "| upload-sarif /",
        // The upload keeps its own token, and gets a root that holds no lockfile to hash.
        "/kevgraph.sarif own /",
        "'actions: read'",
        "| save kevgraph-index-",
    ] {
        assert_has(&log, part);
    }
    let upload = log.lines().find(|line| line.contains("| upload-sarif /")).unwrap();
    assert!(
        upload.ends_with("/.git")
            || upload.contains(" /") && upload.matches("kevgraph-reports.").count() == 2,
        "{upload}"
    );
    install(&sandbox, ".", &["jquery@3.5.0"]);
    let log = act(&sandbox, &server, "").exits(0).stdout;
    assert_has(&log, "| save kevgraph-build-");
    assert_has(&log, "outputs=pass/0");
    assert_eq!(server.state().writes, ["POST", "PATCH"]);
    assert_has(&server.last_comment(), "kevgraph PASS");
}

#[test]
#[ignore = "needs act"]
fn the_action_fails_when_the_scanner_crashes_or_says_nothing() {
    let (sandbox, server) = (project(&["jquery@3.5.0"]), Server::start());
    for (body, outputs) in [("kill -SEGV $$", "outputs=/139"), ("exit 0", "outputs=/0")] {
        script(&sandbox.scratch("scanner"), body);
        let log =
            act(&sandbox, &server, &format!("binary: '{}'", sandbox.scratch("scanner").display()))
                .exits(1)
                .stdout;
        assert_has(&log, outputs);
        assert!(!log.contains("| upload-sarif"), "{log}");
    }
}

#[test]
#[ignore = "needs act"]
fn the_action_uploads_no_partial_result_and_can_allow_an_empty_repository() {
    let (sandbox, server) = (project(&["jquery@3.2.1"]), Server::start());
    sandbox.write("web/package-lock.json", "{").write("empty/README", "");
    let log = act(&sandbox, &server, &format!("binary: '{BINARY}'")).exits(1).stdout;
    assert_has(&log, "outputs=fail/1");
    assert!(!log.contains("| upload-sarif"), "{log}");
    let inputs = format!("binary: '{BINARY}', path: empty, allow-empty: true");
    assert_has(&act(&sandbox, &server, &inputs).exits(0).stdout, "outputs=pass/0");
}

#[test]
#[ignore = "needs bash and curl"]
fn the_action_takes_the_release_of_its_own_ref_if_the_checksum_holds() {
    let (sandbox, server) = (project(&[]), Server::start());
    let tag = concat!("v", env!("CARGO_PKG_VERSION"));
    let publish = |name: &str, content: &str| {
        server
            .state()
            .files
            .insert(format!("/o/kevgraph/releases/download/{tag}/{name}"), content.into());
    };
    let (asset, released) = ("kevgraph-x86_64-unknown-linux-musl", "a".repeat(40));
    let digest: String =
        Sha256::digest("binary").iter().map(|byte| format!("{byte:02x}")).collect();
    publish(asset, "binary");
    publish("SHA256SUMS", &format!("{digest}  {asset}\n"));
    publish("COMMIT", &format!("{released}\n"));
    let locate = |action_ref: &str| {
        sandbox.write("outputs", "");
        let mut bash = tool(&sandbox, "bash", &[repo("action/locate.sh").to_str().unwrap()]);
        bash.envs([
            ("RUNNER_OS", "Linux"),
            ("RUNNER_ARCH", "X64"),
            ("GIVEN_BINARY", ""),
            ("GITHUB_OUTPUT", "outputs"),
        ]);
        bash.envs([
            ("ACTION_REPOSITORY", "o/kevgraph"),
            ("ACTION_REF", action_ref),
            ("RUNNER_TEMP", "."),
        ]);
        Run::of(bash.env("GITHUB_SERVER_URL", server.url("")).env("GITHUB_ACTION_PATH", repo("")))
    };
    let major = tag.split('.').next().unwrap();
    for (action_ref, builds) in
        [(tag, false), (major, false), (&released, false), ("main", true), (&"b".repeat(40), true)]
    {
        locate(action_ref).exits(0);
        assert_eq!(sandbox.read("outputs").contains("build-key="), builds, "{action_ref}");
    }
    assert_eq!(sandbox.read("kevgraph/bin/kevgraph"), "binary");
    publish(asset, "altered");
    assert_has(&locate(tag).exits(2).stdout, "does not match the checksum");
}

#[test]
#[ignore = "needs zizmor, hadolint and shellcheck"]
fn the_linters_are_content() {
    let lint =
        |name, args: &[&str]| Run::of(Command::new(name).args(args).current_dir(repo(""))).exits(0);
    lint("zizmor", &["--offline", "--strict-collection", "action.yml", ".github/workflows"]);
    lint("hadolint", &["Dockerfile"]);
    lint("shellcheck", &["action/fix.sh", "action/gate.sh", "action/locate.sh"]);
}
