//! Reading POMs with no repository.

use std::path::Path;

use itertools::Itertools;

use super::*;
use crate::model::{Graph, Scope, VersionSourceKind};
use crate::syntax::text::Span;

fn id(artifact: &str) -> String {
    format!("<groupId>g</groupId><artifactId>{artifact}</artifactId><version>1</version>")
}

fn pom(artifact: &str, body: &str) -> String {
    format!("<project>{}\n{body}\n</project>", id(artifact))
}

fn parent(artifact: &str, more: &str) -> String {
    format!("<parent>{}{more}</parent>", id(artifact))
}

/// `<dependencies>`, one a line, each given as `artifact:version:scope`.
fn needs(list: &str) -> String {
    let entries = list.split_whitespace().map(|entry| {
        let tags = ["artifactId", "version", "scope"].iter().zip(entry.split(':'));
        let tags: String = tags.map(|(tag, text)| format!("<{tag}>{text}</{tag}>")).collect();
        let kind = if entry.ends_with("import") { "<type>pom</type>" } else { "" };
        format!("\n<dependency><groupId>g</groupId>{tags}{kind}</dependency>")
    });
    format!("<dependencies>{}</dependencies>", entries.collect::<String>())
}

fn manages(list: &str) -> String {
    format!("<dependencyManagement>{}</dependencyManagement>", needs(list))
}

/// Reads the first of these files.
fn read(files: &[(&str, String)]) -> Inventory {
    read_all(&FileTree::in_memory(files.iter().cloned()), &[files[0].0.into()])
}

fn packages(graph: &Graph) -> Vec<String> {
    graph.packages.iter().map(|package| format!("{}@{}", package.name, package.version)).collect()
}

fn error(files: &[(&str, String)]) -> String {
    read(files).errors[0].to_string()
}

#[test]
fn versions_come_from_parents_properties_and_sibling_boms() {
    let root = "<modules><module>app</module><module>bom</module></modules>\n\
                <properties><a>${b}</a><b>2.0</b></properties>";
    let app = parent("root", "") + &needs("x y::test z:3 bom:${project.version}");
    let inventory = read(&[
        ("pom.xml", pom("root", &(root.to_owned() + &manages("x:${a} bom:1:import")))),
        ("app/pom.xml", pom("app", &app)),
        ("bom/pom.xml", pom("bom", &manages("x:9 y:5"))),
    ]);
    assert_eq!((inventory.graphs.len(), &inventory.errors[..]), (3, &[][..]));
    let app = &inventory.graphs.raw[0];
    assert_eq!(packages(app), ["g:x@2.0", "g:y@5", "g:z@3"]);
    let [x, y, z] = app.packages.iter().collect_array().unwrap();
    assert_eq!(y.scope, Scope::Dev);
    assert!(app.unchecked.is_empty() && app.packages.iter().all(|package| package.direct));

    let [x_source, y_source, z_source] = [x, y, z].map(|package| {
        let source = package.version_source.as_ref()?;
        Some((source.file.to_str()?, source.span.line, source.kind.clone()))
    });
    assert_eq!(x_source, Some(("pom.xml", 3, VersionSourceKind::Property("b".into()))));
    assert_eq!(y_source, Some(("bom/pom.xml", 4, VersionSourceKind::Version)));
    assert_eq!((z_source, z.span), (None, Span { line: 5, column: 68, end_column: 69 }));
}

#[test]
fn an_unknown_version_is_unchecked() {
    let body = parent("far", "") + &needs("a b:${b} c:[1,2) d:LATEST e:1");
    let graph = &read(&[("pom.xml", pom("app", &body))]).graphs.raw[0];
    assert_eq!(packages(graph), ["g:e@1"]);
    let names: Vec<_> =
        graph.unchecked.iter().filter_map(|entry| entry.package.as_deref()).collect();
    assert_eq!(names, ["g:far", "g:a", "g:b", "g:c", "g:d"]);
    assert!(graph.unchecked[1].reason.to_string().contains("parent g:far:1"));
    assert_eq!(graph.unchecked[3].requirement.as_deref(), Some("[1,2)"));
}

#[test]
fn a_bom_behind_a_missing_one_is_not_trusted() {
    let body = "<modules><module>bom</module></modules>".to_owned()
        + &manages("far:1:import bom:1:import")
        + &needs("x");
    let files = [("pom.xml", pom("app", &body)), ("bom/pom.xml", pom("bom", &manages("x:9")))];
    assert!(read(&files).graphs.raw[1].packages.is_empty());
}

#[test]
fn a_pom_outside_the_build_does_not_hide_a_package() {
    let tree =
        FileTree::in_memory([("pom.xml", pom("app", &needs("x:1"))), ("it/pom.xml", pom("x", ""))]);
    let inventory = read_all(&tree, &["pom.xml".into(), "it/pom.xml".into()]);
    assert_eq!(packages(&inventory.graphs.raw[1]), ["g:x@1"]);
}

