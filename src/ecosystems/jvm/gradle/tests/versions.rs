//! What sets versions, and where that is written.

use super::{build, groovy, project};
use crate::ecosystems::jvm::gradle::model::{Effect, OriginKind, VersionText};

/// `file:line:column`, and the kind.
fn origin(version: &VersionText) -> (String, OriginKind) {
    let origin = version.origin.clone().unwrap();
    let span = origin.location.span;
    assert_eq!((span.end_column - span.column) as usize, version.text.len());
    (format!("{}:{}:{}", origin.location.file.display(), span.line, span.column), origin.kind)
}

#[test]
fn a_version_knows_the_text_that_sets_it() {
    let script = "ext.b = '2.0'\ndef major = 5\ndependencies {\napi 'g:a:1.0', \"g:b:$b\", \"g:c:$c\", libs.d, \"g:e:${major}.0\"\n}";
    let build = build(&[
        ("build.gradle", script),
        ("gradle.properties", "# c\nc : 3.0"),
        ("gradle/libs.versions.toml", "[libraries]\nd = 'g:d4:4'"),
    ]);
    let declarations = &project(&build, ":").configurations["api"].declarations;
    let versions: Vec<_> = declarations
        .iter()
        .map(|declaration| declaration.module().unwrap().1.wanted().unwrap())
        .collect();
    assert_eq!(origin(versions[0]), ("build.gradle:4:10".into(), OriginKind::Literal));
    assert_eq!(origin(versions[1]), ("build.gradle:1:10".into(), OriginKind::Property("b".into())));
    assert_eq!(
        origin(versions[2]),
        ("gradle.properties:2:5".into(), OriginKind::Property("c".into()))
    );
    assert_eq!(
        origin(versions[3]),
        ("gradle/libs.versions.toml:2:11".into(), OriginKind::Catalog("d".into()))
    );
    assert_eq!((versions[4].text.as_str(), &versions[4].origin), ("5.0", &None));
}

#[test]
fn spring_boot_has_its_version_from_any_place_that_gradle_takes() {
    let apply =
        "apply plugin: 'org.springframework.boot'\napply plugin: 'io.spring.dependency-management'";
    let classpath = "buildscript { dependencies { classpath 'org.springframework.boot:spring-boot-gradle-plugin:2.6.1' } }";
    let rule = "pluginManagement { resolutionStrategy.eachPlugin { if (requested.id.id == 'org.springframework.boot') useVersion '2.6.1' } }";
    for (settings, start) in [
        ("", "plugins { id 'org.springframework.boot' version '2.6.1' apply false }"),
        ("", classpath),
        ("pluginManagement { plugins { id 'org.springframework.boot' version '2.6.1' } }", ""),
        (rule, ""),
    ] {
        let build =
            build(&[("settings.gradle", settings), ("build.gradle", &format!("{start}\n{apply}"))]);
        let import = &project(&build, ":").management.as_ref().unwrap().imports[0];
        assert_eq!(
            format!("{}:{}", import.module, import.version.text),
            "org.springframework.boot:spring-boot-dependencies:2.6.1"
        );
        assert!(import.version.origin.is_some());
    }
}

#[test]
fn dependency_management_has_imports_entries_and_properties() {
    let script = "ext['log4j2.version'] = '2.17.1'
        ext['tomcat.version'] = System.getenv('TOMCAT')
        dependencyManagement {
            imports { mavenBom('g:bom:1') { bomProperty 'a.version', '2' } }
            dependencies {
                dependency('g:a:3') { exclude 'g:x' }
                dependencySet(group: 'g', version: '4') { entry 'b' }
            }
        }";
    let build = build(&[("build.gradle", script)]);
    let management = project(&build, ":").management.as_ref().unwrap();
    assert_eq!(management.imports[0].properties["a.version"].text, "2");
    let managed = management
        .managed
        .iter()
        .map(|entry| format!("{}:{} {}", entry.module, entry.version.text, entry.exclusions.len()));
    assert_eq!(managed.collect::<Vec<_>>(), ["g:a:3 1", "g:b:4 0"]);
    assert_eq!(management.properties["log4j2.version"].as_ref().unwrap().text, "2.17.1");
    assert!(management.properties["tomcat.version"].is_err());
}

