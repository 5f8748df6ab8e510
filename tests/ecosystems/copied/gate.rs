//! A copy is judged, reported, waived and certified like any other dependency, and is no project.

use std::process::Command;

use super::{JQUERY, NEW_JQUERY, beside_a_project, edits, jar, sandbox};
use crate::support::project::{list, text};
use crate::support::{Run, Sandbox, repo};

const PAGE: &str = "<p>\n<script src=\"//cdn.example/jquery-3.3.1.js\"></script>";

fn commit(sandbox: &Sandbox) {
    let script = "git init -q && git add -A && git -c user.name=a -c user.email=a@b commit -qm c";
    let mut shell = Command::new("sh");
    shell.args(["-c", script]).current_dir(sandbox.path("")).env("GIT_CONFIG_GLOBAL", "/dev/null");
    Run::of(&mut shell).exits(0);
}

fn with_each_kind() -> Sandbox {
    let sandbox = beside_a_project();
    sandbox
        .write("lib/c.jar", jar("a.b:c:1.0"))
        .write("js/jquery.js", JQUERY)
        .write("a.html", PAGE);
    sandbox
}

#[test]
fn each_kind_has_a_line_in_sarif_a_step_and_an_explanation_but_no_project() {
    let sandbox = with_each_kind();
    let sarif = sandbox.run(&["check", "--format", "sarif"]).exits(1).json();
    let places = list(&sarif["runs"][0]["results"]).iter().map(|result| {
        let place = &result["locations"][0]["physicalLocation"];
        format!("{}:{}", text(&place["artifactLocation"]["uri"]), place["region"]["startLine"])
    });
    let places = std::collections::BTreeSet::from_iter(places);
    assert_eq!(Vec::from_iter(places), ["a.html:2", "js/jquery.js:1", "lib/c.jar:1"]);

    let edits = edits(&sandbox).join("\n");
    assert!(edits.contains("in a.html, change 3.3.1 to 3.5.0 in the address of jquery"), "{edits}");
    assert!(
        edits.contains(
            "replace js/jquery.js with package/dist/jquery.js from `npm pack jquery@3.5.0`"
        )
    );
    assert!(sandbox.run(&["explain", "CVE-2020-1002"]).stdout.contains("lib/c.jar"));
    let report = sandbox.run(&["check", "--format", "json"]).json();
    assert_eq!(list(&report["projects"]).len(), 1);
}

#[test]
fn a_product_with_no_registry_is_judged_by_the_curated_ranges() {
    let sandbox = Sandbox::with_advisories(&[], &["CVE-2026-63030"]);
    sandbox.copy(&repo("fixtures/formats/copied"));
    let page = sandbox.run(&["check", "wp-includes"]).exits(1).stdout;
    assert!(page.contains("wp-includes/version.php belongs to with release 6.9.5"), "{page}");
    sandbox.write("wp-includes/version.php", "$wp_version = '6.9.5';");
    sandbox.run(&["check", "wp-includes"]).exits(0);
}

#[test]
fn a_clean_copy_passes_a_repository_only_if_it_is_all_that_is_depended_on() {
    let sandbox = sandbox();
    sandbox.write("docs/jquery.js", NEW_JQUERY).run(&["check"]).exits(2);
    sandbox.write("js/jquery.js", NEW_JQUERY).run(&["check", "--strict"]).exits(0);
    let page = sandbox.write("Package.swift", "// a package").run(&["check"]).exits(2).stderr;
    assert!(page.contains("no package was checked"), "{page}");
}

#[test]
fn a_copy_can_be_waived_excluded_skipped_or_omitted_among_the_docs() {
    let sandbox = beside_a_project();
    sandbox.write("docs/jquery.js", JQUERY).run(&["check"]).exits(1);
    sandbox.run(&["check", "--omit", "dev"]).exits(0);
    sandbox.run(&["check", "--skip", "copied"]).exits(0);
    sandbox.write("kevgraph.toml", "exclude = ['docs']").run(&["check"]).exits(0);
    let waiver = |id| format!("[[waiver]]\nid = '{id}'\nreason = 'Unused'\nexpires = 2026-10-01\n");
    sandbox.write("kevgraph.toml", waiver("CVE-2020-1001") + &waiver("CVE-2020-11023"));
    sandbox.run(&["check"]).exits(0);
}

#[test]
fn ignored_build_output_and_installed_folders_are_not_searched() {
    let sandbox = beside_a_project();
    sandbox.write(".gitignore", "out\n").write("out/c.jar", jar("a.b:c:1.0"));
    commit(sandbox.write("node_modules/a/jquery.js", JQUERY));
    sandbox.run(&["check", "--strict"]).exits(0);
    sandbox.run(&["check", "out/c.jar"]).exits(1);
}

#[test]
fn what_the_base_has_too_is_preexisting() {
    let sandbox = with_each_kind();
    commit(sandbox.write("lib/broken.jar", b"PK\0\0"));
    sandbox.run(&["check", "--base", "HEAD"]).exits(0);
    sandbox.write("lib/broken.jar", b"PK\0\x01").run(&["check", "--base", "HEAD"]).exits(2);
    sandbox.write("b.html", PAGE).run(&["check", "--base", "HEAD"]).exits(1);
}

#[test]
fn a_certificate_holds_until_a_copy_changes_or_is_added() {
    let sandbox = with_each_kind();
    let file = sandbox.scratch("certificate.json");
    let file = file.to_str().unwrap();
    sandbox.write("js/own.js", "a()").run(&["check", "--certificate", file]).exits(1);
    let verify = || sandbox.run(&["verify", file]);
    sandbox.write("js/own.js", "b()");
    let valid = verify();
    assert!(valid.stdout.starts_with("VALID"), "{}{}", valid.stdout, valid.stderr);
    for (path, bytes) in [("js/own.js", JQUERY.into()), ("lib/c.jar", jar("a.b:c:2.0"))] {
        sandbox.write(path, bytes);
        let run = verify();
        assert!(run.stdout.starts_with("INVALID") && run.stdout.contains(path), "{}", run.stdout);
    }
}

#[test]
fn fix_leaves_copies_to_a_person_and_says_what_to_do() {
    let sandbox = with_each_kind();
    let page = sandbox.run(&["fix"]).exits(1).stdout;
    assert!(page.contains("npm pack jquery@3.5.0") && page.contains("a.b:c:2.0"), "{page}");
    assert_eq!(sandbox.read("js/jquery.js"), JQUERY);
    assert_eq!(sandbox.read("a.html"), PAGE.replace("3.3.1", "3.5.0"));
    std::fs::remove_file(sandbox.path("clean.cdx.json")).unwrap();
    assert!(sandbox.run(&["fix"]).exits(1).stdout.contains("a.b:c:2.0"));
}
