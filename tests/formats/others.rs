//! Cargo, Go, Gradle, Bundler, Composer, NuGet and SBOMs.

use crate::listing::{edit, fixture, graph, listing, project, refused};

#[test]
fn cargo_with_a_workspace_and_a_renamed_crate() {
    assert_eq!(
        listing(&fixture("cargo"), &[]),
        [
            "libc 0.2.150 dev",
            "rand 0.7.3 prod direct",
            "rand 0.8.5 dev direct > libc@0.2.150",
            "? forked -"
        ]
    );
}

#[test]
fn go_applies_replacements() {
    assert_eq!(
        listing(&fixture("go"), &[]),
        [
            "golang.org/x/net 0.17.0 unknown direct",
            "golang.org/x/text 0.14.0 unknown",
            "stdlib 1.22.5 prod direct"
        ]
    );
}

#[test]
fn an_old_go_module_needs_its_sums() {
    let sandbox = project(&[("go.mod", "module m\nrequire a.invalid/a v1.0.0\n")]);
    assert_eq!(listing(&sandbox, &[]), ["a.invalid/a 1.0.0 unknown direct", "? - -"]);
    sandbox.write(
        "go.sum",
        "b.invalid/b v1.10.0 h1:x\nb.invalid/b v1.9.0 h1:x\nc.invalid/c v1.0.0/go.mod h1:x\n",
    );
    assert_eq!(
        listing(&sandbox, &[]),
        ["a.invalid/a 1.0.0 unknown direct", "b.invalid/b 1.10.0 unknown"]
    );
}

#[test]
fn gradle_takes_scope_from_configurations_and_direct_from_the_script() {
    let sandbox = fixture("gradle");
    sandbox.write("build.gradle", "dependencies {\n  testImplementation 'junit:junit:4.+'\n}\n");
    assert_eq!(
        listing(&sandbox, &[]),
        [
            "junit:junit 4.13.2 dev direct",
            "org.apache.logging.log4j:log4j-core 2.14.1 prod",
            "org.ow2.asm:asm 9.7 unknown"
        ]
    );
}

#[test]
fn bundler_with_platforms_and_groups() {
    assert_eq!(
        listing(&fixture("bundler"), &[]),
        [
            "diff-lcs 1.5.1 dev",
            "nokogiri 1.13.3 prod direct > racc@1.6.0",
            "racc 1.6.0 prod",
            "rake 13.0.6 dev direct",
            "rspec 3.13.0 dev direct > diff-lcs@1.5.1",
            "? forked -"
        ]
    );
}

#[test]
fn composer_with_a_branch_and_a_path() {
    assert_eq!(
        listing(&fixture("composer"), &[]),
        [
            "phpunit/phpunit 9.6.0 dev direct",
            "psr/log 3.0.0 prod",
            "twig/twig v3.3.0 prod direct > psr/log@3.0.0",
            "? shop/forked -"
        ]
    );
}

#[test]
fn nuget_ignores_case_in_names() {
    assert_eq!(
        listing(&fixture("nuget"), &[]),
        ["SkiaSharp 2.88.0 unknown direct > System.Memory@4.5.5", "System.Memory 4.5.5 unknown"]
    );
}

#[test]
fn an_sbom_is_known_by_content_and_a_component_by_its_decoded_purl() {
    for name in ["cyclonedx-json", "cyclonedx-xml"] {
        assert_eq!(
            listing(&fixture(name), &[]),
            [
                "@shop/Widgets 1.4.0 prod direct > org.apache.logging.log4j:log4j-core@2.14.1",
                "golang.org/x/net 0.17.0 dev",
                "org.apache.logging.log4j:log4j-core 2.14.1 unknown",
                "? debian/openssl -",
            ]
        );
    }
    assert_eq!(
        listing(&fixture("spdx"), &[]),
        [
            "@shop/widgets 1.4.0 prod direct",
            "runner 2.3.0 dev direct",
            "? django >= 2.1",
            "? nginx -"
        ]
    );
}

#[test]
fn a_file_that_only_mentions_an_sbom_is_not_one() {
    let sandbox = project(&[(
        "schema.json",
        r#"{"examples": [{"bomFormat": "CycloneDX", "SPDXID": "SPDXRef-a"}]}"#,
    )]);
    refused(&sandbox, &[], "no lockfile was found");
}

#[test]
fn the_sbom_that_graph_writes_reads_back_the_same() {
    for name in ["npm-v3", "composer", "uv"] {
        let sandbox = fixture(name);
        let mut expected = listing(&sandbox, &[]);
        expected.retain(|it| !it.starts_with('?'));
        sandbox.write("out", graph(&sandbox, &["--format", "cyclonedx"]).stdout);
        assert_eq!(listing(&sandbox, &["out"]), expected);
    }
}

#[test]
fn newer_versions_are_refused() {
    for (name, file, from, to) in [
        ("uv", "uv.lock", "version = 1", "version = 2"),
        ("pdm", "pdm.lock", "4.5.0", "5.0"),
        ("pylock", "pylock.toml", "1.0", "2.0"),
        ("pipenv", "Pipfile.lock", ": 6", ": 7"),
        ("cargo", "Cargo.lock", "version = 4", "version = 5"),
        ("nuget", "packages.lock.json", ": 2", ": 9"),
        ("cyclonedx-json", "parts.json", "1.6", "2.0"),
        ("cyclonedx-xml", "parts.xml", "bom/1.5", "bom/1.9"),
        ("spdx", "parts.json", "SPDX-2.3", "SPDX-3.0"),
    ] {
        let sandbox = fixture(name);
        edit(&sandbox, file, from, to);
        refused(&sandbox, &[], "is unknown; this kevgraph reads");
    }
}

#[test]
fn a_lower_cased_purl_takes_its_case_from_the_name() {
    let sandbox = fixture("cyclonedx-json");
    edit(&sandbox, "parts.json", "\"net\"", "\"golang.org/x/Net\"");
    assert_eq!(listing(&sandbox, &[])[1], "golang.org/x/Net 0.17.0 dev");
}

#[test]
fn a_crate_patched_to_a_folder_is_part_of_the_project() {
    let sandbox = fixture("cargo");
    edit(
        &sandbox,
        "Cargo.lock",
        "source = \"git+https://git.invalid/forked#0123abc\"",
        "dependencies = ['libc']",
    );
    sandbox.write("Cargo.toml", sandbox.read("Cargo.toml") + "[patch.any]\nforked.path = 'fork'\n");
    sandbox.write("fork/Cargo.toml", "package.name = 'forked'\ndependencies.libc = '0.2'\n");
    assert_eq!(
        listing(&sandbox, &[]),
        [
            "libc 0.2.150 prod direct",
            "rand 0.7.3 prod direct",
            "rand 0.8.5 dev direct > libc@0.2.150"
        ]
    );
}
