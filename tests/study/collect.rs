//! `corpus collect`, against a loopback API.

use serde_json::{Value, json};
use wiremock::{Request, ResponseTemplate};

use crate::github::{GitHub, exhausted, ok};
use crate::support::Sandbox;

fn repository(name: &str, stars: usize) -> Value {
    json!({ "full_name": name, "default_branch": "main", "stargazers_count": stars })
}

fn parameter(request: &Request, name: &str) -> Option<String> {
    request.url.query_pairs().find(|it| it.0 == name).map(|it| it.1.into_owned())
}

fn names(manifest: &str) -> Vec<&str> {
    manifest.lines().skip(1).map(|it| it.split(',').nth(1).unwrap()).collect()
}

#[test]
fn an_organisation_is_listed_page_by_page_through_a_rate_limit() {
    let github = GitHub::new(Sandbox::new());
    let next = format!("<{}>; rel=\"next\"", github.url("/organizations/1/repos?page=2"));
    let first = json!([repository("acme/api", 7), repository("acme/toy", 1)]);
    github.serve("/orgs/acme/repos", ok(first).insert_header("link", next));
    github.serve_times("/organizations/1/repos", 1, exhausted(1));
    github.serve("/organizations/1/repos", ok(json!([repository("acme/web", 5)])));

    let run =
        github.corpus(&["collect", "--org", "acme", "--min-stars", "5", "--out", "m.csv"]).exits(0);
    assert_eq!(run.stdout, "2 repositories in m.csv\n");
    assert!(run.stderr.contains("rate limit is reached; waiting 1 s"), "{}", run.stderr);
    assert_eq!(
        github.sandbox.read("m.csv"),
        "schema,repository,branch,stars,archived,fork\n1,acme/api,main,7,false,false\n1,acme/web,main,5,false,false\n"
    );
}

#[test]
fn a_user_stands_in_for_an_organisation() {
    let github = GitHub::new(Sandbox::new());
    github.serve("/users/solo/repos", ok(json!([repository("solo/site", 0)])));
    assert_eq!(names(&github.corpus(&["collect", "--org", "solo"]).exits(0).stdout), ["solo/site"]);
}

#[test]
fn a_list_follows_a_rename_and_reports_what_is_gone() {
    let github = GitHub::new(Sandbox::new());
    github.serve("/repos/acme/api", ok(repository("acme/api", 1)));
    github.serve(
        "/repos/acme/old",
        ResponseTemplate::new(301).insert_header("location", github.url("/repositories/2")),
    );
    github.serve("/repositories/2", ok(repository("acme/new", 1)));
    github.sandbox.write("list.txt", "\u{feff}# Ours\r\nacme/gone\r\nacme/api\r\n\r\nhttps://example.com/acme/old.git\r\nacme/api # again\r\n");
    let run = github.corpus(&["collect", "--list", "list.txt"]).exits(2);
    assert_eq!(names(&run.stdout), ["acme/api", "acme/new"]);
    assert!(run.stderr.contains("acme/gone: GitHub answered 404"), "{}", run.stderr);
}

/// Repositories with 1 to `count` stars, searched as GitHub does: 1,000 results at most.
fn serve_search(github: &GitHub, count: usize) {
    let url = github.url("/search/repositories");
    github.serve("/search/repositories", move |request: &Request| {
        let query = parameter(request, "q").unwrap();
        let range = query.strip_prefix("language:c++ stars:").unwrap();
        let (least, most) = match range.split_once("..") {
            Some((least, most)) => (least, most.parse().unwrap()),
            None => (range.strip_prefix(">=").unwrap(), count),
        };
        let found = least.parse().unwrap()..=most;
        let page: usize = parameter(request, "page").map_or(1, |it| it.parse().unwrap());
        let items = found.clone().rev().take(1000).skip((page - 1) * 100).take(100);
        let items: Value = items.map(|stars| repository(&format!("o/r{stars}"), stars)).collect();
        let answer = ok(json!({ "total_count": found.clone().count(), "items": items }));
        if page * 100 >= found.count().min(1000) {
            return answer;
        }
        let next =
            url::Url::parse_with_params(&url, [("q", query), ("page", (page + 1).to_string())]);
        answer.insert_header("link", format!("<{}>; rel=\"next\"", next.unwrap()))
    });
}

#[test]
fn a_search_goes_on_past_a_thousand_results_down_to_the_star_threshold() {
    let github = GitHub::new(Sandbox::new());
    serve_search(&github, 1300);
    let run = github.corpus(&["collect", "--search", "language:c++", "--min-stars", "51"]).exits(0);
    let expected: Vec<_> = (51..=1300).rev().map(|it| format!("o/r{it}")).collect();
    assert_eq!(names(&run.stdout), expected);
}

#[test]
fn a_limit_ends_the_paging() {
    let github = GitHub::new(Sandbox::new());
    serve_search(&github, 1300);
    let run = github.corpus(&["collect", "--search", "language:c++", "--limit", "150"]).exits(0);
    assert_eq!((names(&run.stdout).len(), github.requests().len()), (150, 2));
}

#[test]
fn a_search_that_timed_out_is_not_passed_off_as_whole() {
    let github = GitHub::new(Sandbox::new());
    let page =
        json!({ "total_count": 1, "incomplete_results": true, "items": [repository("o/r", 1)] });
    github.serve("/search/repositories", ok(page));
    assert!(github.corpus(&["collect", "--search", "x"]).exits(2).stderr.contains("timed out"));
}

#[test]
fn a_failure_leaves_the_earlier_manifest_alone() {
    let github = GitHub::new(Sandbox::new());
    github.serve("/orgs/acme/repos", ResponseTemplate::new(401));
    github.sandbox.write("m.csv", "earlier");
    let run = github.corpus(&["collect", "--org", "acme", "--out", "m.csv"]).exits(2);
    assert!(
        run.stderr.contains("cannot list the repositories of acme: GitHub answered 401"),
        "{}",
        run.stderr
    );
    assert_eq!(github.sandbox.read("m.csv"), "earlier");
    github.corpus(&["collect", "--org", "acme", "--offline"]).exits(2);
    assert_eq!(github.requests().len(), 1);
}
