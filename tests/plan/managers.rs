//! Each real package manager, on a project that has every kind of flaw it can have:
//!
//! | Package | Case |
//! |---|---|
//! | `direct` | declared, with a range that bars the fix |
//! | `inner` | transitive, with the fix inside its dependant's range |
//! | `held` | out of range, until `tight` is upgraded |
//! | `forced` | out of range for good |
//! | `twice` | installed at two majors |
//! | `pinned` | held by the project's own override |
//! | `member` | declared by a workspace member |
//!
//! `bystander` has a newer version, and must stay where it is.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::project::{list, text};
use crate::support::advisory;
use crate::workshop::Workshop;

const FLAWED: [&str; 7] = ["direct", "inner", "held", "forced", "twice", "pinned", "member"];
const FIRST: &[&str] = &[
    "bystander 1.0.0",
    "twice 2.0.0",
    "loose 1.0.0 inner:^1.0.0",
    "tight 1.0.0 held:1.0.0",
    "stuck 1.0.0 forced:1.0.0",
    "one 1.0.0 twice:^1.0.0",
    "two 1.0.0 twice:^2.0.0",
    "holder 1.0.0 pinned:^1.0.0",
];
const LATER: &[&str] = &[
    "bystander 1.1.0",
    "twice 2.1.0",
    "twice 2.2.0",
    "tight 1.1.0 held:1.0.0",
    "tight 1.2.0 held:1.1.0",
    "tight 1.3.0 held:1.2.0",
];

struct Manager {
    ecosystem: &'static str,
    /// Writes the manifests.
    write: fn(&Workshop),
    lock: &'static str,
    frozen: &'static str,
    /// The flawed packages whose printed step is an edit in words.
    in_words: &'static [&'static str],
}

impl Manager {
    fn workshop(&self) -> Workshop {
        let flaw = |(number, name)| {
            let ranges = [("0", "1.1.0"), ("2.0.0", "2.1.0")];
            advisory(
                &format!("GHSA-{number}"),
                &format!("CVE-2020-{number}"),
                self.ecosystem,
                name,
                &ranges,
            )
        };
        let at = |version: &str| FLAWED.map(|name| format!("{name} {version}"));
        let (first, fixed, newest) = (at("1.0.0"), at("1.1.0"), at("1.2.0"));
        let first: Vec<&str> =
            first.iter().map(String::as_str).chain(FIRST.iter().copied()).collect();
        let later: Vec<&str> =
            fixed.iter().chain(&newest).map(String::as_str).chain(LATER.iter().copied()).collect();
        let workshop = Workshop::new(&first, &(1001..).zip(FLAWED).map(flaw).collect::<Vec<_>>());
        (self.write)(&workshop);
        workshop.lock_then_publish(self.lock, &later);
        workshop
    }

    /// `fix` moves each flawed package to exactly its first fixed version, and nothing else.
    fn fixes(&self) -> Workshop {
        let workshop = self.workshop();
        let moved = |it: String| match it.split_once(' ').unwrap() {
            ("tight", _) => "tight 1.2.0".to_owned(),
            (name, version) if FLAWED.contains(&name) => format!("{name} {}.1.0", &version[..1]),
            _ => it,
        };
        let expected: BTreeSet<String> = workshop.installed().into_iter().map(moved).collect();
        let names: Vec<_> = workshop.files().into_keys().collect();
        let page = workshop.run(&["fix"]).exits(0).stdout;
        assert!(!page.contains("Undone"), "{page}");
        assert_eq!(workshop.installed(), expected, "{page}");

        let files = workshop.files();
        assert_eq!(files.keys().cloned().collect::<Vec<_>>(), names);
        assert!(files.values().all(|it| !String::from_utf8_lossy(it).contains("kevgraph")));
        workshop.run(&["fix"]).exits(0);
        assert!(workshop.files() == files);
        workshop.shell(self.frozen);
        workshop.run(&["check"]).exits(0);
        workshop
    }

    /// The commands that `check` prints, run word for word, clear what they say.
    fn commands_work(&self, options: &[&str]) {
        let workshop = self.workshop();
        let before = workshop.report(options);
        let mut claimed = Vec::new();
        for step in list(&before["gate_plan"]["steps"]) {
            match step["command"].as_str() {
                Some(command) => {
                    workshop.shell(command);
                    claimed.extend(
                        list(&step["clears"]).iter().map(|it| it.as_u64().unwrap() as usize),
                    );
                }
                None => assert!(
                    self.in_words.contains(&text(&step["package"])) && step["edit"].is_string(),
                    "{step}"
                ),
            }
        }
        let name = |finding: &Value| format!("{} {}", finding["package"], finding["version"]);
        let rest =
            list(&before["findings"]).iter().enumerate().filter(|it| !claimed.contains(&it.0));
        let left: Vec<_> = list(&workshop.report(&[])["findings"]).iter().map(name).collect();
        assert_eq!(
            left,
            rest.map(|it| name(it.1)).collect::<Vec<_>>(),
            "{:#}",
            before["gate_plan"]
        );
        assert!(claimed.len() >= 3 && workshop.installed().contains("bystander 1.0.0"));
        workshop.shell(self.frozen);
    }
}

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

