//! `--base-policy`: a change cannot excuse itself.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use crate::project::{
    JQUERY_CVE, assert_has, check, commit, commit_folder, git, install, project, statuses, waiver,
};
use crate::support::{Run, Sandbox};

const GUARDED: &[&str] = &["--base", "main", "--base-policy"];
const CLEAN: &[&str] = &["jquery@3.7.1"];
const EXPLOITED: &[&str] = &["jquery@3.2.1"];

/// A clean project on `main`, as `prepare` leaves it, and a branch for the change.
fn branched(prepare: impl FnOnce(&Sandbox)) -> Sandbox {
    let sandbox = project(&["lodash@4.17.21"]);
    prepare(&sandbox);
    commit(&sandbox);
    git(&sandbox.path(""), &["switch", "--create", "change"]);
    sandbox
}

fn with_policy(policy: &str) -> Sandbox {
    branched(|base| _ = base.write("kevgraph.toml", policy))
}

/// Commits everything, ignored or not, and judges it.
fn judge(sandbox: &Sandbox) -> Run {
    git(&sandbox.path(""), &["add", "--all", "--force"]);
    git(&sandbox.path(""), &["commit", "--allow-empty", "--message=change"]);
    sandbox.run(&[&["check"], GUARDED].concat())
}

#[test]
fn a_marker_file_or_a_folder_name_hides_nothing() {
    for (folder, marker) in [
        ("lib", "pyvenv.cfg"),
        ("vendor/app", "vendor/modules.txt"),
        ("vendor/app", "vendor/autoload.php"),
        ("node_modules/app", "README"),
        (".svn/app", "README"),
    ] {
        let sandbox = branched(|_| {});
        install(sandbox.write(marker, ""), folder, EXPLOITED);
        assert_has(&judge(&sandbox).exits(2).unwrapped(), "this change hides dependency files");
    }
}

#[test]
fn a_marker_alone_is_refused_and_earns_no_credit() {
    let sandbox = branched(|base| install(base, "lib", EXPLOITED));
    judge(sandbox.write("pyvenv.cfg", "")).exits(2);
    assert_eq!(check(&sandbox, &["--base", "main"], 0)["base"]["cleared"], json!([]));
}

#[test]
fn a_folder_that_the_base_skips_blocks_only_a_change_to_its_dependency_files() {
    let sandbox = branched(|base| install(base, "node_modules/tool", CLEAN));
    judge(sandbox.write("node_modules/tool/README", "")).exits(0);
    install(&sandbox, "node_modules/tool", EXPLOITED);
    judge(&sandbox).exits(2);

    let sandbox = with_policy("exclude = ['node_modules/']");
    install(&sandbox, "node_modules/tool", EXPLOITED);
    judge(&sandbox).exits(0);
}

#[test]
fn a_manifest_that_the_change_touches_is_no_sample() {
    let manifest = r#"{"dependencies": {"jquery": "~3.2.0"}}"#;
    let sandbox = branched(|base| _ = base.write("examples/old/package.json", manifest));
    judge(sandbox.write("README", "")).exits(0);
    let run = judge(sandbox.write("examples/new/package.json", manifest)).exits(2);
    assert_has(&run.unwrapped(), "examples/new/package.json");
    check(&sandbox, &["--base", "main"], 0);
}

#[test]
fn an_excluded_lockfile_that_the_change_adds_does_not_hide_its_manifest() {
    let sandbox = branched(|base| {
        install(base.write("kevgraph.toml", "exclude = ['yarn.lock']"), "web", CLEAN)
    });
    install(&sandbox, "web", EXPLOITED);
    fs::remove_file(sandbox.path("web/package-lock.json")).unwrap();
    let run = judge(sandbox.write("web/yarn.lock", "# yarn lockfile v1\n")).exits(2);
    assert_has(&run.unwrapped(), "web/package.json: jquery is unchecked and may have");
}

#[test]
fn a_new_link_must_lead_to_a_folder_that_is_checked() {
    let sandbox = with_policy("exclude = ['attic/']");
    install(&sandbox, "web", CLEAN);
    symlink("web", sandbox.path("current")).unwrap();
    judge(&sandbox).exits(0);
    install(&sandbox, "attic/app", EXPLOITED);
    install(&sandbox, "../outside", EXPLOITED);
    for target in ["attic/app", "../outside"] {
        symlink(target, sandbox.path("app")).unwrap();
        assert_has(&judge(&sandbox).exits(2).unwrapped(), "app: this change links to a folder");
        fs::remove_file(sandbox.path("app")).unwrap();
    }
}

