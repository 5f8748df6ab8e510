//! Where published POMs come from, and what happens when that goes wrong.

use std::process::Command;

use wiremock::{Mock, MockServer, Request, ResponseTemplate, matchers};

use super::project::{Project, needs};
use crate::support::{self, Run};

struct Server {
    runtime: tokio::runtime::Runtime,
    mock: MockServer,
}

impl Server {
    /// Serves the project's repository. `fault` answers for the POM of `log`.
    fn of(project: &Project, fault: Option<ResponseTemplate>) -> Self {
        let folder = project.repository();
        let respond = move |request: &Request| match (&fault, request.url.path()) {
            (Some(fault), path) if path.contains("/log/") => fault.clone(),
            (_, path) => std::fs::read(folder.join(&path[1..]))
                .map_or(ResponseTemplate::new(404), |it| {
                    ResponseTemplate::new(200).set_body_bytes(it)
                }),
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let mock = runtime.block_on(MockServer::builder().start());
        runtime.block_on(Mock::given(matchers::any()).respond_with(respond).mount(&mock));
        Self { runtime, mock }
    }

    fn requests(&self) -> Vec<Request> {
        self.runtime.block_on(self.mock.received_requests()).unwrap()
    }
}

/// A project whose flaw is two levels down, so that it shows only if both POMs were had.
fn project() -> Project {
    let project = Project::new();
    project.publish_all("log:1.0").publish("web:1", &[&needs("log:1.0")]);
    project.publish("stack:1", &[&needs("web:1")]).module("", &[&needs("stack:1")]);
    project
}

fn without_flag(project: &Project, args: &[&str]) -> Command {
    let mut command = project.command(args);
    command.env_remove("KEVGRAPH_MAVEN_REPO");
    command
}

fn settings(project: &Project, body: &str) {
    let path = project.sandbox.scratch("home/.m2/settings.xml");
    support::write(&path, format!("<settings>{body}</settings>"));
}

#[test]
fn a_warm_cache_needs_no_network_and_a_damaged_one_is_refilled() {
    let project = project();
    let server = Server::of(&project, None);
    let url = server.mock.uri();
    let check = |more: &[&str]| project.run(&[&["check", "--maven-repo", &url], more].concat());
    check(&["--offline"]).exits(2);
    assert_eq!(server.requests().len(), 0);
    check(&[]).exits(1);
    check(&[]).exits(1);
    check(&["--offline"]).exits(1);
    assert_eq!(server.requests().len(), 3);

    for entry in std::fs::read_dir(project.sandbox.scratch("db/maven-v1")).unwrap() {
        let path = entry.unwrap().path();
        let bytes = std::fs::read(&path).unwrap();
        std::fs::write(
            path,
            bytes.iter().map(|&it| if it == b'1' { b'3' } else { it }).collect::<Vec<_>>(),
        )
        .unwrap();
    }
    check(&[]).exits(1);
    assert_eq!(server.requests().len(), 6);
}

#[test]
fn a_failing_repository_is_an_error_not_a_short_list() {
    let page = |body: &str| ResponseTemplate::new(200).set_body_string(body);
    let faults = [429, 503, 401].map(ResponseTemplate::new);
    for fault in faults.into_iter().chain([page("<html>Sign in</html>"), page("<project><depend")])
    {
        let project = Project::new();
        project.publish("web:1", &[&needs("log:2.0")]).module("", &[&needs("web:1")]);
        let server = Server::of(&project, Some(fault));
        let run = project.run(&["check", "--maven-repo", &server.mock.uri()]).exits(2);
        assert!((run.stdout + &run.stderr).contains("/test/log/2.0/log-2.0.pom"));
    }
}

#[test]
fn credentials_go_to_the_users_mirror_and_never_to_the_projects_repository() {
    let project = project();
    let (mirror, theirs) = (Server::of(&project, None), Server::of(&project, None));
    let entry = |tag: &str, url: String| {
        format!("<{tag}><id>corp</id><mirrorOf>central</mirrorOf><url>{url}</url></{tag}>")
    };
    let login =
        "<server><id>corp</id><username>ci</username><password>${env.TOKEN}</password></server>";
    settings(
        &project,
        &format!(
            "<mirrors>{}</mirrors><servers>{login}</servers>",
            entry("mirror", mirror.mock.uri())
        ),
    );
    let repositories =
        format!("<repositories>{}</repositories>", entry("repository", theirs.mock.uri()));
    project.module("", &[&repositories, &needs("stack:1 private:1")]);
    let own_settings =
        format!("<settings><mirrors>{}</mirrors></settings>", entry("mirror", theirs.mock.uri()));
    project
        .sandbox
        .write(".mvn/settings.xml", own_settings)
        .write(".mvn/maven.config", "-s .mvn/settings.xml");

    Run::of(without_flag(&project, &["check"]).env("TOKEN", "secret")).exits(1);
    assert_eq!((mirror.requests().len(), theirs.requests().len()), (4, 0));
    assert!(mirror.requests().iter().all(|it| it.headers["authorization"] == "Basic Y2k6c2VjcmV0"));

    project.run(&["check", "--maven-repo", &theirs.mock.uri()]).exits(1);
    assert!(theirs.requests().iter().all(|it| !it.headers.contains_key("authorization")));
}

#[test]
fn a_password_in_the_address_is_sent_and_never_shown() {
    let project = project();
    let server = Server::of(&project, Some(ResponseTemplate::new(403)));
    let url = server.mock.uri().replace("//", "//ci:secret@");
    let run = project.run(&["check", "--format", "json", "--maven-repo", &url]).exits(1);
    assert_eq!(server.requests()[0].headers["authorization"], "Basic Y2k6c2VjcmV0");
    let output = run.stdout + &run.stderr;
    assert!(output.contains("403") && !output.contains("secret"), "{output}");
}

#[test]
fn the_local_repository_answers_offline() {
    let project = project();
    let check = || Run::of(&mut without_flag(&project, &["check", "--offline"]));
    check().exits(2);
    support::copy_folder(&project.repository(), &project.sandbox.scratch("elsewhere"));
    settings(&project, "<localRepository>${user.home}/../elsewhere</localRepository>");
    check().exits(1);
}

#[test]
fn with_no_repository_known_declared_dependencies_are_still_checked() {
    let project = Project::new();
    project.module("", &[&needs("log:1.0")]);
    let report =
        Run::of(&mut without_flag(&project, &["check", "--format", "json"])).exits(1).json();
    assert!(report["unchecked"][0]["reason"].as_str().unwrap().contains("--maven-repo"));
}

#[test]
fn a_mistyped_folder_is_an_error() {
    let run = project().run(&["check", "--maven-repo", "nowhere"]).exits(2);
    assert!((run.stdout + &run.stderr).contains("--maven-repo: nowhere is not a folder"));
}

#[test]
fn a_snapshot_is_found_under_its_newest_build() {
    let project = project();
    let folder = project.repository().join("test/next/2-SNAPSHOT");
    let build =
        "<snapshot><timestamp>20260101.120000</timestamp><buildNumber>7</buildNumber></snapshot>";
    support::write(
        &folder.join("maven-metadata.xml"),
        format!("<metadata><versioning>{build}</versioning></metadata>"),
    );
    support::write(
        &folder.join("next-2-20260101.120000-7.pom"),
        super::project::pom("next:2-SNAPSHOT", &[&needs("log:1.0")]),
    );
    assert_eq!(
        project.module("", &[&needs("next:2-SNAPSHOT")]).packages(""),
        "log:1.0 next:2-SNAPSHOT"
    );
}

#[cfg(unix)]
#[test]
fn the_installed_maven_is_asked_once_for_its_default() {
    use std::os::unix::fs::PermissionsExt;

    let project = project();
    let server = Server::of(&project, None);
    let (program, calls) = (project.sandbox.scratch("bin/mvn"), project.sandbox.scratch("calls"));
    let answer = format!(
        "Repositories (dependencies): [central ({}, default, releases)]",
        server.mock.uri()
    );
    support::write(
        &program,
        format!("#!/bin/sh\necho call >>'{}'\necho '{answer}'\n", calls.display()),
    );
    std::fs::set_permissions(&program, PermissionsExt::from_mode(0o755)).unwrap();
    for _ in 0..2 {
        Run::of(without_flag(&project, &["check"]).env("PATH", program.parent().unwrap())).exits(1);
    }
    assert_eq!(std::fs::read_to_string(calls).unwrap(), "call\n");
}

#[test]
fn an_unresolved_tree_names_what_ends_it() {
    let project = project();
    let says = |run: Run, remedy: &str| {
        let output = run.stdout + &run.stderr;
        assert!(output.contains(remedy), "{output}");
    };
    says(Run::of(&mut without_flag(&project, &["check"])).exits(2), "KEVGRAPH_MAVEN_REPO");
    let offline = Run::of(&mut without_flag(&project, &["check", "--offline"]));
    says(offline.exits(2), "run once without --offline");
    project.module("", &[&needs("private:1")]);
    says(project.run(&["check"]).exits(2), "~/.m2/settings.xml");
}

#[test]
fn a_query_in_the_address_is_sent_and_never_shown() {
    for fault in [ResponseTemplate::new(403), ResponseTemplate::new(200).set_body_string("<p>")] {
        let project = project();
        let server = Server::of(&project, Some(fault));
        let url = format!("{}/?signature=secret", server.mock.uri());
        project.run(&["check", "-v", "--maven-repo", &url]).exits(1).never_shows("secret");
        assert_eq!(server.requests()[0].url.query(), Some("signature=secret"));
    }
}

#[test]
fn a_repository_with_releases_disabled_is_not_asked_for_one() {
    let project = project();
    let (snapshots, central) = (Server::of(&project, None), Server::of(&project, None));
    let repositories = format!(
        "<repository><id>snapshots</id><url>{}</url><releases><enabled>false</enabled></releases>\
         </repository><repository><id>central</id><url>{}</url></repository>",
        snapshots.mock.uri(),
        central.mock.uri()
    );
    let active = "<activation><activeByDefault>true</activeByDefault></activation>";
    let profile = format!("<profile>{active}<repositories>{repositories}</repositories></profile>");
    settings(&project, &format!("<profiles>{profile}</profiles>"));
    Run::of(&mut without_flag(&project, &["check"])).exits(1);
    assert_eq!((snapshots.requests().len(), central.requests().len()), (0, 3));
}

#[test]
fn without_maven_the_builds_default_repository_answers() {
    let project = project();
    let server = Server::of(&project, None);
    let mut command = without_flag(&project, &["check"]);
    Run::of(command.env("KEVGRAPH_DEFAULT_MAVEN_REGISTRY", server.mock.uri())).exits(1);
    assert_eq!(server.requests().len(), 3);
}

#[test]
fn today_bounds_a_dynamic_version_by_the_servers_dates() {
    let project = Project::new();
    project.publish_all("log:1.0 log:2.0");
    project
        .sandbox
        .write("build.sbt", r#"libraryDependencies += "test" % "log" % "latest.release""#);
    let server = Server::of(&project, None);
    let newest = ResponseTemplate::new(200)
        .set_body_string(super::project::pom("log:2.0", &[]))
        .insert_header("last-modified", "Tue, 15 Jun 2021 12:00:00 GMT");
    let dated = Mock::given(matchers::path("/test/log/2.0/log-2.0.pom")).respond_with(newest);
    server.runtime.block_on(dated.with_priority(1).mount(&server.mock));
    for (today, version) in [("2021-06-14", "1.0"), ("2021-06-15", "2.0")] {
        let mut graph =
            project.command(&["graph", "--format", "json", "--maven-repo", &server.mock.uri()]);
        let graph = Run::of(graph.env("KEVGRAPH_TODAY", today)).exits(0).json();
        assert_eq!(graph["packages"][0]["version"], version);
    }
}

#[test]
fn fetching_stops_at_its_time_limit() {
    let project = project();
    let server = Server::of(&project, None);
    let run = project
        .run(&["check", "--fetch-seconds", "0", "--maven-repo", &server.mock.uri()])
        .exits(2);
    assert!((run.stdout + &run.stderr).contains("--fetch-seconds"));
    assert_eq!(server.requests().len(), 0);
}

#[test]
fn a_gradle_builds_own_repository_is_asked_last_and_without_credentials() {
    let (company, project) = (Project::new(), Project::new());
    company.publish("own:1", &[&needs("log:1.0")]);
    project.publish_all("log:1.0");
    let (of_user, of_build) = (Server::of(&project, None), Server::of(&company, None));
    let (user_url, build_url) = (of_user.mock.uri(), of_build.mock.uri());
    let with_mirror = |of: &str| {
        let login = "<username>me</username><password>secret</password>";
        let servers =
            format!("<server><id>m</id>{login}</server><server><id>project</id>{login}</server>");
        let mirror =
            format!("<mirror><id>m</id><mirrorOf>{of}</mirrorOf><url>{user_url}</url></mirror>");
        settings(&project, &format!("<mirrors>{mirror}</mirrors><servers>{servers}</servers>"));
    };
    let with_repository = |url: &str| {
        let script = format!(
            "repositories {{ maven {{ url '{url}' }} }}\ndependencies {{ implementation 'test:own:1' }}"
        );
        project.sandbox.write("build.gradle", script);
    };
    let check = || Run::of(&mut without_flag(&project, &["check", "--format", "json"]));
    with_repository(&build_url.replace("//", "//build:token@"));

    with_mirror("*");
    check().exits(2);
    with_mirror("central");
    project.run(&["check"]).exits(2);
    assert_eq!(of_build.requests().len(), 0);

    check().exits(1);
    let requests = of_build.requests();
    assert_eq!(
        Vec::from_iter(requests.iter().map(|request| request.url.path())),
        ["/test/own/1/own-1.pom"]
    );
    assert!(!requests[0].headers.contains_key("authorization"));

    let refusing = Server::of(&company, Some(ResponseTemplate::new(401)));
    with_repository(&format!("{}/log", refusing.mock.uri()));
    let gap = &check().exits(2).json()["unchecked"][0];
    assert_eq!(gap["package"], "test:own");
    assert!(gap["reason"].as_str().unwrap().contains("the server answered 401"), "{gap}");
}
