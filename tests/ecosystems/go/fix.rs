//! Plans and `fix` against a loopback module proxy.

use serde_json::json;

use crate::support::advisory;
use crate::support::project::{list, text};
use crate::support::registry::release;
use crate::support::workshop::{Workshop, assert_blocked, gate_steps};

const GO_MOD: &str = "module app\n\ngo 1.21\n\nrequire a.invalid/direct v1.0.0\n";
const FROZEN: &str = "cp go.mod go.sum .. && go build ./... && go mod tidy && cmp go.mod ../go.mod && cmp go.sum ../go.sum";

/// `direct` and `inner` are flawed before 1.1.0, and Go before 1.21.5.
fn workshop(releases: &[&str]) -> Workshop {
    let flaws = [("a.invalid/direct", "1.1.0"), ("a.invalid/inner", "1.1.0"), ("stdlib", "1.21.5")];
    let flaw = |(number, (name, fixed))| {
        advisory(
            &format!("GO-{number}"),
            &format!("CVE-2020-{number}"),
            "Go",
            name,
            &[("0", fixed)],
        )
    };
    let workshop = Workshop::new(releases, &Vec::from_iter((1001..).zip(flaws).map(flaw)));
    let (url, cache) = (&workshop.registry.url, workshop.sandbox.scratch("modules"));
    let variables = format!(
        "GOPROXY={url}/go GONOSUMDB=a.invalid GOMODCACHE={} GOFLAGS=-modcacherw",
        cache.display()
    );
    workshop.shim_with("go", &variables);
    workshop.sandbox.write("go.mod", GO_MOD);
    workshop
}

/// A tidy module. The fix of `direct` needs a new module, and a later `inner` than its own fix.
fn built_module(go_mod: &str) -> Workshop {
    let workshop = workshop(&[
        "a.invalid/direct 1.0.0",
        "a.invalid/direct 1.1.0 a.invalid/added:1.0.0 a.invalid/inner:1.2.0",
        "a.invalid/loose 1.0.0 a.invalid/inner:1.0.0",
        "a.invalid/loose 1.1.0",
        "a.invalid/inner 1.0.0",
        "a.invalid/inner 1.1.0",
        "a.invalid/inner 1.2.0",
        "a.invalid/added 1.0.0",
    ]);
    let source = "package app\n\nimport (\n_ \"a.invalid/direct\"\n_ \"a.invalid/loose\"\n)\n";
    let go_mod = format!("{go_mod}require a.invalid/loose v1.0.0\n");
    workshop.sandbox.write("go.mod", go_mod).write("inside/app.go", source);
    workshop.shell("go mod tidy");
    workshop
}

#[track_caller]
fn assert_fixed(workshop: &Workshop) {
    let modules = ["added 1.0.0", "direct 1.1.0", "inner 1.2.0", "loose 1.0.0"];
    let installed = workshop.installed();
    let installed = installed.iter().filter_map(|name| name.strip_prefix("a.invalid/"));
    assert_eq!(Vec::from_iter(installed), modules);
    workshop.shell(FROZEN);
    workshop.run(&["check"]).exits(0);
}

#[test]
#[ignore = "needs go"]
fn fix_moves_direct_and_indirect_modules_and_the_toolchain() {
    let workshop = built_module(&format!("{GO_MOD}toolchain go1.21.1\n"));
    workshop.run(&["fix"]).exits(0).never_shows("Undone");
    assert_fixed(&workshop);
    let go_mod = workshop.sandbox.read("go.mod");
    assert!(go_mod.contains("\ngo 1.21\n") && go_mod.contains("toolchain go1.21.5"), "{go_mod}");
}

#[test]
#[ignore = "needs go"]
fn fix_writes_the_vendor_folder_anew() {
    let workshop = built_module(GO_MOD);
    workshop.shell("go mod vendor && mkdir vendor/unused && touch vendor/unused/a.go");
    let page = workshop.run(&["fix", "--test", "go build -mod=vendor ./..."]).exits(0).stdout;
    assert!(page.contains("go.mod, go.sum, vendor\n"), "{page}");
    workshop.shell("go mod vendor -o ../vendor && diff -r vendor ../vendor");
    assert_fixed(&workshop);
}

