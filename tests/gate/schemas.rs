//! The published schemas describe what kevgraph really writes and reads.

use serde_json::Value;

use crate::certificate::certified;
use crate::project::{assert_valid, check, commit, install, project};
use crate::support::repo;

/// The published schemas leave room for later fields. Closed, they show one that is undocumented.
fn closed(mut schema: Value) -> Value {
    if let Some(object) = schema.as_object_mut() {
        object.values_mut().for_each(|part| *part = closed(part.take()));
        if object.contains_key("properties") {
            object.insert("additionalProperties".into(), false.into());
        }
    }
    schema
}

fn assert_described(name: &str, document: &Value) {
    let schema = std::fs::read(repo(&format!("schemas/{name}.schema.json"))).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, closed(serde_json::from_slice(&schema).unwrap()).to_string()).unwrap();
    assert_valid(file.path(), document);
}

#[test]
fn the_report_and_the_certificate_follow_their_schemas() {
    let (sandbox, certificate) = certified();
    assert_described("certificate", &certificate);
    assert_described("report", &check(&sandbox, &[], 1));

    commit(&sandbox);
    install(&sandbox, ".", &["jquery@3.2.1", "evil@1.0.0"]);
    sandbox.copy(&repo("fixtures/version-1")).write("web/package-lock.json", "{");
    let report = check(&sandbox, &["--base", "HEAD", "--certificate", "new.json"], 2);
    assert_described("report", &report);
    assert_described("certificate", &serde_json::from_str(&sandbox.read("new.json")).unwrap());
    assert_described(
        "certificate",
        &serde_json::from_str(&sandbox.read("certificate.json")).unwrap(),
    );
}

/// As editors see TOML: a date is a string.
fn as_json(value: toml::Value) -> Value {
    match value {
        toml::Value::Datetime(date) => date.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(as_json).collect(),
        toml::Value::Table(table) => {
            table.into_iter().map(|(key, it)| (key, as_json(it))).collect()
        }
        other => serde_json::json!(other),
    }
}

#[test]
fn the_policy_schema_accepts_what_kevgraph_accepts() {
    let schema = std::fs::read(repo("schemas/kevgraph-toml.schema.json")).unwrap();
    let validator = jsonschema::validator_for(&serde_json::from_slice(&schema).unwrap()).unwrap();
    let sandbox = project(&[]);
    sandbox.copy(&repo("fixtures/version-1"));
    for (policy, valid) in [
        (&*sandbox.read("kevgraph.toml"), true),
        ("", true),
        ("fail-on = 'kev-overdue, epss>=0.25'", true),
        ("fail-on = ['cvss>=high']", false),
        ("fail-on = []", false),
        ("failon = ['kev']", false),
        ("schema = 2", false),
        ("exposure = 'yes'", false),
        ("[[waiver]]\nid = 'A'", false),
        ("allow-empty = true\n[[gap]]\npath = 'a'\nreason = 'b'\nexpires = 2027-01-31", true),
        ("[[gap]]\npath = 'a'\nreason = 'b'", false),
        ("[[gap]]\npath = 'a'\nreason = ' '\nexpires = 2027-01-31", false),
    ] {
        sandbox.write("kevgraph.toml", policy);
        assert_eq!(sandbox.run(&["check"]).code != 2, valid, "{policy}");
        assert_eq!(
            validator.is_valid(&as_json(toml::from_str(policy).unwrap())),
            valid,
            "{policy}"
        );
    }
}
