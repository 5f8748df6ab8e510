//! `fix --pull-request`, against a loopback GitHub and GitLab that serve a real Git repository.

use crate::hosted::{BRANCH, Hosted, SERVICES, Service};
use crate::hosting::Proposal;
use crate::project::{assert_has, commit};
use crate::server::TOKEN;
use crate::support::workshop::Workshop;
use crate::support::{Run, advisory};

const NONE: [&str; 0] = [];

/// A person's commit on top of the branch, which is not yet on it.
fn persons_commit(hosted: &Hosted) -> String {
    hosted.remote(&["commit-tree", "-p", BRANCH, "-m", "Adapt the code", "main^{tree}"])
}

#[test]
fn one_request_is_opened_kept_up_to_date_and_closed() {
    for service in SERVICES {
        let hosted = Hosted::new(service);
        let opened = hosted.fix(&["-v"]).exits(0).stdout;
        assert_has(&opened, "request from kevgraph-fix-main: https://forge.invalid/o/r/1\n");
        assert_eq!(hosted.take_writes(), ["push", "create"]);
        assert_eq!(hosted.proposed_requirements(), "a==1.1.0");
        let Proposal { title, body, base, .. } = hosted.last_proposal();
        assert_eq!([title, base], ["Upgrade a to 1.1.0 to fix CVE-2020-1097", "main"]);
        insta::allow_duplicates!(insta::assert_snapshot!("description", body));

        assert_has(&hosted.fix(&["--today", "2026-08-23"]).exits(0).stdout, "is up to date");
        assert_eq!(hosted.take_writes(), NONE);

        hosted.push_requirements("a==1.0.0\nb==1.0.0\nstuck==1.0.0\n");
        hosted.fix(&[]).exits(1);
        assert_eq!(hosted.take_writes(), ["push", "edit"]);
        assert_eq!(hosted.proposed_requirements(), "a==1.1.0\nb==1.1.0\nstuck==1.0.0");
        assert_eq!(
            hosted.remote(&["rev-parse", &format!("{BRANCH}^")]),
            hosted.local(&["rev-parse", "HEAD"])
        );
        let Proposal { title, body, .. } = hosted.last_proposal();
        assert_eq!(title, "Upgrade 2 dependencies to fix 2 vulnerabilities");
        assert_has(&body, "The gate still fails");
        assert_has(body.split_once("### Not fixed").unwrap().1, "`stuck 1.0.0`");
        for markup in ["@team", "\n/merge", "<img", " #1", "x&gt; |"] {
            assert!(!body.contains(markup), "{markup} is in {body}");
        }

        hosted.push_requirements("stuck==1.0.0\n");
        hosted.fix(&[]).exits(1);
        assert_eq!(hosted.take_writes(), ["edit"]);
        assert_has(&hosted.last_proposal().body, "may be out of date");

        hosted.push_requirements("a==1.1.0\n");
        assert_has(&hosted.fix(&[]).exits(0).stdout, "Closed the");
        assert_eq!(hosted.take_writes(), ["close", "push"]);
        assert_eq!(hosted.last_proposal().state, "closed");
        assert_eq!(hosted.remote(&["branch", "--format=%(refname:short)"]), "main");

        hosted.push_requirements("a==1.0.0\nb==1.0.0\nstuck==1.0.0\n");
        hosted.fix(&[]).exits(1);
        assert_eq!(hosted.take_writes(), ["push", "create"]);
    }
}

#[test]
fn only_the_edits_are_committed_and_the_checkout_stays_as_it_was() {
    let hosted = Hosted::new(Service::GitHub);
    let sandbox = &hosted.workshop.sandbox;
    hosted.push_requirements("a==1.0.0\r\n");
    hosted.local(&["config", "core.autocrlf", "true"]);
    sandbox.write("notes.txt", "staged\n");
    hosted.local(&["add", "notes.txt"]);
    sandbox.write("notes.txt", "unstaged\n").write("untracked.txt", "");
    let mut before = hosted.workshop.files();
    let outputs = sandbox.scratch("outputs");
    Run::of(hosted.command(&[]).env("GITHUB_OUTPUT", &outputs)).exits(0);

    let mut after = hosted.workshop.files();
    assert!(after.values().all(|file| !String::from_utf8_lossy(file).contains(TOKEN)));
    for files in [&mut before, &mut after] {
        let git = sandbox.path(".git");
        let written =
            ["objects", "refs/remotes", "logs/refs/remotes"].map(|folder| git.join(folder));
        files.retain(|path, _| !written.iter().any(|folder| path.starts_with(folder)));
    }
    assert!(before == after);
    assert_eq!(hosted.remote(&["diff", "--name-only", "main", BRANCH]), "requirements.txt");
    let size = hosted.remote(&["cat-file", "-s", &format!("{BRANCH}:requirements.txt")]);
    assert_eq!(size, "a==1.1.0\r\n".len().to_string());
    assert_eq!(
        std::fs::read_to_string(outputs).unwrap(),
        "pull-request-url=https://forge.invalid/o/r/1\n"
    );
}

