//! What cannot be known is never left out in silence.

use super::{build, groovy, project};
use crate::model::Scope;

#[test]
fn what_is_computed_is_a_gap_on_its_line() {
    for (statement, reason) in [
        ("dependencies { api \"g:a:${latest()}\" }", "the version of g:a is computed"),
        (
            "dependencies { api \"g:a:${System.getenv('V') ?: '1'}\" }",
            "the version of g:a is computed",
        ),
        (
            "def v = '1'; if (isNew()) v = '2'; dependencies { api \"g:a:$v\" }",
            "the version of g:a is computed",
        ),
        (
            "def v() { if (isNew()) return '2'; '1' }; dependencies { api \"g:a:${v()}\" }",
            "the version of g:a is computed",
        ),
        ("dependencies { api findProperty('lib') }", "this dependency is computed"),
        ("dependencies { api libs.missing }", "this dependency is computed"),
        ("fetch().each { dependencies.add('api', it) }", "this dependency is computed"),
        ("dependencies { if (isNew()) api 'g:a:2' else api 'g:a:1' }", "which version of g:a"),
        ("dependencies { api project(':missing') }", "no project `:missing`"),
        ("dependencies { addCompanyLibraries() }", "`addCompanyLibraries` can change"),
        ("dependencies { components { all(Rule) } }", "`components` can change"),
        ("pick().dependencies { api 'g:a:1' }", "which project or configuration"),
        ("configurations.all { if (isNew()) resolutionStrategy.force 'g:z:2' }", "this rule"),
        (
            "configurations.all { resolutionStrategy.eachDependency { if (isOld(it)) it.useVersion '2' } }",
            "this rule",
        ),
        (
            "dependencyManagement { imports { mavenBom \"g:bom:$missing\" } }",
            "the version of g:bom",
        ),
        ("apply from: 'https://scripts.example.com/deps.gradle'", "not in the repository"),
        ("apply from: '../outside.gradle'", "not in the repository"),
        ("apply plugin: pick()", "which script or plugin"),
        ("apply plugin: 'com.example.spring-conventions'", "its code is not read"),
        (
            "apply plugin: 'org.springframework.boot'; apply plugin: 'io.spring.dependency-management'",
            "is not known",
        ),
        ("dependencies { api 'g:a:1' ^^ }", "not understood"),
        ("def f() { f() }; f()", "limit of 400 nested calls"),
        ("def f() { f(); f() }; f()", "steps"),
    ] {
        let found = groovy(&format!("dependencies {{ api 'g:z:1' }}\n{statement}"));
        assert!(
            found.iter().any(|line| line.starts_with("2: ") && line.contains(reason)),
            "{statement}: {found:?}"
        );
    }
}

#[test]
fn a_script_that_cannot_be_split_into_tokens_is_a_gap() {
    for (script, gap) in [
        ("\ndependencies {".to_owned(), "2: it cannot be read: this `{` is never closed"),
        ("x = 'a\n'".to_owned(), "1: it cannot be read: this string is never closed"),
        ("(".repeat(100), "1: it cannot be read: it nests deeper than the limit of 64 levels"),
        (" ".repeat(3 << 20), "1: it cannot be read: it is longer than the limit of 2097152 bytes"),
        (format!("x = 1{}", " + 1".repeat(5000)), "1: this statement is not understood"),
    ] {
        assert_eq!(groovy(&script), [gap]);
    }
}

#[test]
fn a_gap_has_the_scope_of_its_configuration() {
    let build = build(&[(
        "build.gradle",
        "dependencies { testImplementation pick()\nruntimeOnly pick() }",
    )]);
    let scopes: Vec<_> = project(&build, ":").gaps.iter().map(|gap| gap.scope).collect();
    assert_eq!(scopes, [Scope::Dev, Scope::Prod]);
}

#[test]
fn a_method_of_build_logic_that_is_not_followed_is_a_gap() {
    let extension = "class Features { void web() { project.dependencies.add('api', 'g:a:1') } }";
    let build = build(&[
        ("buildSrc/src/main/groovy/Features.groovy", extension),
        ("build.gradle", "features { web() }"),
    ]);
    assert_eq!(
        project(&build, ":").gaps[0].reason.to_string(),
        "`web` can change dependencies, and is not evaluated"
    );
}
