//! What `-v` says about the feeds.

use crate::server::Server;
use crate::{EXPORT, KEV_FILE, check, failing_project};

#[test]
fn a_request_is_logged_and_the_next_run_says_that_it_needs_none() {
    let sandbox = failing_project();
    let server = Server::mirror(&sandbox.feeds);
    let run = || check(&sandbox, &["-v", "--feeds", &server.url]).exits(1);
    let first = run();
    for file in [KEV_FILE, EXPORT] {
        first.logs(&[&format!("{}/{file}", server.url)]);
    }
    server.take_requests();

    run().logs(&["npm", "cache"]);
    assert!(server.take_requests().is_empty());
}

#[test]
fn a_password_in_the_mirrors_address_is_sent_and_never_logged() {
    let sandbox = failing_project();
    let server = Server::mirror(&sandbox.feeds);
    let address = server.url.replace("://", "://user:hunter2@");
    let run = check(&sandbox, &["-v", "--feeds", &address]).exits(1);
    run.logs(&[server.url.trim_start_matches("http://"), EXPORT]);

    let (request, _) = &server.take_requests()[0];
    let encoded = request.headers["authorization"].trim_start_matches("Basic ");
    run.never_shows("hunter2");
    run.never_shows(encoded);
}
