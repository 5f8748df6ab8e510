//! A stand-in for GitHub's API on the loopback interface.

use serde_json::{Value, json};
use wiremock::matchers::{header, path};
use wiremock::{Mock, MockServer, Respond, ResponseTemplate};

use crate::support::{Run, Sandbox};

pub(crate) struct GitHub {
    server: MockServer,
    runtime: tokio::runtime::Runtime,
    pub(crate) sandbox: Sandbox,
}

/// Enterprise Server's API lies below a path, which must be kept.
const BASE: &str = "/api/v3";

impl GitHub {
    pub(crate) fn new(sandbox: Sandbox) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        Self { server: runtime.block_on(MockServer::builder().start()), runtime, sandbox }
    }

    pub(crate) fn url(&self, route: &str) -> String {
        format!("{}{BASE}{route}", self.server.uri())
    }

    /// Of two answers for a route, the earlier is given.
    pub(crate) fn serve(&self, route: &str, answer: impl Respond + 'static) {
        self.serve_times(route, u64::MAX, answer);
    }

    pub(crate) fn serve_times(&self, route: &str, times: u64, answer: impl Respond + 'static) {
        let request = Mock::given(path(format!("{BASE}{route}")))
            .and(header("authorization", "Bearer test-token"));
        self.runtime
            .block_on(request.respond_with(answer).up_to_n_times(times).mount(&self.server));
    }

    /// The paths that have been asked for.
    pub(crate) fn requests(&self) -> Vec<String> {
        let requests = self.runtime.block_on(self.server.received_requests()).unwrap();
        requests.iter().map(|it| it.url.path().replace(BASE, "")).collect()
    }

    pub(crate) fn corpus(&self, args: &[&str]) -> Run {
        let mut command = self.sandbox.command(&[&["corpus"], args].concat());
        Run::of(command.env("GITHUB_API_URL", self.url("")).env("GITHUB_TOKEN", "test-token"))
    }
}

pub(crate) fn ok(body: Value) -> ResponseTemplate {
    ResponseTemplate::new(200).set_body_json(body)
}

/// The hourly limit is used up until this many seconds from now.
pub(crate) fn exhausted(seconds: i64) -> ResponseTemplate {
    let reset = jiff::Timestamp::now().as_second() + seconds;
    ResponseTemplate::new(403)
        .insert_header("x-ratelimit-remaining", "0")
        .insert_header("x-ratelimit-reset", reset.to_string())
        .set_body_json(json!({ "message": "API rate limit exceeded" }))
}
