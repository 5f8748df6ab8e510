//! `Cargo.toml` with no lockfile.

use crate::support::{Sandbox, advisory};

fn sandbox() -> Sandbox {
    let record = advisory("GHSA-1", "CVE-2020-1001", "crates.io", "codec", &[("0", "0.2.6")]);
    Sandbox::with_advisories(&[record], &["CVE-2020-1001"])
}

#[test]
fn an_exact_pin_is_a_finding_however_it_is_written() {
    for entry in [
        "[dependencies]\ncodec = '=0.2.0'",
        "[dependencies.pictures]\npackage = 'codec'\nversion = '= 0.2.0'",
        "[target.'cfg(unix)'.build-dependencies]\ncodec = { version = '=0.2.0' }",
        "[workspace.dependencies]\ncodec = '=0.2.0'\n[dependencies]\ncodec.workspace = true",
    ] {
        let sandbox = sandbox();
        sandbox.write("Cargo.toml", format!("[package]\nname = 'app'\n{entry}\n"));
        let report = sandbox.run(&["check", "--offline", "--format", "json"]).exits(1).json();
        assert_eq!(report["findings"].as_array().unwrap().len(), 1, "{entry}");
    }
}

#[test]
fn a_member_takes_its_workspaces_pin() {
    for (version, code) in [("0.2.0", 1), ("0.2.6", 0)] {
        let sandbox = sandbox();
        let root = format!("[workspace]\nmembers = ['part']\ndependencies.codec = '={version}'\n");
        let part = "[package]\nname = 'part'\n[dependencies]\ncodec.workspace = true\n";
        sandbox.write("Cargo.toml", root).write("part/Cargo.toml", part);
        sandbox.run(&["check", "--offline"]).exits(code);
        sandbox.run(&["check", "--offline", "part"]).exits(code);
    }
}
