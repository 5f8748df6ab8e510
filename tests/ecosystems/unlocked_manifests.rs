//! Manifests with no lockfile and no resolved tree: their ranges, and `fix` for their pins.

use crate::support::workshop::Workshop;
use crate::support::{Sandbox, advisory};

/// `a` and `a/a` are in KEV below 1.1.0, and from 2.0.0 to 2.1.0.
fn workshop(releases: &[&str]) -> Workshop {
    let names =
        [("npm", "a"), ("PyPI", "a"), ("crates.io", "a"), ("RubyGems", "a"), ("Packagist", "a/a")];
    let flaw = |(ecosystem, name)| {
        advisory(
            &format!("GHSA-{ecosystem}"),
            "CVE-2020-1001",
            ecosystem,
            name,
            &[("0", "1.1.0"), ("2.0.0", "2.1.0")],
        )
    };
    Workshop::new(releases, &names.map(flaw))
}

fn remove(sandbox: &Sandbox, files: &[(&str, &str)]) {
    files.iter().for_each(|(file, _)| std::fs::remove_file(sandbox.path(file)).unwrap());
}

/// `fix` turns each `1.0.0` into `1.1.0`, and changes nothing else.
#[track_caller]
fn assert_raised(workshop: &Workshop, files: &[(&str, &str)]) {
    files.iter().for_each(|(file, text)| _ = workshop.sandbox.write(file, text));
    workshop.run(&["check"]).exits(1);
    workshop.run(&["fix"]).exits(0);
    for (file, text) in files {
        assert_eq!(workshop.sandbox.read(file), text.replace("1.0.0", "1.1.0"));
    }
    assert_eq!(workshop.files().len(), files.len());
    remove(&workshop.sandbox, files);
}

#[test]
fn fix_raises_an_exact_pin_where_no_registry_answers() {
    let workshop = workshop(&[]);
    for file in [
        ("Gemfile", "gem 'b', '3.0'; gem 'a', '1.0.0', require: false # 3.0\n"),
        ("a.gemspec", "s.add_dependency(%q<a>.freeze, [\"= 1.0.0\".freeze])\n"),
        ("composer.json", r#"{"require-dev": {"a/a": "v1.0.0", "a/b": "3.0"}}"#),
        ("Cargo.toml", "[dependencies.b]\npackage = 'a'\nversion = '=1.0.0'\n"),
    ] {
        assert_raised(&workshop, &[file]);
    }
    let root = "[workspace]\nmembers = ['part']\ndependencies = { a = '=1.0.0' }\n";
    assert_raised(
        &workshop,
        &[("Cargo.toml", root), ("part/Cargo.toml", "[dependencies]\na.workspace = true\n")],
    );
}

#[test]
fn fix_raises_a_pin_offline() {
    let sandbox = workshop(&[]).sandbox;
    for (file, text) in [
        ("package.json", r#"{"devDependencies": {"b": "npm:a@1.0.0"}}"#),
        ("pyproject.toml", "[project]\ndependencies = ['A==1.0.0']\n"),
    ] {
        sandbox.write(file, text).run(&["fix"]).exits(0);
        assert_eq!(sandbox.read(file), text.replace("1.0.0", "1.1.0"));
    }
}

#[test]
fn fix_raises_pins_in_resolved_projects_and_their_catalogs() {
    let workshop = workshop(&["a 1.0.0", "a 1.1.0"]);
    assert_raised(&workshop, &[("environment.yml", "dependencies:\n  - pip:\n    - a==1.0.0\n")]);
    assert_raised(&workshop, &[("Pipfile", "[packages]\na = '==1.0.0'\n")]);
    let member = ("part/package.json", r#"{"name": "part", "dependencies": {"a": "catalog:old"}}"#);
    let bun = r#"{"packageManager": "bun@1.2.20", "workspaces": {"packages": ["part"], "catalogs": {"old": {"a": "1.0.0"}}}}"#;
    assert_raised(&workshop, &[("package.json", bun), member]);
    let pnpm = "packages:\n  - part\ncatalogs:\n  old:\n    a: 1.0.0\n";
    assert_raised(&workshop, &[("package.json", "{}"), ("pnpm-workspace.yaml", pnpm), member]);
}

#[test]
fn an_open_range_is_judged_by_what_a_fresh_install_takes() {
    let sandbox = workshop(&[]).sandbox;
    for (file, text, exit) in [
        ("a.gemspec", "s.add_dependency 'a', '>= 0.5'", 0),
        ("a.gemspec", "s.add_dependency 'a'", 0),
        ("a.gemspec", "s.add_dependency 'a', '~> 1.0'", 0),
        ("a.gemspec", "s.add_dependency 'a', '~> 1.0.0'", 2),
        ("a.gemspec", "s.add_dependency 'a', '>= 1', '< 2.1'", 2),
        ("a.gemspec", "s.add_dependency 'a', VERSION", 2),
        ("a.gemspec", "s.add_dependency 'a', '>= 1', \"< #{ceiling}\"", 2),
        ("Gemfile", "gem 'a', require: false", 0),
        ("Gemfile", "gem 'a', git: 'x'", 2),
        ("composer.json", r#"{"require": {"a/a": "^1.0 || ^2.0"}}"#, 0),
        ("composer.json", r#"{"require": {"a/a": "^1.0 || 2.0.*"}}"#, 2),
        ("composer.json", r#"{"require": {"a/a": "dev-main"}}"#, 2),
    ] {
        let run = sandbox.write(file, text).run(&["check"]);
        assert_eq!(run.code, exit, "{text}\n{}", run.stdout);
        remove(&sandbox, &[(file, text)]);
    }
}
