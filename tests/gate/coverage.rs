//! What PASS means: each project's coverage, and the ways out of a gap.

use serde_json::Value;

use crate::project::{
    ELECTRON_CVE, JQUERY_CVE, advisories, assert_has, check, commit, git, install, items, statuses,
    text,
};
use crate::support::{Sandbox, advisory};

/// A build whose one dependency has no POM in the sandbox's repository.
pub(crate) const UNRESOLVED_POM: &str = "<project><groupId>g</groupId><artifactId>app</artifactId>
    <version>1</version><dependencies><dependency><groupId>g</groupId><artifactId>web</artifactId>
    <version>1.0</version></dependency></dependencies></project>";
pub(crate) const LIBRARY: &str = r#"{"dependencies": {"lodash": "^4.17.21"}}"#;
const GAP: &str = "[[gap]]\npath = 'service'\nreason = 'Moving to a new registry'\nexpires = ";

/// An empty repository, with advisories for npm, PyPI and Maven.
pub(crate) fn repository() -> Sandbox {
    let mut records = advisories();
    records.push(advisory("GHSA-py", "CVE-2020-1001", "PyPI", "imaging", &[("0", "2.0")]));
    records.push(advisory("GHSA-jvm", "CVE-2020-1002", "Maven", "g:log", &[("0", "2.0")]));
    let kev = [JQUERY_CVE, ELECTRON_CVE, "CVE-2020-1001", "CVE-2020-1002"];
    Sandbox::with_advisories(&records, &kev)
}

/// A clean, locked project in `web`, and these files.
fn beside_a_clean_project(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = repository();
    install(&sandbox, "web", &["jquery@3.5.0"]);
    for (path, content) in files {
        sandbox.write(path, content);
    }
    sandbox
}

/// `file coverage gap` for each project that is not complete.
fn gaps(report: &Value) -> Vec<String> {
    let gaps =
        items(&report["projects"]).iter().filter(|project| project["coverage"] != "complete");
    gaps.map(|gap| ["file", "coverage", "gap"].map(|key| text(&gap[key])).join(" ")).collect()
}

#[test]
fn a_clean_lockfile_does_not_answer_for_a_tree_that_is_unknown() {
    let sandbox = beside_a_clean_project(&[("service/pom.xml", UNRESOLVED_POM)]);
    assert_eq!(gaps(&check(&sandbox, &[], 2)), ["service/pom.xml direct blocking"]);
    for format in ["text", "markdown"] {
        let page = sandbox.run(&["check", "--format", format]).exits(2).unwrapped();
        for part in ["direct dependencies only in 1 of 2 projects", "maven-repo", "accept a gap"] {
            assert_has(&page.replace('\\', ""), part);
        }
    }
}

#[test]
fn a_library_without_a_lockfile_passes_and_says_what_was_seen() {
    let sandbox = repository();
    sandbox.write("package.json", LIBRARY);
    let screen = sandbox.run(&["check"]).exits(0).stdout;
    assert_has(screen.lines().next().unwrap(), "direct dependencies only");
    assert_eq!(gaps(&check(&sandbox, &[], 0)), ["package.json direct listed"]);
    assert_has(&sandbox.run(&["check", "--strict"]).exits(2).stderr, "npm install");
}

#[test]
fn an_unread_file_blocks_only_where_kev_has_entries() {
    let sandbox = beside_a_clean_project(&[("ios/Podfile", "pod 'A'")]);
    assert_eq!(gaps(&check(&sandbox, &[], 0)), ["ios/Podfile unread listed"]);
    check(&sandbox, &["--strict"], 2);
    sandbox.write("api/package.json", "{\"dependencies\": {");
    assert_eq!(gaps(&check(&sandbox, &[], 2))[0], "api/package.json unread blocking");
}

#[test]
fn an_exact_pin_is_a_finding_without_a_lockfile_and_beside_a_stale_one() {
    let pinned = "{\n\"dependencies\": {\n\"jquery\": \"3.2.1\"\n}}";
    for manifest in ["api/package.json", "web/package.json"] {
        let report = check(&beside_a_clean_project(&[(manifest, pinned)]), &[], 1);
        let finding = &report["findings"][0];
        assert_eq!((text(&finding["file"]), &finding["line"]), (manifest, &3.into()));
    }
}

#[test]
fn a_pin_that_a_change_adds_is_new_and_an_old_one_is_not() {
    let pin = |name: &str| format!("setup(install_requires=['{name}==1.0'])");
    let sandbox = beside_a_clean_project(&[("old/setup.py", &pin("imaging"))]);
    sandbox.write("api/setup.py", pin("six"));
    commit(&sandbox);
    assert_eq!(statuses(&check(&sandbox, &["--base", "HEAD"], 0)), ["imaging preexisting"]);
    sandbox.write("api/setup.py", pin("imaging"));
    assert!(statuses(&check(&sandbox, &["--base", "HEAD"], 1)).contains(&"imaging failing".into()));
}

