//! The real npm, Yarn, pnpm and Bun, on the project of [`crate::scenario`].

use serde_json::{Value, json};

use crate::scenario::{Manager, RESOLVE, manager};
use crate::support::project::flaw;
use crate::support::workshop::Workshop;

fn package_json(workshop: &Workshop, more: &Value) {
    let mut manifest = json!({
        "name": "app", "private": true,
        "scripts": { "preinstall": "exit 1" },
        "dependencies": {
            "bystander": "^1.0.0", "holder": "^1.0.0", "loose": "^1.0.0", "one": "^1.0.0",
            "stuck": "^1.0.0", "tight": "^1.0.0", "two": "^1.0.0",
        },
        "devDependencies": { "direct": "~1.0.0" },
    });
    manifest.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    let member =
        json!({ "name": "part", "version": "1.0.0", "dependencies": { "member": "1.0.0" } });
    workshop.sandbox.write("package.json", format!("{manifest:#}\n").replace("  ", "\t"));
    workshop.sandbox.write("part/package.json", format!("{member:#}\n"));
}

fn yarn_files(workshop: &Workshop) {
    package_json(
        workshop,
        &json!({ "workspaces": ["part"], "resolutions": { "pinned": "1.0.0" } }),
    );
}

fn pnpm_files(workshop: &Workshop) {
    package_json(workshop, &json!({}));
    workshop.sandbox.write("pnpm-workspace.yaml", "packages:\n  - part\n");
}

const NPM: Manager = Manager {
    ecosystem: "npm",
    write: |it| {
        package_json(it, &json!({ "workspaces": ["part"], "overrides": { "pinned": "1.0.0" } }))
    },
    lock: "npm install --package-lock-only --ignore-scripts",
    frozen: "npm ci --ignore-scripts",
    in_words: &[],
};
const NPM_V1: Manager = Manager {
    write: |it| {
        package_json(it, &json!({}));
        it.shell("rm -r part");
    },
    lock: "npm install --package-lock-only --ignore-scripts --lockfile-version=1",
    frozen: "grep '\"lockfileVersion\": 1' package-lock.json && npm ci --ignore-scripts",
    ..NPM
};
/// With npm's own lockfile to compare, since `fix` edits the ranges in it without npm.
const NPM_V2: Manager = Manager {
    lock: "npm install --package-lock-only --ignore-scripts --lockfile-version=2",
    frozen: "cp package-lock.json ../kept && npm install --ignore-scripts && diff ../kept package-lock.json",
    ..NPM
};
const YARN: Manager = Manager {
    write: yarn_files,
    lock: "yarn install --ignore-scripts",
    frozen: "cp yarn.lock ../kept && yarn install --ignore-scripts --force && cmp yarn.lock ../kept",
    ..NPM
};
const BERRY: Manager = Manager {
    write: |it| {
        it.shim("yarn", "exec yarn-berry \"$@\"");
        yarn_files(it);
    },
    lock: "yarn install --mode=update-lockfile",
    frozen: "yarn install --immutable --mode=skip-build",
    ..NPM
};
const PNPM: Manager = Manager {
    write: |it| {
        pnpm_files(it);
        package_json(it, &json!({ "pnpm": { "overrides": { "pinned": "1.0.0" } } }));
    },
    lock: "pnpm install --lockfile-only --ignore-scripts",
    frozen: "pnpm install --frozen-lockfile --ignore-scripts",
    ..NPM
};
const PNPM_12: Manager = Manager {
    write: |it| {
        it.shim("pnpm", "exec pnpm-12 \"$@\"");
        pnpm_files(it);
    },
    ..PNPM
};
const PNPM_12_CATALOG: Manager = Manager {
    write: |it| {
        (PNPM_12.write)(it);
        let settings =
            "packages:\n  - part\ncatalog:\n  member: ~1.0.0 # ours\noverrides:\n  pinned: 1.0.0\n";
        it.sandbox.write("pnpm-workspace.yaml", settings);
        it.sandbox.write(
            "part/package.json",
            r#"{ "name": "part", "dependencies": { "member": "catalog:" } }"#,
        );
    },
    ..PNPM
};

const BUN: Manager = Manager {
    lock: "bun install --lockfile-only --ignore-scripts",
    frozen: "bun install --frozen-lockfile --ignore-scripts",
    in_words: &["twice"],
    ..NPM
};
/// With the lockfile's version that Bun wrote before 1.4.
const BUN_CATALOG: Manager = Manager {
    write: |it| {
        let workspaces = json!({ "packages": ["part"], "catalog": { "member": "~1.0.0" } });
        package_json(it, &json!({ "workspaces": workspaces }));
        let member = r#"{ "name": "part", "dependencies": { "member": "catalog:" } }"#;
        it.sandbox.write("part/package.json", member);
    },
    lock: "bun install --lockfile-only --ignore-scripts && sed -i '/lockfileVersion/s/2/1/' bun.lock",
    frozen: "grep '\"lockfileVersion\": 1' bun.lock && bun install --frozen-lockfile --ignore-scripts",
    ..BUN
};

const JS_STYLE: [&str; 3] =
    ["\t\t\"direct\": \"~1.1.0\"", "\"tight\": \"^1.2.0\"", "\t\"private\": true,\n\t\"scripts\""];

manager!(npm, NPM, "package.json" has JS_STYLE, commands with [], resolved_commands with RESOLVE);
manager!(npm_v1, NPM_V1, "package.json" has JS_STYLE, commands with []);
manager!(npm_v2, NPM_V2, "package.json" has JS_STYLE);
manager!(yarn, YARN, "package.json" has JS_STYLE, commands with []);
manager!(berry, BERRY, "package.json" has JS_STYLE, commands with []);
manager!(pnpm, PNPM, "package.json" has JS_STYLE, resolved_commands with RESOLVE);
manager!(pnpm_12, PNPM_12, "package.json" has JS_STYLE, commands with [], resolved_commands with RESOLVE);
manager!(pnpm_catalog, PNPM_12_CATALOG, "pnpm-workspace.yaml" has ["member: ~1.1.0 # ours", "pinned: 1.1.0"]);
manager!(bun, BUN, "package.json" has JS_STYLE, resolved_commands with RESOLVE);
manager!(bun_catalog, BUN_CATALOG, "package.json" has ["\"member\": \"~1.1.0\""]);

#[test]
fn bun_gets_no_override_that_would_drag_another_release_line_along() {
    let releases = ["a 1.0.0", "a 3.0.0", "a 3.1.0", "old 1.0.0 a:^1.0.0", "tight 1.0.0 a:3.0.0"];
    let workshop = Workshop::new(&releases, &[flaw(1001, "a", &[("3.0.0", "3.1.0")])]);
    workshop.shim("bun", "true");
    let root = json!({ "dependencies": { "old": "1.0.0", "tight": "1.0.0" } });
    let entry = |release: &str, needs: Value| json!([release, "", { "dependencies": needs }, ""]);
    let packages = json!({
        "a": entry("a@1.0.0", json!({})),
        "old": entry("old@1.0.0", json!({ "a": "^1.0.0" })),
        "tight": entry("tight@1.0.0", json!({ "a": "3.0.0" })),
        "tight/a": entry("a@3.0.0", json!({})),
    });
    let lock = json!({ "lockfileVersion": 3, "workspaces": { "": root }, "packages": packages });
    workshop.sandbox.write("package.json", root.to_string()).write("bun.lock", lock.to_string());
    let page =
        workshop.run(&["fix"]).exits(1).stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(page.contains("reaches every copy of the package, also a 1.0.0"), "{page}");
}
