//! Small npm projects, written without npm, and plans in brief.

use serde_json::{Map, Value, json};

use crate::support::{Sandbox, advisory};

/// An npm advisory whose CVE is `CVE-2020-<number>`.
pub(crate) fn flaw(number: u32, name: &str, ranges: &[(&str, &str)]) -> Value {
    advisory(&format!("GHSA-{number}"), &format!("CVE-2020-{number}"), "npm", name, ranges)
}

/// Writes `package.json` and its lockfile. `installed` maps folders such as `a/b`, for b nested
/// in a, to their entries.
pub(crate) fn write_npm(sandbox: &Sandbox, manifest: &Value, installed: &Value) {
    let mut packages = Map::from_iter([(String::new(), manifest.clone())]);
    for (folder, entry) in installed.as_object().unwrap() {
        let folder = format!("node_modules/{}", folder.replace('/', "/node_modules/"));
        packages.insert(folder, entry.clone());
    }
    let lockfile = json!({ "lockfileVersion": 3, "packages": packages });
    sandbox.write("package.json", format!("{manifest:#}"));
    sandbox.write("package-lock.json", format!("{lockfile:#}"));
}

pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("not a list: {value}"))
}

pub(crate) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("not text: {value}"))
}

/// Each step as `kind package from -> to`, with `!` after a breaking one.
pub(crate) fn steps(plan: &Value) -> Vec<String> {
    let brief = |step: &Value| {
        let from: Vec<&str> = list(&step["from"]).iter().map(text).collect();
        let mark = if step["breaking"] == true { "!" } else { "" };
        let [kind, package, to] = ["kind", "package", "to"].map(|key| text(&step[key]));
        format!("{kind} {package} {} -> {to}{mark}", from.join(","))
    };
    list(&plan["steps"]).iter().map(brief).collect()
}

pub(crate) fn report(sandbox: &Sandbox, args: &[&str]) -> Value {
    sandbox.run(&[&["check", "--format", "json"], args].concat()).json()
}

#[track_caller]
pub(crate) fn assert_unfixable(sandbox: &Sandbox, reason: &str) {
    let plan = &report(sandbox, &[])["gate_plan"];
    assert_eq!((&plan["steps"], &plan["unfixable"]), (&json!([]), &json!([0])));
    sandbox.run(&["check"]).exits(1).shows(reason);
}