#[test]
#[ignore = "needs go"]
fn a_later_printed_command_does_not_undo_an_earlier_one() {
    let workshop = built_module(GO_MOD);
    for step in list(&workshop.report(&[])["gate_plan"]["steps"]) {
        workshop.shell(text(&step["command"]));
    }
    assert_fixed(&workshop);
}

#[test]
#[ignore = "needs go"]
fn fix_moves_a_replacement_in_a_module_or_a_workspace() {
    let replace = "replace a.invalid/inner => a.invalid/inner v1.0.0\n";
    for file in ["go.mod", "go.work"] {
        let workshop = built_module(GO_MOD);
        let start =
            if file == "go.mod" { workshop.sandbox.read(file) } else { "go 1.21\nuse .\n".into() };
        workshop.sandbox.write(file, start + replace);
        workshop.run(&["fix"]).exits(0).never_shows("Undone");
        assert!(workshop.sandbox.read(file).contains("=> a.invalid/inner v1.1.0"));
        workshop.shell("go build ./...");
    }
}

#[test]
#[ignore = "needs go"]
fn a_module_without_sources_keeps_its_requirements() {
    let workshop = built_module(GO_MOD);
    workshop.shell("rm -r inside");
    workshop.run(&["fix"]).exits(0);
    assert!(workshop.installed().contains("a.invalid/loose 1.0.0"));
}

#[test]
#[ignore = "needs go"]
fn fix_never_raises_the_go_line() {
    let workshop = workshop(&["a.invalid/direct 1.0.0"]);
    let hidden = json!({ "runs_on": "1.22", "unlisted": true });
    workshop.registry.publish([release("a.invalid/direct 1.1.0").with(hidden)]);
    let page = workshop.run(&["fix"]).exits(1).stdout;
    assert!(page.contains("it needs Go 1.22, and go.mod says 1.21"), "{page}");
    assert_eq!(workshop.sandbox.read("go.mod"), GO_MOD);
}

/// Stands in for Go where only its settings are asked for.
fn with_settings(workshop: &Workshop, private: &str) {
    let proxies = format!("{0}/empty,{0}/go,direct", workshop.registry.url);
    workshop.shim("go", &format!("echo '{}'", json!({ "GOPROXY": proxies, "GONOPROXY": private })));
}

#[test]
fn a_target_is_not_retracted_and_fits_the_go_line() {
    let workshop =
        workshop(&["a.invalid/direct 1.0.0", "a.invalid/direct 1.1.0", "a.invalid/direct 1.1.1"]);
    with_settings(&workshop, "");
    let latest = json!({ "runs_on": "1.23", "retract": "[v1.0.5, v1.1.0]" });
    workshop.registry.publish([release("a.invalid/direct 1.2.0").with(latest)]);
    assert_eq!(gate_steps(&workshop, &[]), ["upgrade a.invalid/direct 1.0.0 -> 1.1.1"]);

    workshop
        .registry
        .publish([release("a.invalid/inner 1.1.0").with(json!({ "runs_on": "1.23" }))]);
    workshop.sandbox.write("go.mod", GO_MOD.replace("direct", "inner"));
    assert_blocked(&workshop, "it needs Go 1.23, and the project supports Go 1.21");
}

#[test]
fn the_proxy_is_not_asked_about_a_private_module_or_the_standard_library() {
    let workshop = workshop(&[]);
    with_settings(&workshop, "b.invalid,*.invalid/direct");
    workshop.sandbox.write("go.mod", format!("{GO_MOD}toolchain go1.21.1\n"));
    assert_eq!(gate_steps(&workshop, &[]).len(), 2);
    assert_eq!(workshop.registry.requests(), []);
}
