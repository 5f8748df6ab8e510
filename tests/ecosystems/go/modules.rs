//! `go.mod` and `go.sum`.

use crate::support::listing::{fixture, listing, project};
use crate::support::{Sandbox, advisory};

#[test]
fn go_applies_replacements() {
    assert_eq!(
        listing(&fixture("go"), &[]),
        [
            "golang.org/x/net 0.17.0 unknown direct",
            "golang.org/x/text 0.14.0 unknown",
            "stdlib 1.22.5 prod direct"
        ]
    );
}

#[test]
fn an_old_go_module_needs_its_sums() {
    let sandbox = project(&[("go.mod", "module m\nrequire a.invalid/a v1.0.0\n")]);
    assert_eq!(listing(&sandbox, &[]), ["a.invalid/a 1.0.0 unknown direct", "? - -"]);
    sandbox.write(
        "go.sum",
        "b.invalid/b v1.10.0 h1:x\nb.invalid/b v1.9.0 h1:x\nc.invalid/c v1.0.0/go.mod h1:x\n",
    );
    assert_eq!(
        listing(&sandbox, &[]),
        ["a.invalid/a 1.0.0 unknown direct", "b.invalid/b 1.10.0 unknown"]
    );
}

#[test]
fn the_go_line_is_no_version_of_the_standard_library() {
    let sandbox = project(&[("go.mod", "module m\ngo 1.21.0\nrequire a.invalid/a v1.0.0\n")]);
    assert_eq!(listing(&sandbox, &[]), ["a.invalid/a 1.0.0 unknown direct"]);
    sandbox.write("go.work", "go 1.21.0\ntoolchain go1.22.5\nuse .\n");
    assert_eq!(listing(&sandbox, &[])[1], "stdlib 1.22.5 prod direct");
}

#[test]
fn a_replacement_applies_to_a_module_that_only_go_sum_lists() {
    let sums = "b.invalid/b v0.7.0 h1:x\nb.invalid/b v0.17.0 h1:x\nfork.invalid/c v1.0.0 h1:x\n";
    for (directive, expected) in [
        ("b.invalid/b => b.invalid/b v0.7.0", "b.invalid/b 0.7.0 unknown"),
        ("b.invalid/b v0.17.0 => b.invalid/b v0.7.0", "b.invalid/b 0.7.0 unknown"),
        ("b.invalid/b v0.1.0 => b.invalid/b v0.7.0", "b.invalid/b 0.17.0 unknown"),
        ("b.invalid/b => ./b", "fork.invalid/c 1.0.0 unknown"),
    ] {
        let go_mod =
            format!("module m\ngo 1.16\nrequire a.invalid/a v1.0.0\nreplace {directive}\n");
        let sandbox = project(&[("go.mod", &go_mod), ("go.sum", sums)]);
        let found = listing(&sandbox, &[]);
        assert_eq!(found[1], expected, "{directive}");
        assert!(!found[2..].iter().any(|line| line.starts_with("b.invalid")), "{found:?}");
    }
}

fn workspace(go_work: &str) -> Sandbox {
    let sandbox = Sandbox::with_advisories(
        &[advisory("GO-1", "CVE-2020-1001", "Go", "a.invalid/a", &[("0", "0.17.0")])],
        &["CVE-2020-1001"],
    );
    sandbox
        .write("api/go.mod", "module api\ngo 1.21\nrequire a.invalid/a v0.23.0\n")
        .write("cli/go.mod", "module cli\ngo 1.21\nreplace a.invalid/a => a.invalid/a v0.9.0\n")
        .write("go.work", go_work);
    sandbox
}

fn command(sandbox: &Sandbox, path: &str) -> String {
    let report = sandbox.run(&["check", "--format", "json", path]).exits(1).json();
    report["gate_plan"]["steps"][0]["command"].as_str().unwrap().to_owned()
}

#[test]
fn a_workspace_replaces_modules_for_its_members_only() {
    let replace = "replace a.invalid/a => a.invalid/a v0.7.0\n";
    let sandbox = workspace(&format!("use (\n\t\"./api\"\n)\n{replace}"));
    for path in [".", "api"] {
        let expected = "(cd ./api && go work edit -replace=a.invalid/a=a.invalid/a@v0.17.0)";
        assert_eq!(command(&sandbox, path), expected);
    }
    workspace(&format!("use ./cli\n{replace}")).run(&["check"]).exits(0);
}

#[test]
fn one_members_replacement_reaches_the_others() {
    let sandbox = workspace("use ./api\nuse ./cli\n");
    assert_eq!(command(&sandbox, "."), "go work edit -replace=a.invalid/a=a.invalid/a@v0.17.0");
    sandbox.write("go.work", "use ./api\nuse ./cli\nreplace a.invalid/a => a.invalid/a v0.17.0\n");
    sandbox.run(&["check"]).exits(0);
}

#[test]
fn the_step_for_a_replaced_module_edits_the_replacement() {
    let sandbox = workspace("");
    let directives = "require b.invalid/b v1.0.0\nreplace b.invalid/b v1.0.0 => a.invalid/a v0.7.0";
    sandbox.write("go.mod", format!("module m\ngo 1.21\n{directives}\n"));
    let expected = "go mod edit -replace=b.invalid/b@v1.0.0=a.invalid/a@v0.17.0 && go mod tidy";
    assert_eq!(command(&sandbox, "."), expected);
}

#[test]
fn what_lies_outside_the_repository_is_no_pass() {
    let sandbox = workspace("use ./api\nuse ../elsewhere\n");
    assert!(sandbox.run(&["check"]).exits(2).stderr.contains("go work edit -dropuse"));
    let sandbox = workspace("use ./api\nreplace a.invalid/a => ../elsewhere\n");
    sandbox.run(&["check"]).exits(2).shows("a folder outside the repository");
}

#[test]
fn dep_and_glide_give_their_tags_until_there_is_a_go_mod() {
    let sandbox = fixture("dep");
    sandbox.write("Gopkg.toml", "").write("vendor/a/glide.yaml", "package: a");
    let expected = ["github.com/shop/widgets 1.4.0 unknown", "? golang.org/x/net -"];
    assert_eq!(listing(&sandbox, &[]), expected);
    sandbox.write("go.mod", "module m\ngo 1.21\nrequire a.invalid/a v1.0.0\n");
    assert_eq!(listing(&sandbox, &[]), ["a.invalid/a 1.0.0 unknown direct"]);
    let glide = "hash: 00\nimports:\n- name: a.invalid/a\n  version: 89abcdef\ntestImports: []\n";
    assert_eq!(listing(&project(&[("glide.lock", glide)]), &[]), ["? a.invalid/a -"]);
}
