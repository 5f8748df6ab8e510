//! Certificates: what `verify` accepts, and each kind of tampering that it refuses.

use serde_json::{Value, json};

use crate::project::{
    ELECTRON_CVE, JQUERY_CVE, advisories, assert_has, assert_valid, check, commit, install,
    install_from_git, project, waiver,
};
use crate::support::{Run, Sandbox, advisory, repo, write_feeds};

/// Its findings are electron (failing), jquery (waived), stuck and lodash.
pub(crate) fn certified() -> (Sandbox, Value) {
    let sandbox =
        project(&["jquery@3.2.1", "a@1.0.0", "a>electron@1.6.11", "lodash@4.17.20", "stuck@1.0.0"]);
    install_from_git(&sandbox, "left-pad");
    sandbox.write("kevgraph.toml", waiver("expires = 2027-01-31"));
    let certificate = issue(&sandbox, &[], 1);
    (sandbox, certificate)
}

pub(crate) fn issue(sandbox: &Sandbox, args: &[&str], exit: i32) -> Value {
    check(sandbox, &[&["--certificate", "certificate.json"], args].concat(), exit);
    serde_json::from_str(&sandbox.read("certificate.json")).unwrap()
}

pub(crate) fn verify(sandbox: &Sandbox) -> Run {
    sandbox.run(&["verify", "certificate.json"])
}

pub(crate) fn verify_without_data(sandbox: &Sandbox) -> Run {
    let mut command = sandbox.command(&["verify", "--offline", "certificate.json"]);
    Run::of(command.env_remove("KEVGRAPH_FEEDS"))
}

fn list(value: &mut Value) -> &mut Vec<Value> {
    value.as_array_mut().unwrap()
}

#[test]
fn a_true_certificate_is_valid_whatever_its_verdict() {
    let (sandbox, certificate) = certified();
    assert_eq!(certificate["_type"], "https://in-toto.io/Statement/v1");
    assert_eq!(certificate, issue(&sandbox, &[], 1));
    insta::assert_snapshot!(verify(&sandbox).exits(0).stdout);
    assert_has(&verify_without_data(&sandbox).exits(0).stdout, "NOT checked");

    issue(&sandbox, &["--fail-on", "malware", "--omit", "dev", "package-lock.json"], 0);
    assert_has(
        &verify(&sandbox).exits(0).stdout,
        "it records PASS on 2026-08-22 (fail-on: malware)",
    );
    issue(&sandbox, &["--fail-on", "none", "--strict"], 2);
    verify(&sandbox).exits(0);
}

type Tampering = fn(&mut Value);

#[test]
fn tampering_that_the_files_alone_reveal() {
    let (sandbox, original) = certified();
    let cases: [(Tampering, &str); 22] = [
        (|it| it["verdict"] = "pass".into(), "verdict does not follow"),
        (|it| it["findings"][0]["status"] = "open".into(), "status of CVE-2023-5217"),
        (|it| it["findings"][0]["version"] = "1.6.12".into(), "is not a finding"),
        (|it| it["findings"][0]["ids"] = json!([]), "cannot be read"),
        (|it| it["policy"]["fail_on"] = json!(["none"]), "policy or waivers"),
        (|it| it["policy"]["waivers"][0]["id"] = ELECTRON_CVE.into(), "policy or waivers"),
        (|it| it["date"] = "2027-02-01".into(), "status of CVE-2020-11023"),
        (|it| it["unchecked"] = json!([]), "left-pad is unchecked"),
        (|it| it["gate_plan"]["steps"][0]["to"] = "22.3.24".into(), "different targets"),
        (|it| retarget(it, "22.3.24"), "22.3.24 is affected too"),
        (|it| it["gate_plan"]["edges"][0]["to"] = Value::Null, "different targets"),
        (
            |it| it["gate_plan"]["steps"][0]["package"] = "lodash".into(),
            "is not in package-lock.json",
        ),
        (|it| it["gate_plan"]["steps"][0]["from"] = json!(["1.0.0"]), "another version"),
        (|it| it["gate_plan"]["steps"][0]["file"] = "other".into(), "another file"),
        (|it| it["gate_plan"]["steps"] = json!([]), "step that is not there"),
        (|it| it["gate_plan"]["edges"] = json!([]), "clears nothing"),
        (|it| it["gate_plan"]["edges"][0]["finding"] = 99.into(), "finding that is not there"),
        (
            |it| list(&mut it["plan"]["edges"]).push(json!({ "step": 0, "finding": 2 })),
            "does not bring it in",
        ),
        (|it| it["plan"]["unfixable"] = json!([]), "neither cleared nor listed"),
        (
            |it| list(&mut it["plan"]["unfixable"]).push(json!({ "finding": 3, "reason": "" })),
            "another fix",
        ),
        (|it| it["plan"]["lower_bound"]["steps"] = 3.into(), "lower bound"),
        (|it| it["plan"]["lower_bound"]["witnesses"] = json!([0, 0]), "lower bound"),
    ];
    for (tamper, reason) in cases {
        let mut certificate = original.clone();
        tamper(&mut certificate["predicate"]);
        sandbox.write("certificate.json", certificate.to_string());
        let run = verify_without_data(&sandbox);
        assert_has(&run.stdout, reason);
        run.exits(1);
    }
}

