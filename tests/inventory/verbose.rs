//! What `-v` says about the search.

use crate::discovery::LOCK;
use crate::support::listing::project;
use crate::support::{advisory, write_feeds};

#[test]
fn the_files_that_are_found_and_those_that_are_skipped_are_named() {
    let sandbox = project(&[
        ("web/npm-shrinkwrap.json", LOCK),
        (
            "web/requirements.txt",
            "The server must answer within a second.\nIt has to keep every order.\n",
        ),
        ("node_modules/a/package-lock.json", LOCK),
    ]);
    let run = sandbox.run(&["graph", "-v"]).exits(0);
    run.logs(&["web/npm-shrinkwrap.json"]);
    run.logs(&["skip", "web/requirements.txt"]);
    run.logs(&["skip", "node_modules"]);
    assert_eq!(sandbox.run(&["graph"]).exits(0).stderr, "");
}

#[test]
fn standard_output_and_the_exit_code_stay_the_same() {
    for (requirements, code) in [("a==2.0", 0), ("a==1.0", 1), ("a==2.0\n-r gone.txt", 2)] {
        let sandbox = project(&[("requirements.txt", requirements)]);
        let record = advisory("GHSA-1", "CVE-2020-1001", "PyPI", "a", &[("0", "2.0")]);
        write_feeds(&sandbox.feeds, &[record], &["CVE-2020-1001"]);
        for format in ["text", "json", "sarif"] {
            let quiet = sandbox.run(&["check", "--format", format]).exits(code);
            let verbose = sandbox.run(&["-v", "check", "--format", format]).exits(code);
            assert_eq!(verbose.stdout, quiet.stdout);
            verbose.logs(&["requirements.txt"]);
        }
    }
}
