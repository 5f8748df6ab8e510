//! What a package manager would really install wins over what an entry claims.

use serde_json::json;

use crate::support::Sandbox;
use crate::support::listing::{graph, lines, listing, project};
use crate::support::project::{flaw, list, report, write_npm};

const OLD: &str = "https://npm.registry.invalid/a/-/a-1.0.0.tgz";

#[test]
fn an_entry_is_checked_as_the_release_that_it_fetches() {
    let npm = |entry| json!({ "lockfileVersion": 3, "packages": { "node_modules/a": entry } });
    let berry = |resolution: &str| {
        let entry = format!("  version: 2.0.0\n  resolution: \"{resolution}\"\n  linkType: hard\n");
        format!("__metadata:\n  version: 8\n\n\"a@npm:*\":\n{entry}")
    };
    let archive = OLD.replace(':', "%3A").replace('/', "%2F");
    let nested = json!({ "a": { "version": "2.0.0", "resolved": OLD } });
    let pnpm = format!("packages:\n  a@2.0.0:\n    resolution: {{tarball: {OLD}}}\n");
    let bun = json!({ "lockfileVersion": 1, "packages": { "a": ["a@2.0.0", OLD, {}, ""] } });
    for (file, text) in [
        ("package-lock.json", npm(json!({ "version": "2.0.0", "resolved": OLD })).to_string()),
        (
            "package-lock.json",
            npm(json!({ "name": "b", "version": "1.0.0", "resolved": OLD })).to_string(),
        ),
        ("package-lock.json", json!({ "lockfileVersion": 1, "dependencies": nested }).to_string()),
        ("yarn.lock", format!("a@*:\n  version \"2.0.0\"\n  resolved \"{OLD}#0a\"\n")),
        ("yarn.lock", berry("a@npm:1.0.0")),
        ("yarn.lock", berry("a@patch:a@npm%3A1.0.0#./a.patch::version=2.0.0&hash=0a")),
        ("yarn.lock", berry(&format!("a@npm:2.0.0::__archiveUrl={archive}"))),
        ("pnpm-lock.yaml", format!("lockfileVersion: '9.0'\n{pnpm}snapshots:\n  a@2.0.0: {{}}\n")),
        ("bun.lock", bun.to_string()),
    ] {
        let run = graph(&project(&[(file, &text)]), &[]).exits(0);
        let found = lines(&run.json());
        assert!(found.len() == 1 && found[0].starts_with("a 1.0.0 "), "{found:?} from {text}");
        run.logs(&[file, "installs a 1.0.0"]);
    }
}

#[test]
fn a_stale_dev_flag_does_not_hide_what_production_needs() {
    let sandbox = Sandbox::new();
    let manifest = json!({
        "dependencies": { "moved": "1.0.0", "plugin": "1.0.0" },
        "devDependencies": { "host": "1.0.0", "types": "1.0.0" },
        "peerDependencies": { "host": "*" },
    });
    let installed = json!({
        "below": { "version": "1.0.0", "dev": true },
        "host": { "version": "1.0.0", "dev": true },
        "moved": { "version": "1.0.0", "dev": true, "dependencies": { "below": "*" } },
        "plugin": {
            "version": "1.0.0",
            "peerDependencies": { "types": "*" },
            "peerDependenciesMeta": { "types": { "optional": true } },
        },
        "types": { "version": "1.0.0", "dev": true },
    });
    write_npm(&sandbox, &manifest, &installed);
    assert_eq!(
        listing(&sandbox, &[]),
        [
            "below 1.0.0 prod",
            "host 1.0.0 dev direct",
            "moved 1.0.0 prod direct > below@1.0.0",
            "plugin 1.0.0 prod direct > types@1.0.0",
            "types 1.0.0 dev direct",
        ]
    );

    let pnpm = "lockfileVersion: '6.0'\ndevDependencies:\n  a: {specifier: 1.0.0, version: 1.0.0}\n\
                packages:\n  /a@1.0.0:\n    dev: true\n";
    let manifest = r#"{ "dependencies": { "a": "1.0.0" } }"#;
    let sandbox = project(&[("pnpm-lock.yaml", pnpm), ("package.json", manifest)]);
    assert_eq!(listing(&sandbox, &[]), ["a 1.0.0 prod direct"]);
}