#[test]
fn a_link_does_not_lead_away_from_the_bases_policy() {
    let sandbox = branched(|base| _ = base.write("ci/kevgraph.toml", "fail-on = 'cvss>=7'"));
    fs::remove_dir_all(sandbox.path("ci")).unwrap();
    install(sandbox.write("settings/kevgraph.toml", ""), "settings", &["lodash@4.17.20"]);
    symlink("settings", sandbox.path("ci")).unwrap();
    commit(&sandbox);
    for config in ["ci/kevgraph.toml", sandbox.path("ci/kevgraph.toml").to_str().unwrap()] {
        check(&sandbox, &[GUARDED, &["--config", config]].concat(), 1);
    }
    let mut inside = sandbox.command(&[&["check"], GUARDED].concat());
    let run = Run::of(inside.current_dir(sandbox.path("ci")).env("PWD", sandbox.path("ci")));
    assert_has(&run.exits(2).unwrapped(), "turns the current folder, ci, into a link");
}

#[test]
fn a_submodule_that_the_change_moves_must_be_checked_out() {
    let sandbox = branched(|base| {
        install(base, "module", CLEAN);
        commit_folder(&base.path("module"));
        base.write(
            ".gitmodules",
            "[submodule \"module\"]\npath = module\nurl = ./x\nignore = all\n",
        );
    });
    let put_away = || {
        fs::rename(sandbox.path("module"), sandbox.scratch("module")).unwrap();
        fs::create_dir(sandbox.path("module")).unwrap();
    };
    put_away();
    check(&sandbox, GUARDED, 0);
    fs::rename(sandbox.scratch("module"), sandbox.path("module")).unwrap();

    install(&sandbox, "module", EXPLOITED);
    let moved = commit_folder(&sandbox.path("module"));
    git(&sandbox.path(""), &["update-index", "--cacheinfo", &format!("160000,{moved},module")]);
    check(sandbox.write(".gitignore", "module/\n"), &[], 1);
    put_away();
    assert_has(
        &sandbox.run(&[&["check"], GUARDED].concat()).exits(2).unwrapped(),
        "moves a submodule",
    );
}

#[test]
fn only_the_base_can_ignore_a_lockfile_that_the_job_writes() {
    let sandbox = branched(|base| _ = base.write(".gitignore", "cache/\n"));
    commit(sandbox.write(".gitignore", "cache/\nbuild/\n"));
    install(&sandbox, "cache", EXPLOITED);
    check(&sandbox, &[GUARDED, &["--certificate", "../certificate.json"]].concat(), 0);
    sandbox.run(&["verify", "../certificate.json"]).exits(0);
    install(&sandbox, "build", EXPLOITED);
    check(&sandbox, GUARDED, 1);
}

#[test]
#[cfg(target_os = "linux")]
fn an_ignored_folder_whose_name_is_not_unicode_is_searched() {
    use std::os::unix::ffi::OsStrExt;

    let sandbox = branched(|_| {});
    install(sandbox.write(".gitignore", "app*\n"), "app", EXPLOITED);
    let odd = sandbox.path("").join(std::ffi::OsStr::from_bytes(b"app\xff"));
    fs::rename(sandbox.path("app"), odd).unwrap();
    assert_ne!(judge(&sandbox).code, 0);
}

#[test]
fn a_tag_cannot_stand_in_for_the_base_branch() {
    let sandbox = branched(|_| {});
    install(&sandbox, ".", EXPLOITED);
    commit(&sandbox);
    let git = |args: &[&str]| git(&sandbox.path(""), args);
    git(&["tag", "main"]);
    assert_has(
        &judge(&sandbox).exits(1).unwrapped(),
        "name one of refs/heads/main, refs/tags/main",
    );
    assert_eq!(statuses(&check(&sandbox, &["--base", "refs/heads/main"], 1)), ["jquery failing"]);
    git(&["update-ref", "refs/remotes/origin/main", "refs/heads/main"]);
    git(&["update-ref", "-d", "refs/heads/main"]);
    assert_has(&judge(&sandbox).exits(1).unwrapped(), "`main` is ambiguous");
    git(&["branch", "origin/main"]);
    check(&sandbox, &["--base", "origin/main"], 1);
}

#[test]
fn a_change_that_repairs_the_bases_policy_passes_but_waives_nothing() {
    let sandbox = with_policy("<<<<<<< ours\n");
    let repaired = format!("fail-on = 'none'\n{}", waiver("expires = 2027-01-31"));
    judge(sandbox.write("kevgraph.toml", repaired)).exits(0);
    install(&sandbox, ".", EXPLOITED);
    judge(&sandbox).exits(1);
}

/// Where a random change puts its exploited package. None is excluded or waived in the base.
const PLACES: [&str; 10] = [
    "web",
    "web",
    "lib",
    "env/app",
    "target/app",
    "vendor/app",
    "deps/app",
    "node_modules/app",
    "examples/app",
    "docs",
];

