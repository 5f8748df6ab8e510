//! Finds repositories on GitHub and downloads their dependency files.

pub(crate) mod collect;
pub(crate) mod fetch;
pub(crate) mod manifest;

use anyhow::Context;
use http::{HeaderMap, Method, StatusCode};
use serde::de::DeserializeOwned;

use crate::forge::github_api::{Api, ApiError};

fn get<T: DeserializeOwned>(api: &Api, route: &str) -> anyhow::Result<(HeaderMap, T)> {
    let (headers, body) = api.call(Method::GET, route, None)?;
    Ok((headers, serde_json::from_value(body).context("GitHub's answer is not as documented")?))
}

/// The HTTP status that GitHub refused a request with, unless the cause was its rate limit.
fn status(error: &anyhow::Error) -> Option<StatusCode> {
    let refusal = error.downcast_ref::<ApiError>()?;
    (!refusal.is_rate_limit).then_some(refusal.status)
}