#[test]
fn profiles_follow_a_plain_run_and_maven_config() {
    let profile = |id: &str, activation: &str| {
        let needs = needs(&format!("{id}:${{v}}"));
        format!("<profile><id>{id}</id><activation>{activation}</activation>{needs}</profile>")
    };
    let profiles = [
        profile("fallback", "<activeByDefault>true</activeByDefault>"),
        profile("modern", "<jdk>[11,)</jdk><property><name>!skip</name></property>"),
        profile("windows", "<os><family>windows</family></os>"),
        profile("chosen", ""),
    ];
    let body =
        format!("<properties><v>1</v></properties><profiles>{}</profiles>", profiles.concat());
    let with = |config: &str| {
        let files = [("pom.xml", pom("app", &body)), (".mvn/maven.config", config.into())];
        read(&files).graphs.raw.remove(0)
    };
    assert_eq!(packages(&with("-Dv=2 -P chosen")), ["g:modern@2", "g:chosen@2"]);
    assert_eq!(packages(&with("-Dskip")), ["g:fallback@1"]);
    assert!(with("").warnings[0].ends_with("fallback, windows, chosen"));
}

#[test]
fn cycles_are_errors() {
    let looping = "<properties><a>${b}</a><b>${a}</b></properties>".to_owned() + &needs("x:${a}");
    let message = error(&[("pom.xml", pom("app", &looping))]);
    assert_eq!(message, "pom.xml:3: properties form a cycle: a -> b -> a");
    let a = pom("a", &parent("b", "<relativePath>b</relativePath>"));
    let message = error(&[("pom.xml", a), ("b/pom.xml", pom("b", &parent("a", "")))]);
    assert_eq!(message, "pom.xml:2: parents form a cycle: g:a:1 -> g:b:1 -> g:a:1");
    let message = error(&[("pom.xml", pom("a", &manages("a:1:import")))]);
    assert!(message.contains("imports form a cycle"));
}

#[test]
fn input_past_the_limits_is_refused() {
    let doubling = (0..40).map(|n| format!("<p{n}>${{p{0}}}${{p{0}}}</p{n}>", n + 1)).join("");
    let doubling = format!("<properties>{doubling}</properties>{}", needs("x:${p0}"));
    for (text, cause) in [
        (pom("a", &doubling), "expands to"),
        (pom("a", &"<a>".repeat(200)), "nested deeper"),
        (format!("<!DOCTYPE p [<!ENTITY e SYSTEM 'x'>]>{}", pom("a", "&e;")), "entity"),
        (pom("a", &parent("p", "<relativePath>../../p</relativePath>")), "outside the repository"),
        (pom("a", "<modules><module>../m</module></modules>"), "outside the repository"),
        (pom("a", "<modelVersion>5.0.0</modelVersion>"), "5.0.0 is unknown"),
        ("<project><dependencies>".into(), "ends inside <dependencies>"),
        ("<html/>".into(), "not a POM"),
    ] {
        let error = error(&[("pom.xml", text)]);
        assert!(error.starts_with("pom.xml:") && error.contains(cause), "{error}");
    }
}

#[test]
fn a_missing_module_is_unchecked() {
    let inventory = read(&[("pom.xml", pom("a", "<modules><module>gone</module></modules>"))]);
    let reason = &inventory.graphs.raw[0].unchecked[0].reason;
    assert_eq!(reason.to_string(), "its module gone has no pom.xml");
}

#[test]
#[ignore = "needs ../shared"]
fn published_parser_cases_are_read() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus/parsers/pomxml");
    let cases = std::fs::read_to_string(folder.join("expected.json")).unwrap();
    let cases: serde_json::Map<_, _> = serde_json::from_str(&cases).unwrap();
    for (file, expected) in cases {
        let inventory = read_all(&FileTree::new(&folder), &[file.clone().into()]);
        let Ok(expected) = serde_json::from_value::<Vec<(String, String)>>(expected) else {
            assert_eq!(inventory.errors.len(), 1, "{file}");
            continue;
        };
        let expected = expected.iter().filter_map(|(name, version)| match name.as_str() {
            // A range, and a version from a missing BOM, are unchecked.
            "org.mine:ranged-package" | "org.frank:frank" => None,
            // Of two declarations, Maven takes the last.
            "abc:example.com" => Some(format!("{name}@1.1.1")),
            _ => Some(format!("{name}@{version}")),
        });
        let mut found = packages(&inventory.graphs.raw[0]);
        found.sort_by_key(|package| package.replace('@', " "));
        assert_eq!(found, expected.collect::<Vec<_>>(), "{file}");
    }
}