#[test]
fn a_commit_that_a_person_added_or_amended_is_never_overwritten() {
    for (service, amends) in SERVICES.into_iter().zip([false, true]) {
        let hosted = Hosted::new(service);
        hosted.fix(&[]).exits(0);
        let message = hosted.remote(&["log", "-1", "--format=%B", BRANCH]);
        let theirs = match amends {
            true => hosted.remote(&["commit-tree", "-p", "main", "-m", &message, "main^{tree}"]),
            false => persons_commit(&hosted),
        };
        hosted.remote(&["branch", "--force", BRANCH, &theirs]);
        hosted.take_writes();

        hosted.push_requirements("a==1.0.0\nb==1.0.0\n");
        assert_has(&hosted.fix(&[]).exits(1).stdout, "someone else's commit");
        hosted.fix(&[]).exits(1);
        assert_has(&hosted.last_proposal().body, "no longer updated");
        hosted.push_requirements("a==1.1.0\n");
        hosted.fix(&[]).exits(0);
        assert_has(&hosted.last_proposal().body, "nothing left to fix");
        assert_eq!(hosted.take_writes(), ["edit", "edit"]);
        assert_eq!(hosted.remote(&["rev-parse", BRANCH]), theirs);

        // Once it is merged, the branch is free again.
        hosted.with_hosting(|hosting| {
            (hosting.proposals[0].state, hosting.proposals[0].head) = ("merged", theirs);
        });
        hosted.push_requirements("b==1.0.0\n");
        hosted.fix(&[]).exits(0);
        assert_eq!(hosted.take_writes(), ["push", "create"]);
    }
}

#[test]
fn a_commit_that_arrives_just_before_the_push_survives() {
    let hosted = Hosted::new(Service::GitHub);
    hosted.fix(&[]).exits(0);
    let theirs = persons_commit(&hosted);
    let arrival = ["branch", "--force", BRANCH, &theirs].map(String::from);
    hosted.with_hosting(|hosting| hosting.before_push = Some(arrival.into()));
    hosted.push_requirements("b==1.0.0\n");
    hosted.fix(&[]).exits(2).logs(&["cannot push kevgraph-fix-main", "stale info"]);
    assert_eq!(hosted.remote(&["rev-parse", BRANCH]), theirs);
}

#[test]
fn the_request_of_a_stranger_or_a_fork_is_never_taken_over() {
    for service in SERVICES {
        let hosted = Hosted::new(service);
        let lookalike = Proposal {
            body: "<!-- kevgraph fix -->".into(),
            branch: BRANCH.into(),
            base: "main".into(),
            state: "open",
            ..Proposal::default()
        };
        let strangers = Proposal { is_by_stranger: true, ..lookalike.clone() };
        hosted.with_hosting(|hosting| hosting.proposals = vec![strangers]);
        hosted.fix(&[]).exits(2).logs(&["someone else's", "o/r/1", "--branch"]);
        assert_eq!(hosted.take_writes(), NONE);
        hosted.fix(&["--branch", "security/upgrades"]).exits(0);
        assert_eq!(hosted.last_proposal().branch, "security/upgrades");

        hosted.with_hosting(|hosting| {
            hosting.proposals = vec![Proposal { is_from_fork: true, ..lookalike }]
        });
        hosted.fix(&[]).exits(0);
        assert_eq!(hosted.take_writes(), ["push", "create", "push", "create"]);
    }
}

#[test]
fn edits_that_were_declined_are_not_proposed_again() {
    let hosted = Hosted::new(Service::GitLab);
    hosted.fix(&[]).exits(0);
    hosted.with_hosting(|hosting| hosting.proposals[0].state = "closed");
    assert_has(&hosted.fix(&[]).exits(1).stdout, "was closed; reopen it");
    hosted.push_requirements("a==1.0.0\nb==1.0.0\n");
    hosted.fix(&[]).exits(0);
    assert_eq!(hosted.take_writes(), ["push", "create", "push", "create"]);
}

#[test]
fn a_run_that_cannot_speak_for_the_base_closes_nothing() {
    let hosted = Hosted::new(Service::GitHub);
    let sandbox = &hosted.workshop.sandbox;
    hosted.push_requirements("a==1.1.0\n");
    hosted.push_requirements("a==1.0.0\n");
    hosted.fix(&[]).exits(0);
    hosted.take_writes();

    sandbox.write("requirements.txt", "a==1.1.0\n");
    hosted.fix(&[]).exits(2).logs(&["requirements.txt has uncommitted changes"]);
    commit(sandbox);
    hosted.fix(&[]).exits(2).logs(&["push them first"]);
    hosted.local(&["reset", "--hard", "HEAD~2"]);
    assert_has(&hosted.fix(&[]).exits(0).stdout, "Left the pull request open");
    assert_eq!(hosted.take_writes(), NONE);

    hosted.local(&["pull", "--ff-only", "../remote.git", "main"]);
    hosted.fix(&["--feeds", "../nowhere"]).exits(2);
    assert_eq!(hosted.last_proposal().state, "open");
}

