//! The shared corpus: real projects, and osv-scalibr's parser cases.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::listing::{graph, text};
use crate::support::{Run, Sandbox, shared};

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
    (
        "A git source, a URL or a local archive is unchecked.",
        &[
            ("cargolock/package-with-comments.lock", "?syn"),
            ("gemfilelock/has-git-gem.lock", "?hanami-controller ?hanami-utils"),
            (
                "packagelockjson/commits.v2.json",
                "?@segment/analytics-js-integration-facebook-pixel ?babel-preset-php ?is-number-1 ?is-number-2 ?is-number-3 ?is-number-4 ?is-number-5 ?slick-carousel",
            ),
            (
                "yarnlock/commits.v1.lock",
                "?@bower-components/alertify ?@bower-components/angular-animate ?babel-preset-php ?bats ?bats-assert ?bats-support ?casadistance ?is-number ?kit ?mine1 ?mine2 ?mine3 ?mine4 ?minimist ?my-package ?vue",
            ),
            (
                "yarnlock/commits.v2.lock",
                "?@my-scope/my-first-package ?@typegoose/typegoose ?is-really-great ?my-node-sdk ?my-second-package ?my-third-package ?vuejs",
            ),
            ("pdmlock/git-dependency.toml", "?toml"),
            ("pnpmlock/commits.v9.yaml", "?ansi-regex ?is-number"),
            (
                "pnpmlock/commits.yaml",
                "?@my-scope/my-other-package ?@my-scope/my-package ?faker-parser ?mocks ?my-bitbucket-package",
            ),
            ("poetrylock/source-git.lock", "?ike"),
            ("pylock/commits.toml", "?mleroc"),
            ("uvlock/source-git.lock", "?ruff"),
            ("yarnlock/with-build-string.v1.lock", "?domino"),
            ("yarnlock/with-build-string.v2.lock", "?domino"),
        ],
    ),
    (
        "A folder or workspace member is the repository's own code, and is never matched by name.",
        &[
            ("bunlock/files.json5", "-etag"),
            ("cargolock/two-packages-with-local.lock", "-local-rust-pkg"),
            ("gemfilelock/has-local-gem.lock", "-backbone-on-rails"),
            ("gomod/replace-local.mod", "-/fork/net"),
            ("packagelockjson/files.v1.json", "-other-package"),
            (
                "pnpmlock/files.yaml",
                "-a-local-package -a-nested-local-package -one-up -one-up-with-peer ?my-file-package",
            ),
            ("yarnlock/exclude-root.v2.lock", "-@ws/ansi-regex"),
            ("yarnlock/files.v1.lock", "-etag -filedep -other-package -sprintf-js"),
            ("yarnlock/files.v2.lock", "-my-package"),
        ],
    ),
    (
        "npm installs an entry's tarball, whatever version it claims. `etag` is a folder.",
        &[("packagelockjson/files.v2.json", "-abbrev -etag")],
    ),
    (
        "An empty file is a failed write, not a project without dependencies.",
        &[
            ("bunlock/empty.json5", "refused"),
            ("gomod/empty.mod", "refused"),
            ("pdmlock/empty-file.toml", "refused"),
            ("pipfilelock/empty-file", "refused"),
            ("pnpmlock/empty.yaml", "refused"),
            ("poetrylock/empty-file.lock", "refused"),
            ("pylock/empty.toml", "refused"),
            ("uvlock/empty.lock", "refused"),
        ],
    ),
    (
        "A range's bound is not a version, and neither is text that pip refuses.",
        &[
            ("requirements/example.txt", "?keyring ?mopidy-dirble"),
            ("requirements/per_req_options.txt", "?foo7"),
            ("requirements/with_versions.txt", "?combination-also-valid ?newspaper3k ?pkg"),
        ],
    ),
    (
        "A component with only a CPE, or a package URL of another type, is unchecked (under its full name).",
        &[
            ("cdx/sbom-with-nested-comps.cdx.json", "?nginx ?openssl"),
            ("cdx/sbom.cdx.json", "?nginx ?openssl"),
            ("cdx/sbom.cdx.xml", "?nginx ?openssl"),
            ("spdx/dhi/.spdx.python.json", "?python"),
            ("spdx/external_refs.spdx.json", "?custom-pkg ?flatbuffers"),
            ("spdx/independent_packages_descendant.spdx.json", "?child ?parent"),
            ("spdx/multi_descendant.spdx.json", "-pkg"),
            ("spdx/dhi/.spdx.dhi-pkg-python.json", "-pkg-python"),
            ("spdx/dhi/.spdx.dhi-python.json", "-python"),
            ("spdx/purl_and_cpe.spdx.json", "?nginx ?openssl"),
            ("spdx/sbom.spdx", "-cpe:2-3:a:nginx:nginx:1-21-1 ?openssl"),
            ("spdx/sbom.spdx.yml", "-cpe:2-3:a:nginx:nginx:1-21-1 ?openssl"),
            ("spdx/sbom.spdx.json", "-cpe:2-3:a:nginx:nginx:1-21-1 ?openssl"),
        ],
    ),
    (
        "A Maven package's name includes its group.",
        &[
            ("spdx/ancestor_of.spdx.json", "+log4j:log4j -log4j"),
            ("spdx/descendant_of.spdx.json", "+log4j:log4j -log4j"),
            ("spdx/overlapping_refs.spdx.json", "+log4j:log4j -log4j"),
        ],
    ),
    (
        "An SPDX file in RDF, or with no package URL, is listed as unchecked.",
        &[
            ("spdx/invalid_sbom.spdx", "read"),
            ("spdx/sbom.spdx.rdf", "-cpe:2-3:a:nginx:nginx:1-21-1 -openssl"),
        ],
    ),
    (
        "A file that is named with its format is read by content.",
        &[("spdx/sbom.spdx.foo.ext", "read")],
    ),
    (
        "The `go` line is the oldest Go that can build a module, not the one in use.",
        &[
            ("gomod/indirect-1.16.mod", "-stdlib"),
            ("gomod/indirect-1.23.mod", "-stdlib"),
            ("gomod/indirect-packages.mod", "-stdlib"),
            ("gomod/two-packages.mod", "-stdlib"),
        ],
    ),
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
            let fold = |name: &str| {
                name.to_lowercase()
                    .split(['-', '_', '.'])
                    .filter(|it| !it.is_empty())
                    .collect::<Vec<_>>()
                    .join("-")
            };
            let pair = |name: &str, version: &str| (fold(name), version.to_owned());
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

