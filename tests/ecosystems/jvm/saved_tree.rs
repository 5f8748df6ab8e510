//! Saved `mvn dependency:tree` output.

use std::path::Path;

use super::project::listing;
use crate::support::{self, Sandbox};

const PACKAGES: &str = "junit:junit:4.13.2:dev log:2.14.1 native:4.1 web:1.0";

fn log() -> String {
    std::fs::read_to_string(support::repo("fixtures/maven/dependency-tree.txt")).unwrap()
}

/// As `-DoutputFile` writes it.
fn bare() -> String {
    let log = log();
    let tree = log.lines().filter(|it| it.contains(":jar:"));
    tree.map(|it| format!("{}\n", it.trim_start_matches("[INFO] "))).collect()
}

#[test]
fn every_way_of_saving_it_gives_the_same_packages() {
    let drawn = bare().replace("+- ", "├─ ").replace("\\- ", "└─ ").replace('|', "│");
    let coloured = log().replace("[INFO]", "12:00:01 [\u{1b}[1;34mINFO\u{1b}[m]");
    for text in [log(), log().replace('\n', "\r\n"), coloured, bare(), drawn] {
        let sandbox = Sandbox::new();
        sandbox.write("deps.txt", &text);
        let graph = sandbox.run(&["graph", "--format", "json"]).exits(0).json();
        assert_eq!(listing(&graph, Path::new("deps.txt")), PACKAGES, "{text}");
    }
}

#[test]
fn it_gives_lines_edges_and_direct_dependencies() {
    let sandbox = Sandbox::new();
    sandbox.write("dependency-tree.txt", log());
    let graph = sandbox.run(&["graph", "--format", "json"]).exits(0).json();
    let packages = graph["packages"].as_array().unwrap();
    let at = |name: &str| packages.iter().position(|it| it["name"] == name).unwrap();
    let (web, log) = (at("test:web"), at("test:log"));
    assert_eq!((&packages[log]["line"], &packages[log]["direct"]), (&8.into(), &false.into()));
    assert_eq!(packages[web]["direct"], true);
    assert!(graph["edges"].as_array().unwrap().contains(&serde_json::json!([web, log])));
}

#[test]
fn a_failed_or_cut_run_is_an_error() {
    let head = |text: String, lines| text.lines().take(lines).collect::<Vec<_>>().join("\n");
    for (text, cause) in [
        (log().replace("BUILD SUCCESS", "BUILD FAILURE"), "Maven failed"),
        (head(log(), 11), "cut short"),
        (head(bare(), 4), "cut short"),
        (bare().replace("4.13.2:test", "4.13"), "does not fit"),
        ("nothing here".into(), "holds no output"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("dependency-tree.txt", text);
        let run = sandbox.run(&["graph"]).exits(2);
        assert!(run.stderr.contains(cause), "{}", run.stderr);
    }
}
