//! uv, PDM, Pipenv, `pylock.toml` and requirements files.

use crate::support::listing::{files, fixture, graph, lines, listing, project, refused};
use crate::support::write;

#[test]
fn every_member_of_a_uv_workspace_is_a_production_root() {
    assert_eq!(
        listing(&fixture("uv"), &[]),
        [
            "iniconfig 2.0.0 dev",
            "pillow 8.4.0 prod direct",
            "pillow 9.5.0 prod direct",
            "pytest 8.3.2 dev direct > iniconfig@2.0.0",
            "? forked -"
        ]
    );
}

#[test]
fn extras_are_production_and_groups_are_development() {
    let mut expected = [
        "iniconfig 2.0.0 dev",
        "pillow 9.5.0 prod direct",
        "pytest 8.3.2 dev direct > iniconfig@2.0.0",
        "? forked -",
    ];
    assert_eq!(listing(&fixture("pdm"), &[]), expected);
    assert_eq!(listing(&fixture("pylock"), &[]), expected);
    expected[2] = "pytest 8.3.2 dev direct";
    assert_eq!(listing(&fixture("pipenv"), &[]), expected);
}

#[test]
fn requirements_are_read_as_pip_reads_them_and_a_range_is_never_a_version() {
    let sandbox = fixture("requirements");
    assert_eq!(
        lines(&graph(&sandbox, &["requirements.txt"]).exits(0).json()),
        [
            "idna 3.7 unknown",
            "pillow 9.5.0 unknown direct",
            "redis 5.0.1 unknown direct",
            "requests 2.32.0 unknown direct > idna@3.7",
            "six 1.16.0 unknown direct",
            "urllib3 1.26.0 unknown direct",
            "? celery >=0.6,<1",
            "? django >=2.1",
            "? flask -",
            "? forked -",
            "? sheets -",
            "? unused ==1.0",
        ]
    );
    assert_eq!(files(&sandbox, &[]), ["deps/base.txt", "requirements.txt"]);
}

#[test]
fn an_include_must_exist_inside_the_repository() {
    let sandbox =
        project(&[("requirements.txt", "six==1.16.0\n-r ../secret.txt\n--requirement=gone.txt\n")]);
    write(&sandbox.scratch("secret.txt"), "password==1\n");
    refused(
        &sandbox,
        &[],
        "requirements.txt:2: it includes ../secret.txt, which is outside the repository",
    );
    refused(&sandbox, &[], "requirements.txt:3: it includes gone.txt, which does not exist");
    let output = graph(&sandbox, &[]).stdout;
    assert!(output.contains("six") && !output.contains("password"));
}

#[test]
fn a_remote_include_or_a_bad_line_is_unchecked_and_shows_no_credential() {
    let text = "six==1.16.0\n-r https://me:secret@files.invalid/more.txt\npillow=9\n";
    let sandbox = project(&[("requirements/prod.txt", text)]);
    assert_eq!(listing(&sandbox, &[]), ["six 1.16.0 unknown direct", "? - -", "? pillow -"]);
    assert!(!graph(&sandbox, &[]).stdout.contains("secret"));
}

#[cfg(unix)]
#[test]
fn links_cannot_make_includes_endless() {
    let sandbox = project(&[(
        "requirements.txt",
        "-r a/requirements.txt\n-r b/requirements.txt\nsix==1.0\n",
    )]);
    for name in ["a", "b"] {
        std::os::unix::fs::symlink(".", sandbox.path(name)).unwrap();
    }
    assert_eq!(listing(&sandbox, &[]), ["six 1.0 unknown direct"]);
}

#[test]
fn requirements_cover_what_they_pin_of_a_manifest_beside_them() {
    let sandbox = project(&[
        ("pyproject.toml", "[project]\ndependencies = ['Six']"),
        ("requirements.txt", "six==1.0"),
    ]);
    assert_eq!(listing(&sandbox, &[]), ["six 1.0 unknown direct"]);
}
