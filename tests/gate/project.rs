//! Small npm projects and the advisories that they are checked against.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Run, Sandbox, advisory};

pub(crate) const JQUERY_CVE: &str = "CVE-2020-11023";
pub(crate) const ELECTRON_CVE: &str = "CVE-2023-5217";
pub(crate) const LODASH_CVE: &str = "CVE-2021-23337";

/// jquery and electron have KEV flaws, lodash one of CVSS 7.2, `stuck` one without a fix, and
/// `evil` is malware.
pub(crate) fn advisories() -> Vec<Value> {
    let mut lodash =
        advisory("GHSA-35jh-r3h4-6jhm", LODASH_CVE, "npm", "lodash", &[("0", "4.17.21")]);
    lodash["severity"] =
        json!([{ "type": "CVSS_V3", "score": "CVSS:3.1/AV:N/AC:L/PR:H/UI:N/S:U/C:H/I:H/A:H" }]);
    let mut stuck = advisory("GHSA-0000-0000-0001", "", "npm", "stuck", &[("0", "")]);
    stuck["database_specific"] = json!({ "severity": "CRITICAL" });
    vec![
        advisory("GHSA-jpcq-cgw6-v4j6", JQUERY_CVE, "npm", "jquery", &[("1.0.3", "3.5.0")]),
        advisory("GHSA-qqvq-6xgj-jw8g", ELECTRON_CVE, "npm", "electron", &[("0", "22.3.25")]),
        advisory("MAL-2026-1", "", "npm", "evil", &[("0", "")]),
        lodash,
        stuck,
    ]
}

/// A sandbox with [`advisories`] and an npm project of these packages.
pub(crate) fn project(packages: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with_advisories(&advisories(), &[JQUERY_CVE, ELECTRON_CVE]);
    install(&sandbox, ".", packages);
    sandbox
}

/// Writes a manifest and lockfile. A package is `name@version`, or `parent>name@version` for a
/// copy nested under a package listed before it; `dev:` in front marks the scope.
pub(crate) fn install(sandbox: &Sandbox, folder: &str, packages: &[&str]) {
    let mut entries = json!({ "": { "name": "app", "version": "1.0.0" } });
    for package in packages {
        let (dev, package) =
            package.strip_prefix("dev:").map_or((false, *package), |it| (true, it));
        let (path, version) = package.rsplit_once('@').unwrap();
        let (parent, name) = match path.split_once('>') {
            Some((parent, name)) => (format!("node_modules/{parent}"), name),
            None => (String::new(), path),
        };
        let table = if dev && parent.is_empty() { "devDependencies" } else { "dependencies" };
        entries[&parent][table][name] = format!("^{version}").into();
        let key = format!("{parent}/node_modules/{name}");
        entries[key.trim_start_matches('/')] = json!({ "version": version, "dev": dev });
    }
    sandbox.write(&format!("{folder}/package.json"), format!("{:#}\n", entries[""]));
    let lockfile = json!({ "name": "app", "lockfileVersion": 3, "packages": entries });
    sandbox.write(&format!("{folder}/package-lock.json"), format!("{lockfile:#}\n"));
}

/// Adds a dependency on a Git commit, whose version cannot be known.
pub(crate) fn install_from_git(sandbox: &Sandbox, name: &str) {
    let source = format!("git+ssh://git@git.invalid/{name}.git#0123abc");
    let mut lockfile: Value = serde_json::from_str(&sandbox.read("package-lock.json")).unwrap();
    lockfile["packages"][""]["dependencies"][name] = source.clone().into();
    lockfile["packages"][format!("node_modules/{name}")] = json!({ "resolved": source });
    sandbox.write("package.json", format!("{:#}\n", lockfile["packages"][""]));
    sandbox.write("package-lock.json", format!("{lockfile:#}\n"));
}

/// The JSON report of a `check` with these arguments, which must end with this exit code.
#[track_caller]
pub(crate) fn check(sandbox: &Sandbox, args: &[&str], exit: i32) -> Value {
    sandbox.run(&[&["check", "--format", "json"], args].concat()).exits(exit).json()
}

/// `package status` for each finding.
pub(crate) fn statuses(report: &Value) -> Vec<String> {
    let line = |it: &Value| format!("{} {}", text(&it["package"]), text(&it["status"]));
    items(&report["findings"]).iter().map(line).collect()
}

#[track_caller]
pub(crate) fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

#[track_caller]
pub(crate) fn text(string: &Value) -> &str {
    string.as_str().unwrap()
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

#[track_caller]
pub(crate) fn assert_valid(schema: &std::path::Path, document: &Value) {
    let schema = serde_json::from_slice(&std::fs::read(schema).unwrap()).unwrap();
    let validator = jsonschema::options().should_validate_formats(true).build(&schema).unwrap();
    let errors: Vec<_> =
        validator.iter_errors(document).map(|it| format!("{}: {it}", it.instance_path())).collect();
    assert!(errors.is_empty(), "{errors:#?}");
}

/// Runs Git in a folder, free of the machine's settings, and returns what it printed.
#[track_caller]
pub(crate) fn git(folder: &std::path::Path, args: &[&str]) -> String {
    Run::of(isolate_git(Command::new("git").args(args).current_dir(folder)))
        .exits(0)
        .stdout
        .trim()
        .to_owned()
}

pub(crate) fn isolate_git(command: &mut Command) -> &mut Command {
    command.env("GIT_CONFIG_GLOBAL", "/dev/null").env("GIT_CONFIG_NOSYSTEM", "1");
    for role in ["AUTHOR", "COMMITTER"] {
        command
            .env(format!("GIT_{role}_NAME"), "test")
            .env(format!("GIT_{role}_EMAIL"), "test@mail.invalid");
    }
    command
}

/// Commits the whole project, on `main` if it is not a repository yet, and returns the commit's id.
pub(crate) fn commit(sandbox: &Sandbox) -> String {
    commit_folder(&sandbox.path(""))
}

pub(crate) fn commit_folder(folder: &std::path::Path) -> String {
    if !folder.join(".git").exists() {
        git(folder, &["init", "--initial-branch=main"]);
    }
    git(folder, &["add", "--all"]);
    git(folder, &["commit", "--allow-empty", "--message=change"]);
    git(folder, &["rev-parse", "HEAD"])
}

/// A `kevgraph.toml` waiver for jquery's flaw, with these further lines.
pub(crate) fn waiver(lines: &str) -> String {
    format!("[[waiver]]\nid = \"{JQUERY_CVE}\"\nreason = \"Only in the docs\"\n{lines}\n")
}

/// Makes a command run as a step of a GitHub workflow for this event.
pub(crate) fn on_github(command: &mut Command, sandbox: &Sandbox, name: &str, event: &Value) {
    let path = sandbox.scratch("event.json");
    std::fs::write(&path, event.to_string()).unwrap();
    command.env("GITHUB_EVENT_NAME", name).env("GITHUB_EVENT_PATH", path).env_remove("GH_TOKEN");
}
