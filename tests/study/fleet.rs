//! Small repositories to plan across, and reading what `evaluate` wrote.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use crate::support::{Run, Sandbox, advisory};

/// An npm advisory whose CVE is `CVE-2020-<number>`.
pub(crate) fn flaw(number: u32, name: &str, ranges: &[(&str, &str)]) -> Value {
    advisory(&format!("GHSA-{number}"), &format!("CVE-2020-{number}"), "npm", name, ranges)
}

/// A lockfile in which the project declares each of these packages.
pub(crate) fn lockfile(packages: &[(&str, &str)]) -> String {
    let declared: Map<_, _> = packages.iter().map(|it| (it.0.to_owned(), json!(it.1))).collect();
    let mut entries = Map::from_iter([(String::new(), json!({ "dependencies": declared }))]);
    for (name, version) in packages {
        entries.insert(format!("node_modules/{name}"), json!({ "version": version }));
    }
    format!("{:#}\n", json!({ "lockfileVersion": 3, "packages": entries }))
}

pub(crate) fn add(sandbox: &Sandbox, repository: &str, packages: &[(&str, &str)]) {
    sandbox.write(&format!("repos/{repository}/package-lock.json"), lockfile(packages));
}

/// `widget` has a KEV flaw, fixed on each of two release lines; `@acme/log` has two other flaws.
pub(crate) fn fleet() -> Sandbox {
    let mut critical = flaw(1002, "@acme/log", &[("0", "1.0.5")]);
    critical["severity"] =
        json!([{ "type": "CVSS_V3", "score": "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H" }]);
    let records = [
        flaw(1001, "widget", &[("1.0.0", "1.4.0"), ("2.0.0", "2.1.0")]),
        critical,
        flaw(1003, "@acme/log", &[("0", "1.0.9")]),
    ];
    let sandbox = Sandbox::with_advisories(&records, &["CVE-2020-1001"]);
    add(&sandbox, "api", &[("widget", "1.0.0"), ("@acme/log", "1.0.0")]);
    add(&sandbox, "docs", &[("widget", "1.2.0")]);
    add(&sandbox, "shop", &[("widget", "2.0.0"), ("@acme/log", "1.0.7")]);
    sandbox
}

pub(crate) fn evaluate(sandbox: &Sandbox, args: &[&str]) -> Run {
    sandbox.run(&[&["evaluate", "--out", "out"], args].concat())
}

pub(crate) fn written(sandbox: &Sandbox, name: &str) -> Value {
    serde_json::from_str(&sandbox.read(&format!("out/{name}"))).unwrap()
}

pub(crate) type Results = BTreeMap<String, BTreeMap<String, String>>;

/// The rows of a `results.csv`, by plan name.
pub(crate) fn results(csv: &str) -> Results {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let rows = reader.deserialize::<BTreeMap<String, String>>().map(Result::unwrap);
    rows.map(|row| (row["plan_name"].clone(), row)).collect()
}

/// Each step of the exact plan as `package from -> to in repositories`.
pub(crate) fn steps(sandbox: &Sandbox) -> Vec<String> {
    let joined = |list: &Value| {
        list.as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect::<Vec<_>>().join(",")
    };
    let brief = |step: &Value| {
        let [package, to] = ["package", "to"].map(|key| step[key].as_str().unwrap());
        format!("{package} {} -> {to} in {}", joined(&step["from"]), joined(&step["repositories"]))
    };
    written(sandbox, "plans/kevgraph_ilp.json")["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(brief)
        .collect()
}
