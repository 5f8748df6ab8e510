//! A scratch project whose package managers all use one loopback registry.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::project::{flaw, list, steps, text, write_npm};
use crate::support::registry::Registry;
use crate::support::{self, Run, Sandbox};

pub(crate) struct Workshop {
    pub(crate) sandbox: Sandbox,
    pub(crate) registry: Registry,
}

impl Workshop {
    /// The advisories whose CVE is `CVE-2020-1...` are in KEV.
    pub(crate) fn new(releases: &[&str], records: &[Value]) -> Self {
        let cves = records.iter().flat_map(|it| list(&it["aliases"])).map(text);
        let kev: Vec<&str> = cves.filter(|it| it.starts_with("CVE-2020-1")).collect();
        let (sandbox, registry) =
            (Sandbox::with_advisories(records, &kev), Registry::start(releases));
        let mirror = format!(
            "[source.crates-io]\nreplace-with = 'm'\n[source.m]\nregistry = 'sparse+{}/cargo/'\n",
            registry.url
        );
        support::write(&sandbox.scratch("cargo/config.toml"), mirror);
        support::write(&sandbox.scratch("npmrc"), "");
        Self { sandbox, registry }
    }

    /// Makes `name` on PATH this shell script.
    pub(crate) fn shim(&self, name: &str, script: &str) {
        let path = self.sandbox.scratch("bin").join(name);
        support::write(&path.with_extension("sh"), format!("#!/bin/sh\n{script}\n"));
        // A file that this process wrote may still be open in a child of another test's thread.
        Run::of(Command::new("install").arg(path.with_extension("sh")).arg(path)).exits(0);
    }

    /// Makes `name` on PATH the real program, run with these shell assignments.
    pub(crate) fn shim_with(&self, name: &str, variables: &str) {
        self.shim(name, &format!("PATH=${{PATH#*:}} {variables} exec env {name} \"$@\""));
    }

    fn set_up(&self, mut command: Command) -> Command {
        let (url, scratch) = (&self.registry.url, |path| self.sandbox.scratch(path));
        let path = format!("{}:{}", scratch("bin").display(), std::env::var("PATH").unwrap());
        for name in [
            "npm_config_registry",
            "pnpm_config_registry",
            "YARN_REGISTRY",
            "YARN_NPM_REGISTRY_SERVER",
        ] {
            command.env(name, format!("{url}/npm/"));
        }
        for name in [
            "npm_config_cache",
            "YARN_CACHE_FOLDER",
            "YARN_GLOBAL_FOLDER",
            "XDG_CACHE_HOME",
            "XDG_DATA_HOME",
        ] {
            command.env(name, scratch("cache").join(name));
        }
        command
            .current_dir(self.sandbox.path(""))
            .env_remove("CI")
            .env_remove("PIP_FIND_LINKS")
            .env("PATH", path)
            .env("CARGO_HOME", scratch("cargo"))
            .env("npm_config_userconfig", scratch("npmrc"))
            .envs(
                ["npm_config_audit", "npm_config_update_notifier", "YARN_ENABLE_TELEMETRY"]
                    .map(|it| (it, "false")),
            )
            .envs(["PIP_INDEX_URL", "UV_DEFAULT_INDEX"].map(|it| (it, format!("{url}/simple"))))
            .env("PIP_DISABLE_PIP_VERSION_CHECK", "1")
            .env("UV_PYTHON_DOWNLOADS", "never")
            .env("YARN_UNSAFE_HTTP_WHITELIST", "127.0.0.1");
        command
    }

    pub(crate) fn command(&self, args: &[&str]) -> Command {
        self.set_up(self.sandbox.command(args))
    }

    pub(crate) fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args))
    }

    #[track_caller]
    pub(crate) fn shell(&self, line: &str) {
        let run = Run::of(self.set_up(Command::new("sh")).args(["-c", line]));
        assert_eq!(run.code, 0, "{line}\n{}\n{}", run.stdout, run.stderr);
    }

    /// Locks with what is published so far, then publishes these.
    pub(crate) fn lock_then_publish(&self, lock: &str, later: &[&str]) {
        self.shell(lock);
        self.shell("rm -rf node_modules ../cache ../cargo/registry");
        self.registry.publish(later.iter().map(|it| crate::support::registry::release(it)));
    }

    pub(crate) fn report(&self, args: &[&str]) -> Value {
        self.run(&[&["check", "--format", "json"], args].concat()).json()
    }

    /// Each package as `name version`.
    pub(crate) fn installed(&self) -> BTreeSet<String> {
        let graph = self.run(&["graph", "--format", "json"]).exits(0).json();
        list(&graph["packages"])
            .iter()
            .map(|it| format!("{} {}", text(&it["name"]), text(&it["version"])))
            .collect()
    }

    pub(crate) fn files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        fn walk(folder: &Path, files: &mut BTreeMap<PathBuf, Vec<u8>>) {
            for path in folder
                .read_dir()
                .unwrap()
                .map(|it| it.unwrap().path())
                .filter(|it| !it.is_symlink())
            {
                match std::fs::read(&path) {
                    Ok(bytes) => drop(files.insert(path, bytes)),
                    Err(_) => walk(&path, files),
                }
            }
        }
        let mut files = BTreeMap::new();
        walk(&self.sandbox.path(""), &mut files);
        files
    }
}

/// The gate plan of `check --resolve`, in brief.
pub(crate) fn gate_steps(workshop: &Workshop, args: &[&str]) -> Vec<String> {
    steps(&workshop.report(&[&["--resolve"], args].concat())["gate_plan"])
}

#[track_caller]
pub(crate) fn assert_blocked(workshop: &Workshop, reason: &str) {
    let page = workshop.run(&["check", "--resolve"]).exits(1).unwrapped();
    assert!(page.contains("No step clears") && page.contains(reason), "{page}");
}

/// A project that declares `a` 1.0.0, which is fixed in 1.1.0.
pub(crate) fn one_direct_dependency(releases: &[&str]) -> Workshop {
    let workshop = Workshop::new(releases, &[flaw(1001, "a", &[("0", "1.1.0")])]);
    write_npm(
        &workshop.sandbox,
        &json!({ "dependencies": { "a": "^1.0.0" } }),
        &json!({ "a": { "version": "1.0.0" } }),
    );
    workshop
}
