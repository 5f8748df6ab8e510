//! The pre-commit hooks, run by `pre-commit`.

use std::collections::BTreeSet;
use std::process::Command;

use serde_json::{Value, json};

use crate::project::{assert_has, commit, commit_folder, git, install, items, project, text};
use crate::services::{script, tool};
use crate::support::{Run, Sandbox, repo, write};

/// Has the project use one of the hooks, with these settings.
fn configure(sandbox: &Sandbox, hook: &Value) {
    let hooks = sandbox.scratch("hooks");
    let manifest = std::fs::read(repo(".pre-commit-hooks.yaml")).unwrap();
    write(&hooks.join(".pre-commit-hooks.yaml"), manifest);
    let config =
        json!({ "repos": [{ "repo": hooks, "rev": commit_folder(&hooks), "hooks": [hook] }] });
    sandbox.write(".pre-commit-config.yaml", config.to_string());
    commit(sandbox);
}

pub(crate) fn with_cache(sandbox: &Sandbox, name: &str, args: &[&str]) -> Command {
    let mut command = tool(sandbox, name, args);
    command.env("PRE_COMMIT_HOME", sandbox.scratch("cache"));
    command
}

#[test]
#[ignore = "needs pre-commit"]
fn the_hook_blocks_a_commit_and_runs_only_for_dependency_files() {
    let sandbox = project(&["jquery@3.5.0"]);
    configure(&sandbox, &json!({ "id": "kevgraph-system" }));
    let run = |name, args| Run::of(&mut with_cache(&sandbox, name, args));
    run("pre-commit", &["install"]).exits(0);
    let try_commit = || {
        git(&sandbox.path(""), &["add", "--all"]);
        run("git", &["commit", "--message=change"])
    };

    sandbox.write("src/index.js", "").write("notes.txt", "");
    assert_has(&try_commit().exits(0).stderr, "Skipped");
    install(&sandbox, "web", &["lodash@4.17.20"]);
    let passed = try_commit().exits(0).stderr;
    assert!(passed.trim_end().ends_with("Passed") && passed.lines().count() == 1, "{passed}");
    install(&sandbox, "web", &["jquery@3.2.1"]);
    assert_has(&try_commit().exits(1).stderr, "CVE-2020-11023");
    assert_eq!(git(&sandbox.path(""), &["rev-list", "--count", "HEAD"]), "3");
}

#[test]
#[ignore = "needs pre-commit"]
fn the_hook_runs_for_every_file_that_is_read_of_the_format_samples() {
    /// These are known by their content alone.
    const ODDLY_NAMED: [&str; 2] = ["parts.json", "parts.xml"];
    let sandbox = project(&[]);
    sandbox.copy(&repo("fixtures/formats"));
    let hook = json!({ "id": "kevgraph-system", "entry": "ls -1", "pass_filenames": true, "verbose": true });
    configure(&sandbox, &hook);
    let run = Run::of(&mut with_cache(&sandbox, "pre-commit", &["run", "--all-files"])).exits(0);
    let matched: BTreeSet<_> = run.stdout.lines().collect();

    sandbox.run(&["check", "--offline", "--certificate", "../certificate.json"]);
    let certificate: Value = serde_json::from_str(&sandbox.read("../certificate.json")).unwrap();
    let read = items(&certificate["subject"]).iter().map(|subject| text(&subject["name"]));
    assert!(read.len() > 30);
    let missed: Vec<_> = read
        .filter(|file| !matched.contains(file))
        .filter(|file| !ODDLY_NAMED.iter().any(|name| file.ends_with(name)))
        .collect();
    assert!(missed.is_empty(), "add these to .pre-commit-hooks.yaml: {missed:?}");
}

#[test]
#[ignore = "needs pre-commit"]
fn the_hook_is_built_with_the_rust_that_kevgraph_needs() {
    let sandbox = project(&["jquery@3.5.0"]);
    configure(&sandbox, &json!({ "id": "kevgraph" }));
    // pre-commit finds these first, so it downloads and compiles nothing.
    script(&sandbox.scratch("bin/rustup"), "exit 0");
    let record = format!("echo \"$RUSTUP_TOOLCHAIN $1\" >'{}'", sandbox.path("built").display());
    let make_root = r#"[ "$1" != install ] || mkdir -p "$4""#;
    script(&sandbox.scratch("bin/cargo"), &format!("{record}; {make_root}"));
    let path = format!("{}:{}", sandbox.scratch("bin").display(), std::env::var("PATH").unwrap());
    let mut install = with_cache(&sandbox, "pre-commit", &["install-hooks"]);
    Run::of(install.env("PATH", path).env_remove("RUSTUP_TOOLCHAIN")).exits(0);
    assert_eq!(sandbox.read("built"), concat!(env!("CARGO_PKG_RUST_VERSION"), ".0 install\n"));
}