const UV: Manager = Manager {
    ecosystem: "PyPI",
    write: |it| {
        let root = r#"[project]
name = "app"
version = "1"
requires-python = ">=3.9"
dependencies = ["bystander", "holder", "loose", "stuck", "tight>=1.0,<2"]

[dependency-groups]
test = [
    "direct~=1.0.0",  # ours
]

[tool.uv]
override-dependencies = ["pinned==1.0.0"]

[tool.uv.workspace]
members = ["part"]
"#;
        it.sandbox.write("pyproject.toml", root);
        it.sandbox.write(
            "part/pyproject.toml",
            "[project]\nname = 'part'\nversion = '1'\ndependencies = ['member==1.0.0']\n",
        );
    },
    lock: "uv lock",
    frozen: "uv sync --locked --all-groups --all-packages --no-install-workspace",
    in_words: &["forced", "pinned"],
};
const POETRY: Manager = Manager {
    write: |it| {
        let manifest = format!(
            r#"[project]
name = "app"
requires-python = ">=3.9"
dependencies = ["bystander", "loose", "member (==1.0.0)", "tight (>=1.0.0,<2.0.0)"]

[tool.poetry]
package-mode = false

[tool.poetry.group.test.dependencies]
direct = "~1.0.0"  # ours

[[tool.poetry.source]]
name = "ours"
url = "{}/simple"
"#,
            it.registry.url
        );
        it.sandbox.write("pyproject.toml", manifest);
    },
    lock: "poetry lock",
    frozen: "poetry check --lock && poetry install --dry-run",
    in_words: &["held"],
    ..UV
};
const REQUIREMENTS: Manager = Manager {
    write: |it| {
        it.sandbox.write("requirements.in", "bystander\ndirect==1.0.0  # ours\nloose\ntight\n");
    },
    lock: "uv pip compile --quiet --generate-hashes requirements.in -o requirements.txt",
    frozen: "pip install --require-hashes --target ../site -r requirements.txt",
    ..UV
};
const CARGO: Manager = Manager {
    ecosystem: "crates.io",
    write: |it| {
        let root = r#"[package]
name = "app"
version = "1.0.0"

[dependencies]
bystander = "1"
loose = "1"
one = "1"
tight = "1"
two = "1"

[dev-dependencies]
direct = { version = "~1.0.0" } # ours

[workspace]
members = ["part"]
dependencies = { member = "=1.0.0" }
"#;
        let part = "[package]\nname = 'part'\nversion = '1.0.0'\n[dependencies]\nmember.workspace = true\n";
        it.sandbox.write("Cargo.toml", root).write("part/Cargo.toml", part);
        it.sandbox.write("src/lib.rs", "").write("part/src/lib.rs", "");
    },
    lock: "cargo generate-lockfile",
    frozen: "cargo fetch --locked",
    in_words: &["direct", "member"],
};

/// One test for `fix`, which also looks for these texts in a manifest, and one for the commands.
macro_rules! manager {
    ($name:ident, $manager:expr, $file:literal has $texts:expr $(, $test:ident with $options:expr)*) => {
        mod $name {
            use super::*;

            #[test]
            #[ignore = "needs the package manager"]
            fn fix_passes_the_gate_and_keeps_the_manifests_style() {
                let manifest = $manager.fixes().sandbox.read($file);
                for text in $texts {
                    assert!(manifest.contains(text), "{text} is not in\n{manifest}");
                }
            }

            $(
                #[test]
                #[ignore = "needs the package manager"]
                fn $test() {
                    $manager.commands_work(&$options);
                }
            )*
        }
    };
}

const JS_STYLE: [&str; 3] =
    ["\t\t\"direct\": \"~1.1.0\"", "\"tight\": \"^1.2.0\"", "\t\"private\": true,\n\t\"scripts\""];
const RESOLVE: [&str; 1] = ["--resolve"];

manager!(npm, NPM, "package.json" has JS_STYLE, commands with [], resolved_commands with RESOLVE);
manager!(npm_v1, NPM_V1, "package.json" has JS_STYLE, commands with []);
manager!(yarn, YARN, "package.json" has JS_STYLE, commands with []);
manager!(berry, BERRY, "package.json" has JS_STYLE, commands with []);
manager!(pnpm, PNPM, "package.json" has JS_STYLE, resolved_commands with RESOLVE);
manager!(pnpm_12, PNPM_12, "package.json" has JS_STYLE, commands with [], resolved_commands with RESOLVE);
manager!(pnpm_catalog, PNPM_12_CATALOG, "pnpm-workspace.yaml" has ["member: ~1.1.0 # ours", "pinned: 1.1.0"]);
manager!(uv, UV, "pyproject.toml" has ["\"direct~=1.1.0\",  # ours", "\"forced>=1.1.0\""], resolved_commands with RESOLVE);
manager!(poetry, POETRY, "pyproject.toml" has ["\"~1.1.0\"  # ours", "(==1.1.0)"], commands with []);
manager!(requirements, REQUIREMENTS, "requirements.in" has ["direct==1.1.0  # ours"]);
manager!(cargo, CARGO, "Cargo.toml" has ["\"~1.1.0\" } # ours", "\"=1.1.0\""], resolved_commands with RESOLVE);
