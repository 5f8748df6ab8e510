//! `kevgraph explain`.

use serde_json::json;

use crate::support::Sandbox;
use crate::support::project::{flaw, write_npm};

fn project() -> Sandbox {
    let records = [flaw(1001, "a", &[("0", "1.5.0")]), flaw(2001, "a", &[("0", "")])];
    let sandbox = Sandbox::with_advisories(&records, &["CVE-2020-1001"]);
    let installed = json!({
        "a": { "version": "1.0.0" },
        "mid": { "version": "2.0.0", "dependencies": { "a": "^1.0.0" } },
        "near": { "version": "3.0.0", "dependencies": { "a": "^1.0.0" } },
        "far": { "version": "4.0.0", "dependencies": { "mid": "^2.0.0" } },
    });
    write_npm(
        &sandbox,
        &json!({ "dependencies": { "far": "4.0.0", "near": "3.0.0" } }),
        &installed,
    );
    sandbox
}

#[test]
fn a_package_is_shown_with_its_chains_flaws_and_step() {
    insta::assert_snapshot!(project().run(&["explain", "a"]).exits(0).stdout);
}

#[test]
fn any_id_in_any_case_picks_out_one_flaw() {
    let sandbox = project();
    let page = sandbox.run(&["explain", "ghsa-1001"]).exits(0).stdout;
    assert_eq!(page, sandbox.run(&["explain", "CVE-2020-1001"]).stdout);
    assert!(page.contains("Fixed in 1.5.0") && !page.contains("CVE-2020-2001"), "{page}");
}

#[test]
fn a_clean_package_and_an_unknown_one_are_told_apart() {
    let sandbox = project();
    assert!(sandbox.run(&["explain", "mid@2.0.0"]).stdout.contains("no flaw for this version"));
    assert!(sandbox.run(&["explain", "mid@9.0.0"]).stdout.starts_with("No package"));
}
