//! Holds `src/` to the import rules of `docs/architecture.md`.
//!
//! [`parse`] lists the paths that each module names, [`resolve`] finds what they lead to, and
//! [`rules`] judges them. [`examples`] shows each rule failing. Test code is exempt.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod examples;
mod parse;
mod resolve;
mod rules;

use std::path::Path;
use std::sync::LazyLock;

static REFERENCES: LazyLock<Vec<resolve::Reference>> = LazyLock::new(|| {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    resolve::references(&parse::modules(&|file| std::fs::read_to_string(src.join(file)).ok()))
});

#[track_caller]
fn assert_holds(rule: rules::Rule) {
    assert!(!REFERENCES.is_empty(), "nothing was read from src/");
    let violations = Vec::from_iter(rule(&REFERENCES));
    assert!(violations.is_empty(), "in src/:\n{}", violations.join("\n"));
}

#[test]
fn a_module_imports_only_from_the_layers_above_it() {
    assert_holds(rules::layers);
}

#[test]
fn no_ecosystem_imports_from_another() {
    assert_holds(rules::separate_ecosystems);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_holds(rules::no_circles);
}

#[test]
fn no_stage_names_an_ecosystem() {
    assert_holds(rules::no_named_ecosystems);
}

#[test]
fn only_the_command_line_prints_or_exits() {
    assert_holds(rules::only_cli_prints);
}
