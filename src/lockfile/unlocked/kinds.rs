//! The table of files that say a project has dependencies without saying which versions.

use std::path::Path;

use crate::ecosystem::Ecosystem;
use crate::lockfile::manifest::Parser;
use crate::lockfile::{bundler, cargo, composer, gradle, javascript, nuget, python};
use crate::paths::file_name;

pub(in crate::lockfile) struct Kind {
    claims: fn(&Path) -> bool,
    pub(super) ecosystem: Option<Ecosystem>,
    /// Lockfiles that cover it from its own folder, or from a workspace's root above.
    pub(in crate::lockfile) lockfiles: &'static [&'static str],
    pub(super) parse: Option<Parser>,
    /// What is wrong, and what mends it.
    pub(super) problem: &'static str,
}

const JAVASCRIPT: &[&str] =
    &["npm-shrinkwrap.json", "package-lock.json", "yarn.lock", "pnpm-lock.yaml", "bun.lock"];
const PYTHON: &[&str] = &["uv.lock", "poetry.lock", "pdm.lock", "pylock.toml"];
pub(super) const BUN_BINARY: &str = "Bun's binary lockfile cannot be read; run `bun install --save-text-lockfile --frozen-lockfile --lockfile-only`";

const KINDS: &[Kind] = &[
    Kind {
        claims: |it| file_name(it) == "package.json",
        ecosystem: Some(Ecosystem::Npm),
        lockfiles: JAVASCRIPT,
        parse: Some(javascript::package_json::parse),
        problem: "it has no lockfile; run `npm install --package-lock-only`",
    },
    Kind {
        claims: |it| file_name(it) == "bun.lockb",
        ecosystem: Some(Ecosystem::Npm),
        lockfiles: &["bun.lock"],
        parse: None,
        problem: BUN_BINARY,
    },
    Kind {
        claims: |it| file_name(it) == "pyproject.toml",
        ecosystem: Some(Ecosystem::PyPi),
        lockfiles: PYTHON,
        parse: Some(python::pyproject::parse),
        problem: "it has no lockfile; run `uv lock`, `poetry lock` or `pdm lock`",
    },
    Kind {
        claims: |it| file_name(it) == "Pipfile",
        ecosystem: Some(Ecosystem::PyPi),
        lockfiles: &["Pipfile.lock"],
        parse: Some(python::pipfile),
        problem: "it has no lockfile; run `pipenv lock`",
    },
    Kind {
        claims: |it| python::is_named(it, ".in"),
        ecosystem: Some(Ecosystem::PyPi),
        lockfiles: &[],
        parse: Some(python::requirements_input),
        problem: "it is not compiled; run `pip-compile` on it",
    },
    Kind {
        claims: |it| matches!(file_name(it), "setup.py" | "setup.cfg"),
        ecosystem: Some(Ecosystem::PyPi),
        lockfiles: PYTHON,
        parse: Some(python::setup),
        problem: "it has no lockfile; run `pip-compile` on it",
    },
    Kind {
        claims: |it| file_name(it) == "Cargo.toml",
        ecosystem: Some(Ecosystem::CratesIo),
        lockfiles: &["Cargo.lock"],
        parse: Some(cargo::manifest),
        problem: "it has no lockfile; run `cargo generate-lockfile`",
    },
    Kind {
        claims: |it| matches!(file_name(it), "Gemfile" | "gems.rb"),
        ecosystem: Some(Ecosystem::RubyGems),
        lockfiles: &["Gemfile.lock", "gems.locked"],
        parse: Some(bundler::gemfile),
        problem: "it has no lockfile; run `bundle lock`",
    },
    Kind {
        claims: |it| file_name(it) == "composer.json",
        ecosystem: Some(Ecosystem::Packagist),
        lockfiles: &["composer.lock"],
        parse: Some(composer::manifest),
        problem: "it has no lockfile; run `composer update --no-install`",
    },
    Kind {
        claims: |it| nuget::is_project(it) || file_name(it) == "packages.config",
        ecosystem: Some(Ecosystem::NuGet),
        lockfiles: &["packages.lock.json"],
        parse: Some(nuget::manifest),
        problem: "it has no lockfile; run `dotnet restore --use-lock-file`",
    },
    Kind {
        claims: |it| {
            matches!(file_name(it), "build.gradle" | "build.gradle.kts" | "libs.versions.toml")
        },
        ecosystem: Some(Ecosystem::Maven),
        lockfiles: &["gradle.lockfile"],
        parse: Some(gradle::manifest),
        problem: "it has no lockfile; turn on dependency locking and run `gradle dependencies --write-locks`",
    },
    Kind {
        claims: |it| {
            [".spdx", ".spdx.yml", ".spdx.yaml", ".spdx.rdf", ".spdx.rdf.xml"]
                .iter()
                .any(|end| file_name(it).ends_with(end))
        },
        ecosystem: None,
        lockfiles: &[],
        parse: None,
        problem: "only the JSON form of SPDX is read; run `syft convert FILE -o spdx-json`",
    },
    Kind {
        claims: |it| OTHERS.contains(&file_name(it)),
        ecosystem: None,
        lockfiles: &[],
        parse: None,
        problem: "this kind of file cannot be read; `syft . -o cyclonedx-json` makes an SBOM that can",
    },
];

/// Manifests are here beside their lockfiles, because many projects commit no lockfile.
const OTHERS: &[&str] = &[
    "bower.json",
    "deno.json",
    "deno.jsonc",
    "deno.lock",
    "shrinkwrap.yaml",
    "conda-lock.yml",
    "pixi.toml",
    "pixi.lock",
    "environment.yml",
    "environment.yaml",
    "build.sbt",
    "build.mill",
    "ivy.xml",
    "project.clj",
    "deps.edn",
    "maven_install.json",
    "paket.dependencies",
    "paket.lock",
    "Gopkg.toml",
    "Gopkg.lock",
    "glide.yaml",
    "glide.lock",
    "mix.exs",
    "mix.lock",
    "rebar.config",
    "rebar.lock",
    "pubspec.yaml",
    "pubspec.lock",
    "Podfile",
    "Podfile.lock",
    "Cartfile",
    "Cartfile.resolved",
    "Package.swift",
    "Package.resolved",
    "vcpkg.json",
    "conanfile.py",
    "conanfile.txt",
    "conan.lock",
    "renv.lock",
    "cabal.project",
    "cabal.project.freeze",
    "stack.yaml",
    "stack.yaml.lock",
];

pub(in crate::lockfile) fn kind(path: &Path) -> Option<&'static Kind> {
    KINDS.iter().find(|it| (it.claims)(path))
}
