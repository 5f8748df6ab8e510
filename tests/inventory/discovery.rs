//! Which files a search finds, and how paths are shown.

use std::process::Command;

use crate::support::listing::{files, project, refused};
use crate::support::{Run, Sandbox, write};

pub(crate) const LOCK: &str =
    r#"{"lockfileVersion": 3, "packages": {"node_modules/a": {"version": "1.0.0"}}}"#;

fn locks_in(folders: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    for folder in folders {
        sandbox.write(&format!("{folder}/package-lock.json"), LOCK);
    }
    sandbox
}

pub(crate) fn git(sandbox: &Sandbox, args: &[&str]) {
    Run::of(Command::new("git").args(args).current_dir(sandbox.path(""))).exits(0);
}

#[test]
fn a_search_enters_hidden_folders_but_not_ignored_or_installed_ones() {
    let sandbox = locks_in(&[
        "z",
        "z/share",
        ".github/tool",
        "vendor/ours",
        "build",
        "node_modules/a",
        "env/share",
        "go/vendor/a",
    ]);
    git(&sandbox, &["init", "-q"]);
    sandbox
        .write(".gitignore", "build/\n")
        .write("env/pyvenv.cfg", "")
        .write("z/pyvenv.cfg", "")
        .write("go/vendor/modules.txt", "");
    assert_eq!(
        files(&sandbox, &[]),
        [".github/tool/package-lock.json", "vendor/ours/package-lock.json", "z/package-lock.json"]
    );
    assert_eq!(files(&sandbox, &["build"]), ["build/package-lock.json"]);
}

#[test]
fn gitignore_does_not_hide_a_tracked_lockfile() {
    let sandbox = locks_in(&["app/tracked", "app/untracked", "app/node_modules/a"]);
    git(&sandbox, &["init", "-q"]);
    git(&sandbox, &["add", "-f", "app/tracked", "app/node_modules"]);
    sandbox.write(".gitignore", "package-lock.json\n");
    assert_eq!(files(&sandbox, &[]), ["app/tracked/package-lock.json"]);
    assert_eq!(files(&sandbox, &["app"]), ["app/tracked/package-lock.json"]);

    let in_hook = Run::of(sandbox.command(&["graph", "app"]).env("GIT_DIR", sandbox.path(".git")));
    assert!(in_hook.exits(0).stdout.contains("app/tracked/"));

    let without_git = Run::of(sandbox.command(&["graph"]).env("PATH", "")).exits(0);
    assert!(without_git.stdout.contains("app/tracked/"));
}

#[test]
fn outside_git_nothing_shows_that_an_ignored_lockfile_is_untracked() {
    let sandbox = locks_in(&["a"]);
    sandbox.write(".gitignore", "package-lock.json\n");
    assert_eq!(files(&sandbox, &[]), ["a/package-lock.json"]);
}

#[test]
fn a_gitignore_above_the_repository_does_not_apply() {
    let sandbox = locks_in(&["a"]);
    write(&sandbox.scratch(".gitignore"), "*\n");
    assert_eq!(files(&sandbox, &[]), ["a/package-lock.json"]);
}

#[test]
fn paths_are_relative_and_each_file_is_read_once() {
    let sandbox = locks_in(&["dépôt un", "../other"]);
    let absolute = sandbox.path("dépôt un/package-lock.json");
    let args = [".", "./dépôt un/../dépôt un/", absolute.to_str().unwrap()];
    assert_eq!(files(&sandbox, &args), ["dépôt un/package-lock.json"]);
    assert_eq!(
        files(&sandbox, &[sandbox.scratch("other").to_str().unwrap()]),
        ["../other/package-lock.json"]
    );
}

#[test]
fn an_odd_name_takes_its_format_as_a_prefix() {
    let sandbox = project(&[("old.lock", LOCK)]);
    assert_eq!(files(&sandbox, &["npm:old.lock"]), ["old.lock"]);
    refused(&sandbox, &["old.lock"], "old.lock: its format is not known; name it as FORMAT:PATH");
    refused(&sandbox, &["gone"], "gone: no such file or folder");
    refused(&sandbox, &[], "no lockfile was found");
}

#[cfg(unix)]
#[test]
fn links_neither_loop_nor_leave_the_repository() {
    use std::os::unix::fs::symlink;

    let sandbox = locks_in(&["a", "../outside"]);
    symlink("..", sandbox.path("a/up")).unwrap();
    symlink("../outside", sandbox.path("out")).unwrap();
    assert_eq!(files(&sandbox, &[]), ["a/package-lock.json"]);

    symlink("poetry.lock", sandbox.path("poetry.lock")).unwrap();
    symlink("../outside/package-lock.json", sandbox.path("package-lock.json")).unwrap();
    refused(&sandbox, &[], "package-lock.json: it is outside the repository");
    refused(&sandbox, &[], "error: poetry.lock: ");
}
