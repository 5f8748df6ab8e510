//! `package-lock.json`.

use crate::support::listing::{edit, files, fixture, graph, listing, project, refused};

#[test]
fn version_3_with_an_alias_a_workspace_a_git_source_and_a_company_registry() {
    assert_eq!(
        listing(&fixture("npm-v3"), &[]),
        [
            "@shop/icons 4.0.1 prod",
            "jquery 3.2.1 prod direct",
            "ms 2.0.0 dev",
            "ms 2.1.3 prod direct",
            "runner 2.3.0 dev direct > ms@2.0.0",
            "widgets 1.4.0 prod direct > @shop/icons@4.0.1 > ms@2.1.3",
            "? forked -",
        ]
    );
}

#[test]
fn version_1_with_an_alias_a_tarball_address_a_folder_and_a_url() {
    let sandbox = fixture("npm-v1");
    let expected = [
        "@shop/icons 4.0.1 prod direct",
        "jquery 3.1.1 prod direct",
        "ms 2.0.0 dev",
        "ms 2.1.3 prod direct",
        "runner 2.3.0 dev direct > ms@2.0.0",
        "? sheets -",
    ];
    assert_eq!(listing(&sandbox, &[]), expected);
    std::fs::remove_file(sandbox.path("package.json")).unwrap();
    assert_eq!(listing(&sandbox, &[]), expected);
}

#[test]
fn a_lockfile_that_lacks_what_the_manifest_declares_is_out_of_date() {
    let sandbox = fixture("npm-v3");
    edit(&sandbox, "package.json", r#""widgets": "^1.0.0""#, r#""widgets": "^2", "new": "~1.2""#);
    let run = graph(&sandbox, &[]).exits(0);
    assert!(
        run.stderr.contains("package-lock.json is out of date: it lacks new ~1.2"),
        "{}",
        run.stderr
    );
    assert!(listing(&sandbox, &[]).ends_with(&["? new ~1.2".into(), "? widgets ^2".into()]));
    assert_eq!(graph(&fixture("npm-v3"), &[]).stderr, "");
}

#[test]
fn a_shrinkwrap_and_a_lockfile_beside_it_both_count() {
    let sandbox = fixture("npm-v1");
    sandbox.write("npm-shrinkwrap.json", sandbox.read("package-lock.json"));
    assert_eq!(files(&sandbox, &[]), ["npm-shrinkwrap.json", "package-lock.json"]);
    assert_eq!(files(&sandbox, &["package-lock.json"]), ["package-lock.json"]);
}

#[test]
fn a_broken_lockfile_names_file_line_and_cause() {
    for (text, message) in [
        ("", "package-lock.json: the file is empty"),
        ("{}", "neither `packages` nor `dependencies`"),
        ("[]", "package-lock.json:1: "),
        ("null", "package-lock.json:1: "),
        ("{\n\"lockfileVersion\": 3}", "neither `packages` nor `dependencies`"),
        ("{\n\"lockfileVersion\": 4, \"packages\": 7}", ":2: lockfile version 4 is unknown"),
        ("{\"lockfileVersion\": 3,\n\"packages\": {", ":2: the file is truncated"),
        ("{\"lockfileVersion\": 3,\n\"packages\": [{}]}", ":2: invalid type"),
        ("{\"packages\": {},\n\"pack\\u0061ges\": {}}", ":2: this key is there twice"),
        ("{\"packages\": {},\n\"dependencies\": {\"a\" 1}}", ":2: invalid JSON"),
        ("{\n<<<<<<< HEAD\n=======\n>>>>>>> x\n}", ":2: unresolved merge conflict"),
    ] {
        refused(&project(&[("package-lock.json", text)]), &[], message);
    }
}

#[test]
fn a_broken_manifest_is_an_error_but_hides_no_package() {
    let sandbox = fixture("npm-v3");
    sandbox.write("package.json", "{\n  \"name\" 1\n}\n");
    let run = graph(&sandbox, &[]).exits(2);
    assert!(run.stderr.contains("package.json:2: invalid JSON"), "{}", run.stderr);
    assert_eq!(run.json()["packages"].as_array().unwrap().len(), 6);
}

#[test]
fn a_legacy_code_page_is_named_when_it_matters() {
    let sandbox = project(&[]);
    let lock = |author: &[u8], name: &[u8]| {
        [
            br#"{"author": ""#,
            author,
            br#"", "dependencies": {""#,
            name,
            br#"": {"version": "1.0.0"}}}"#,
        ]
        .concat()
    };
    sandbox.write("package-lock.json", lock(b"Ren\xe9", b"a"));
    assert_eq!(files(&sandbox, &[]), ["package-lock.json"]);
    // In Shift JIS, this character's second byte is a backslash.
    for text in [lock(b"\x95\x5c", b"a"), lock(b"", b"jqu\xe9ry")] {
        refused(sandbox.write("package-lock.json", text), &[], "line 1 is not UTF-8");
    }
}
