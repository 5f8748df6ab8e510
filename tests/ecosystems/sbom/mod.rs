//! SBOMs: CycloneDX and SPDX.

use serde_json::json;

use crate::support::Sandbox;
use crate::support::listing::{edit, fixture, graph, listing, project, refused};
use crate::support::project::{flaw, write_npm};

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
fn a_lower_cased_purl_takes_its_case_from_the_name() {
    let sandbox = fixture("cyclonedx-json");
    edit(&sandbox, "parts.json", "\"net\"", "\"golang.org/x/Net\"");
    assert_eq!(listing(&sandbox, &[])[1], "golang.org/x/Net 0.17.0 dev");
}

const JQUERY: &str = r#"{"name": "jquery", "purl": "pkg:npm/jquery@3.4.1"}"#;

fn bom(components: &str) -> String {
    format!(r#"{{"bomFormat": "CycloneDX", "specVersion": "1.6", "components": [{components}]}}"#)
}

/// A repository with a clean lockfile and one more file.
fn beside_a_clean_lockfile(name: &str, content: impl AsRef<[u8]>) -> Sandbox {
    let sandbox =
        Sandbox::with_advisories(&[flaw(1001, "jquery", &[("0", "3.5.0")])], &["CVE-2020-1001"]);
    write_npm(
        &sandbox,
        &json!({ "dependencies": { "ms": "2" } }),
        &json!({ "ms": { "version": "2.1.3" } }),
    );
    sandbox.write(name, content);
    sandbox
}

#[test]
fn an_sbom_is_found_under_any_name_and_in_any_form() {
    let xml = "<Document><spdxVersion>SPDX-2.3</spdxVersion><packages><name>jquery</name><externalRefs>\
               <referenceLocator>pkg:npm/jquery@3.4.1</referenceLocator></externalRefs></packages></Document>";
    let yaml = "spdxVersion: SPDX-2.3\npackages:\n- name: jquery\n  externalRefs:\n  - referenceLocator: pkg:npm/jquery@3.4.1\n";
    let syft = r#"{"artifacts": [{"name": "jquery", "foundBy": "x", "purl": "pkg:npm/jquery@3.4.1"}],
        "schema": {"url": "https://code.invalid/anchore/syft/main/schema/json/schema-16.0.0.json"}}"#;
    for (name, content) in [
        ("BOM.JSON", &*bom(JQUERY)),
        ("PARTS.JSON", &bom(JQUERY)),
        ("sbom.cdx", &bom(JQUERY)),
        ("app.sbom", yaml),
        ("parts.xml", xml),
        ("app.spdx.yml", yaml),
        ("parts.json", syft),
    ] {
        let code = beside_a_clean_lockfile(name, content).run(&["check"]).code;
        assert_eq!(code, 1, "{name}");
    }
    let expected = ["@shop/widgets 1.4.0 unknown > jquery@3.4.1", "jquery 3.4.1 unknown"];
    assert_eq!(listing(&fixture("spdx-tags"), &[]), expected);
}

#[test]
fn an_sbom_that_is_empty_or_damaged_is_no_pass() {
    for (name, content, cause) in [
        ("bom.json", "", "empty"),
        ("bom.json", "{\"metadata\": {", "cut short"),
        ("bom.json", &bom(""), "--allow-empty"),
        ("parts.json", &bom(r#"{"name": "x", "purl": "pkg:madeup/x@1"}"#), "--allow-empty"),
        ("parts.json", &format!("<<<<<<< HEAD\n{}\n=======\n>>>>>>> b\n", bom(JQUERY)), "conflict"),
    ] {
        let run = beside_a_clean_lockfile(name, content).run(&["check"]).exits(2);
        assert!(run.stdout.contains(cause) || run.stderr.contains(cause), "{}", run.stdout);
    }
    beside_a_clean_lockfile("bom.json", bom("")).run(&["check", "--allow-empty"]).exits(0);
}

#[test]
fn what_is_not_read_is_listed_and_what_is_no_sbom_is_not() {
    for (name, content, strict_code) in [
        ("parts.xml", r#"<rdf:RDF xmlns:spdx="http://spdx.org/rdf/terms#"/>"#, 2),
        ("LICENSE.spdx", "SPDXVersion: SPDX-2.1\nPackageName: shop\n", 2),
        ("app.cdx.bin", "x", 2),
        ("sbom.json", "{}", 2),
        ("bom.xml", "<project><packaging>pom</packaging></project>", 0),
        ("app.cdx.json", r#"{"specVersion": "1.6", "vulnerabilities": []}"#, 0),
    ] {
        let sandbox = beside_a_clean_lockfile(name, content);
        sandbox.run(&["check"]).exits(0);
        assert_eq!(sandbox.run(&["check", "--strict"]).code, strict_code, "{name}");
    }
}

#[test]
fn a_character_that_the_search_cuts_in_two_hides_nothing() {
    for padding in ["", "x"] {
        let text = bom(JQUERY).replacen(
            '{',
            &format!("\u{feff}{{\"a\": \"{padding}{}\",", "😀".repeat(9000)),
            1,
        );
        let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        beside_a_clean_lockfile("parts.json", bytes).run(&["check"]).exits(1);
    }
}

#[test]
fn a_platform_or_a_subpath_does_not_change_the_package() {
    for (name, purl, expected) in [
        ("nokogiri", "gem/nokogiri@1.19.3-x86_64-linux-gnu", "nokogiri 1.19.3"),
        ("nokogiri", "gem/nokogiri@1.19.3.rc1-java?platform=java", "nokogiri 1.19.3.rc1"),
        ("rails", "gem/rails@5.0.0-beta1", "rails 5.0.0-beta1"),
        ("golang.org/x/net", "golang/golang.org/x/net@v0.7.0#http2", "golang.org/x/net 0.7.0"),
        ("http2", "golang/golang.org/x/net@v0.7.0#http2", "golang.org/x/net 0.7.0"),
        ("a.invalid/b/c/Sub", "golang/a.invalid/b/c@v1.0.0#sub", "a.invalid/b/c/Sub 1.0.0"),
        ("c", "golang/a.invalid/b/c@v2.0.0#v2", "a.invalid/b/c/v2 2.0.0"),
    ] {
        let sandbox = project(&[(
            "bom.json",
            &bom(&format!(r#"{{"name": "{name}", "purl": "pkg:{purl}"}}"#)),
        )]);
        assert_eq!(listing(&sandbox, &[]), [format!("{expected} unknown")]);
    }
}