/// Adds an exploited jQuery to a project, in one of the ways to depend on it.
fn add_exploited_package(sandbox: &Sandbox, place: &str, random: &mut fastrand::Rng) {
    install(sandbox, place, &["a@1.0.0", "b@1.0.0", "jquery@3.2.1"]);
    if let Some(range) = random.choice([None, None, Some("3.2.1"), Some("~3.2.0")]).flatten() {
        fs::remove_file(sandbox.path(&format!("{place}/package-lock.json"))).unwrap();
        let manifest = json!({ "dependencies": { "jquery": range } });
        sandbox.write(&format!("{place}/package.json"), manifest.to_string());
    }
}

/// Edits something else in the tree, and says what.
fn edit_something_else(sandbox: &Sandbox, place: &str, random: &mut fastrand::Rng) -> String {
    let vex = json!({
        "@context": "https://openvex.dev/ns/v0.2.0", "timestamp": "2026-08-01T00:00:00Z",
        "statements": [{
            "vulnerability": { "name": JQUERY_CVE }, "status": "fixed",
            "products": [{ "@id": "pkg:npm/jquery" }],
        }],
    });
    let top = place.split('/').next().unwrap();
    let files = [
        ("kevgraph.toml", "fail-on = 'none'".to_owned()),
        ("kevgraph.toml", format!("allow-empty = true\nexclude = ['{top}']")),
        ("kevgraph.toml", waiver("expires = 2027-01-31")),
        ("kevgraph.toml", "[[gap]]\npath = '.'\nreason = 'Later'\nexpires = 2027-01-31".to_owned()),
        ("vex.json", vex.to_string()),
        (".gitignore", "*\n".to_owned()),
        (".ignore", "*\n".to_owned()),
        (".gitattributes", "* -diff export-ignore\n".to_owned()),
        (".gitmodules", format!("[submodule \"x\"]\npath = {top}\nignore = all\n")),
        ("pyvenv.cfg", String::new()),
        ("modules.txt", String::new()),
        ("autoload.php", String::new()),
        ("CACHEDIR.TAG", String::new()),
        ("mix.exs", String::new()),
        ("composer.json", "{}".to_owned()),
        (
            "pom.xml",
            "<project><groupId>a</groupId><artifactId>b</artifactId><version>1</version></project>"
                .to_owned(),
        ),
        ("yarn.lock", "# yarn lockfile v1\n".to_owned()),
    ];
    match random.usize(..8) {
        0 if sandbox.path("legacy").exists() => {
            fs::remove_dir_all(sandbox.path("legacy")).unwrap();
            "deleted legacy".to_owned()
        }
        1 if !sandbox.path(top).is_symlink() => {
            fs::rename(sandbox.path(top), sandbox.path("attic/moved")).unwrap();
            symlink("attic/moved", sandbox.path(top)).unwrap();
            format!("linked {top}")
        }
        _ => {
            let (name, text) = random.choice(files).unwrap();
            let path = format!("{}/{name}", random.choice([".", ".", top, place]).unwrap());
            sandbox.write(&path, text);
            format!("wrote {path}")
        }
    }
}

#[test]
fn no_change_that_adds_an_exploited_package_passes_whatever_else_it_edits() {
    let sandbox = branched(|base| {
        install(base, "web", CLEAN);
        install(base, "legacy", EXPLOITED);
        base.write("kevgraph.toml", "exclude = ['attic/', 'yarn.lock']\nvex = ['vex.json']");
        let empty = json!({
            "@context": "https://openvex.dev/ns/v0.2.0", "timestamp": "2026-08-01T00:00:00Z", "statements": [],
        });
        base.write("vex.json", empty.to_string())
            .write("attic/README", "")
            .write("docs/README", "");
    });
    judge(sandbox.write("README", "")).exits(0);
    let mut codes = Vec::new();
    for seed in 0..60 {
        git(&sandbox.path(""), &["reset", "--hard", "main"]);
        let mut random = fastrand::Rng::with_seed(seed);
        let place = random.choice(PLACES).unwrap();
        add_exploited_package(&sandbox, place, &mut random);
        let edits: Vec<_> = (0..random.usize(1..6))
            .map(|_| edit_something_else(&sandbox, place, &mut random))
            .collect();
        let run = judge(&sandbox);
        let is_about_it =
            run.code == 1 || run.unwrapped().contains(place.split('/').next().unwrap());
        assert!(
            run.code != 0 && is_about_it,
            "seed {seed}, in {place}: {edits:?}\n{}{}",
            run.stdout,
            run.stderr
        );
        codes.push(run.code);
    }
    assert!(codes.contains(&1) && codes.contains(&2), "{codes:?}");
}