/// Each project's packages by file, as totals: all, direct, for development, and unchecked.
#[test]
#[ignore = "needs ../shared"]
fn every_real_project_is_read() {
    let sandbox = Sandbox::new();
    let mut totals = BTreeMap::<String, [usize; 4]>::new();
    for corpus in ["corpus/real", "corpus/pypi"] {
        let found =
            Run::of(sandbox.command(&["graph", "--offline"]).current_dir(shared(corpus))).json();
        let list = |key: &str| {
            found[key]
                .as_array()
                .unwrap()
                .iter()
                .filter(|it| !text(it, "file").ends_with("pom.xml"))
        };
        assert_eq!(list("errors").collect::<Vec<_>>(), Vec::<&Value>::new());
        let key = |it| if corpus == "corpus/real" { text(it, "file") } else { corpus }.to_owned();
        for it in list("packages") {
            let total = totals.entry(key(it)).or_default();
            total[0] += 1;
            total[1] += usize::from(it["direct"] == true);
            total[2] += usize::from(it["scope"] == "dev");
        }
        list("unchecked").for_each(|it| totals.entry(key(it)).or_default()[3] += 1);
    }
    insta::assert_snapshot!(
        totals.iter().map(|(file, total)| format!("{file} {total:?}\n")).collect::<String>()
    );
}