#[test]
fn a_version_from_an_imported_property_is_left_to_the_bom_only_for_that_library() {
    let script = |name| {
        format!(
            "dependencies {{ api \"g:{name}:${{dependencyManagement.importedProperties['dsl.version']}}\" }}"
        )
    };
    assert_eq!(groovy(&script("dsl-apt")), ["api g:dsl-apt"]);
    assert_eq!(groovy(&script("other")), ["1: the version of g:other is computed by code"]);
}

#[test]
fn rules_reach_the_configurations_that_they_are_for_even_later_ones() {
    let script = "configurations.all { resolutionStrategy.force 'g:a:1'; exclude group: 'x' }
        configurations.matching { it.name.startsWith('test') }.all { resolutionStrategy { force 'g:b:2' } }
        configurations { all*.exclude module: 'y' }
        apply plugin: 'java'";
    let build = build(&[("build.gradle", script)]);
    let counts = |name: &str| {
        let configuration = &project(&build, ":").configurations[name];
        (configuration.forced.len(), configuration.exclusions.len())
    };
    assert_eq!((counts("runtimeClasspath"), counts("testRuntimeClasspath")), ((1, 2), (2, 2)));
}

#[test]
fn a_rule_becomes_a_condition_on_the_request() {
    let script = "configurations.runtimeClasspath.resolutionStrategy {
        eachDependency { details ->
            if (details.requested.group != 'g') return
            if (details.requested.name in ['a', 'b'] && details.requested.version < '2') details.useVersion '2'
            else if (details.requested.name.startsWith('c')) details.useTarget \"h:c:${details.requested.version}\"
        }
        dependencySubstitution { substitute module('g:d') using module('g:e:3') }
    }";
    let build = build(&[("build.gradle", script)]);
    assert_eq!(project(&build, ":").gaps, []);
    let rules = &project(&build, ":").configurations["runtimeClasspath"].rules;
    let effect = |group, name, version| {
        rules.iter().rfind(|rule| rule.condition.matches(group, name, version)).map(|rule| {
            match &rule.effect {
                Effect::UseVersion(version) => version.text.clone(),
                Effect::UseModule(module, version) => format!("{module} {}", version.is_some()),
                Effect::UseProject(_) => unreachable!(),
            }
        })
    };
    assert_eq!(effect("g", "b", "1").as_deref(), Some("2"));
    assert_eq!(effect("g", "cc", "1").as_deref(), Some("h:c false"));
    assert_eq!(effect("g", "d", "1").as_deref(), Some("g:e true"));
    assert_eq!((effect("g", "b", "3"), effect("h", "b", "1")), (None, None));
}

#[test]
fn the_rules_of_a_script_classpath_are_not_the_projects() {
    let script = "buildscript { configurations.all { resolutionStrategy.force 'g:a:2' } }
        dependencies { api 'g:a:1' }";
    let build = build(&[("build.gradle", script)]);
    assert!(
        project(&build, ":")
            .configurations
            .values()
            .all(|configuration| configuration.forced.is_empty())
    );
    assert_eq!(project(&build, ":").gaps, []);
}

#[test]
fn a_classpath_is_also_resolved_without_its_conditional_dependencies() {
    let build = build(&[(
        "build.gradle",
        "dependencies { runtimeOnly 'g:a:1'; if (isNew()) runtimeOnly 'g:b:1' }",
    )]);
    let project = project(&build, ":");
    let count = |name: &str| {
        project.hierarchy(name).iter().map(|member| member.declarations.len()).sum::<usize>()
    };
    assert_eq!(project.classpaths().map(|(own, _)| count(&own.name)).collect::<Vec<_>>(), [2, 1]);
}
