//! A fix that was published a moment ago, under each package manager's limit on a release's age.

use serde_json::json;

use super::registry::pnpm_project;
use crate::support::registry::release;
use crate::support::workshop::{Workshop, assert_blocked, gate_steps, one_direct_dependency};

fn publish_fix_now(workshop: &Workshop) {
    let now = jiff::Timestamp::now().strftime("%FT%T.000Z").to_string();
    workshop.registry.publish([release("a 1.1.0").with(json!({ "time": now }))]);
}

fn npm_project() -> Workshop {
    one_direct_dependency(&["a 1.0.0"])
}

fn berry_project(lockfile_version: u32) -> Workshop {
    let workshop = npm_project();
    std::fs::remove_file(workshop.sandbox.path("package-lock.json")).unwrap();
    let entry = "\"a@npm:^1.0.0\":\n  version: 1.0.0\n  resolution: \"a@npm:1.0.0\"\n";
    workshop
        .sandbox
        .write("yarn.lock", format!("__metadata:\n  version: {lockfile_version}\n\n{entry}"));
    workshop
}

#[test]
fn only_an_exemption_that_covers_the_fix_lets_it_through() {
    let npm = |list: &str| (npm_project(), ".npmrc", format!("min-release-age=7\n{list}"));
    let pnpm = |more: &str| {
        (pnpm_project("^1.0.0"), "pnpm-workspace.yaml", format!("minimumReleaseAge: 60\n{more}"))
    };
    let yarn = |version, text: &str| (berry_project(version), ".yarnrc.yml", text.to_owned());
    for ((workshop, file, text), is_allowed) in [
        (npm("min-release-age-exclude[]=a\nmin-release-age-exclude[]=b"), true),
        (npm("min-release-age-exclude[]={a,b} ; urgent"), true),
        (npm("min-release-age-exclude[]=b*"), false),
        (pnpm("minimumReleaseAgeExclude: ['a@1.0.1 || 1.1.0']"), true),
        (pnpm("minimumReleaseAgeExclude: ['a@1.0.1 || 1.2.0']"), false),
        (pnpm("minimumReleaseAgeStrict: false"), true),
        (yarn(10, "nodeLinker: pnp"), false),
        (yarn(8, "nodeLinker: pnp"), true),
        (yarn(10, "npmMinimalAgeGate: 0"), true),
        (yarn(10, "npmPreapprovedPackages: ['a@npm:^1.1.0']"), true),
    ] {
        publish_fix_now(&workshop);
        workshop.sandbox.write(file, &text);
        if is_allowed {
            assert_eq!(gate_steps(&workshop, &[]), ["upgrade a 1.0.0 -> 1.1.0"], "{text}");
        } else {
            assert_blocked(&workshop, "release-age setting");
        }
    }
}

#[test]
#[ignore = "needs pnpm"]
fn fix_keeps_the_exemption_that_pnpm_records() {
    for settings in [None, Some("# ours\nminimumReleaseAgeExclude:\n  - b\nsaveExact: false\n")] {
        let workshop = npm_project();
        workshop.shim("pnpm", "exec pnpm-12 \"$@\"");
        settings.map(|text| workshop.sandbox.write("pnpm-workspace.yaml", text));
        workshop.lock_then_publish("rm package-lock.json && pnpm install --lockfile-only", &[]);
        publish_fix_now(&workshop);
        workshop.run(&["fix"]).exits(0);
        let written = workshop.sandbox.read("pnpm-workspace.yaml");
        let is_kept = |line| written.contains(line);
        assert!(
            is_kept("a@1.1.0") && settings.unwrap_or_default().lines().all(is_kept),
            "{written}"
        );
        workshop.shell("pnpm install --frozen-lockfile");
    }
}

#[test]
#[ignore = "needs yarn"]
fn yarns_default_age_gate_is_named_by_the_plan_and_by_yarns_own_error() {
    let workshop = npm_project();
    workshop.shim("yarn", "exec yarn-4.18 \"$@\"");
    workshop.lock_then_publish("rm package-lock.json && yarn install --mode=update-lockfile", &[]);
    publish_fix_now(&workshop);
    assert_blocked(&workshop, "npmMinimalAgeGate = 1d");

    // A setting that only Yarn sees.
    workshop.sandbox.write(".yarnrc.yml", "npmMinimalAgeGate: 0\n");
    workshop.shim("yarn", "YARN_NPM_MINIMAL_AGE_GATE=1d exec yarn-4.18 \"$@\"");
    let page = workshop.run(&["fix"]).exits(1).stdout;
    assert!(page.contains("quarantined"), "{page}");
}