#[test]
fn a_gap_is_accepted_until_it_expires() {
    let sandbox = beside_a_clean_project(&[("service/pom.xml", UNRESOLVED_POM)]);
    sandbox.write("kevgraph.toml", format!("{GAP}2026-08-22"));
    assert_eq!(gaps(&check(&sandbox, &["--strict"], 0)), ["service/pom.xml direct accepted"]);
    assert_has(&sandbox.run(&["check"]).stdout, "accepted until 2026-08-22: Moving to a new");

    sandbox.write("kevgraph.toml", format!("{GAP}2026-08-21"));
    assert_has(&check(&sandbox, &[], 2)["warnings"].to_string(), "expired on 2026-08-21");
}

#[test]
fn an_accepted_gap_waives_no_finding_and_is_reported_when_unused() {
    let policy = format!("{GAP}2027-01-31");
    let sandbox = beside_a_clean_project(&[("kevgraph.toml", &policy)]);
    assert_has(&check(&sandbox, &[], 0)["warnings"].to_string(), "is unused");
    sandbox.write("service/pom.xml", UNRESOLVED_POM.replace("web", "log"));
    assert_eq!(statuses(&check(&sandbox, &[], 1)), ["g:log failing"]);
}

#[test]
fn a_repository_without_packages_needs_allow_empty() {
    let sandbox = repository();
    for manifest in [None, Some(r#"{"name": "a"}"#)] {
        manifest.map(|content| sandbox.write("package.json", content));
        assert_has(&sandbox.run(&["check"]).exits(2).stderr, "--allow-empty");
        sandbox.run(&["check", "--allow-empty"]).exits(0);
    }
    sandbox.write("kevgraph.toml", "allow-empty = true").run(&["check"]).exits(0);
    sandbox.write("pom.xml", UNRESOLVED_POM).run(&["check"]).exits(2);
}

#[test]
fn an_unlocked_sample_is_listed_unless_it_is_named_built_or_the_gate_is_strict() {
    let sandbox = beside_a_clean_project(&[("examples/demo/pom.xml", UNRESOLVED_POM)]);
    assert_eq!(gaps(&check(&sandbox, &[], 0)), ["examples/demo/pom.xml direct listed"]);
    check(&sandbox, &["--strict"], 2);
    check(&sandbox, &["web", "examples/demo"], 2);

    let parent = "<project><groupId>g</groupId><artifactId>all</artifactId><version>1</version>
        <packaging>pom</packaging><modules><module>examples/demo</module></modules></project>";
    sandbox.write("pom.xml", parent);
    assert_eq!(gaps(&check(&sandbox, &[], 2)), ["examples/demo/pom.xml direct blocking"]);
}

#[test]
fn a_gap_is_preexisting_until_a_change_touches_it() {
    let sandbox = beside_a_clean_project(&[("service/pom.xml", UNRESOLVED_POM)]);
    commit(&sandbox);
    install(&sandbox, "web", &["jquery@3.6.0"]);
    let report = check(&sandbox, &["--base", "HEAD"], 0);
    assert_eq!(gaps(&report), ["service/pom.xml direct preexisting"]);
    check(&sandbox, &["--base", "HEAD", "--strict"], 2);
    sandbox.write("service/pom.xml", UNRESOLVED_POM.replace("1.0", "0.9"));
    check(&sandbox, &["--base", "HEAD"], 2);
}

#[test]
fn what_the_checkout_lacks_is_named_and_blocks_a_strict_gate() {
    let sandbox = beside_a_clean_project(&[]);
    install(&sandbox, "sparse", &["jquery@3.5.0"]);
    install(&sandbox, "web/node_modules/a", &["jquery@3.5.0"]);
    let (id, folder) = (commit(&sandbox), sandbox.path(""));
    git(&folder, &["sparse-checkout", "set", "web"]);
    git(&folder, &["update-index", "--add", "--cacheinfo", &format!("160000,{id},web/engine")]);
    assert_eq!(
        gaps(&check(&sandbox, &[], 0)),
        ["sparse/package-lock.json", "sparse/package.json", "web/engine", "web/node_modules"]
            .map(|path| format!("{path} unread listed"))
    );
    let screen = sandbox.run(&["check", "--strict"]).exits(2).stderr;
    assert_has(&screen, "git submodule update");
    assert_has(&screen, "git sparse-checkout disable");
}
