//! The one HTTP client: retries, time-outs, proxies, limits.

/// Cheap to make: no runtime or TLS starts before the first request.
#[derive(Default)]
pub(crate) struct Client {}

pub(crate) struct Request {
    pub(crate) method: http::Method,
    pub(crate) url: String,
    /// Never logged, and not sent on to another origin after a redirect.
    pub(crate) headers: Vec<(&'static str, String)>,
    pub(crate) body: Option<Vec<u8>>,
    /// The most bytes that the reply may hold.
    pub(crate) limit: u64,
}

impl Request {
    pub(crate) fn get(url: impl Into<String>) -> Self {
        todo!()
    }

    pub(crate) fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }
}

pub(crate) struct Reply {
    pub(crate) status: http::StatusCode,
    pub(crate) headers: http::HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Client {
    /// Sends a request, again after a stall, a cut body, 429 or 5xx; those are errors once the
    /// tries run out. Any other status is returned. Callable from many threads.
    pub(crate) fn send(&self, request: &Request) -> anyhow::Result<Reply> {
        todo!()
    }
}

/// A client with the same proxies, roots and time-outs, for octocrab.
pub(crate) fn async_client() -> anyhow::Result<reqwest::Client> {
    todo!()
}
