//! Projects without a lockfile, resolved against a loopback index.

use serde_json::Value;

use super::index::{File, Index, wheel};
use super::requirements::coverage;
use crate::support::listing::{lines, project, text};
use crate::support::project::{list, steps};
use crate::support::{Run, Sandbox, advisory};

fn index(releases: &[&str]) -> Index {
    Index::start(releases.iter().map(|text| wheel(text)))
}

/// Each package as `name version`, then each unchecked entry as `? name range`.
fn resolve(index: &Index, files: &[(&str, &str)]) -> Vec<String> {
    let graph = index.run(&project(files), &["graph"], &[]).exits(0).json();
    let brief = |line: String| {
        line.split(' ').take(2 + usize::from(line.starts_with('?'))).collect::<Vec<_>>().join(" ")
    };
    lines(&graph).into_iter().map(brief).collect()
}

fn resolve_list(index: &Index, list: &str) -> Vec<String> {
    resolve(index, &[("requirements.txt", list)])
}

/// A project for which `flawed` below 2 is in KEV.
fn exposed(files: &[(&str, &str)]) -> Sandbox {
    let record = advisory("GHSA-1", "CVE-2020-1001", "PyPI", "flawed", &[("0", "2")]);
    let sandbox = Sandbox::with_advisories(&[record], &["CVE-2020-1001"]);
    files.iter().for_each(|(path, text)| _ = sandbox.write(path, text));
    sandbox
}

fn check(index: &Index, sandbox: &Sandbox, args: &[&str]) -> Run {
    index.run(sandbox, &[&["check", "--format", "json"], args].concat(), &[])
}

/// `holder` keeps `flawed` below 2 until 1.1.
fn with_holder() -> Index {
    index(&[
        "holder 1.0 | middle",
        "holder 1.1 | flawed",
        "middle 1 | flawed<2",
        "flawed 1",
        "flawed 2",
        "other 1",
    ])
}

fn source_archive(text: &str) -> File {
    let stem = text.split(" | ").next().unwrap().replace(' ', "-");
    wheel(text).with("filename", format!("{stem}.zip"))
}

#[test]
fn every_kind_of_manifest_gets_the_finding_at_its_line_and_a_fix() {
    let index = with_holder();
    for (file, content) in [
        ("requirements.txt", "other\nHolder==1.0\n"),
        ("requirements.in", "other\nholder<1.1\n"),
        ("pyproject.toml", "[project]\ndependencies = ['other<=1.0', 'holder<=1.0']\n"),
        ("pyproject.toml", "[tool.poetry.dependencies]\nholder = { version = '~1.0.0' }\n"),
        ("Pipfile", "[packages]\nholder = '==1.0'\n"),
        ("setup.py", "import setuptools\nsetuptools.setup(install_requires=['holder==1.0'])\n"),
        ("setup.cfg", "[options]\ninstall_requires = holder==1.0\n"),
        ("environment.yml", "dependencies:\n- pip: [other, holder==1.0]\n"),
    ] {
        let sandbox = exposed(&[(file, content)]);
        let run = check(&index, &sandbox, &[]).exits(1);
        assert_eq!(coverage(&run), [format!("{file} complete")]);
        let report = run.json();
        let finding = &report["findings"][0];
        assert_eq!((text(finding, "file"), &finding["line"]), (file, &Value::from(2)));
        assert_eq!(list(&finding["via"])[..2], ["holder", "middle"]);
        assert_eq!(steps(&report["gate_plan"]).len(), 1, "{file}");

        index.run(&sandbox, &["fix"], &[]).exits(0);
        check(&index, &sandbox, &["--strict"]).exits(0);
        assert_eq!(sandbox.read(file).lines().count(), 2, "{file}");
    }
}

#[test]
fn an_open_range_takes_the_newest_release_as_of_today() {
    let index = Index::start([
        wheel("flawed 1"),
        wheel("flawed 2").with("upload-time", "2026-08-22T23:00:00Z"),
    ]);
    let sandbox = exposed(&[("requirements.txt", "flawed>=1")]);
    check(&index, &sandbox, &["--strict"]).exits(0);
    check(&index, &sandbox, &["--today", "2026-08-21"]).exits(1);
}

