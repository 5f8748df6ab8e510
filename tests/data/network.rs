//! Servers that misbehave, redirects, proxies and company CAs.

use std::sync::Arc;

use crate::server::{Manner, Reply, Server};
use crate::support::{Run, Sandbox};
use crate::{EXPORT, KEV_FILE, check, failing_project, passing_project, says};

/// A server that answers in this way is no pass on a first run. Later, the last good copy is used
/// with its age, and is still there afterwards.
fn survives(
    reply: impl Fn(&str) -> Reply + Sync,
    timeout: &str,
    cause: impl Fn(&str) -> &'static str + Sync,
) {
    let try_file = |file| {
        let (cold, warm) = (passing_project(), failing_project());
        let server = Server::mirror(&warm.feeds);
        check(&warm, &["--feeds", &server.url]).exits(1);
        server.always(file, reply(file));
        let run = |sandbox: &Sandbox, args: &[&str]| {
            let mut command = sandbox.command(args);
            command.args(["--feeds", &server.url, "--today", "2026-08-24"]);
            Run::of(command.env("KEVGRAPH_HTTP_TIMEOUT", timeout))
        };
        run(&cold, &["check"]).exits(2).shows(cause(file));
        says(&run(&warm, &["check"]).exits(1), "2 days old");
        run(&warm, &["check", "--offline"]).exits(1);
    };
    std::thread::scope(|scope| {
        for file in [EXPORT, KEV_FILE] {
            scope.spawn(move || try_file(file));
        }
    });
}

fn half_sent(manner: Manner) -> impl Fn(&str) -> Reply {
    move |_| Reply::ok(vec![b' '; 2000]).manner(manner)
}

#[test]
fn a_server_that_never_answers() {
    survives(half_sent(Manner::Silent), "1", |_| "timed out");
}

#[test]
fn a_server_that_stalls_midway() {
    survives(half_sent(Manner::StallsMidway), "1", |_| "stalled");
}

#[test]
fn a_server_that_drips() {
    survives(half_sent(Manner::Drips), "1", |_| "stalled");
}

#[test]
fn a_body_that_is_cut_short() {
    survives(half_sent(Manner::CutMidway), "30", |_| "cut short");
}

#[test]
fn redirects_in_a_loop() {
    survives(
        |file| Reply::status(302).header("location", format!("/{file}")),
        "30",
        |_| "redirects",
    );
}

#[test]
fn a_refusal() {
    survives(|_| Reply::status(403), "30", |_| "403 Forbidden");
}

#[test]
fn a_rate_limit_that_lasts_an_hour() {
    survives(|_| Reply::status(429).header("retry-after", "3600"), "30", |_| "429");
}

#[test]
fn a_server_error() {
    survives(|_| Reply::status(500), "30", |_| "500");
}

#[test]
fn a_web_page_with_status_200() {
    let cause =
        |file: &str| if file == EXPORT { "not a zip archive" } else { "not a KEV catalogue" };
    survives(|_| Reply::ok("<html>Sign in</html>"), "30", cause);
}

#[test]
fn a_body_over_the_limit() {
    survives(|_| Reply::ok("").header("content-length", "9000000000"), "30", |_| "over the limit");
}

#[test]
fn passing_trouble_is_retried() {
    let sandbox = passing_project();
    let server = Server::mirror(&sandbox.feeds);
    server.once(EXPORT, Reply::status(503));
    server.once(EXPORT, half_sent(Manner::CutMidway)(EXPORT));
    server.once(KEV_FILE, Reply::status(429).header("retry-after", "1"));
    assert_eq!(check(&sandbox, &["--feeds", &server.url]).exits(0).stderr, "");
}

#[test]
fn a_mirrors_password_is_sent_to_it_alone_and_never_shown() {
    let sandbox = passing_project();
    let (front, back) = (Server::mirror(&sandbox.feeds), Server::mirror(&sandbox.feeds));
    front.once(EXPORT, Reply::status(302).header("location", format!("{}/{EXPORT}", back.url)));
    front.once(KEV_FILE, Reply::status(403));
    let url = front.url.replace("://", "://user:hunter2@");
    let runs = [
        check(&sandbox, &["--feeds", &url]).exits(2),
        sandbox.run(&["db", "update", "--feeds", &url]).exits(0),
    ];
    assert!(runs.iter().all(|run| !format!("{}{}", run.stdout, run.stderr).contains("hunter2")));
    let is_signed = |(request, _): &(crate::server::Request, u16)| {
        request.headers.contains_key("authorization")
    };
    assert!(front.take_requests().iter().all(is_signed));
    assert_eq!(back.take_requests().iter().map(is_signed).collect::<Vec<_>>(), [false]);
}

#[test]
fn a_proxy_from_the_environment_is_used() {
    let sandbox = passing_project();
    let mirror = Server::mirror(&sandbox.feeds);
    let (folder, prefix) = (sandbox.feeds.clone(), format!("{}/", mirror.url));
    let proxy = Server::new(move |request| {
        let path = request.path.strip_prefix(&prefix).unwrap().into();
        Reply::file(&folder, &crate::server::Request { path, ..request.clone() })
    });
    let mut command = sandbox.command(&["check", "--feeds", &mirror.url]);
    command.env_remove("NO_PROXY").env_remove("no_proxy").env("HTTP_PROXY", &proxy.url);
    Run::of(&mut command).exits(0);
    assert_eq!(mirror.take_log(""), [""; 0]);
}

#[test]
fn a_company_ca_is_trusted_only_when_it_is_named() {
    let sandbox = passing_project();
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, "Test authority");
    let authority =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
            .unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let leaf = rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    let leaf = leaf.signed_by(&key, &authority).unwrap();
    #[expect(deprecated, reason = "it installs the one provider that is compiled in")]
    let config = rustls::ServerConfig::builder().with_no_client_auth();
    let key = key.serialize_der().try_into().unwrap();
    let config = Arc::new(config.with_single_cert(vec![leaf.der().clone()], key).unwrap());

    let folder = sandbox.feeds.clone();
    let server = Server::listen(
        "https",
        move |request| Reply::file(&folder, request),
        move |stream| {
            rustls::StreamOwned::new(
                rustls::ServerConnection::new(Arc::clone(&config)).unwrap(),
                stream,
            )
        },
    );
    let mut command = sandbox.command(&["check", "--feeds", &server.url]);
    says(&Run::of(&mut command).exits(2), "KEVGRAPH_CA_FILE");
    sandbox.write("ca.pem", authority.pem());
    command.env("KEVGRAPH_CA_FILE", sandbox.path("ca.pem"));
    let plain = Server::mirror(&sandbox.feeds);
    server.once(EXPORT, Reply::status(302).header("location", format!("{}/{EXPORT}", plain.url)));
    Run::of(&mut command).exits(2).shows("insecure");
    Run::of(&mut command).exits(0);
}
