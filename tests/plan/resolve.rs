//! Plans made with registry metadata.

use serde_json::{Value, json};

use crate::support::advisory;
use crate::support::project::{flaw, steps, text, write_npm};
use crate::support::registry::release;
use crate::support::workshop::{Workshop, assert_blocked, gate_steps, one_direct_dependency};

/// A project that declares these parents at 1.0.0, each of which pins `a` and `b` at 1.0.0. Both
/// are fixed in 2.0.0.
fn below(parents: &[&str], releases: &[&str], more: &[Value]) -> Workshop {
    let records =
        [&[flaw(1001, "a", &[("0", "2.0.0")]), flaw(1002, "b", &[("0", "2.0.0")])], more].concat();
    let workshop = Workshop::new(
        &[&["a 1.0.0", "a 2.0.0", "b 1.0.0", "b 2.0.0"], releases].concat(),
        &records,
    );
    let (mut manifest, mut installed) =
        (json!({}), json!({ "a": { "version": "1.0.0" }, "b": { "version": "1.0.0" } }));
    for &parent in parents {
        workshop.registry.publish([release(&format!("{parent} 1.0.0 a:1.0.0 b:1.0.0"))]);
        manifest["dependencies"][parent] = json!("^1.0.0");
        installed[parent] =
            json!({ "version": "1.0.0", "dependencies": { "a": "1.0.0", "b": "1.0.0" } });
    }
    write_npm(&workshop.sandbox, &manifest, &installed);
    workshop
}

#[test]
fn a_fixed_version_that_was_never_published_gives_way_to_the_next() {
    assert_eq!(
        gate_steps(&one_direct_dependency(&["a 1.0.0", "a 1.1.1", "a 1.2.0"]), &[]),
        ["upgrade a 1.0.0 -> 1.1.1"]
    );
    assert_blocked(&one_direct_dependency(&["a 1.0.0"]), "1.1.0 fixes it, but it is not published");
}

#[test]
fn the_lowest_parent_that_drops_both_flaws_is_one_step() {
    let mut releases: Vec<String> = (1..200).map(|it| format!("p 1.{it}.0 b:1.0.0")).collect();
    releases[136..].iter_mut().for_each(|it| *it = it.replace("b:1.0.0", "b:^2.0.0"));
    let workshop = below(&["p"], &releases.iter().map(String::as_str).collect::<Vec<_>>(), &[]);
    assert_eq!(gate_steps(&workshop, &[]), ["upgrade p 1.0.0 -> 1.137.0"]);
}

#[test]
fn every_path_must_be_covered_and_the_objectives_differ() {
    let releases = ["p 1.1.0", "q 1.1.0", "r 1.1.0"];
    let workshop = below(&["p", "q", "r"], &releases, &[]);
    assert_eq!(
        gate_steps(&workshop, &[]),
        ["p", "q", "r"].map(|it| format!("upgrade {it} 1.0.0 -> 1.1.0"))
    );
    let overrides = ["override a 1.0.0 -> 2.0.0!", "override b 1.0.0 -> 2.0.0!"];
    assert_eq!(gate_steps(&workshop, &["--objective", "fewest"]), overrides);
    assert_eq!(gate_steps(&below(&["p", "q"], &releases[..1], &[]), &[]), overrides);
}

#[test]
fn between_equal_plans_an_upgrade_is_preferred_to_an_override() {
    let workshop = below(&["p"], &["p 9.0.0 b:1.0.0"], &[]);
    assert_eq!(
        gate_steps(&workshop, &[]),
        ["upgrade p 1.0.0 -> 9.0.0!", "override b 1.0.0 -> 2.0.0!"]
    );
}

#[test]
fn a_parent_whose_new_tree_hides_the_flaw_or_brings_malware_is_passed_over() {
    let releases =
        ["p 1.1.0 mid:1.0.0", "p 1.2.0 evil:1.0.0", "p 1.3.0", "mid 1.0.0 a:1.0.0", "evil 1.0.0"];
    let malware = advisory("MAL-2025-1", "", "npm", "evil", &[("0", "")]);
    assert_eq!(
        gate_steps(&below(&["p"], &releases, &[malware]), &[]),
        ["upgrade p 1.0.0 -> 1.3.0"]
    );
}

#[test]
fn a_parent_that_only_widens_its_range_takes_the_refresh_along() {
    let workshop = below(&["p"], &["p 1.1.0 a:>=1.0.0"], &[]);
    let plan = &workshop.report(&["--resolve"])["gate_plan"];
    assert_eq!(steps(plan), ["upgrade p 1.0.0 -> 1.1.0!"]);
    assert!(text(&plan["steps"][0]["command"]).contains("&& npm update a "), "{plan}");
}

#[test]
fn a_peer_is_moved_along_or_named_as_the_obstacle() {
    let workshop = Workshop::new(&["a 1.0.0", "a 2.0.0"], &[flaw(1001, "a", &[("0", "2.0.0")])]);
    let peer = |range: &str| json!({ "peerDependencies": { "a": range } });
    let installed = json!({ "a": { "version": "1.0.0" }, "p": { "version": "1.0.0", "peerDependencies": { "a": "^1" } } });
    write_npm(
        &workshop.sandbox,
        &json!({ "dependencies": { "a": "^1.0.0", "p": "^1.0.0" } }),
        &installed,
    );
    workshop.registry.publish([release("p 1.0.0").with(peer("^1"))]);
    assert_blocked(&workshop, "p 1.0.0 has the peer range ^1");

    workshop.shell("rm -r ../db");
    workshop
        .registry
        .publish([release("p 1.1.0").with(peer("^1")), release("p 1.2.0").with(peer("^2"))]);
    let plan = &workshop.report(&["--resolve"])["gate_plan"];
    assert_eq!(
        plan["steps"][0]["command"],
        "npm install a@2.0.0 p@1.2.0 --package-lock-only --ignore-scripts"
    );
}

#[test]
fn a_warm_cache_needs_no_request_and_a_silent_registry_is_a_warning() {
    let workshop = one_direct_dependency(&["a 1.0.0", "a 1.1.1"]);
    let run = workshop.run(&["check", "--resolve", "--fetch-seconds", "0"]).exits(1);
    assert!(
        run.stderr.contains("planning without registry metadata for a")
            && run.stdout.contains("-> 1.1.0")
    );
    assert_eq!(gate_steps(&workshop, &[]), gate_steps(&workshop, &["--offline"]));
    assert_eq!(gate_steps(&workshop, &[]), ["upgrade a 1.0.0 -> 1.1.1"]);
    assert_eq!(workshop.registry.requests().len(), 1);
}
