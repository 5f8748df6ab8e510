//! The tree of a `package.json` that has no lockfile.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::Run;
use crate::support::listing::{lines, text};
use crate::support::project::{flaw, list};
use crate::support::registry::release;
use crate::support::workshop::Workshop;

/// `a` is exploited before 1.1.0.
pub(super) fn project(manifest: Value, releases: &[&str]) -> Workshop {
    let workshop = Workshop::new(releases, &[flaw(1001, "a", &[("0", "1.1.0")])]);
    workshop.sandbox.write("package.json", format!("{manifest:#}\n"));
    workshop
}

fn tree(workshop: &Workshop) -> Vec<String> {
    lines(&workshop.run(&["graph"]).exits(0).json())
}

fn versions(workshop: &Workshop) -> Vec<String> {
    Vec::from_iter(workshop.installed())
}

fn coverage(report: &Value) -> Vec<&str> {
    list(&report["projects"]).iter().map(|project| text(project, "coverage")).collect()
}

#[test]
fn a_transitive_finding_stands_at_the_declaration_that_brings_it() {
    let manifest = json!({ "dependencies": { "other": "1", "top": "^1.0.0" } });
    let releases =
        ["a 1.0.0", "a 1.1.0", "middle 1.0.0 a:~1.0.0", "other 1.0.0", "top 1.2.0 middle:*"];
    let workshop = project(manifest, &releases);
    let report = workshop.report(&[]);
    let finding = &report["findings"][0];
    assert_eq!((text(finding, "file"), &finding["line"]), ("package.json", &json!(4)));
    assert_eq!(coverage(&report), ["complete"]);
    assert!(workshop.run(&["check"]).exits(1).stdout.contains("top"));

    // The cache answers the next runs.
    let asked = workshop.registry.requests().len();
    assert_eq!(workshop.report(&["--offline"])["findings"], report["findings"]);
    assert_eq!((asked, workshop.registry.requests().len()), (4, 4));
}

#[test]
fn a_range_takes_the_release_that_npm_prefers() {
    let deprecated = json!({ "deprecated": "use another" });
    let too_new = json!({ "time": "2026-08-23T00:00:00Z" });
    let needs_node_16 = json!({ "engines": { "node": "16" } });
    // The last that is published is `latest`.
    for (range, extra, node, expected) in [
        ("^1", json!({}), "", "b 1.1.0"),
        (">=1.2", json!({}), "", "b 2.0.0"),
        ("latest", deprecated.clone(), "", "b 1.1.0"),
        ("~1.0 || ~1.1", deprecated.clone(), "", "b 1.0.0"),
        ("~1.1", deprecated, "", "b 1.1.0"),
        ("<1.2", too_new.clone(), "", "b 1.0.0"),
        ("latest", too_new, "", "b 1.0.0"),
        ("<1.2", needs_node_16.clone(), "", "b 1.0.0"),
        ("<1.2", needs_node_16, "v16\n", "b 1.1.0"),
    ] {
        let releases = ["b 1.0.0", "b 1.2.0", "b 2.0.0", "b 3.0.0-rc.1"];
        let workshop = project(json!({ "dependencies": { "b": range } }), &releases);
        workshop.registry.publish([release("b 1.1.0").with(extra.clone())]);
        workshop.sandbox.write(".nvmrc", node);
        assert_eq!(versions(&workshop), [expected], "{range} {extra}");
    }
}

#[test]
fn a_copy_in_reach_is_used_again_and_peers_come_along() {
    let manifest = json!({
        "dependencies": { "first": "1", "old": "npm:b@1.0.0", "plugin": "1", "second": "1" },
        "devDependencies": { "host": "*", "tool": "1" },
        "optionalDependencies": { "gone": "1" },
    });
    let releases = [
        "b 1.0.0",
        "b 1.1.0",
        "b 1.2.0",
        "b 2.0.0",
        "extra 1.0.0",
        "host 1.0.0",
        "host 2.0.0",
        "first 1.0.0 b:1.1.0",
        "second 1.0.0 b:^1.0.0",
        "tool 1.0.0 b:^2.0.0",
    ];
    let workshop = project(manifest, &releases);
    workshop.registry.publish([release("plugin 1.0.0").with(json!({
        "peerDependencies": { "host": "^1", "extra": "*" },
        "peerDependenciesMeta": { "extra": { "optional": true } },
    }))]);
    assert_eq!(
        tree(&workshop),
        [
            "b 1.0.0 prod direct",
            "b 1.1.0 prod",
            "b 2.0.0 dev",
            "first 1.0.0 prod direct > b@1.1.0",
            "host 1.0.0 prod direct",
            "plugin 1.0.0 prod direct > host@1.0.0",
            "second 1.0.0 prod direct > b@1.1.0",
            "tool 1.0.0 dev direct > b@2.0.0",
        ]
    );
    workshop.sandbox.write(".npmrc", "legacy-peer-deps=true");
    assert!(tree(&workshop).contains(&"host 2.0.0 dev direct".to_owned()));
}

