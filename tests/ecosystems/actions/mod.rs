//! GitHub Actions in workflows and composite Actions.

use crate::references::{CHANGED_FILES, check, findings, only, repository, unchecked};

const MALICIOUS: &str = "0e58ed8671d6b60d0890c21b07f8835ace038e67";
const CLEAN: &str = "2f7c5bfce28377bc069a65ba478de0a74aa0ca32";
const WORKFLOW: &str = ".github/workflows/ci.yml";

fn workflow(uses: &str) -> String {
    format!("on: push\njobs:\n  test:\n    steps:\n      - uses: {uses}\n")
}

#[test]
fn a_malicious_commit_fails_wherever_it_is_used() {
    let uses = format!("TJ-Actions/changed-files/sub/folder@{MALICIOUS}");
    let sandbox = repository(&[
        (WORKFLOW, &workflow(&uses)),
        (".github/workflows/call.yaml", &format!("jobs:\n  call:\n    uses: '{uses}'\n")),
        (
            "tools/action.yml",
            &format!("runs:\n  using: composite\n  steps: [{{ uses: {uses} }}]\n"),
        ),
        ("notes/ci.yml", &workflow(&uses)),
        (
            ".github/workflows/text.yml",
            &workflow(&format!("./x\n        run: |\n          uses: {uses}")),
        ),
    ]);
    let report = check(&sandbox, &["--omit", "dev"], 1);
    let places =
        [".github/workflows/call.yaml:3", ".github/workflows/ci.yml:5", "tools/action.yml:3"];
    let expected = places.map(|place| format!("{place} tj-actions/changed-files {MALICIOUS} prod"));
    assert_eq!(findings(&report), expected);
    assert_eq!(report["findings"][0]["kev"]["cve"], CHANGED_FILES);
    check(&sandbox, &["--skip", "images"], 1);
    check(&sandbox, &["--skip", "actions"], 0);
}

#[test]
fn a_restored_tag_warns_and_another_commit_is_clean() {
    let sandbox = repository(&[(WORKFLOW, &workflow("tj-actions/changed-files@v45"))]);
    assert!(sandbox.run(&["check"]).exits(0).stdout.contains("possibly KEV"));
    for clean in ["v46".to_owned(), "1".repeat(40)] {
        sandbox.write(WORKFLOW, workflow(&format!("tj-actions/changed-files@{clean}")));
        assert_eq!(findings(&check(&sandbox, &[], 0)), [""; 0]);
    }
}

#[test]
fn a_branch_or_a_broken_workflow_passes_and_is_named_if_the_action_has_a_kev_entry() {
    let broken = workflow(&format!("tj-actions/changed-files@{MALICIOUS}\n  - ["));
    let sandbox = repository(&[
        (WORKFLOW, &workflow("tj-actions/changed-files@main\n      - uses: shop/build@main")),
        (".github/workflows/draft.yml", &broken),
    ]);
    assert_eq!(
        unchecked(&check(&sandbox, &["--strict"], 0)),
        [
            "tj-actions/changed-files: `main` is not a release or a commit",
            "tj-actions/changed-files: the file is not valid YAML",
        ]
    );
}

#[test]
fn clean_actions_and_ci_images_do_not_count_as_a_checked_package() {
    let uses = "actions/checkout@v5\n      - uses: docker://tomcat:11.0.20";
    let report = check(&only(&[(WORKFLOW, &workflow(uses))]), &[], 2);
    assert!(report["errors"][0].as_str().unwrap().contains("--allow-empty"));
}

#[test]
fn fix_moves_a_commit_to_that_of_the_fixed_tag_and_an_image_in_the_same_file() {
    let uses = format!(
        "tj-actions/changed-files@{MALICIOUS} # v45.0.7\n      - uses: docker://tomcat:9.0.30"
    );
    let sandbox = repository(&[(WORKFLOW, &workflow(&uses))]);
    sandbox.run(&["fix"]).exits(0);
    let fixed =
        format!("tj-actions/changed-files@{CLEAN} # v46.0.1\n      - uses: docker://tomcat:9.0.31");
    assert_eq!(sandbox.read(WORKFLOW), workflow(&fixed));
}

#[test]
fn fix_renews_only_a_comment_that_names_the_tag() {
    for (old, new) in [("", ""), (" # tag=v45", " # v46.0.1"), (" # audited", " # audited")] {
        let uses =
            |commit, comment| workflow(&format!("tj-actions/changed-files@{commit}{comment}"));
        let sandbox = repository(&[(WORKFLOW, &uses(MALICIOUS, old))]);
        sandbox.run(&["fix"]).exits(0);
        assert_eq!(sandbox.read(WORKFLOW), uses(CLEAN, new));
    }
}
