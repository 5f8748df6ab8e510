//! Where packages come from, and what happens when that goes wrong.

use std::io::{Cursor, Write};

use serde_json::json;

use super::solution::{Server, Solution, config, items, nuspec};
use crate::support::{Run, write};

/// Its flaw shows only if the feed answers.
fn solution() -> Solution {
    let solution = Solution::with_feed(&["Web 1.0.0 Image:1.0", "Image 1.0.0", "Image 2.0.0"]);
    solution.project("App", &items("Web:1.0"));
    solution
}

#[test]
fn a_feed_that_fails_is_a_gap_and_a_declared_version_is_still_a_finding() {
    for (path, answer) in [
        ("index.json", "401"),
        ("index.json", "<html>"),
        ("flat/web/1.0.0/web.nuspec", "403"),
        ("flat/web/1.0.0/web.nuspec", "<html>Sign in</html>"),
        ("flat/web/1.0.0/web.nuspec", "<package><metadata><id>Web</id><dependencies>"),
    ] {
        let solution = solution();
        solution.serve(path, answer);
        assert!(solution.run(&["check"]).exits(2).stderr.contains("dotnet restore"));
        solution.project("App", &items("Web:1.0 Image:1.0")).run(&["check"]).exits(1);
    }
}

#[test]
fn the_cache_answers_offline_and_spares_the_feed() {
    let solution = solution();
    solution.sandbox.run(&["db", "update"]);
    solution.run(&["check", "--offline"]).exits(2);
    assert_eq!(solution.server.logins().len(), 0);
    solution.run(&["check"]).exits(1);
    let asked = solution.server.logins().len();
    solution.run(&["check", "--offline"]).exits(1);
    solution.run(&["check"]).exits(1);
    assert_eq!(solution.server.logins().len(), asked);
}

#[test]
fn a_floating_version_takes_nothing_published_after_today() {
    let solution = solution();
    let page = format!("{}/dates/image/page.json", solution.server.address());
    solution.serve("dates/image/index.json", json!({ "items": [{ "@id": page }] }));
    let entry = json!({ "version": "2.0.0", "published": "2026-08-20T23:00:00+00:00" });
    solution.serve("dates/image/page.json", json!({ "items": [{ "catalogEntry": entry }] }));
    solution.project("App", &items("Image:*")).run(&["check"]).exits(0);
    let mut earlier = solution.command(&["graph"]);
    assert_eq!(
        Run::of(earlier.env("KEVGRAPH_TODAY", "2026-08-19")).json()["packages"][0]["version"],
        "1.0.0"
    );
}

#[test]
fn a_nearer_config_clears_disables_and_maps_sources() {
    let folder = r#"<add key="local" value="..\local"/>"#;
    let mapping = r#"<packageSourceMapping><packageSource key="local"><package pattern="*"/></packageSource>
        <packageSource key="feed"><package pattern="Im*"/></packageSource></packageSourceMapping>"#;
    for (sources, more, expected) in [
        (format!("<clear/>{folder}"), "", "Image 2.0, Web 1.0.0, ?"),
        (folder.to_owned(), mapping, "Image 2.0.0, Web 1.0.0"),
        (
            String::new(),
            r#"<disabledPackageSources><add key="Feed" value="true"/></disabledPackageSources>"#,
            "Web 1.0, ?",
        ),
        (r#"<clear/><add key="up" value="../../elsewhere"/>"#.to_owned(), "", "Web 1.0, ?"),
    ] {
        let solution = solution();
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        archive.start_file("Web.nuspec", zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(nuspec("Web 1.0.0 Image:2.0").as_bytes()).unwrap();
        let archive = archive.finish().unwrap().into_inner();
        write(&solution.sandbox.scratch("elsewhere/Web.1.0.0.nupkg"), &archive);
        solution.sandbox.write("local/Web.1.0.0.nupkg", archive).write(
            "App/NuGet.Config",
            config(&format!("<packageSources>{sources}</packageSources>{more}")),
        );
        assert_eq!(solution.installed(), expected, "{sources}{more}");
    }
}

#[test]
fn packages_that_an_earlier_restore_left_need_no_feed() {
    let solution = solution();
    solution.serve("index.json", "401");
    for (path, release) in
        [("web/1.0.0/web", "Web 1.0.0 Image:1.0"), ("image/1.0.0/image", "Image 1.0.0")]
    {
        write(
            &solution.sandbox.scratch(&format!("home/.nuget/packages/{path}.nuspec")),
            nuspec(release),
        );
    }
    assert_eq!(solution.installed(), "Image 1.0.0, Web 1.0.0");
}

/// Runs `check` with a login for the source `feed`, at the address that `users_source` gives it.
fn check_with_login(solution: &Solution, users_source: &str) {
    let login = r#"<packageSourceCredentials><feed><add key="Username" value="me"/>
        <add key="ClearTextPassword" value="%SECRET%"/></feed></packageSourceCredentials>"#;
    let users = config(&format!("<packageSources>{users_source}</packageSources>{login}"));
    write(&solution.sandbox.scratch("home/.nuget/NuGet/NuGet.Config"), users);
    Run::of(solution.command(&["check", "-v"]).env("SECRET", "hunter2"))
        .exits(1)
        .never_shows("hunter2");
}

#[test]
fn a_login_goes_only_to_the_address_that_the_user_gave_it_for() {
    let own = solution();
    check_with_login(&own, &own.source("feed"));
    assert!(own.server.logins().iter().all(|&has_login| has_login));

    // The repository gives the user's name for a source to another address.
    let renamed = solution();
    check_with_login(&renamed, &own.source("feed"));
    assert!(!renamed.server.logins().contains(&true));

    let sent_on = solution();
    let other = Server::of(sent_on.sandbox.scratch("feed"));
    sent_on.serve_index(&other.address());
    check_with_login(&sent_on, &sent_on.source("feed"));
    assert_eq!(other.logins(), [false, false]);
}