#[test]
fn only_the_overrides_of_the_projects_own_package_manager_count() {
    let (both, only_p, neither) = (["1.1.0"; 2], ["1.1.0", "1.0.0"], ["1.0.0"; 2]);
    for (mut manifest, [of_p, of_q]) in [
        (json!({ "overrides": { "a": "1.1.0" } }), both),
        (json!({ "overrides": { "a@<1.1": "1.1.0" } }), both),
        (json!({ "overrides": { "a@2": "1.1.0" } }), neither),
        (json!({ "overrides": { "p": { "a": "1.1.0" } } }), only_p),
        (json!({ "overrides": { "a": "$a" }, "devDependencies": { "a": "~1.1" } }), both),
        (json!({ "resolutions": { "a": "1.1.0" } }), neither),
        (json!({ "packageManager": "yarn@1.22.22", "resolutions": { "**/a": "1.1.0" } }), both),
        (json!({ "packageManager": "yarn@4.1.0", "resolutions": { "p/a": "1.1.0" } }), only_p),
        (
            json!({ "packageManager": "pnpm@9.1.0", "pnpm": { "overrides": { "p@1>a": "1.1.0" } } }),
            only_p,
        ),
        (json!({ "packageManager": "pnpm@9.1.0", "overrides": { "a": "1.1.0" } }), neither),
    ] {
        manifest["dependencies"] = json!({ "p": "^1", "q": "^1" });
        let releases = ["a 1.0.0", "a 1.1.0", "p 1.0.0 a:1.0.0", "q 1.0.0 a:1.0.0"];
        let found = tree(&project(manifest.clone(), &releases));
        let expected =
            [format!("p 1.0.0 prod direct > a@{of_p}"), format!("q 1.0.0 prod direct > a@{of_q}")];
        assert!(found.ends_with(&expected), "{manifest}: {found:?}");
    }
}

