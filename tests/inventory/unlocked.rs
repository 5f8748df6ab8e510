//! Manifests without a lockfile, and lockfiles that cannot be read.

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
        (
            "a.csproj",
            r#"<Project><ItemGroup><PackageReference Include="A" Version="1.0"/></ItemGroup></Project>"#,
            "A [1.0]",
            "dotnet restore",
        ),
        ("build.gradle.kts", "implementation(\"a.b:c:1.0\")", "a.b:c 1.0", "--write-locks"),
        (
            "build.gradle",
            "api group: 'a.b', name: 'c', version: \"$v\"",
            "a.b:c -",
            "--write-locks",
        ),
        (
            "gradle/libs.versions.toml",
            "[versions]\nv = '1.0'\n[libraries]\nc = { module = 'a.b:c', version.ref = 'v' }",
            "a.b:c 1.0",
            "--write-locks",
        ),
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
fn the_dependency_file_of_another_tool_is_unchecked_beside_a_lockfile() {
    let files = ["deps.edn", "environment.yaml", "ivy.xml", "maven_install.json", "Podfile.lock"];
    let unlocked = ["bower.json", "conanfile.txt", "rebar.config", "Podfile", "vcpkg.json"];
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
    sandbox.write(".gitignore", "package-lock.json\n");
    assert!(graph(&sandbox, &[]).stdout.contains("its lockfile is ignored by git"));
}
