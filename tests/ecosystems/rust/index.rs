//! Which index plans ask.

use crate::support::workshop::Workshop;
use crate::support::{self, Run, advisory};

/// The advisory's fix, 1.1.0, is not published, so only the index can name the target.
fn locked_project() -> Workshop {
    let record = advisory("GHSA-1", "CVE-2020-1001", "crates.io", "leaf", &[("0", "1.1.0")]);
    let workshop = Workshop::new(&["leaf 1.0.0", "leaf 1.1.7"], &[record]);
    let lock = "version = 4\n[[package]]\nname = 'app'\nversion = '1.0.0'\ndependencies = ['leaf']\n\
        [[package]]\nname = 'leaf'\nversion = '1.0.0'\nsource = 'registry+https://registry.invalid'\n";
    let manifest = "[package]\nname = 'app'\n[dependencies]\nleaf = '1'\n";
    workshop.sandbox.write("app/Cargo.lock", lock).write("app/Cargo.toml", manifest);
    workshop
}

#[test]
fn the_projects_settings_come_before_the_users() {
    let workshop = locked_project();
    let users = "source.crates-io.replace-with = 'gone'\n\
        source.gone.registry = 'sparse+https://registry.invalid/'\n";
    support::write(&workshop.sandbox.scratch("cargo/config.toml"), users);
    let index = format!("sparse+{}/cargo/", workshop.registry.url);
    let ours =
        format!("source.crates-io.replace-with = 'ours'\nregistries.ours.index = '{index}'\n");
    workshop.sandbox.write(".cargo/config.toml", ours);
    let page = workshop.run(&["check", "--resolve"]).exits(1).stdout;
    assert!(page.contains("1.1.7"), "{page}");
}

#[test]
fn without_cargo_the_builds_default_index_answers() {
    let workshop = locked_project();
    let mut command = workshop.command(&["check", "--resolve"]);
    command.env("CARGO_HOME", workshop.sandbox.scratch("none")).env("PATH", "");
    Run::of(&mut command).exits(1).logs(&["KEVGRAPH_DEFAULT_CARGO_REGISTRY"]);
    command.env("KEVGRAPH_DEFAULT_CARGO_REGISTRY", format!("{}/cargo/", workshop.registry.url));
    let page = Run::of(&mut command).exits(1).stdout;
    assert!(page.contains("1.1.7"), "{page}");
}
