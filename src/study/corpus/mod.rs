//! Finds repositories on GitHub and downloads their dependency files.

pub(crate) mod collect;
pub(crate) mod fetch;
pub(crate) mod manifest;

use anyhow::Context;
use http::{HeaderMap, Method, StatusCode};
use serde::de::DeserializeOwned;

use crate::forge::github_api::{Api, Refusal};

fn get<T: DeserializeOwned>(api: &Api, route: &str) -> anyhow::Result<(HeaderMap, T)> {
    let (headers, body) = api.call(Method::GET, route, None)?;
    Ok((headers, serde_json::from_value(body).context("GitHub's answer is not as documented")?))
}

fn status(error: &anyhow::Error) -> Option<StatusCode> {
    error.downcast_ref::<Refusal>().filter(|it| !it.throttled).map(|it| it.status)
}
