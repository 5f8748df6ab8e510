//! The shared corpus: real projects, and osv-scalibr's parser cases.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::listing::{graph, text};
use crate::support::{Sandbox, shared};

const FORMATS: [(&str, &str); 18] = [
    ("bunlock", "bun"),
    ("cargolock", "cargo"),
    ("cdx", "cyclonedx"),
    ("composerlock", "composer"),
    ("gemfilelock", "bundler"),
    ("gomod", "go"),
    ("gradlelockfile", "gradle"),
    ("packagelockjson", "npm"),
    ("packageslockjson", "nuget"),
    ("pdmlock", "pdm"),
    ("pipfilelock", "pipenv"),
    ("pnpmlock", "pnpm"),
    ("poetrylock", "poetry"),
    ("pylock", "pylock"),
    ("requirements", "requirements"),
    ("spdx", "spdx"),
    ("uvlock", "uv"),
    ("yarnlock", "yarn"),
];

/// Each case in which the result differs from osv-scalibr's, with how. `-name` is not matched,
/// `?name` is listed as unchecked instead, and `+name` is matched only here.
const DIFFERENCES: &[(&str, &[(&str, &str)])] = &[
//DIFF
];

/// How a case differs from what osv-scalibr expects. Nothing if it does not.
fn difference(format: &str, path: &str, expected: &Value) -> String {
    let run = graph(&Sandbox::new(), &[&format!("{format}:{path}")]);
    match (run.code, expected.as_array()) {
        (2, None) => String::new(),
        (2, Some(_)) => "refused".to_owned(),
        (_, None) => "read".to_owned(),
        (_, Some(expected)) => {
            let found = run.exits(0).json();
            let fold = |name: &str| name.to_lowercase().replace(['_', '.'], "-");
            let pair =
                |name: &str, version: &str| (fold(name).replace("---", "-"), version.to_owned());
            let list = |key: &str| found[key].as_array().unwrap().iter();
            let ours: BTreeSet<_> =
                list("packages").map(|it| pair(text(it, "name"), text(it, "version"))).collect();
            let unchecked: BTreeSet<_> =
                list("unchecked").map(|it| pair(text(it, "package"), "").0).collect();
            let theirs: BTreeSet<_> = expected
                .iter()
                .map(|it| pair(it[0].as_str().unwrap(), it[1].as_str().unwrap()))
                .collect();
            // Without a version there was nothing to match, so unchecked is the same result.
            let lost = theirs
                .difference(&ours)
                .filter(|it| !(it.1.is_empty() && unchecked.contains(&it.0)));
            let lost = lost
                .map(|it| format!("{}{}", if unchecked.contains(&it.0) { '?' } else { '-' }, it.0));
            let all: BTreeSet<_> =
                lost.chain(ours.difference(&theirs).map(|it| format!("+{}", it.0))).collect();
            Vec::from_iter(all).join(" ")
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn parser_cases_agree_with_osv_scalibr_except_where_listed() {
    let mut found = BTreeMap::new();
    for (folder, format) in FORMATS {
        let cases = shared("corpus/parsers").join(folder);
        let expected: Value =
            serde_json::from_slice(&std::fs::read(cases.join("expected.json")).unwrap()).unwrap();
        for (name, expected) in expected.as_object().unwrap() {
            let difference = difference(format, cases.join(name).to_str().unwrap(), expected);
            if !difference.is_empty() {
                found.insert(format!("{folder}/{name}"), difference);
            }
        }
    }
    let listed =
        DIFFERENCES.iter().flat_map(|it| it.1).map(|it| (it.0.to_owned(), it.1.to_owned()));
    let (found, listed): (BTreeSet<_>, BTreeSet<_>) =
        (found.into_iter().collect(), listed.collect());
    assert_eq!(
        found.symmetric_difference(&listed).collect::<Vec<_>>(),
        Vec::<&(String, String)>::new()
    );
}