#[test]
fn a_workspace_is_one_install_and_each_member_answers_for_its_own_part() {
    let root = json!({ "workspaces": ["apps/*"], "dependencies": { "a": "~1.0.0" } });
    let workshop = project(root, &["a 1.0.0", "a 1.1.0", "b 1.0.0", "ui 1.0.0"]);
    let ui = json!({ "name": "ui", "version": "1.0.0", "dependencies": { "b": "1" } });
    workshop.sandbox.write("apps/ui/package.json", ui.to_string());
    workshop
        .sandbox
        .write("apps/web/package.json", r#"{ "dependencies": { "a": "^1", "ui": "^1" } }"#);
    let packages = |paths: &[&str]| {
        let graph = workshop.run(&[&["graph"], paths].concat()).exits(0).json();
        let brief = |package| ["file", "name", "version"].map(|key| text(package, key)).join(" ");
        list(&graph["packages"]).iter().map(brief).collect::<Vec<_>>()
    };
    assert_eq!(
        packages(&[]),
        ["apps/ui/package.json b 1.0.0", "apps/web/package.json a 1.0.0", "package.json a 1.0.0"]
    );
    // Alone, a member also answers for those that it links to.
    assert_eq!(
        packages(&["apps/web"]),
        ["apps/web/package.json a 1.0.0", "apps/web/package.json b 1.0.0"]
    );
}

#[test]
fn what_metadata_cannot_show_is_a_named_gap() {
    for (extra, gap, cause) in [
        (json!({ "optionalDependencies": { "b": "someone/b#main" } }), "b", "git repository"),
        (json!({ "optionalDependencies": { "b": "https://files.invalid/b.tgz" } }), "b", "a URL"),
        (json!({ "bundleDependencies": ["c"] }), "c", "bundled in p"),
        (json!({ "_hasShrinkwrap": true }), "p", "shrinkwrap"),
        (json!({ "peerDependencies": { "b": "1" } }), "b", "does not have it"),
        (json!({ "peerDependencies": { "a": "9" } }), "a", "no release"),
    ] {
        let workshop = project(json!({ "dependencies": { "p": "^1" } }), &["a 1.1.0", "c 1.0.0"]);
        workshop.registry.publish([release("p 1.0.0 c:1").with(extra)]);
        let report = workshop.report(&[]);
        let [entry] = list(&report["unchecked"]) else { panic!("{report:#}") };
        assert!(text(entry, "package") == gap && text(entry, "reason").contains(cause), "{entry}");
        assert_eq!(coverage(&report), ["direct"]);
        workshop.run(&["check", "--strict"]).exits(2);
    }
}

#[test]
fn a_registry_that_fails_is_a_gap_and_takes_no_pin_away() {
    let manifest = json!({
        "dependencies": { "a": "1.0.0", "b": "^1" },
        "optionalDependencies": { "@private/c": "^1" },
    });
    let workshop = project(manifest, &["b 1.0.0"]);
    workshop.sandbox.write(".npmrc", "@private:registry=https://npm.registry.invalid/");
    assert_eq!(
        tree(&workshop),
        ["a 1.0.0 prod direct", "b 1.0.0 prod direct", "? @private/c ^1", "? a 1.0.0"]
    );

    let mut command = workshop.command(&["check", "--format", "json"]);
    let report = Run::of(command.env("npm_config_registry", "https://npm.registry.invalid/"))
        .exits(1)
        .json();
    let project = &report["projects"][0];
    assert!(
        text(project, "reason").contains("not resolved: https://npm.registry.invalid"),
        "{project}"
    );
}

#[test]
fn a_cycle_of_conflicting_versions_ends() {
    let releases = ["b 1.0.0 c:1", "c 1.0.0 b:2", "b 2.0.0 c:2", "c 2.0.0 b:1"];
    let workshop = project(json!({ "dependencies": { "b": "1" } }), &releases);
    assert_eq!(versions(&workshop), ["b 1.0.0", "b 2.0.0", "c 1.0.0", "c 2.0.0"]);
    assert_eq!(coverage(&workshop.report(&[])), ["complete"]);
}

/// Twelve packages of four versions each, which need later ones by ranges that often conflict.
fn random_project(seed: u64) -> Workshop {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut needs = |from: usize, one_in: u8| -> Value {
        let ranges = ["^1.0.0", "^1.0.0", "1.0.0", "^2.0.0", "~2.0.0", "*", ">=1.1.0"];
        let mut chosen = serde_json::Map::new();
        for number in from..12 {
            if random.u8(..one_in) == 0 {
                chosen.insert(format!("p{number}"), json!(random.choice(ranges)));
            }
        }
        chosen.into()
    };
    let workshop = project(json!({ "dependencies": needs(0, 2) }), &[]);
    for number in 0..12 {
        for version in ["1.0.0", "1.1.0", "2.0.0", "2.1.0"] {
            let tables = json!({ "optionalDependencies": needs(number + 1, 4), "peerDependencies": needs(number + 1, 12) });
            workshop.registry.publish([release(&format!("p{number} {version}")).with(tables)]);
        }
    }
    workshop
}

#[test]
fn a_registry_that_has_everything_leaves_no_gap() {
    for seed in 0..20 {
        assert_eq!(coverage(&random_project(seed).report(&[])), ["complete"], "seed {seed}");
    }
}

#[test]
#[ignore = "needs npm"]
fn random_trees_are_those_of_npm() {
    for seed in 0..8 {
        let workshop = random_project(seed);
        let resolved: BTreeSet<String> = workshop.installed();
        workshop.shell("npm install --package-lock-only --force");
        assert_eq!(resolved, workshop.installed(), "seed {seed}");
    }
}

#[test]
fn a_member_that_its_workspaces_lockfile_lacks_is_not_resolved_afresh() {
    let workshop = project(json!({ "workspaces": ["web"] }), &["a 1.0.0", "a 1.1.0"]);
    workshop.sandbox.write("package-lock.json", r#"{ "lockfileVersion": 3, "packages": {} }"#);
    workshop.sandbox.write("web/package.json", r#"{ "dependencies": { "a": "^1" } }"#);
    assert_eq!(coverage(&workshop.report(&[])), ["complete", "direct"]);
    assert_eq!(workshop.registry.requests(), []);
}

#[test]
fn a_pnpm_workspace_has_catalogs_and_links_only_what_says_so() {
    let workshop = project(json!({}), &["a 1.0.0", "a 1.1.0", "b 1.0.0", "ui 1.0.0 b:1"]);
    workshop.sandbox.write("pnpm-workspace.yaml", "packages: ['apps/*']\ncatalog:\n  a: ~1.0.0\n");
    workshop.sandbox.write("apps/ui/package.json", r#"{ "name": "ui", "version": "1.0.0" }"#);
    for (range, expected) in
        [("workspace:^", &["a 1.0.0"][..]), ("^1", &["a 1.0.0", "b 1.0.0", "ui 1.0.0"])]
    {
        let manifest = json!({ "dependencies": { "a": "catalog:", "ui": range } });
        workshop.sandbox.write("apps/web/package.json", manifest.to_string());
        assert_eq!(versions(&workshop), expected);
        assert_eq!(coverage(&workshop.report(&[])), ["complete"]);
    }
}
