//! Files named `pom.xml` that Maven never builds.

use super::project::{Project, modules, needs, pom};

fn clean_project() -> Project {
    let project = Project::new();
    project.publish_all("log:2.0").module("", &[&needs("log:2.0")]);
    project
}

#[test]
fn a_generators_template_is_no_project() {
    for name in ["${artifactId}", "${rootArtifactId}-core", "{{ name }}", "<%= name %>", "@name@"] {
        let project = clean_project();
        project.sandbox.write("skeleton/pom.xml", pom(&format!("{name}:1"), &[&needs("log:1.0")]));
        project.run(&["check", "--strict"]).exits(0);
    }
}

#[test]
fn a_build_that_only_mentions_a_placeholder_is_checked() {
    let project = clean_project();
    let body = ["<name>${artifactId} {{x}}</name>", &needs("log:1.0")];
    project.sandbox.write("other/pom.xml", pom("other_${scala}:1", &body));
    project.run(&["check"]).exits(1);
}

#[test]
fn a_modules_resource_is_listed_and_does_not_block() {
    for folder in ["src/main/resources/starter", "src/it/one", "lib/META-INF/maven/a/b"] {
        let project = clean_project();
        project.module(folder, &[&needs("unpublished:1")]);
        let report = project.run(&["check", "--format", "json"]).exits(0).json();
        let projects = report["projects"].as_array().unwrap();
        assert_eq!(projects.iter().filter(|listed| listed["coverage"] == "direct").count(), 1);
        project.run(&["check", "--strict"]).exits(2);
        project.run(&["check", &format!("{folder}/pom.xml")]).exits(2);
        project.module("", &[&modules(&[folder])]).run(&["check"]).exits(2);
    }
}