#[test]
fn a_shallow_detached_clone_and_a_part_of_the_repository_get_branches_of_their_own() {
    let hosted = Hosted::new(Service::GitLab);
    let sandbox = &hosted.workshop.sandbox;
    sandbox.write("api/requirements.txt", "b==1.0.0\n");
    hosted.push_requirements("a==1.0.0\n");
    let url = hosted.local(&["remote", "get-url", "origin"]);
    hosted.local(&["clone", "--depth=1", &url, "../clone"]);
    hosted.local(&["-C", "../clone", "checkout", "--detach"]);
    let in_folder = |folder| {
        let mut command = hosted.command(&[]);
        command.current_dir(sandbox.scratch(folder));
        command
    };
    Run::of(&mut in_folder("clone")).exits(2).logs(&["no branch is checked out"]);

    // The base moves on while the job runs.
    hosted.push_requirements("a==1.0.0\n");
    Run::of(in_folder("clone/api").env("CI_COMMIT_BRANCH", "main")).exits(0);
    let branch = hosted.last_proposal().branch;
    assert!(branch.starts_with("kevgraph-fix-main-"), "{branch}");
    assert_eq!(hosted.remote(&["diff", "--name-only", "main", &branch]), "api/requirements.txt");
}

#[test]
fn a_missing_or_refused_token_and_an_untracked_file_are_clear_errors() {
    let hosted = Hosted::new(Service::GitHub);
    let with_token = |token| Run::of(hosted.command(&[]).env("GITHUB_TOKEN", token)).exits(2);
    with_token("").logs(&["cannot use --pull-request", "GITHUB_TOKEN is not set"]);
    let refused = with_token("expired-token");
    refused.logs(&["403"]);
    refused.never_shows("expired-token");
    hosted.fix(&["--branch", "main"]).exits(2).logs(&["is checked out"]);
    hosted.fix(&["--branch", "a..b"]).exits(2).logs(&["not a valid name"]);
    hosted.workshop.sandbox.write("api/requirements.txt", "b==1.0.0\n");
    hosted.fix(&[]).exits(2).logs(&["api/requirements.txt is not committed"]);
    assert_eq!(hosted.take_writes(), NONE);

    std::fs::remove_dir_all(hosted.workshop.sandbox.path("api")).unwrap();
    hosted.server.state().read_only = true;
    hosted.fix(&[]).exits(2).logs(&["is pushed, but has no pull request", "pull-requests: write"]);
    hosted.server.state().read_only = false;
    hosted.fix(&[]).exits(0);
    assert_eq!(hosted.take_writes(), ["push", "create"]);
}

#[test]
#[cfg(unix)]
fn the_text_has_the_test_result_and_the_tests_never_see_the_token() {
    let hosted = Hosted::new(Service::GitLab);
    let script = "! grep -q b==1.1.0 requirements.txt && exit\n\
                  printf '%s\\n' \"error: it has [$GITLAB_TOKEN]\" '```' '/merge' 'Closes #1'; exit 1";
    hosted.workshop.sandbox.write("test.sh", script);
    hosted.workshop.shim("uv", "exit 0");
    hosted.push_requirements("a==1.0.0\nb==1.0.0\n");
    hosted.fix(&["--test", "sh test.sh"]).exits(1);
    assert_eq!(hosted.proposed_requirements(), "a==1.1.0\nb==1.0.0");
    let body = hosted.last_proposal().body;
    assert_has(&body, "**Tests:** passed, before and after these changes: `sh test.sh`.");
    assert_has(&body, "### Left out, because the tests failed\n\n- b 1.0.0 -&gt; 1.1.0: ");
    assert_has(
        &body,
        "\n\n      error: it has []\n      ```\n      /merge\n      Closes #\u{200b}1\n",
    );
}

#[test]
fn a_long_description_is_cut_to_fit_and_keeps_its_changes() {
    let record = |number| {
        let mut record = advisory(&format!("GHSA-{number}"), "", "PyPI", "a", &[("0", "1.1.0")]);
        record["summary"] = "<long> ".repeat(40).into();
        record
    };
    let workshop = Workshop::new(&["a 1.0.0", "a 1.1.0"], &Vec::from_iter((0..200).map(record)));
    let hosted = Hosted::of(workshop, Service::GitHub, "a==1.0.0\n");
    hosted.fix(&["--all"]).exits(0);
    let body = hosted.last_proposal().body;
    assert!((60_000..=65_536).contains(&body.len()), "{}", body.len());
    assert_has(&body, "Cut to fit the size limit");
    assert_has(&body, "| `a` | `1.0.0` | `1.1.0` |");
}
