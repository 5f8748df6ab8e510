//! Images under the policy, and in reports and certificates.

use serde_json::{Value, json};

use crate::references::{GHOSTCAT, check, commit, findings, only, repository};
use crate::support::Sandbox;

fn old_tomcat() -> Sandbox {
    repository(&[("Dockerfile", "# The shop\nFROM tomcat:9.0.30-jdk11\n")])
}

#[test]
fn an_image_has_its_line_in_sarif_and_is_no_project() {
    let sandbox = old_tomcat();
    let sarif = sandbox.run(&["check", "--format", "sarif"]).exits(1).json();
    let place = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "Dockerfile");
    assert_eq!([&place["region"]["startLine"], &place["region"]["startColumn"]], [2, 13]);
    assert_eq!(check(&sandbox, &[], 1)["projects"].as_array().unwrap().len(), 1);
    assert!(sandbox.run(&["check"]).stdout.contains("only the product that a tag names"));
    assert!(sandbox.run(&["explain", GHOSTCAT]).stdout.contains("9.0.30-jdk11"));
    assert_eq!(findings(&check(&sandbox, &["Dockerfile"], 1)).len(), 1);
}

#[test]
fn a_waiver_or_the_base_excuses_an_image() {
    let sandbox = repository(&[("Dockerfile.java", "FROM tomcat:9.0.30\n")]);
    commit(&sandbox);
    assert_eq!(check(&sandbox, &["--base", "HEAD"], 0)["findings"][0]["status"], "preexisting");
    sandbox.write("compose.yaml", "services:\n  web:\n    image: tomcat:9.0.29\n");
    check(&sandbox, &["--base", "HEAD"], 1);
    check(&sandbox, &["--base", "HEAD", "--omit", "dev"], 0);
    let waiver = format!(
        "[[waiver]]\nid = '{GHOSTCAT}'\npackage = 'tomcat'\nreason = 'No AJP'\nexpires = 2026-10-01\n"
    );
    sandbox.write("kevgraph.toml", waiver);
    check(&sandbox, &[], 0);
}

#[test]
fn skip_is_policy_and_the_verdict_line_names_it() {
    let sandbox = repository(&[]);
    commit(&sandbox);
    sandbox.write("Dockerfile", "FROM tomcat:9.0.30\n");
    let screen = sandbox.run(&["check", "--skip", "actions,images"]).exits(0).stdout;
    assert!(screen.lines().next().unwrap().ends_with("skipped: images, Actions"), "{screen}");
    sandbox.write("kevgraph.toml", "skip = ['images']\n");
    assert_eq!(check(&sandbox, &[], 0)["policy"]["skip"], json!(["images"]));
    let run = sandbox.run(&["check", "--base", "HEAD", "--base-policy"]).exits(1);
    assert!(run.stdout.contains("skip changes from"), "{}", run.stdout);

    commit(&sandbox);
    sandbox.write("kevgraph.toml", "");
    let run = sandbox.run(&["check", "--base", "HEAD", "--base-policy"]).exits(0);
    assert!(run.stdout.contains("skip changes from [\"images\"]"), "{}", run.stdout);
    sandbox.write("kevgraph.toml", "skip = ['lockfiles']\n");
    sandbox.run(&["check"]).exits(2).logs(&["copied", "images", "actions"]);
}

#[test]
fn a_certificate_covers_the_files_that_name_images() {
    let sandbox = old_tomcat();
    sandbox.write("Dockerfile.php", "FROM php:7.3.10\nFROM php:7.3.10-fpm\nFROM tomcat:latest\n");
    sandbox.write("Dockerfile.two", "FROM tomcat:9.0.30-jdk8\nFROM tomcat:9.0.30-jdk11\n");
    sandbox.write("settings.yaml", "colour: blue\n");
    sandbox.run(&["check", "--certificate", "../certificate.json"]).exits(1);
    sandbox.write("settings.yaml", "colour: red\n");
    sandbox.run(&["verify", "../certificate.json"]).exits(0);
    sandbox.write("Dockerfile", "FROM tomcat:9.0.31\n");
    sandbox.run(&["verify", "../certificate.json"]).exits(1);

    sandbox.run(&["check", "--skip", "images", "--certificate", "../certificate.json"]).exits(0);
    let page = sandbox.run(&["verify", "../certificate.json"]).exits(0).stdout;
    assert!(page.contains("Setting: skip images"), "{page}");
}

#[test]
fn a_certificate_of_version_1_verifies_beside_an_image_that_its_release_did_not_read() {
    let sandbox = repository(&[]);
    sandbox.run(&["check", "--certificate", "../certificate.json"]).exits(0);
    let mut certificate: Value =
        serde_json::from_str(&sandbox.read("../certificate.json")).unwrap();
    certificate["predicateType"] = "urn:kevgraph:certificate:v1".into();
    for field in ["projects", "resolved", "run_errors"] {
        certificate["predicate"].as_object_mut().unwrap().remove(field);
    }
    sandbox.write("../certificate.json", certificate.to_string());
    sandbox.write("Dockerfile", "FROM tomcat:9.0.30\n");
    let page = sandbox.run(&["verify", "../certificate.json"]).exits(0).stdout;
    assert!(page.contains("Not read by its release: copied files, images, Actions"), "{page}");
}

#[test]
fn only_a_known_product_stands_in_for_a_package() {
    check(&only(&[("Dockerfile", "FROM tomcat:11.0.20\n")]), &[], 0);
    check(&only(&[("Dockerfile", "FROM tomcat:11.0.20\n")]), &["--skip", "images"], 2);
    check(&only(&[("docs/Dockerfile", "FROM tomcat:11.0.20\n")]), &[], 2);
    check(&only(&[("Dockerfile", "FROM tomcat:latest\n")]), &[], 2);
    check(&only(&[("Dockerfile", "FROM debian:13.1\n")]), &[], 2);
}
