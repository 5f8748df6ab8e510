//! A graph as short lines that a test can spell out.

use serde_json::Value;

use crate::support::{Run, Sandbox, repo};

/// A scratch copy of a folder in `fixtures/formats`.
pub(crate) fn fixture(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(&repo("fixtures/formats").join(name));
    sandbox
}

pub(crate) fn project(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (path, text) in files {
        sandbox.write(path, text);
    }
    sandbox
}

pub(crate) fn graph(sandbox: &Sandbox, args: &[&str]) -> Run {
    sandbox.run(&[&["graph", "--offline"], args].concat())
}

pub(crate) fn edit(sandbox: &Sandbox, path: &str, from: &str, to: &str) {
    let text = sandbox.read(path);
    assert!(text.contains(from), "{path} has no {from}");
    sandbox.write(path, text.replacen(from, to, 1));
}

pub(crate) fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value[key].as_str().unwrap_or("-")
}

/// `name version scope [direct] [> what it needs]`, then `? name range`, each sorted. It also
/// checks that every package's line holds its version.
#[track_caller]
pub(crate) fn listing(sandbox: &Sandbox, args: &[&str]) -> Vec<String> {
    let graph = graph(sandbox, args).exits(0).json();
    for package in graph["packages"].as_array().unwrap() {
        let file = sandbox.read(text(package, "file"));
        let line = file.lines().nth(package["line"].as_u64().unwrap() as usize - 1).unwrap();
        assert!(line.contains(text(package, "version")), "{package} is not on `{line}`");
    }
    lines(&graph)
}

pub(crate) fn lines(graph: &Value) -> Vec<String> {
    let packages = graph["packages"].as_array().unwrap();
    let mut lines = Vec::new();
    for (index, it) in packages.iter().enumerate() {
        let mut line =
            format!("{} {} {}", text(it, "name"), text(it, "version"), text(it, "scope"));
        line += if it["direct"] == true { " direct" } else { "" };
        for edge in graph["edges"].as_array().unwrap().iter().filter(|edge| edge[0] == index) {
            let to = &packages[edge[1].as_u64().unwrap() as usize];
            line += &format!(" > {}@{}", text(to, "name"), text(to, "version"));
        }
        lines.push(line);
    }
    lines.sort();
    let unchecked = graph["unchecked"].as_array().unwrap().iter();
    let mut unchecked: Vec<_> = unchecked
        .map(|it| format!("? {} {}", text(it, "package"), text(it, "requirement")))
        .collect();
    unchecked.sort();
    [lines, unchecked].concat()
}

/// The files that packages came from.
#[track_caller]
pub(crate) fn files(sandbox: &Sandbox, args: &[&str]) -> Vec<String> {
    let graph = graph(sandbox, args).exits(0).json();
    let mut files: Vec<_> = graph["packages"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| text(it, "file").to_owned())
        .collect();
    files.dedup();
    files
}

/// Asserts exit 2 with an error that holds `message`.
#[track_caller]
pub(crate) fn refused(sandbox: &Sandbox, args: &[&str], message: &str) {
    let run = graph(sandbox, args).exits(2);
    assert!(run.stderr.contains(message), "no `{message}` in: {}", run.stderr);
}