#[test]
fn each_copy_of_a_plugin_gives_its_own_scope_to_its_own_peer() {
    let pnpm = "\
lockfileVersion: '9.0'
importers:
  .:
    dependencies:
      plugin: {specifier: 1.0.0, version: 1.0.0(host@2.0.0)}
  old:
    devDependencies:
      plugin: {specifier: 1.0.0, version: 1.0.0(host@1.0.0)}
packages:
  host@1.0.0: {}
  host@2.0.0: {}
  plugin@1.0.0:
    peerDependencies: {host: '*'}
snapshots:
  host@1.0.0: {}
  host@2.0.0: {}
  plugin@1.0.0(host@1.0.0):
    dependencies: {host: 1.0.0}
  plugin@1.0.0(host@2.0.0):
    dependencies: {host: 2.0.0}
";
    let plugin = json!(["plugin@1.0.0", "", { "peerDependencies": { "host": "*" } }]);
    let bun = json!({
        "lockfileVersion": 1,
        "workspaces": {
            "": { "dependencies": { "plugin": "1.0.0" } },
            "old": { "name": "old", "devDependencies": { "plugin": "1.0.0" } },
        },
        "packages": {
            "old/host": ["host@1.0.0", "", {}], "old/plugin": plugin,
            "host": ["host@2.0.0", "", {}], "plugin": plugin,
        },
    });
    for (file, text) in [("pnpm-lock.yaml", pnpm), ("bun.lock", &bun.to_string())] {
        assert_eq!(
            listing(&project(&[(file, text)]), &[]),
            [
                "host 1.0.0 dev",
                "host 2.0.0 prod",
                "plugin 1.0.0 prod direct > host@1.0.0 > host@2.0.0"
            ],
            "{file}"
        );
    }
}

#[test]
fn the_workspace_members_in_a_yarn_lockfile_from_bun_are_projects() {
    let lockfile = r#"# yarn lockfile v1

a@1.0.0:
  version "1.0.0"

"lib@libs/lib", "lib@workspace:*":
  version "workspace:libs/lib"
  resolved "workspace:libs/lib"
  devDependencies:
    a "1.0.0"
"#;
    let sandbox = project(&[
        ("yarn.lock", lockfile),
        (
            "package.json",
            r#"{ "workspaces": ["libs/*"], "dependencies": { "lib": "workspace:*" } }"#,
        ),
        ("libs/lib/package.json", r#"{ "name": "lib", "devDependencies": { "a": "1.0.0" } }"#),
    ]);
    assert_eq!(listing(&sandbox, &[]), ["a 1.0.0 dev direct"]);
}

#[test]
fn a_package_from_one_of_pnpms_named_registries_is_a_release() {
    let lockfile = "\
lockfileVersion: '9.0'
importers:
  .:
    dependencies:
      a: {specifier: 'work:^1.0.0', version: 'work:1.0.0'}
      other: {specifier: 'work:@s/b@2.0.0', version: '@s/b@work:2.0.0'}
packages:
  '@s/b@work:2.0.0': {}
  a@work:1.0.0: {}
snapshots:
  '@s/b@work:2.0.0': {}
  a@work:1.0.0: {}
";
    let manifest = r#"{ "dependencies": { "a": "work:^1.0.0", "other": "work:@s/b@2.0.0" } }"#;
    let sandbox = project(&[("pnpm-lock.yaml", lockfile), ("package.json", manifest)]);
    assert_eq!(listing(&sandbox, &[]), ["@s/b 2.0.0 prod direct", "a 1.0.0 prod direct"]);
}

#[test]
fn a_workspace_member_among_examples_is_no_sample() {
    let member = r#"{ "dependencies": { "a": "~1.0.0" } }"#;
    for (file, text, code) in [
        ("package.json", r#"{ "workspaces": ["examples/*"] }"#, 2),
        ("pnpm-workspace.yaml", "packages: ['./examples/**']", 2),
        ("package.json", r#"{ "workspaces": ["examples/*", "!examples/shop"] }"#, 0),
        ("package.json", r#"{ "workspaces": ["*"] }"#, 0),
    ] {
        let sandbox =
            Sandbox::with_advisories(&[flaw(1001, "a", &[("0", "1.1.0")])], &["CVE-2020-1001"]);
        let installed = json!({ "node_modules/b": { "version": "1.0.0" } });
        sandbox.write("site/package-lock.json", json!({ "packages": installed }).to_string());
        sandbox.write(file, text).write("examples/shop/package.json", member);
        sandbox.run(&["check", "--offline"]).exits(code);
        assert_eq!(list(&report(&sandbox, &["--offline"])["projects"]).len(), 2);
    }
}
