//! `corpus fetch`, against a loopback API.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use wiremock::{Request, ResponseTemplate};

use crate::fleet::{evaluate, fleet, lockfile, steps};
use crate::github::{GitHub, exhausted, ok};
use crate::support::{Run, Sandbox};

fn id(content: &str) -> String {
    format!("{:040x}", crc32fast::hash(content.as_bytes()))
}

fn blob_route(repository: &str, content: &str) -> String {
    format!("/repos/{repository}/git/blobs/{}", id(content))
}

/// Serves the files' blobs, and returns their entries for a tree.
fn blobs(github: &GitHub, repository: &str, files: &[(&str, &str)]) -> Vec<Value> {
    let entry = |&(path, content): &(&str, &str)| {
        let lines: Vec<_> =
            content.as_bytes().chunks(45).map(|it| BASE64_STANDARD.encode(it)).collect();
        let blob = json!({ "encoding": "base64", "content": lines.join("\n") + "\n" });
        github.serve(&blob_route(repository, content), ok(blob));
        json!({ "path": path, "type": "blob", "mode": "100644", "sha": id(content), "size": content.len() })
    };
    files.iter().map(entry).collect()
}

fn publish(github: &GitHub, repository: &str, files: &[(&str, &str)]) {
    let tree = json!({ "tree": blobs(github, repository, files), "truncated": false });
    github.serve(&format!("/repos/{repository}/git/trees/HEAD"), ok(tree));
}

fn fetch(github: &GitHub, repositories: &[&str]) -> Run {
    github.sandbox.write("m.csv", format!("repository\n{}\n", repositories.join("\n")));
    github.corpus(&["fetch", "m.csv", "--out", "got"])
}

fn listing(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = sandbox.path(folder).read_dir().unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn collect_fetch_and_evaluate_make_one_pipeline() {
    let github = GitHub::new(fleet());
    github.serve(
        "/orgs/acme/repos",
        ok(json!([{ "full_name": "acme/web", "default_branch": "release/1#x" }])),
    );
    let large = lockfile(&[("widget", "2.0.0")]) + &" ".repeat(1_200_000);
    let manifest = r#"{ "dependencies": { "widget": "2.0.0" } }"#;
    let files = [
        ("ui/package-lock.json", &*large),
        ("ui/package.json", manifest),
        ("ui/index.js", "1"),
        ("node_modules/a/package.json", "2"),
    ];
    let tree = json!({ "tree": blobs(&github, "acme/web", &files) });
    github.serve("/repos/acme/web/git/trees/release/1%23x", ok(tree));

    github.corpus(&["collect", "--org", "acme", "--out", "m.csv"]).exits(0);
    let run = github.corpus(&["fetch", "m.csv", "--out", "got"]).exits(0);
    assert_eq!(
        run.stdout,
        "Fetched 2 files of 1 repository; 0 already there and left as they were\n"
    );
    let sandbox = &github.sandbox;
    assert_eq!(listing(sandbox, "got"), ["acme__web"]);
    assert_eq!(listing(sandbox, "got/acme__web"), ["ui"]);
    assert!(sandbox.read("got/acme__web/ui/package-lock.json") == large);
    evaluate(sandbox, &["got"]).exits(0);
    assert_eq!(steps(sandbox), ["widget 2.0.0 -> 2.1.0 in acme__web"]);
}

#[test]
fn a_run_that_a_long_rate_limit_stops_is_resumed_without_asking_for_anything_twice() {
    let github = GitHub::new(Sandbox::new());
    github.serve_times(&blob_route("o/b", "b2"), 1, exhausted(86_400));
    publish(&github, "o/a", &[("Cargo.lock", "a1")]);
    publish(&github, "o/b", &[("package.json", "b1"), ("yarn.lock", "b2")]);
    publish(&github, "o/c", &[("go.mod", "c1")]);
    let run = fetch(&github, &["o/a", "o/b", "o/c"]).exits(2);
    assert!(
        run.stderr.contains("2 repositories not fetched; run the same command to resume"),
        "{}",
        run.stderr
    );
    assert_eq!(listing(&github.sandbox, "got"), [".kevgraph-partial", "o__a"]);

    let before = github.requests().len();
    fetch(&github, &["o/a", "o/b", "o/c"]).exits(0);
    let tree = |name| format!("/repos/{name}/git/trees/HEAD");
    assert_eq!(
        github.requests()[before..],
        [tree("o/b"), blob_route("o/b", "b2"), tree("o/c"), blob_route("o/c", "c1")]
    );
    assert_eq!(listing(&github.sandbox, "got"), ["o__a", "o__b", "o__c"]);
    assert_eq!(github.sandbox.read("got/o__b/package.json"), "b1");
}

#[test]
fn a_short_rate_limit_is_waited_out() {
    let github = GitHub::new(Sandbox::new());
    github.serve_times(
        &blob_route("o/a", "a1"),
        1,
        ResponseTemplate::new(429).insert_header("retry-after", "1"),
    );
    publish(&github, "o/a", &[("Cargo.lock", "a1")]);
    assert!(fetch(&github, &["o/a"]).exits(0).stderr.contains("waiting 1 s"));
    assert_eq!(github.sandbox.read("got/o__a/Cargo.lock"), "a1");
}

#[test]
fn a_tree_too_large_for_one_answer_is_walked() {
    let github = GitHub::new(Sandbox::new());
    let mut top = blobs(&github, "o/a", &[("uv.lock", "top")]);
    top.push(json!({ "path": "apps", "type": "tree", "sha": "abc" }));
    github.serve("/repos/o/a/git/trees/HEAD", move |request: &Request| match request.url.query() {
        Some(_) => ok(json!({ "tree": [], "truncated": true })),
        None => ok(json!({ "tree": top })),
    });
    github.serve(
        "/repos/o/a/git/trees/abc",
        ok(json!({ "tree": blobs(&github, "o/a", &[("web/yarn.lock", "deep")]) })),
    );
    fetch(&github, &["o/a"]).exits(0);
    assert_eq!(
        ["uv.lock", "apps/web/yarn.lock"].map(|it| github.sandbox.read(&format!("got/o__a/{it}"))),
        ["top", "deep"]
    );
}

#[test]
fn a_repository_that_is_gone_cut_short_or_unsafe_gets_no_folder_and_stops_no_other() {
    let github = GitHub::new(Sandbox::new());
    github.serve(&blob_route("o/cut", "whole"), ok(json!({ "content": "d2g=" })));
    publish(&github, "o/cut", &[("yarn.lock", "whole")]);
    publish(&github, "o/unsafe", &[("../../../yarn.lock", "x")]);
    github.serve("/repos/o/empty/git/trees/HEAD", ResponseTemplate::new(409));
    publish(&github, "o/fine", &[("yarn.lock", "y")]);
    let run = fetch(&github, &["o/gone", "o/cut", "o/unsafe", "o/empty", "o/fine"]).exits(2);
    insta::assert_snapshot!(run.stderr + &run.stdout);
    assert_eq!(listing(&github.sandbox, "got"), [".kevgraph-partial", "o__empty", "o__fine"]);
}
