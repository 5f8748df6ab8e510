//! Small crates that show what each rule refuses, and what it allows.

use crate::rules::{self, Rule};
use crate::{parse, resolve};

/// What a rule says of a crate with these files.
fn violations(rule: Rule, files: &[(&str, &str)]) -> Vec<String> {
    let read = |wanted: &str| {
        files.iter().find(|(file, _)| *file == wanted).map(|(_, text)| (*text).to_owned())
    };
    Vec::from_iter(rule(&resolve::references(&parse::modules(&read))))
}

#[test]
fn a_later_layer_is_refused_however_it_is_named() {
    let in_plan = |code| {
        let files = [
            ("lib.rs", "mod ecosystems; mod model; mod plan;"),
            ("model.rs", "pub struct Graph;"),
            ("ecosystems.rs", "pub struct Table; pub use crate::model::Graph;"),
            ("plan.rs", code),
        ];
        violations(rules::layers, &files)
    };
    for code in [
        "use crate::ecosystems::Table;",
        "use crate::{ecosystems::{self as all}, model};",
        "use crate::ecosystems::*;",
        "use crate::ecosystems::Graph;",
        "pub use super::ecosystems::Table;",
        "fn f(tables: Vec<crate::ecosystems::Table>) {}",
        "fn f() { crate::ecosystems::Table::new(); }",
        "fn f() { vec![(1, crate::ecosystems::Table)]; }",
        "#[command(about = crate::ecosystems::Table::NAME)] struct Options;",
        "#[cfg(not(test))] use crate::ecosystems::Table;",
    ] {
        let expected = "plan.rs imports from ecosystems, which comes after plan";
        assert_eq!(in_plan(code), [expected], "{code}");
    }
    for code in [
        "use crate::model::Graph; use anyhow::anyhow;",
        "#[cfg(test)] mod tests { use crate::ecosystems::Table; }",
        "/// See [`crate::ecosystems::Table`].\nfn f() {}",
    ] {
        assert_eq!(in_plan(code), [""; 0], "{code}");
    }
}

#[test]
fn a_new_top_level_module_needs_a_layer() {
    let files = [("lib.rs", "mod util;"), ("util.rs", "use std::fs;")];
    assert_eq!(violations(rules::layers, &files), ["util has no place in LAYERS"]);
}

#[test]
fn an_ecosystem_may_import_what_is_shared_but_no_other_ecosystem() {
    let files = [
        ("lib.rs", "mod ecosystems;"),
        ("ecosystems/mod.rs", "mod go; mod php; mod shared; fn all() { go::read(); php::read(); }"),
        ("ecosystems/shared.rs", "pub struct Workspace;"),
        ("ecosystems/go.rs", "use super::shared::Workspace; pub fn read() {}"),
        ("ecosystems/php.rs", "pub fn read() { super::go::read() }"),
    ];
    assert_eq!(
        violations(rules::separate_ecosystems, &files),
        ["ecosystems/php.rs imports from ecosystems::go"]
    );
}

#[test]
fn a_parent_may_reexport_its_child_but_not_use_one_that_uses_it() {
    let with_parent = |code| {
        let child = "use super::Plan; pub struct Step;";
        let files = [("lib.rs", "mod plan;"), ("plan/mod.rs", code), ("plan/step.rs", child)];
        violations(rules::no_circles, &files)
    };
    assert_eq!(with_parent("mod step; pub use step::Step; pub struct Plan;"), [""; 0]);
    for code in [
        "mod step; pub use step::Step; pub struct Plan(Step);",
        "mod step; pub use step::*; pub struct Plan(Step);",
        "mod step; pub struct Plan; fn f() { vec![step::Step]; }",
    ] {
        let expected = [
            "plan/mod.rs uses Step of plan/step.rs, which leads back to it",
            "plan/step.rs uses Plan of plan/mod.rs, which leads back to it",
        ];
        assert_eq!(with_parent(code), expected, "{code}");
    }
}

#[test]
fn a_circle_is_followed_through_reexports_and_any_number_of_files() {
    let files = [
        ("lib.rs", "mod a; mod b; mod c; mod outside; pub use a::A;"),
        ("a.rs", "pub struct A(crate::b::B);"),
        ("b.rs", "use crate::c; pub struct B(c::C);"),
        ("c.rs", "pub struct C(Box<crate::A>);"),
        ("outside.rs", "use crate::A;"),
    ];
    assert_eq!(
        violations(rules::no_circles, &files),
        [
            "a.rs uses B of b.rs, which leads back to it",
            "b.rs uses C of c.rs, which leads back to it",
            "c.rs uses A of a.rs, which leads back to it",
        ]
    );
}

#[test]
fn a_stage_may_list_the_ecosystems_but_not_name_one() {
    let in_scan = |code: &str| {
        let scan = format!("use crate::model::Ecosystem; {code}");
        let model = "pub enum Ecosystem { Go } const FIRST: Ecosystem = Ecosystem::Go;";
        let files =
            [("lib.rs", "mod model; mod scan;"), ("model/mod.rs", model), ("scan.rs", &scan)];
        violations(rules::no_named_ecosystems, &files)
    };
    for code in [
        "fn f() { match kind { Ecosystem::Go => {} } }",
        "fn f() { matches!(kind, Ecosystem::Go); }",
        "use crate::model::Ecosystem as Kind; fn f() { Kind::Go; }",
    ] {
        assert_eq!(in_scan(code), ["scan.rs names Ecosystem::Go"], "{code}");
    }
    assert_eq!(in_scan("use Ecosystem::*;"), ["scan.rs names Ecosystem::*"]);
    assert_eq!(in_scan("fn f() { Ecosystem::ALL.map(Ecosystem::name); }"), [""; 0]);
    assert_eq!(in_scan("#[cfg(fuzzing)] fn f() { Ecosystem::Go; }"), [""; 0]);
}

#[test]
fn a_stage_may_not_print_or_exit() {
    let code = "use std::io; fn f() { writeln!(io::stderr()); std::process::exit(1) }";
    let files = [("lib.rs", "mod cli; mod scan;"), ("cli/mod.rs", code), ("scan.rs", code)];
    assert_eq!(
        violations(rules::only_cli_prints, &files),
        ["scan.rs uses std::io::stderr", "scan.rs uses std::process::exit"]
    );
}
