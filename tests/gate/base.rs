//! `--base`: only what a change adds fails.

use serde_json::json;

use crate::project::{
    assert_has, check, commit, commit_folder, git, install, install_from_git, on_github, project,
    statuses, waiver,
};
use crate::support::{Run, Sandbox, advisory};

const BASE: &[&str] = &["--base", "HEAD"];

fn committed(packages: &[&str]) -> Sandbox {
    let sandbox = project(packages);
    commit(&sandbox);
    sandbox
}

#[test]
fn old_findings_pass_new_ones_fail_and_cleared_ones_get_credit() {
    let sandbox = committed(&["jquery@3.2.1", "lodash@4.17.20"]);
    check(&sandbox, &[], 1);
    assert_eq!(statuses(&check(&sandbox, BASE, 0)), ["jquery preexisting", "lodash preexisting"]);

    install(&sandbox, ".", &["jquery@3.2.1", "lodash@4.17.21", "electron@1.6.11"]);
    let report = check(&sandbox, BASE, 1);
    assert_eq!(statuses(&report), ["electron failing", "jquery preexisting"]);
    assert_eq!(report["base"]["cleared"][0]["package"], "lodash");
    let text = sandbox.run(&["check", "--base", "HEAD"]).stdout;
    insta::assert_snapshot!(text.split("; base ").next().unwrap());
}

#[test]
fn another_affected_version_adds_nothing_but_a_second_copy_does() {
    let sandbox = committed(&["jquery@3.2.1"]);
    install(&sandbox, ".", &["jquery@3.4.0"]);
    assert_eq!(check(&sandbox, BASE, 0)["base"]["cleared"], json!([]));
    install(&sandbox, ".", &["jquery@3.2.1", "a@1.0.0", "a>jquery@2.2.4"]);
    assert_eq!(statuses(&check(&sandbox, BASE, 1)), ["jquery failing", "jquery preexisting"]);
    install(&sandbox, ".", &["jquery@3.2.1", "a@1.0.0", "a>jquery@3.2.1"]);
    check(&sandbox, BASE, 1);
}

#[test]
fn a_moved_lockfile_adds_nothing_but_a_copied_one_does() {
    let sandbox = project(&[]);
    install(&sandbox, "old", &["jquery@3.2.1"]);
    commit(&sandbox);
    install(&sandbox, "new", &["jquery@3.2.1"]);
    check(&sandbox, BASE, 1);
    check(&sandbox, &["--base", "HEAD", "new"], 1);
    std::fs::remove_dir_all(sandbox.path("old")).unwrap();
    check(&sandbox, BASE, 0);
    check(
        &sandbox,
        &["--base", "HEAD", sandbox.path("new/package-lock.json").to_str().unwrap()],
        0,
    );
}

#[test]
fn a_fix_in_one_application_does_not_pay_for_a_flaw_in_another() {
    let sandbox = committed(&["jquery@3.2.1"]);
    install(&sandbox, ".", &["jquery@3.5.0"]);
    install(&sandbox, "web", &["jquery@3.2.1"]);
    check(&sandbox, BASE, 1);
}

#[test]
fn moving_a_flaw_out_of_an_omitted_scope_adds_it() {
    let sandbox = committed(&["dev:jquery@3.2.1"]);
    install(&sandbox, ".", &["jquery@3.2.1"]);
    check(&sandbox, &["--base", "HEAD", "--omit", "dev"], 1);
}

#[test]
fn it_works_below_the_top_of_the_repository() {
    let sandbox = project(&[]);
    install(&sandbox, "web", &["jquery@3.2.1"]);
    commit(&sandbox);
    Run::of(sandbox.command(&["check", "--base", "HEAD"]).current_dir(sandbox.path("web")))
        .exits(0);
}

#[test]
fn a_file_outside_the_repository_has_no_past() {
    let sandbox = committed(&[]);
    install(&sandbox, "../outside", &["jquery@3.2.1"]);
    let named = format!("npm:{}", sandbox.scratch("outside/package-lock.json").display());
    check(&sandbox, &["--base", "HEAD", "../outside"], 1);
    check(&sandbox, &["--base", "HEAD", &named], 1);
}

