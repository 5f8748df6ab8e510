//! SBOMs: CycloneDX and SPDX.

use crate::support::listing::{edit, fixture, graph, listing, project, refused};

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