#[test]
fn it_backtracks_and_follows_extras_markers_and_constraints() {
    let index = index(&[
        "a 1 | shared<2 | b[fast]",
        "a 2 | shared>=2 | b[fast]",
        "b 1 | speed; extra == 'fast' | slow; extra == 'slow' | win; os_name == 'nt'",
        "b 2 | speed>5; extra == 'fast'",
        "c 1 | shared<2",
        "shared 1",
        "shared 1.5",
        "shared 2",
        "speed 1",
        "unused 1",
    ]);
    let files = [("requirements.txt", "-c c.txt\na\nc\n"), ("c.txt", "shared!=1.5\nunused==1\n")];
    assert_eq!(resolve(&index, &files), ["a 1", "b 1", "c 1", "shared 1", "speed 1"]);
}

#[test]
fn yanked_releases_and_prereleases_are_taken_only_when_asked_for() {
    let index =
        Index::start([wheel("a 1"), wheel("a 2").with("yanked", "broken"), wheel("a 3rc1")]);
    for (list, expected) in [
        ("a", "a 1"),
        ("a==2", "a 2"),
        ("a>1", "a 3rc1"),
        ("a>=1a1", "a 3rc1"),
        ("--pre\na", "a 3rc1"),
    ] {
        assert_eq!(resolve_list(&index, list), [expected], "{list}");
    }
}

#[test]
fn the_python_is_the_projects_else_the_newest_on_which_it_installs() {
    let index = Index::start([
        wheel("a 1 | old; python_version < '3.10'"),
        wheel("a 2").with("requires-python", ">=3.10"),
        wheel("a 3").with("filename", "a-3-cp39-cp39-win_amd64.whl"),
        wheel("a 4").with("requires-python", ">=3.14"),
        wheel("b 1").with("filename", "b-1-cp38-cp38-manylinux2014_x86_64.whl"),
        wheel("old 1"),
    ]);
    let list = ("requirements.txt", "a");
    assert_eq!(resolve(&index, &[list]), ["a 2"]);
    assert_eq!(resolve_list(&index, "a\nb"), ["a 1", "b 1", "old 1"]);
    for other in [
        (".python-version", "3.9.1\n"),
        ("runtime.txt", "python-3.9.1"),
        ("pyproject.toml", "[project]\nrequires-python = '>=3.7,<3.10'"),
    ] {
        assert_eq!(resolve(&index, &[list, other]), ["a 1", "old 1"], "{}", other.0);
    }
    let image = ("Dockerfile", "FROM python:3.9-slim\n");
    assert_eq!(resolve(&index, &[list, image]), ["a 1", "old 1", "python 3.9-slim"]);
}

#[test]
fn what_is_declared_for_another_system_is_still_checked() {
    let (index, list) = (with_holder(), "other\nflawed<2; sys_platform == 'win32'");
    check(&index, &exposed(&[("requirements.txt", list)]), &[]).exits(1);
    check(&index, &exposed(&[("requirements.txt", "flawed==1; python_version < '3'")]), &[])
        .exits(1);
}

#[test]
fn groups_keep_their_scope_and_may_conflict_with_each_other() {
    let manifest = "[project]\ndependencies = ['other']\n[dependency-groups]\n\
                    old = ['holder==1.0']\nnew = ['holder==1.1', 'flawed>=2']\n";
    let (index, sandbox) = (with_holder(), exposed(&[("pyproject.toml", manifest)]));
    let run = check(&index, &sandbox, &[]).exits(1);
    assert_eq!(coverage(&run), ["pyproject.toml complete"]);
    assert_eq!(run.json()["findings"][0]["scope"], "dev");
    check(&index, &sandbox, &["--omit", "dev"]).exits(0);
}

