//! Copied software, through the binary. What each text marker gives is tested beside the code.

mod archives;
mod gate;
mod script_tags;

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::project::{list, text};
use crate::support::{Sandbox, advisory};

const JQUERY: &str = "/*! jQuery v1.12.4 | a stand-in */";
const NEW_JQUERY: &str = "/*! jQuery v3.7.1 | a stand-in */";
const CLASS: (&str, &[u8]) = ("a/B.class", b"code");

/// `a.b:c` before 2.0 and jQuery before 3.5.0 are exploited.
fn sandbox() -> Sandbox {
    let records = [
        advisory("GHSA-1", "CVE-2020-1001", "npm", "jquery", &[("0", "3.5.0")]),
        advisory("GHSA-2", "CVE-2020-1002", "Maven", "a.b:c", &[("0", "2.0")]),
    ];
    Sandbox::with_advisories(&records, &["CVE-2020-1001", "CVE-2020-1002"])
}

/// The same, with a clean project.
fn beside_a_project() -> Sandbox {
    let sandbox = sandbox();
    let bom = r#"{"specVersion": "1.6", "components": [{"purl": "pkg:npm/ms@2.1.3"}]}"#;
    sandbox.write("clean.cdx.json", bom);
    sandbox
}

fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in entries {
        archive.start_file(*path, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The path and text of the `pom.properties` of `group:artifact:version`.
fn pom(coordinates: &str) -> (String, String) {
    let [group, artifact, version] = coordinates.split(':').collect::<Vec<_>>()[..] else {
        panic!("{coordinates}")
    };
    let text =
        format!("#Generated\r\nversion={version}\r\ngroupId={group}\r\nartifactId={artifact}\r\n");
    (format!("META-INF/maven/{group}/{artifact}/pom.properties"), text)
}

/// A JAR as Maven builds it.
fn jar(coordinates: &str) -> Vec<u8> {
    let (path, text) = pom(coordinates);
    zip(&[CLASS, (&path, text.as_bytes())])
}

/// The words of each step of the gate plan.
fn edits(sandbox: &Sandbox) -> Vec<String> {
    let report = sandbox.run(&["check", "--format", "json"]).exits(1).json();
    list(&report["gate_plan"]["steps"]).iter().map(|step| text(&step["edit"]).to_owned()).collect()
}
