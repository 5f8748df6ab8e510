//! What the tests of images and Actions share.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::project::{list, text, write_npm};
use crate::support::{Run, Sandbox, advisory};

pub(crate) const GHOSTCAT: &str = "CVE-2020-1938";
pub(crate) const CHANGED_FILES: &str = "CVE-2025-30066";

/// These files alone. The curated ranges count only for the CVEs that the mirror lists.
pub(crate) fn only(files: &[(&str, &str)]) -> Sandbox {
    let others = ["CVE-2021-43798", "CVE-2019-11043", "CVE-2020-0601", "CVE-2021-44228"];
    let record = advisory("GHSA-0000-0000-0001", "", "npm", "other", &[("0", "1.0.0")]);
    let sandbox =
        Sandbox::with_advisories(&[record], &[&[GHOSTCAT, CHANGED_FILES], &others[..]].concat());
    for (path, content) in files {
        sandbox.write(path, content);
    }
    sandbox
}

/// These files beside a clean npm project.
pub(crate) fn repository(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = only(files);
    let manifest = json!({ "name": "app", "dependencies": { "ms": "2.1.3" } });
    write_npm(&sandbox, &manifest, &json!({ "ms": { "version": "2.1.3" } }));
    sandbox
}

#[track_caller]
pub(crate) fn check(sandbox: &Sandbox, args: &[&str], exit: i32) -> Value {
    sandbox.run(&[&["check", "--format", "json"], args].concat()).exits(exit).json()
}

/// `file:line name version scope` for each finding, sorted.
pub(crate) fn findings(report: &Value) -> Vec<String> {
    let line = |finding: &Value| {
        let [file, name, version, scope] =
            ["file", "package", "version", "scope"].map(|key| text(&finding[key]));
        format!("{file}:{} {name} {version} {scope}", finding["line"])
    };
    let mut lines: Vec<_> = list(&report["findings"]).iter().map(line).collect();
    lines.sort();
    lines
}

/// `name: reason` for each unchecked entry.
pub(crate) fn unchecked(report: &Value) -> Vec<String> {
    let line = |entry: &Value| format!("{}: {}", text(&entry["package"]), text(&entry["reason"]));
    list(&report["unchecked"]).iter().map(line).collect()
}

pub(crate) fn commit(sandbox: &Sandbox) {
    let author = ["-c", "user.name=test", "-c", "user.email=test@mail.invalid"];
    for args in [&["init"][..], &["add", "--all"], &["commit", "--message=change"]] {
        let mut git = Command::new("git");
        git.env("GIT_CONFIG_GLOBAL", "/dev/null").current_dir(sandbox.path(""));
        Run::of(git.args(author).args(args)).exits(0);
    }
}
