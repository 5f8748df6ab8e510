//! The less common tools that install npm's and Maven's packages.

use crate::support::listing::{edit, fixture, listing, project};
use crate::support::{Sandbox, advisory};

fn sandbox() -> Sandbox {
    let records = [
        advisory("GHSA-1", "CVE-2020-1001", "npm", "jquery", &[("0", "3.5.0")]),
        advisory("GHSA-2", "CVE-2020-1002", "Maven", "a.b:c", &[("0", "2.0")]),
    ];
    let sandbox = Sandbox::with_advisories(&records, &["CVE-2020-1001", "CVE-2020-1002"]);
    sandbox.write("clean.cdx.json", bom("pkg:npm/ms@2.1.3"));
    sandbox
}

fn bom(purl: &str) -> String {
    format!(r#"{{"specVersion": "1.6", "components": [{{"purl": "{purl}"}}]}}"#)
}

#[test]
fn a_jvm_build_fails_on_its_pins_and_passes_only_with_the_sbom_that_the_message_names() {
    let ivy = r#"<ivy-module><dependencies><dependency org="a.b" name="c" rev="V"/></dependencies></ivy-module>"#;
    for (file, content, sbom) in [
        ("ivy.xml", ivy, "ivy.cdx.json"),
        ("project.clj", "(defproject x \"1\" :dependencies [[a.b/c \"V\"]])", "clojure.cdx.json"),
        ("deps.edn", "{:deps {a.b/c {:mvn/version \"V\"}}} ; [a.b/c \"1.0\"]", "clojure.cdx.json"),
    ] {
        let sandbox = sandbox();
        sandbox.write(file, content.replace('V', "1.5")).run(&["check"]).exits(1);
        let run = sandbox.write(file, content.replace('V', "2.0")).run(&["check"]).exits(2);
        assert!(run.stderr.contains(sbom), "{}", run.stderr);
        sandbox.write(sbom, bom("pkg:maven/a.b/c@2.0")).run(&["check", "--strict"]).exits(0);
    }
}

#[test]
fn bower_fails_on_a_pin_and_passes_a_range_that_takes_the_newest() {
    for (wanted, code) in
        [("3.4.1", 1), ("jQuery#3.4.1", 1), ("~3.4.0", 2), (">=1.7", 0), ("3.7.1", 0)]
    {
        let manifest = format!(r#"{{"dependencies": {{"jquery": "{wanted}"}}}}"#);
        assert_eq!(sandbox().write("bower.json", manifest).run(&["check"]).code, code, "{wanted}");
    }
}

#[test]
fn deno_gives_its_npm_packages_and_says_when_the_lockfile_is_behind() {
    let sandbox = fixture("deno");
    let locked =
        ["@shop/widgets 1.4.0 unknown direct > jquery@3.4.1", "jquery 3.4.1 unknown", "? - -"];
    assert_eq!(listing(&sandbox, &[]), locked);
    edit(&sandbox, "deno.json", "^1.0.0", "^2.0.0");
    assert_eq!(listing(&sandbox, &[])[3], "? @shop/widgets ^2.0.0");
    let unlocked = project(&[("deno.jsonc", r#"{"imports": {"$": "npm:jquery@3.4.1/dist"}}"#)]);
    assert_eq!(listing(&unlocked, &[])[0], "jquery 3.4.1 prod direct");
}

#[test]
fn both_forms_of_bazels_lockfile_are_trees() {
    let expected = [
        "com.shop:widgets 1.4.0 unknown direct > org.apache.logging.log4j:log4j-core@2.14.1",
        "org.apache.logging.log4j:log4j-core 2.14.1 unknown",
    ];
    assert_eq!(listing(&fixture("bazel"), &[]), expected);
    let log4j = "org.apache.logging.log4j:log4j-core:2.14.1";
    let first_form = format!(
        r#"{{"dependency_tree": {{"dependencies": [{{"coord": "{log4j}"}},
            {{"coord": "com.shop:widgets:jar:1.4.0", "directDependencies": ["{log4j}"]}}]}}}}"#
    );
    assert_eq!(listing(&project(&[("maven_install.json", &first_form)]), &[]), expected);
}
