//! The three forms of `kevgraph graph`.

use serde_json::Value;

use crate::support::listing::{edit, fixture, graph};
use crate::support::shared;

#[test]
fn each_format_is_stable() {
    let sandbox = fixture("npm-v1");
    for format in ["json", "graphml", "cyclonedx"] {
        let output = graph(&sandbox, &["--format", format]).exits(0).stdout;
        let version = format!("\"version\": \"{}\"", env!("CARGO_PKG_VERSION"));
        insta::assert_snapshot!(format, output.replace(&version, "\"version\": \"VERSION\""));
    }
}

#[test]
fn a_name_cannot_become_markup() {
    let sandbox = fixture("npm-v1");
    edit(&sandbox, "package-lock.json", "@shop/icons", r"</data><x>&\u0001");
    let output = graph(&sandbox, &["--format", "graphml"]).exits(0).stdout;
    assert!(output.contains(">&lt;/data&gt;&lt;x&gt;&amp;\u{fffd}<"), "{output}");
}

#[test]
fn a_name_cannot_become_a_command_in_a_log() {
    let sandbox = fixture("npm-v1");
    edit(&sandbox, "package-lock.json", "@shop/icons", "##[error]x");
    for format in ["json", "cyclonedx"] {
        let run = graph(&sandbox, &["--format", format]).exits(0);
        assert!(!run.stdout.contains("##[") && run.json().to_string().contains("##[error]x"));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_sbom_follows_the_cyclonedx_schema() {
    let schema = |name: &str| -> Value {
        serde_json::from_slice(&std::fs::read(shared("schemas").join(name)).unwrap()).unwrap()
    };
    // Licences and signatures have schemas of their own, and are never written.
    let mut bom = schema("bom-1.6.schema.json");
    bom["definitions"]["license"] = false.into();
    bom["definitions"]["signature"] = false.into();
    let validator = jsonschema::validator_for(&bom).unwrap();
    let sandbox = fixture("npm-v3");
    let project = shared("corpus/real/google__osv.dev");
    let sbom =
        graph(&sandbox, &["--format", "cyclonedx", ".", project.to_str().unwrap()]).exits(0).json();
    validator.validate(&sbom).unwrap();
}