fn retarget(predicate: &mut Value, version: &str) {
    predicate["gate_plan"]["steps"][0]["to"] = version.into();
    predicate["gate_plan"]["edges"][0]["to"] = version.into();
}

#[test]
fn tampering_that_advisory_data_reveals() {
    let sandbox = project(&["electron@1.6.11"]);
    let mut records = advisories();
    records.push(advisory("MAL-2026-2", "", "npm", "electron", &[("30.0.0", "30.0.1")]));
    write_feeds(&sandbox.feeds, &records, &[ELECTRON_CVE]);
    let original = issue(&sandbox, &[], 1);
    let cases: [(Tampering, &str); 6] = [
        (
            |it| {
                let nothing = json!({ "steps": [], "edges": [], "unfixable": [] });
                (it["findings"], it["verdict"]) = (json!([]), "pass".into());
                (it["gate_plan"], it["plan"]) = (nothing.clone(), nothing);
            },
            "CVE-2023-5217 in electron 1.6.11 (package-lock.json) is left out",
        ),
        (
            |it| {
                for record in it["findings"][0]["affected"].as_array_mut().unwrap() {
                    record["ranges"][0]["events"][1]["fixed"] = "2.0.0".into();
                }
                retarget(it, "2.0.0");
            },
            "the ranges of CVE-2023-5217",
        ),
        (|it| it["findings"][0]["kev"]["due_date"] = "2030-01-01".into(), "KEV entry"),
        (|it| it["findings"][0]["epss"] = 0.0.into(), "scores"),
        (|it| retarget(it, "30.0.0"), "has MAL-2026-2"),
        (|it| it["data"][1]["digest"] = "0".repeat(64).into(), "digest that it gives for KEV"),
    ];
    for (tamper, reason) in cases {
        let mut certificate = original.clone();
        tamper(&mut certificate["predicate"]);
        sandbox.write("certificate.json", certificate.to_string());
        verify_without_data(&sandbox).exits(0);
        assert_has(&verify(&sandbox).exits(1).stdout, reason);
    }
}

#[test]
fn a_pass_needs_the_data_that_a_pass_needs() {
    let sandbox = project(&["jquery@3.5.0"]);
    std::fs::remove_dir_all(sandbox.feeds.join("osv")).unwrap();
    let mut certificate = issue(&sandbox, &[], 2);
    certificate["predicate"]["verdict"] = "pass".into();
    certificate["predicate"]["errors"] = json!([]);
    sandbox.write("certificate.json", certificate.to_string());
    verify_without_data(&sandbox).exits(1);
}

#[test]
fn a_changed_added_or_missing_file_is_invalid() {
    type Change = fn(&Sandbox);
    let cases: [(Change, &str); 4] = [
        (
            |it| _ = it.write("package-lock.json", it.read("package-lock.json") + "\n"),
            "package-lock.json does not have",
        ),
        (|it| _ = it.write("kevgraph.toml", ""), "kevgraph.toml does not have"),
        (|it| install(it, "web", &[]), "does not cover"),
        (
            |it| std::fs::remove_file(it.path("package-lock.json")).unwrap(),
            "package-lock.json is missing",
        ),
    ];
    for (change, reason) in cases {
        let (sandbox, _) = certified();
        change(&sandbox);
        assert_has(&verify(&sandbox).exits(1).stdout, reason);
    }
}

#[test]
fn newer_data_is_told_apart_from_tampering() {
    let (sandbox, _) = certified();
    let mut records = advisories();
    for (name, exit) in [("unrelated", 0), ("a", 1)] {
        records.push(advisory(&format!("GHSA-{name}"), "", "npm", name, &[("0", "")]));
        write_feeds(&sandbox.feeds, &records, &[JQUERY_CVE, ELECTRON_CVE]);
        assert_has(&verify(&sandbox).exits(exit).stdout, "not the same as it names");
    }
}

