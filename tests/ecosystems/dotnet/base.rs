//! `--base` for projects that are resolved.

use std::process::Command;

use super::solution::{CENTRAL, Solution, items, properties};
use crate::support::Run;

#[test]
fn the_base_is_resolved_with_its_own_central_versions() {
    let solution = Solution::with_feed(&[
        "Web 1.0.0 Image:1.0",
        "Web 2.0.0 Image:2.0",
        "Image 1.0.0",
        "Image 2.0.0",
    ]);
    let choose = |version: &str| {
        let versions = properties(CENTRAL) + &items(&format!("=Web:{version}"));
        solution.import("Directory.Packages.props", &versions)
    };
    let commit = || {
        let script =
            "git init -q && git add -A && git -c user.name=a -c user.email=a@b commit -qm c";
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).env("GIT_CONFIG_GLOBAL", "/dev/null");
        Run::of(shell.current_dir(solution.sandbox.path(""))).exits(0);
    };
    let check = || solution.run(&["check", "--base", "HEAD"]);
    choose("2.0").project("App", &items("Web"));
    commit();
    check().exits(0);
    choose("1.0");
    check().exits(1);
    commit();
    assert!(check().exits(0).stdout.contains("pre-existing"));
    solution.project("App", &items("Web Absent"));
    check().exits(2);
}