#[test]
fn an_included_file_shows_its_own_findings_unless_the_includer_changes_them() {
    let index = with_holder();
    let files_with_findings = |base, dev| {
        let sandbox = exposed(&[
            ("requirements.txt", base),
            ("requirements-dev.txt", dev),
            ("c.txt", "flawed==1"),
        ]);
        let report = check(&index, &sandbox, &[]).exits(1).json();
        list(&report["findings"])
            .iter()
            .map(|finding| text(finding, "file").to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        files_with_findings("holder==1.0", "-r requirements.txt\nother"),
        ["requirements.txt"]
    );
    assert_eq!(
        files_with_findings("holder", "-r requirements.txt\n-c c.txt"),
        ["requirements-dev.txt"]
    );
}

#[test]
fn the_repositorys_own_packages_are_never_asked_of_an_index() {
    let index = index(&["plugin 1 | ours", "ours 9 | wrong", "a 1", "a 2"]);
    let own = ("lib/pyproject.toml", "[project]\nname = 'ours'\ndependencies = ['a<2']");
    assert_eq!(
        resolve(&index, &[("requirements.txt", "-e lib\nplugin\na"), own]),
        ["a 1", "a 1", "plugin 1"]
    );
    assert!(index.state().requests.iter().all(|(path, _)| !path.contains("ours")));
}

#[test]
fn what_is_not_checked_for_itself_is_checked_where_it_is_taken_in() {
    let index = with_holder();
    let own = ("pyproject.toml", "[project]\ndependencies = ['holder==1.0']");
    let sandbox = exposed(&[("requirements.txt", "-e ."), own]);
    check(&index, &sandbox, &["requirements.txt"]).exits(1);
    let sandbox = exposed(&[("requirements.in", "other\n-r shared"), ("shared", "holder==1.0")]);
    check(&index, &sandbox, &[]).exits(1);
    let sandbox = exposed(&[("requirements.in", "other\ngit+https://git.invalid/flawed.git")]);
    check(&index, &sandbox, &[]).exits(2);
}

#[test]
fn metadata_comes_from_beside_the_wheel_from_parts_of_it_or_from_all_of_it() {
    const LARGE: usize = 4 << 20;
    for (is_beside, serves_ranges) in [(true, false), (false, true), (false, false)] {
        let large = wheel("a 1 | b").with("padding", LARGE).with("core-metadata", is_beside);
        let index = Index::start([large, wheel("b 1")]);
        index.state().serves_ranges = serves_ranges;
        assert_eq!(resolve_list(&index, "a"), ["a 1", "b 1"]);
        assert_eq!(index.state().bytes_sent > LARGE / 4, !is_beside && !serves_ranges);
    }
}

#[test]
fn a_source_archive_is_a_gap_unless_its_metadata_is_binding() {
    for (head, expected) in [
        ("Metadata-Version: 2.2", &["a 1", "b 1"][..]),
        ("Metadata-Version: 2.1", &["a 1", "b 1", "? a ==1"]),
        ("Metadata-Version: 2.4\nDynamic: requires-dist", &["a 1", "b 1", "? a ==1"]),
    ] {
        let index = Index::start([source_archive("a 1 | b").with("head", head), wheel("b 1")]);
        assert_eq!(resolve_list(&index, "a"), expected, "{head}");
    }
}

#[test]
fn what_an_index_does_not_tell_is_a_named_gap_and_the_rest_is_resolved() {
    let index = with_holder();
    let list = "private>=1\nholder==1.0\nother==7";
    let expected =
        ["flawed 1", "holder 1.0", "middle 1", "other 7", "? other ==7", "? private >=1"];
    assert_eq!(resolve_list(&index, list), expected);

    for (refused, code, named) in
        [("/simple/flawed", 2, "flawed"), ("middle-1", 0, "middle"), ("/", 0, "403")]
    {
        index.state().refuses = Some(refused);
        let sandbox = exposed(&[("requirements.txt", "holder==1.0")]);
        let run = check(&index, &sandbox, &[]).exits(code);
        assert_eq!(coverage(&run), ["requirements.txt direct"]);
        assert!(run.stdout.contains(named) && run.stdout.contains("403"), "{}", run.stdout);
        check(&index, &sandbox, &["--strict"]).exits(2);
    }
    // The package that failed to answer might have held `flawed` back.
    index.state().refuses = Some("holder");
    check(&index, &exposed(&[("requirements.txt", "flawed\nholder")]), &[]).exits(2);
}

#[test]
fn pins_that_conflict_are_kept_and_the_conflict_is_named() {
    let sandbox = exposed(&[("requirements.txt", "holder==1.0\nflawed==2")]);
    let run = check(&with_holder(), &sandbox, &[]).exits(0);
    assert_eq!(coverage(&run), ["requirements.txt direct"]);
    assert!(
        run.stdout.contains("the requirements on flawed, holder, middle conflict"),
        "{}",
        run.stdout
    );
}

#[test]
#[cfg(target_os = "linux")]
fn many_requests_at_once_fit_under_a_cap_on_address_space() {
    let names: Vec<_> = (0..100).map(|number| format!("a{number}")).collect();
    let index = Index::start(names.iter().map(|name| wheel(&format!("{name} 1"))));
    let sandbox = project(&[("requirements.txt", &names.join("\n"))]);
    let plain = sandbox.command(&[]);
    let mut capped = std::process::Command::new("sh");
    capped.args(["-c", "ulimit -v 1000000 && exec \"$0\" graph"]).arg(plain.get_program());
    capped.envs(plain.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let graph = Run::of(capped.env("PIP_INDEX_URL", &index.url).current_dir(sandbox.path("")));
    assert_eq!(list(&graph.exits(0).json()["packages"]).len(), names.len());
}

#[test]
fn a_second_run_needs_no_request() {
    let (index, sandbox) = (with_holder(), exposed(&[("requirements.txt", "holder==1.0")]));
    let first = check(&index, &sandbox, &[]).exits(1).json();
    index.state().requests.clear();
    for args in [&[][..], &["--offline"]] {
        assert_eq!(check(&index, &sandbox, args).exits(1).json()["findings"], first["findings"]);
    }
    assert_eq!(index.state().requests, []);
}

#[test]
fn links_that_are_not_read_are_a_stated_gap() {
    let index = index(&["flawed 1", "flawed 2"]);
    for (options, exit) in [("-f wheels", 0), ("--find-links=wheels\n--no-index", 2)] {
        let sandbox = exposed(&[("requirements.txt", &format!("{options}\nflawed\n"))]);
        let project = &check(&index, &sandbox, &[]).exits(exit).json()["projects"][0];
        assert_eq!(project["coverage"], "direct");
        assert!(text(project, "reason").contains("--find-links is not read"), "{project}");
    }
}

#[test]
fn a_pipfile_lock_gains_what_the_new_version_needs() {
    let needs = "flawed 2 | helper | extra-only; extra == 'x' | windows; os_name == 'nt'";
    let hashed = |text| wheel(text).with("hashes", serde_json::json!({ "sha256": "00" }));
    let index = Index::start(["flawed 1", needs, "helper 1", "helper 3", "windows 1"].map(hashed));
    let lock = r#"{"_meta": {"hash": {"sha256": "stale"}}, "default": {"flawed": {"version": "==1"}},
        "develop": {"helper": {"version": "==1"}}}"#;
    let sandbox = exposed(&[("Pipfile", "[packages]\nflawed = '==1'\n"), ("Pipfile.lock", lock)]);
    index.run(&sandbox, &["fix"], &[]).exits(0);
    let lock: Value = sandbox.read("Pipfile.lock").parse().unwrap();
    let entries = lock["default"].as_object().unwrap().iter();
    let brief = entries
        .map(|(name, entry)| format!("{name}{} {}", text(entry, "version"), entry["markers"]));
    assert_eq!(
        Vec::from_iter(brief),
        ["flawed==2 null", "helper==1 null", "windows==1 \"os_name == 'nt'\""]
    );
    assert_eq!(lock["_meta"]["hash"]["sha256"], "stale");
}