#[test]
fn a_comparison_with_a_base_is_checked_again() {
    let sandbox = project(&["jquery@3.2.1"]);
    commit(&sandbox);
    install(&sandbox, ".", &["jquery@3.2.1", "electron@1.6.11"]);
    sandbox.write("kevgraph.toml", "fail-on = 'none'");
    let mut certificate = issue(&sandbox, &["--base", "HEAD", "--base-policy"], 1);
    verify(&sandbox).exits(0);
    certificate["predicate"]["findings"][0]["status"] = "preexisting".into();
    sandbox.write("certificate.json", certificate.to_string());
    verify(&sandbox).exits(1);
}

#[test]
fn what_is_not_a_certificate_of_this_version_is_unreadable() {
    let (sandbox, mut certificate) = certified();
    let whole = certificate.to_string();
    certificate["predicateType"] = "urn:kevgraph:certificate:v3".into();
    for text in
        ["", "{}", &whole[..500], &whole.replace("\"edges\"", "\"e\""), &certificate.to_string()]
    {
        sandbox.write("certificate.json", text);
        assert_has(&verify(&sandbox).exits(2).stderr, "certificate.json");
    }
    assert_has(&verify(&sandbox).stderr, "reads only urn:kevgraph:certificate:v1");
}

#[test]
fn a_pass_against_a_base_says_so_and_a_base_must_be_a_commit_id() {
    let sandbox = project(&["jquery@3.2.1"]);
    let base = commit(&sandbox);
    let mut certificate = issue(&sandbox, &["--base", "HEAD", "--base-policy"], 0);
    let page = verify(&sandbox).exits(0).stdout;
    assert_has(&page, "PASS on 2026-08-22 (fail-on: kev), only for what was added since a base");
    assert_has(&page, &format!("Base: {base}, with 1 pre-existing finding"));
    assert_has(&page, &format!("Policy: that of the commit {base}"));
    assert_has(&page, "Pre-existing: CVE-2020-11023 in jquery 3.2.1 (package-lock.json)");

    certificate["predicate"]["base"]["commit"] = "HEAD".into();
    sandbox.write("certificate.json", certificate.to_string());
    assert_has(&verify(&sandbox).exits(1).stdout, "`HEAD`, is not the full id of a commit");
}

#[test]
fn everything_that_a_pass_rests_on_is_printed() {
    let sandbox = project(&["jquery@3.2.1", "dev:stuck@1.0.0"]);
    install_from_git(&sandbox, "left-pad");
    install(&sandbox, "old", &["jquery@3.2.1"]);
    sandbox.write("broken/package-lock.json", "{");
    sandbox.write("tool/package.json", r#"{ "dependencies": { "lodash": "^4.17.21" } }"#);
    let gap = "[[gap]]\npath = 'broken'\nreason = 'Being rewritten'\nexpires = 2027-01-31";
    let waiver = waiver("expires = 2027-01-31");
    sandbox.write("kevgraph.toml", format!("exclude = ['old/']\n{waiver}\n{gap}"));
    issue(&sandbox, &["--offline", "--omit", "dev", "--only-fixable", "--allow-empty", "."], 0);
    let page = verify(&sandbox).exits(0).stdout;
    for part in [
        "Paths: only .",
        "Setting: omit dev",
        "Setting: only-fixable",
        "Setting: allow-empty",
        "Setting: exclude old/",
        "Waived: CVE-2020-11023 in jquery 3.2.1 (package-lock.json), by kevgraph.toml until 2027-01-31: Only in the docs",
        "Accepted gap: broken/package-lock.json",
        "Gaps accepted: in broken, until 2027-01-31: Being rewritten",
        "Listed gap: tool/package.json",
        "Unchecked: package-lock.json: left-pad",
    ] {
        assert_has(&page, part);
    }
}

#[test]
fn a_repository_without_dependencies_gets_a_certificate_that_a_lockfile_ends() {
    let sandbox = Sandbox::with_advisories(&advisories(), &[JQUERY_CVE]);
    let mut refused = issue(&sandbox, &[], 2);
    assert_has(&verify(&sandbox).exits(0).stdout, "INCOMPLETE");
    (refused["predicate"]["verdict"], refused["predicate"]["errors"]) = ("pass".into(), json!([]));
    sandbox.write("certificate.json", refused.to_string());
    assert_has(&verify(&sandbox).exits(1).stdout, "--allow-empty");

    let certificate = issue(&sandbox, &["--allow-empty"], 0);
    assert_valid(&repo("schemas/certificate.schema.json"), &certificate);
    assert_has(&verify(&sandbox).exits(0).stdout, "Files: 0 unchanged\n  Setting: allow-empty");
    install(&sandbox, ".", &["jquery@3.2.1"]);
    verify(&sandbox).exits(1);
}
