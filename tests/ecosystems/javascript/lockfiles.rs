//! Yarn, pnpm and Bun. Every sample locks the same project: an alias, a git or URL source, a
//! company registry, two versions of one package and, in most, a workspace member named `lodash`.

use crate::support::listing::{edit, files, fixture, graph, listing, refused, text};

const SHOP: [&str; 6] = [
    "@shop/widgets 1.4.0 prod direct > ms@2.1.3",
    "jquery 3.2.1 prod direct",
    "ms 2.0.0 dev",
    "ms 2.1.3 prod",
    "runner 2.3.0 dev direct > ms@2.0.0",
    "? forked -",
];

#[test]
fn every_package_manager_gives_the_same_graph() {
    for name in ["yarn-classic", "yarn-berry", "pnpm-v5", "pnpm-v6", "bun"] {
        let sandbox = fixture(name);
        assert_eq!(listing(&sandbox, &[]), SHOP, "{name}");
        assert_eq!(graph(&sandbox, &[]).stderr, "", "{name}");
    }
}

#[test]
fn every_document_of_a_pnpm_lockfile_is_read() {
    let mut expected = SHOP.to_vec();
    expected.insert(1, "hooks 1.0.0 dev direct");
    assert_eq!(listing(&fixture("pnpm-v9"), &[]), expected);
}

#[test]
fn yarn_without_its_manifest_has_unknown_scope() {
    for name in ["yarn-classic", "yarn-berry"] {
        let sandbox = fixture(name);
        std::fs::remove_file(sandbox.path("package.json")).unwrap();
        assert!(
            listing(&sandbox, &["yarn.lock"])
                .iter()
                .any(|it| it.starts_with("runner 2.3.0 unknown direct")),
            "{name}"
        );
    }
}

#[test]
fn a_dependency_that_the_lockfile_lacks_is_a_warning() {
    for name in ["yarn-classic", "yarn-berry", "pnpm-v9", "bun"] {
        let sandbox = fixture(name);
        edit(&sandbox, "packages/web/package.json", "\"@shop", "\"zod\": \"^3\", \"@shop");
        let warning = "is out of date: it lacks zod ^3, which packages/web/package.json declares";
        assert!(graph(&sandbox, &[]).exits(0).stderr.contains(warning), "{name}");
    }
}

#[test]
fn a_search_inside_a_workspace_finds_the_lockfile_above() {
    for (name, lockfile) in [
        ("yarn-classic", "yarn.lock"),
        ("pnpm-v9", "pnpm-lock.yaml"),
        ("npm-v3", "package-lock.json"),
    ] {
        assert_eq!(files(&fixture(name), &["packages"]), [lockfile]);
        assert_eq!(files(&fixture(name), &["packages/web/package.json"]), [lockfile]);
    }
}

#[test]
fn newer_versions_are_refused() {
    for (name, file, from, to, message) in [
        ("yarn-classic", "yarn.lock", "v1", "v2", "yarn.lock:1: lockfile version 2 is unknown"),
        (
            "yarn-berry",
            "yarn.lock",
            "version: 8",
            "version: 11",
            "yarn.lock:2: lockfile version 11",
        ),
        ("pnpm-v6", "pnpm-lock.yaml", "'6.0'", "'10.0'", "pnpm-lock.yaml:1: lockfile version 10.0"),
        ("bun", "bun.lock", "\": 1,", "\": 9,", "bun.lock:2: lockfile version 9"),
    ] {
        let sandbox = fixture(name);
        edit(&sandbox, file, from, to);
        refused(&sandbox, &[], message);
    }
}

#[test]
fn a_binary_bun_lockfile_is_unchecked_until_there_is_a_text_one() {
    let sandbox = fixture("bun");
    sandbox.write("bun.lockb", b"#!/usr/bin/env bun\n\0\xff");
    assert!(!graph(&sandbox, &[]).stdout.contains("bun.lockb"));
    std::fs::remove_file(sandbox.path("bun.lock")).unwrap();
    let whole = &graph(&sandbox, &["bun.lockb"]).exits(0).json()["unchecked"][0];
    assert!(
        text(whole, "file") == "bun.lockb"
            && text(whole, "reason").contains("--save-text-lockfile")
    );
}