#[test]
fn an_old_doubt_does_not_block_and_hiding_a_lockfile_earns_no_credit() {
    let sandbox = project(&["electron@1.6.11"]);
    commit(&sandbox);
    install_from_git(&sandbox, "jquery");
    check(&sandbox, BASE, 2);
    commit(&sandbox);
    check(&sandbox, BASE, 0);
    sandbox.write(
        "package-lock.json",
        sandbox.read("package-lock.json").replace("0123abc", "4567def"),
    );
    check(&sandbox, BASE, 2);
    std::fs::remove_file(sandbox.path("package-lock.json")).unwrap();
    assert_eq!(check(&sandbox, BASE, 2)["base"]["cleared"], json!([]));
}

#[test]
fn an_old_range_that_may_be_kev_blocks_only_when_it_changes() {
    let sandbox = Sandbox::with_advisories(
        &[advisory("PYSEC-1", "CVE-2023-4863", "PyPI", "pillow", &[("0", "10.0.1")])],
        &["CVE-2023-4863"],
    );
    commit(sandbox.write("requirements.txt", "pillow>=9\n"));
    check(sandbox.write("requirements.txt", "six==1.16.0\npillow>=9\n"), BASE, 0);
    check(sandbox.write("requirements.txt", "pillow>=8\n"), BASE, 2);
}

#[test]
#[cfg(unix)]
fn links_and_submodules_have_a_past_too() {
    let sandbox = project(&[]);
    install(&sandbox, "module", &["electron@1.6.11"]);
    commit_folder(&sandbox.path("module"));
    install(&sandbox, "web", &["jquery@3.2.1"]);
    std::fs::rename(sandbox.path("web/package-lock.json"), sandbox.path("web/pinned")).unwrap();
    std::os::unix::fs::symlink("pinned", sandbox.path("web/package-lock.json")).unwrap();
    commit(&sandbox);
    assert_eq!(statuses(&check(&sandbox, BASE, 0)), ["electron preexisting", "jquery preexisting"]);
}

#[test]
fn a_branch_is_not_blamed_for_what_main_has_since_fixed() {
    let sandbox = committed(&["jquery@3.2.1"]);
    git(&sandbox.path(""), &["branch", "topic"]);
    install(&sandbox, ".", &["jquery@3.5.0"]);
    commit(&sandbox);
    git(&sandbox.path(""), &["switch", "topic"]);
    check(&sandbox, &["--base", "main"], 0);
}

#[test]
fn a_base_that_cannot_be_read_is_never_a_pass() {
    let sandbox = project(&["jquery@3.5.0"]);
    check(&sandbox, BASE, 2);
    commit(&sandbox);
    for base in ["absent", "auto", "--all", "", &"1".repeat(40)] {
        assert_has(
            &sandbox.run(&["check", &format!("--base={base}")]).exits(2).unwrapped(),
            "the base cannot be read",
        );
    }
    install(&sandbox, ".", &["jquery@3.2.1"]);
    check(&sandbox, &["--base", "absent"], 1);
}

#[test]
fn a_change_may_repair_a_file_that_the_base_cannot_read() {
    let sandbox = project(&["jquery@3.2.1"]);
    commit(sandbox.write("package-lock.json", "<<<<<<< ours\n"));
    check(&sandbox, BASE, 2);
    install(&sandbox, ".", &["jquery@3.5.0"]);
    assert_has(&check(&sandbox, BASE, 0)["warnings"].to_string(), "all findings count as new");
    install(&sandbox, ".", &["jquery@3.2.1"]);
    check(&sandbox, BASE, 1);
}

#[test]
fn a_deleted_project_pays_only_for_itself_under_another_path() {
    let old = ["a@1.0.0", "b@1.0.0", "jquery@3.2.1"];
    for (folders, packages, exit) in [
        (&["apps/shop"][..], &old[..], 0),
        (&["apps/shop"], &["a@1.0.0", "b@2.0.0", "c@1.0.0", "jquery@3.4.0"], 0),
        (&["apps/shop"], &["x@1.0.0", "y@1.0.0", "jquery@3.2.1"], 1),
        (&["apps/shop", "apps/copy"], &old, 1),
        (&["."], &old, 1),
    ] {
        let sandbox = project(&["jquery@3.5.0"]);
        install(&sandbox, "legacy", &old);
        commit(&sandbox);
        std::fs::remove_dir_all(sandbox.path("legacy")).unwrap();
        folders.iter().for_each(|folder| install(&sandbox, folder, packages));
        check(&sandbox, BASE, exit);
    }
}

