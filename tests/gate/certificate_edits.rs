//! Every field of a certificate is edited in turn. `verify` may accept only the edits that
//! `docs/certificates.md` says it cannot see.

use serde_json::Value;

use crate::certificate::{certified, issue, verify};
use crate::certificate_versions::version_2;
use crate::support::Sandbox;

/// Each field whose edit may be accepted, with `*` for a position in a list.
const TAKEN_ON_TRUST: [&str; 6] = [
    "change /predicate/date",
    "change /predicate/data/*/version",
    // Only OSV's, which changes many times under one date.
    "change /predicate/data/*/digest",
    "change /predicate/gate_plan/unfixable/*/reason",
    "change /predicate/plan/unfixable/*/reason",
    "change /predicate/tool",
];

/// Another value of the same form.
fn changed(value: &Value) -> Option<Value> {
    const SWAPS: [(&str, &str); 12] = [
        ("upgrade", "refresh"),
        ("refresh", "upgrade"),
        ("override", "upgrade"),
        ("fail", "pass"),
        ("pass", "incomplete"),
        ("failing", "open"),
        ("open", "preexisting"),
        ("complete", "direct"),
        ("none", "accepted"),
        ("blocking", "listed"),
        ("accepted", "none"),
        ("prod", "dev"),
    ];
    let text = match value {
        Value::Null => return Some("other".into()),
        Value::Bool(flag) => return Some((!flag).into()),
        Value::Number(number) if number.is_u64() => return Some((number.as_u64()? + 1).into()),
        Value::Number(number) => return Some((number.as_f64()? / 2.0).into()),
        Value::String(text) => text,
        Value::Array(_) | Value::Object(_) => return None,
    };
    let swapped = SWAPS.iter().find(|(from, _)| from == text).map(|&(_, to)| to.to_owned());
    let stem = &text[..text.len() - text.chars().last()?.len_utf8()];
    Some(swapped.unwrap_or(format!("{stem}{}", if text.ends_with('1') { 3 } else { 1 })).into())
}

/// What is done, where, and the value that is there afterwards.
struct Edit {
    action: &'static str,
    pointer: String,
    value: Value,
}

fn collect_edits(value: &Value, pointer: &str, edits: &mut Vec<Edit>) {
    let mut add = |action, value| edits.push(Edit { action, pointer: pointer.to_owned(), value });
    match value {
        Value::Object(fields) => {
            for (name, field) in fields {
                collect_edits(field, &format!("{pointer}/{name}"), edits);
            }
        }
        Value::Array(items) if items.is_empty() => add("add", vec!["other"].into()),
        Value::Array(items) => {
            add("repeat", [&items[..], &items[..1]].concat().into());
            add("remove", items[1..].into());
            for (position, item) in items.iter().enumerate() {
                collect_edits(item, &format!("{pointer}/{position}"), edits);
            }
        }
        _ => changed(value).into_iter().for_each(|value| add("change", value)),
    }
}

/// The accepted edits that are not [`TAKEN_ON_TRUST`], of the fields below `part`.
fn wrongly_accepted(sandbox: &Sandbox, original: &Value, part: &str) -> Vec<String> {
    let mut edits = Vec::new();
    collect_edits(original.pointer(part).unwrap(), part, &mut edits);
    assert!(edits.len() > 10);
    let is_accepted = |Edit { pointer, value, .. }: &&Edit| {
        let mut certificate = original.clone();
        *certificate.pointer_mut(pointer).unwrap() = value.clone();
        sandbox.write("certificate.json", certificate.to_string());
        let run = verify(sandbox);
        assert!(!run.stderr.contains("panicked"), "{pointer}: {}", run.stderr);
        run.code == 0
    };
    let describe = |Edit { action, pointer, .. }: &Edit| {
        let parts = pointer.split('/').map(|part| part.parse::<usize>().map_or(part, |_| "*"));
        format!("{action} {}", parts.collect::<Vec<_>>().join("/"))
    };
    let accepted = edits.iter().filter(is_accepted).map(describe);
    accepted.filter(|edit| !TAKEN_ON_TRUST.contains(&edit.as_str())).collect()
}

#[test]
fn an_edit_of_any_field_that_can_be_recomputed_is_refused() {
    let (sandbox, _) = certified();
    sandbox.write("web/package-lock.json", "{");
    let certificate = issue(&sandbox, &[], 1);
    verify(&sandbox).exits(0);
    assert_eq!(wrongly_accepted(&sandbox, &certificate, ""), [""; 0]);
}

#[test]
fn an_edit_of_a_resolved_tree_is_refused() {
    let (sandbox, certificate) = version_2();
    assert_eq!(wrongly_accepted(&sandbox, &certificate, "/predicate/resolved"), [""; 0]);
}
