//! `poetry.lock`.

use crate::support::listing::{edit, fixture, listing, refused};

#[test]
fn scope_comes_from_the_manifest_when_the_lockfile_has_none() {
    assert_eq!(
        listing(&fixture("poetry"), &[]),
        [
            "iniconfig 2.0.0 dev",
            "packaging 24.1 prod",
            "pillow 9.5.0 prod direct",
            "pytest 8.3.2 dev direct > iniconfig@2.0.0 > packaging@24.1",
            "six 1.16.0 prod direct",
            "? forked -",
        ]
    );
}

#[test]
fn without_the_manifest_scope_is_what_the_lockfile_says_or_unknown() {
    let sandbox = fixture("poetry");
    std::fs::remove_file(sandbox.path("pyproject.toml")).unwrap();
    edit(&sandbox, "poetry.lock", "\"2.0.0\"", "\"2.0.0\"\ncategory = \"dev\"");
    edit(&sandbox, "poetry.lock", "\"24.1\"", "\"24.1\"\ngroups = [\"test\", \"main\"]");
    assert_eq!(
        listing(&sandbox, &[])[..3],
        ["iniconfig 2.0.0 dev", "packaging 24.1 prod", "pillow 9.5.0 unknown direct"]
    );
}

#[test]
fn a_newer_or_truncated_lockfile_is_refused() {
    let sandbox = fixture("poetry");
    edit(&sandbox, "poetry.lock", "lock-version = \"2.0\"", "lock-version = \"3.0\"");
    refused(&sandbox, &[], "poetry.lock:56: lockfile version 3.0 is unknown");
    let text = sandbox.read("poetry.lock");
    sandbox.write("poetry.lock", text.split("[metadata]").next().unwrap());
    refused(&sandbox, &[], "poetry.lock:53: the file is truncated");
}