#[test]
fn locking_a_project_or_switching_its_lockfile_adds_nothing() {
    let sandbox = project(&[]);
    std::fs::remove_file(sandbox.path("package-lock.json")).unwrap();
    commit(sandbox.write("package.json", r#"{"dependencies": {"jquery": "3.2.1"}}"#));
    install(&sandbox, ".", &["jquery@3.2.1", "a@1.0.0", "b@1.0.0"]);
    check(&sandbox, BASE, 0);
    commit(&sandbox);
    std::fs::rename(sandbox.path("package-lock.json"), sandbox.path("npm-shrinkwrap.json"))
        .unwrap();
    check(&sandbox, BASE, 0);
}

#[test]
fn a_change_to_the_policy_is_called_out_and_can_be_ignored() {
    let sandbox = committed(&[]);
    install(&sandbox, ".", &["jquery@3.2.1"]);
    sandbox.write("kevgraph.toml", format!("exclude = ['x']\n{}", waiver("expires = 2027-01-31")));
    let comment = sandbox.run(&["check", "--base", "HEAD", "--format", "markdown"]).exits(0).stdout;
    let top: Vec<_> = comment.lines().filter(|line| !line.is_empty()).skip(1).take(3).collect();
    insta::assert_snapshot!(top.join("\n"));
    check(&sandbox, &["--base", "HEAD", "--base-policy"], 1);

    commit(&sandbox);
    sandbox.write("kevgraph.toml", format!("# A remark\n{}", sandbox.read("kevgraph.toml")));
    assert_eq!(check(&sandbox, BASE, 0)["policy_changes"], json!([]));
}

/// A one-commit clone of a change that adds electron to a base with jquery, and the base's id.
fn shallow_clone() -> (Sandbox, String) {
    let sandbox = project(&["jquery@3.2.1"]);
    let base = commit(&sandbox);
    install(&sandbox, ".", &["jquery@3.2.1", "electron@1.6.11"]);
    commit(&sandbox);
    let origin = format!("file://{}", sandbox.path("").display());
    git(&sandbox.scratch(""), &["clone", "--depth=1", &origin, "clone"]);
    (sandbox, base)
}

#[test]
fn auto_takes_the_base_from_each_event_and_fetches_it() {
    for event in [
        "pull_request",
        "merge_group",
        "push",
        "CI_MERGE_REQUEST_DIFF_BASE_SHA",
        "CI_COMMIT_BEFORE_SHA",
    ] {
        let (sandbox, base) = shallow_clone();
        let mut command =
            sandbox.command(&["check", "--offline", "--base", "auto", "--format", "json"]);
        let mut github = |payload| on_github(&mut command, &sandbox, event, &payload);
        match event {
            "pull_request" => github(
                json!({ "pull_request": { "base": { "sha": base } }, "before": "f".repeat(40) }),
            ),
            "merge_group" => github(json!({ "merge_group": { "base_sha": base } })),
            "push" => github(json!({ "before": base })),
            _ => drop(
                command
                    .env("GITLAB_CI", "true")
                    .env("CI_MERGE_REQUEST_TARGET_BRANCH_SHA", "")
                    .env(event, &base),
            ),
        }
        let report = Run::of(command.current_dir(sandbox.scratch("clone"))).exits(1).json();
        assert_eq!(statuses(&report), ["electron failing", "jquery preexisting"], "{event}");
    }
}

fn auto(sandbox: &Sandbox, name: &str, event: &serde_json::Value) -> Run {
    let mut command = sandbox.command(&["check", "--base", "auto"]);
    on_github(&mut command, sandbox, name, event);
    Run::of(&mut command)
}

#[test]
fn an_event_without_a_base_counts_every_finding() {
    let sandbox = committed(&["jquery@3.2.1"]);
    assert_has(
        &auto(&sandbox, "push", &json!({ "before": "0".repeat(40) })).exits(1).stderr,
        "no base commit",
    );
    auto(&sandbox, "schedule", &json!({})).exits(1);
}

#[test]
fn a_test_merge_is_compared_with_what_it_was_merged_into() {
    let sandbox = project(&[]);
    let stale = commit(&sandbox);
    git(&sandbox.path(""), &["switch", "--create", "topic"]);
    sandbox.write("README", "");
    let head = commit(&sandbox);
    git(&sandbox.path(""), &["switch", "main"]);
    install(&sandbox, ".", &["jquery@3.2.1"]);
    commit(&sandbox);
    let event = json!({ "pull_request": { "base": { "sha": stale }, "head": { "sha": head } } });
    assert_has(
        &auto(&sandbox, "pull_request_target", &event).exits(1).unwrapped(),
        "not the pull request",
    );
    git(&sandbox.path(""), &["merge", "--no-edit", "topic"]);
    auto(&sandbox, "pull_request", &event).exits(0);
}
