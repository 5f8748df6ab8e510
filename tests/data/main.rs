//! Advisory data: the join, the index, its sources, and what happens when any of them fails.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod api;
mod commands;
mod curated;
mod floor;
mod join;
mod mirror;
mod network;
mod pack;
mod refresh;
mod server;
mod ssvc;
mod storage;
mod verbose;

use std::path::PathBuf;

use serde_json::{Value, json};
use support::{Run, Sandbox, advisory};

const KEV_CVE: &str = "CVE-2030-1000";
const KEV_FILE: &str = "known_exploited_vulnerabilities.json";
const EPSS_FILE: &str = "epss_scores-current.csv.gz";
const EXPORT: &str = "osv/npm/all.zip";

/// `exploited` has a KEV flaw below 2.0.0, and `flawed` an ordinary one.
fn advisories() -> Vec<Value> {
    vec![
        advisory("GHSA-kev", KEV_CVE, "npm", "exploited", &[("0", "2.0.0")]),
        advisory("GHSA-plain", "CVE-2030-2000", "npm", "flawed", &[("0", "2.0.0")]),
    ]
}

/// A project with these packages, and a mirror of [`advisories`].
fn project(packages: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with_advisories(&advisories(), &[KEV_CVE]);
    install(&sandbox, packages);
    sandbox
}

fn passing_project() -> Sandbox {
    project(&[("flawed", "1.0.0")])
}

fn failing_project() -> Sandbox {
    project(&[("exploited", "1.0.0"), ("flawed", "1.0.0")])
}

fn install(sandbox: &Sandbox, packages: &[(&str, &str)]) {
    let mut lock = json!({ "lockfileVersion": 3, "packages": { "": { "dependencies": {} } } });
    for &(name, version) in packages {
        lock["packages"][""]["dependencies"][name] = json!(format!("^{version}"));
        lock["packages"][format!("node_modules/{name}")] = json!({ "version": version });
    }
    sandbox.write("package-lock.json", format!("{lock:#}"));
}

fn check(sandbox: &Sandbox, options: &[&str]) -> Run {
    sandbox.run(&[&["check", "--format", "json"], options].concat())
}

/// The package of each finding, sorted.
fn found(run: &Run) -> Vec<String> {
    let report = run.json();
    let findings = report["findings"].as_array().unwrap().iter();
    let mut packages: Vec<_> = findings.map(|it| it["package"].as_str().unwrap().into()).collect();
    packages.sort();
    packages
}

#[track_caller]
fn says(run: &Run, text: &str) {
    assert!(run.stderr.contains(text), "no {text:?} in:\n{}", run.stderr);
}

/// The folder of the sandbox's one index.
fn index_folder(sandbox: &Sandbox) -> PathBuf {
    let mut folders = std::fs::read_dir(sandbox.scratch("db/index")).unwrap();
    folders.next().unwrap().unwrap().path()
}

fn zip_of(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut zip, content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
