//! sbt builds: what is read, what is a gap, and plans.

use std::path::Path;

use super::project::{Project, listing, needs};
use crate::support;

fn project(build: &str) -> Project {
    let project = Project::new();
    project.publish_all("log:1.0 log:1.5 log:2.0 json_2.12:1 json_2.13:1 json_3:1 json_2.13.9:1");
    project.publish("web:1", &[&needs("log:1.0")]).publish("web:2", &[&needs("log:2.0")]);
    project.publish("fixed:1", &[&needs("log:[1.5]")]);
    for (name, version) in
        [("scala-library", "2.13.9"), ("scala-reflect", "2.13.9"), ("scala3-library_3", "3.3.0")]
    {
        let path = format!("org/scala-lang/{name}/{version}/{name}-{version}.pom");
        support::write(&project.repository().join(path), "<project></project>");
    }
    project.sandbox.write("build.sbt", build);
    project
}

fn packages(project: &Project) -> String {
    let graph = project.run(&["graph", "--format", "json"]).exits(0).json();
    assert_eq!(graph["unchecked"], serde_json::json!([]), "{}", project.sandbox.read("build.sbt"));
    listing(&graph, Path::new("build.sbt")).replace("org.scala-lang:", "")
}

#[test]
fn declarations_resolve_by_sbts_rules() {
    for (build, expected) in [
        (r#"libraryDependencies += "test" %% "json" % "1""#, "json_2.12:1"),
        (
            r#"scalaVersion in ThisBuild := "2.13.9"
            libraryDependencies ++= Seq("test" %% "json" % "1", "test" % "json" % "1" % Test cross CrossVersion.full)"#,
            "json_2.13.9:1:dev json_2.13:1 scala-library:2.13.9",
        ),
        (
            r#"inThisBuild(List(scalaVersion := "3.3.0"))
            libraryDependencies ++= {
              val v = "1"
              Seq("test" %% "json" % v) ++
                Seq("test" %% "json" % s"$v").map(_.cross(CrossVersion.for3Use2_13))
            }"#,
            "json_2.13:1 json_3:1 scala3-library_3:3.3.0",
        ),
        (
            r#"libraryDependencies ++= Seq("test" % "fixed" % "1", "test" % "web" % "2", "test" % "log" % "1.0" force())"#,
            "fixed:1 log:2.0 web:2",
        ),
        (
            r#"libraryDependencies += "test" % "web" % "2"
            dependencyOverrides ++= Seq("test" % "log" % "1.5", "test" % "fixed" % "1")"#,
            "log:1.5 web:2",
        ),
        (
            r#"libraryDependencies += "test" % "web" % "1"; dependencyOverrides := Nil
            ThisBuild / dependencyOverrides += "test" % "log" % "2.0""#,
            "log:1.0 web:1",
        ),
        (r#"libraryDependencies += ("test" % "web" % "1").exclude("test", "log")"#, "web:1"),
        (r#"libraryDependencies += "test" % "web" % "1" % "it,test" intransitive()"#, "web:1:dev"),
        (
            r#"libraryDependencies += "test" % "web" % "1" % Provided
            excludeDependencies += ExclusionRule(organization = "test", name = "log")"#,
            "web:1",
        ),
        (
            r#"val web = "test" % "web" % "1"; libraryDependencies += web.organization %% "json" % web.revision"#,
            "json_2.12:1",
        ),
        (r#"libraryDependencies += "test" % "log" % "1.+""#, "log:1.5"),
        (
            r#"def module(name: String) = Project(name, file(name)).settings(common: _*)
            lazy val common = Seq(libraryDependencies += "test" % "web" % "1")
            lazy val core = module("core").settings(dependencyOverrides += "test" % "log" % "2.0")
            lazy val app = project.dependsOn(core)"#,
            "log:1.0 log:2.0 web:1",
        ),
    ] {
        assert_eq!(packages(&project(build)), expected, "{build}");
    }
}

#[test]
fn constants_and_a_projects_own_file_are_part_of_the_build() {
    let project = project("import Deps._\nlazy val api = project\nlibraryDependencies += web");
    let constants = "object Deps {\n  object V { val web = \"2\" }\n  import V._\n  \
        val web = \"test\" % \"web\" % V.web\n}\n";
    project.sandbox.write("project/Deps.scala", constants);
    project.sandbox.write("api/build.sbt", "libraryDependencies += \"test\" % \"fixed\" % \"1\"");
    assert_eq!(packages(&project), "fixed:1 log:1.5 log:2.0 web:2");
}

#[test]
fn scalas_own_tools_keep_to_the_projects_version() {
    let project = project(
        "scalaVersion := \"2.13.9\"\n\
         libraryDependencies += \"org.scala-lang\" % \"scala-reflect\" % \"2.13.1\"",
    );
    assert_eq!(packages(&project), "scala-library:2.13.9 scala-reflect:2.13.9");
}

#[test]
fn what_is_not_understood_is_a_gap_with_its_line() {
    for (statement, reason) in [
        (
            r#"libraryDependencies += "test" % "log" % sys.env("V")"#,
            "version of test:log is computed",
        ),
        ("libraryDependencies ++= fromPlugin.value", "this dependency is computed"),
        ("libraryDependencies ~= (_.filter(keep))", "use of `libraryDependencies`"),
        ("inConfig(Test)(Seq(libraryDependencies += x))", "use of `libraryDependencies`"),
        ("scalaVersion := crossScalaVersions.value.head", "Scala version is computed"),
        ("enablePlugins(AkkaGrpcPlugin)", "AkkaGrpcPlugin adds dependencies"),
        ("lazy val a = project.dependsOn(RootProject(uri(\"x\")))", "in another build"),
        ("def f(x: Int) = f(x) ++ f(x); libraryDependencies ++= f(1)", "computed"),
    ] {
        let build = format!("libraryDependencies += \"test\" % \"web\" % \"2\"\n{statement}\n");
        let report = project(&build).run(&["check", "--format", "json"]).exits(2).json();
        let names_it = |entry: &serde_json::Value| {
            entry["line"] == 2 && entry["reason"].as_str().unwrap().contains(reason)
        };
        assert!(report["unchecked"].as_array().unwrap().iter().any(names_it), "{report:#}");
    }
}

#[test]
fn a_broken_or_too_deep_file_is_an_error() {
    for (build, cause) in [("Seq(\n", "never closed"), (&*"(".repeat(100), "nested more than 64")] {
        let run = project(build).run(&["check"]).exits(2);
        assert!((run.stdout + &run.stderr).contains(cause));
    }
}

#[test]
fn plays_plugin_adds_its_server() {
    let project = project("enablePlugins(PlayScala)\nlibraryDependencies += guice\n");
    let plugin = "addSbtPlugin(\"com.typesafe.play\" % \"sbt-plugin\" % \"2.8.8\")\n";
    project.sandbox.write("project/plugins.sbt", plugin);
    let found =
        listing(&project.run(&["graph", "--format", "json"]).json(), Path::new("build.sbt"));
    for module in
        ["play-akka-http-server_2.12:2.8.8", "play-guice_2.12:2.8.8", "play-test_2.12:2.8.8:dev"]
    {
        assert!(found.contains(module), "{found}");
    }
}

#[test]
fn fix_edits_a_constant_or_adds_an_override() {
    for (before, after) in [
        (
            "val log = \"1.0\"\nlibraryDependencies += \"test\" % \"log\" % log\n",
            "val log = \"2.0\"\nlibraryDependencies += \"test\" % \"log\" % log\n",
        ),
        (
            "libraryDependencies += \"test\" % \"fixed\" % \"1\"\n",
            "libraryDependencies += \"test\" % \"fixed\" % \"1\"\n\n\
             ThisBuild / dependencyOverrides += \"test\" % \"log\" % \"2.0\"\n",
        ),
    ] {
        let project = project(before);
        project.run(&["check"]).exits(1);
        project.run(&["fix"]).exits(0);
        assert_eq!(project.sandbox.read("build.sbt"), after);
        project.run(&["check"]).exits(0);
    }
}

#[test]
fn a_plugin_that_is_not_known_is_listed_and_allows_a_pass() {
    let project = project("libraryDependencies += \"test\" % \"web\" % \"2\"\n");
    let plugins = r#"addSbtPlugin("org.scalameta" % "sbt-scalafmt" % "2.5.0")
        addSbtPlugin("com.example" % "sbt-house-style" % "1")
        if (sys.env.contains("CI")) addSbtPlugin(pick()) else Nil"#;
    project.sandbox.write("project/plugins.sbt", plugins);
    let report = project.run(&["check", "--format", "json"]).exits(0).json();
    let listed = report["unchecked"].as_array().unwrap().iter();
    let listed: Vec<_> =
        listed.map(|entry| format!("{} {}", entry["line"], entry["reason"])).collect();
    assert_eq!(listed.len(), 2, "{listed:?}");
    assert!(listed[0].starts_with("2 \"the plugin com.example:sbt-house-style is not known"));
    assert!(listed[1].starts_with("3 \"which plugin this adds is computed"));
    project.run(&["check", "--strict"]).exits(2);
}
