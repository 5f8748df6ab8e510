//! Manifests without a lockfile, and lockfiles that cannot be read.

use crate::discovery::git;
use crate::support::listing::{fixture, graph, listing, project, text};

#[test]
fn a_manifest_lists_its_dependencies_and_the_command_that_locks_them() {
    for (file, content, dependency, command) in [
        (
            "package.json",
            r#"{"dependencies": {"j": "npm:jquery@^3", "a": "file:a"}}"#,
            "jquery ^3",
            "npm install",
        ),
        ("pyproject.toml", "[project]\ndependencies = ['Pillow>=9']", "pillow >=9", "uv lock"),
        ("Pipfile", "[packages]\npillow = '>=9'", "pillow >=9", "pipenv lock"),
        ("requirements.in", "pillow>=9", "pillow >=9", "pip-compile"),
        (
            "setup.py",
            "setup(install_requires=[ # it's\n'pillow[a]>=9'], name='x')",
            "pillow >=9",
            "pip-compile",
        ),
        (
            "setup.cfg",
            "[options]\ninstall_requires =\n  pillow>=9\nzip_safe = no",
            "pillow >=9",
            "pip-compile",
        ),
        ("Cargo.toml", "[dependencies]\nrand = '0.8'", "rand 0.8", "cargo generate-lockfile"),
        ("Gemfile", "gem 'rails', '>= 5', '< 6', require: false", "rails >= 5, < 6", "bundle lock"),
        ("pubspec.yaml", "dependencies:\n  a: ^1.0.0\n", "a ^1.0.0", "dart pub get"),
        ("mix.exs", r#"[{:a, "~> 1.0"}]"#, "a ~> 1.0", "mix deps.get"),
        ("composer.json", r#"{"require": {"php": "8", "a/b": "^1"}}"#, "a/b ^1", "composer update"),
    ] {
        let sandbox = project(&[(file, content)]);
        assert_eq!(
            listing(&sandbox, &[]),
            ["? - -".to_owned(), format!("? {dependency}")],
            "{file}"
        );
        let whole = &graph(&sandbox, &[]).json()["unchecked"][0];
        assert!(text(whole, "file") == file && text(whole, "reason").contains(command), "{whole}");
    }
}

#[test]
fn an_exact_pin_is_a_package_without_a_lockfile() {
    for (file, content, package) in [
        ("package.json", r#"{"dependencies": {"j": "npm:jquery@3.4.1"}}"#, "jquery 3.4.1"),
        ("pyproject.toml", "[project]\ndependencies = ['Pillow==9.5.0']", "pillow 9.5.0"),
        ("Pipfile", "[packages]\npillow = '==9.5.0'", "pillow 9.5.0"),
        ("requirements.in", "pillow==9.5.0", "pillow 9.5.0"),
        ("setup.py", "setup(install_requires=['pillow==9.5.0'])", "pillow 9.5.0"),
        ("Cargo.toml", "[dependencies]\nrand = '=0.8.1'", "rand 0.8.1"),
        ("Gemfile", "gem 'rails', '5.2.1'", "rails 5.2.1"),
        ("pubspec.yaml", "dependencies:\n  a: 1.0.0\n", "a 1.0.0"),
        ("mix.exs", r#"[{:a, "== 1.0.0"}]"#, "a 1.0.0"),
        ("composer.json", r#"{"require": {"a/b": "1.2.3"}}"#, "a/b 1.2.3"),
        (
            "a.csproj",
            r#"<Project><ItemGroup><PackageReference Include="A" Version="1.0"/></ItemGroup></Project>"#,
            "A 1.0",
        ),
        ("build.gradle.kts", "dependencies {\n  implementation(\"a.b:c:1.0\")\n}", "a.b:c 1.0"),
    ] {
        let listed = listing(&project(&[(file, content)]), &[]);
        assert!(listed[0].starts_with(package), "{file}: {listed:?}");
    }
}

#[test]
fn the_dependency_file_of_another_tool_is_unchecked_beside_a_lockfile() {
    let files = ["pixi.toml", "Podfile.lock"];
    let unlocked = ["conanfile.txt", "rebar.config", "Podfile", "vcpkg.json"];
    for file in files.into_iter().chain(unlocked) {
        let sandbox = project(&[("requirements.txt", "six==1.0"), (file, "{}")]);
        let whole = &graph(&sandbox, &[]).exits(0).json()["unchecked"][0];
        assert_eq!(text(whole, "file"), file);
        assert!(text(whole, "reason").contains("this kind of file cannot be read"), "{whole}");
    }
}

#[test]
fn a_lockfile_above_covers_only_its_members() {
    let sandbox = fixture("npm-v3");
    sandbox
        .write("docs/package.json", r#"{"dependencies": {"ms": "2"}}"#)
        .write("dist/package.json", r#"{"type": "module"}"#);
    assert_eq!(listing(&sandbox, &[])[6..], ["? - -", "? forked -", "? ms 2"]);
}

#[test]
fn a_lockfile_that_git_ignores_is_named_as_the_cause() {
    let sandbox = fixture("npm-v1");
    git(&sandbox, &["init", "-q"]);
    sandbox.write(".gitignore", "package-lock.json\n");
    assert!(graph(&sandbox, &[]).stdout.contains("its lockfile is ignored by git"));
}
