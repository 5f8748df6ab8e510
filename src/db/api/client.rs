//! OSV's `querybatch` and `vulns` endpoints.

use anyhow::{Context, ensure};
use itertools::Itertools;
use serde::Deserialize;
use serde_json::json;

use crate::advisory::osv::Advisory;
use crate::db::source::{Location, expect_content, read_all};
use crate::model::Ecosystem;
use crate::system::http::{Client, Request, redact};
use crate::system::paths::url_segment;

pub(super) const MAX_QUERIES: usize = 1000;
const MAX_PAGES: usize = 100;

pub(super) struct Endpoint {
    pub(super) url: String,
    pub(super) client: Client,
}

/// An advisory that a query found.
#[derive(Debug, Deserialize)]
pub(in crate::db) struct Hit {
    pub(super) id: String,
    pub(super) modified: Option<String>,
}

/// One page of one package's results.
#[derive(Deserialize)]
pub(in crate::db) struct Page {
    #[serde(default)]
    vulns: Vec<Hit>,
    next_page_token: Option<String>,
}

pub(in crate::db) fn parse_batch(json: &[u8], queries: usize) -> anyhow::Result<Vec<Page>> {
    #[derive(Deserialize)]
    struct Reply {
        results: Vec<Page>,
    }
    let Reply { results } = serde_json::from_slice(json).context("not an answer of OSV's API")?;
    ensure!(results.len() == queries, "{} answers came for {queries} packages", results.len());
    Ok(results)
}

impl Endpoint {
    /// The advisories of each package. No version is sent: upgrade targets have to be checked
    /// against all of them, and the ranges are then judged by the same code as the index's.
    pub(super) fn query(
        &self,
        ecosystem: Ecosystem,
        names: &[String],
    ) -> anyhow::Result<Vec<Vec<Hit>>> {
        let url = format!("{}/v1/querybatch", self.url);
        let mut hits: Vec<Vec<Hit>> = names.iter().map(|_| Vec::new()).collect();
        // The position of each package that has pages left, and the token of its next page.
        let mut pending = (0..names.len()).map(|index| (index, None::<String>)).collect_vec();
        for _ in 0..MAX_PAGES {
            let queries = pending.iter().map(|(index, token)| {
                let package = json!({ "ecosystem": ecosystem, "name": names[*index] });
                match token {
                    Some(token) => json!({ "package": package, "page_token": token }),
                    None => json!({ "package": package }),
                }
            });
            let body = serde_json::to_vec(&json!({ "queries": queries.collect_vec() }))?;
            let pages = self.client.stream(&Request::post(&url, body), |incoming| {
                expect_content(incoming.status())?;
                parse_batch(&read_all(incoming)?, pending.len())
            })?;
            let unfinished = pending.into_iter().zip(pages).filter_map(|((index, _), page)| {
                hits[index].extend(page.vulns);
                Some((index, Some(page.next_page_token.filter(|token| !token.is_empty())?)))
            });
            pending = unfinished.collect();
            if pending.is_empty() {
                return Ok(hits);
            }
        }
        anyhow::bail!("{}: an answer has over {MAX_PAGES} pages", redact(&url))
    }

    pub(super) fn advisory(&self, ecosystem: Ecosystem, id: &str) -> anyhow::Result<Advisory> {
        let location = Location::Url(format!("{}/v1/vulns/{}", self.url, url_segment(id)));
        location.read_advisory(&self.client, ecosystem, id)
    }
}
