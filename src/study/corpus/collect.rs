//! Lists repositories: an organisation's, those that are named, or those that a search finds.

use std::collections::BTreeSet;

use anyhow::{Context, ensure};
use http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::manifest::{Entry, Name};
use super::{get, status};
use crate::forge::github_api::Api;
use crate::system::http::header_text;
use crate::system::paths::url_segment;
use crate::system::progress::{Progress, Task, Unit};

/// GitHub gives no more results than this for one query.
const SEARCH_WINDOW: usize = 1000;

/// Why some repositories are missing from a collection.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Gap {
    #[error("{0}: {1}")]
    Refused(Name, anyhow::Error),
    #[error("GitHub's search timed out, and gave only some results")]
    SearchTimedOut,
    #[error("GitHub gives only {given} of {total} results for `{query}`; narrow the search")]
    TooManyResults { given: usize, total: usize, query: String },
}

/// The repositories found so far, each once.
pub(crate) struct Collection<'a> {
    api: &'a Api,
    min_stars: u64,
    limit: usize,
    task: Box<dyn Task>,
    seen: BTreeSet<String>,
    entries: Vec<Entry>,
    gaps: Vec<Gap>,
}

#[derive(Deserialize)]
struct SearchPage {
    total_count: usize,
    #[serde(default)]
    incomplete_results: bool,
    items: Vec<Entry>,
}

impl<'a> Collection<'a> {
    pub(crate) fn new(api: &'a Api, min_stars: u64, limit: usize, progress: &dyn Progress) -> Self {
        let task = progress.start("Collecting repositories", Unit::Items, None);
        let (seen, entries, gaps) = Default::default();
        Self { api, min_stars, limit, task, seen, entries, gaps }
    }

    /// Adds the repositories of an organisation, or else of the user with that name.
    pub(crate) fn add_owner(&mut self, name: &str) -> anyhow::Result<()> {
        let mut list = |kind: &str| {
            let route = format!("/{kind}/{}/repos?per_page=100&sort=full_name", url_segment(name));
            self.add_pages(route, |page: Vec<Entry>| page)
        };
        let listed = match list("orgs") {
            Err(error) if status(&error) == Some(StatusCode::NOT_FOUND) => list("users"),
            listed => listed,
        };
        listed.with_context(|| format!("cannot list the repositories of {name}"))
    }

    pub(crate) fn add_named(&mut self, names: &[Name]) -> anyhow::Result<()> {
        for name in names {
            if self.is_full() {
                break;
            }
            match get(self.api, &format!("/repos/{name}")) {
                Ok((_, entry)) => self.add(entry),
                Err(error)
                    if status(&error).is_some_and(|code| code != StatusCode::UNAUTHORIZED) =>
                {
                    self.gaps.push(Gap::Refused(name.clone(), error));
                }
                Err(error) => return Err(error.context(format!("cannot look up {name}"))),
            }
        }
        Ok(())
    }

    /// Adds the most starred first. Where one query's results end, the next asks for fewer stars.
    pub(crate) fn add_search(&mut self, query: &str) -> anyhow::Result<()> {
        let has_own_range = query.contains("stars:");
        let mut ceiling = None;
        loop {
            let words = match ceiling {
                Some(most) => format!("{query} stars:{}..{most}", self.min_stars),
                None if has_own_range => query.to_owned(),
                None => format!("{query} stars:>={}", self.min_stars),
            };
            let encoded = url_segment(words.trim());
            let route =
                format!("/search/repositories?q={encoded}&sort=stars&order=desc&per_page=100");
            let (mut total, mut given, mut fewest, mut timed_out) = (0, 0, None, false);
            let searched = self.add_pages(route, |page: SearchPage| {
                (total, given) = (page.total_count, given + page.items.len());
                fewest = page.items.last().map(|entry| entry.stars).or(fewest);
                timed_out |= page.incomplete_results;
                page.items
            });
            searched.context("cannot search")?;
            if timed_out {
                self.gaps.push(Gap::SearchTimedOut);
            }
            if self.is_full() || total <= given.max(SEARCH_WINDOW) {
                return Ok(());
            }
            if has_own_range || fewest == ceiling {
                self.gaps.push(Gap::TooManyResults { given, total, query: words });
                return Ok(());
            }
            ceiling = fewest;
        }
    }

    /// The repositories, and the reasons why others are missing.
    pub(crate) fn finish(self) -> (Vec<Entry>, Vec<Gap>) {
        (self.entries, self.gaps)
    }

    /// Follows the links from the page `first` to the last, or until the collection is full.
    fn add_pages<T: DeserializeOwned>(
        &mut self,
        first: String,
        mut entries: impl FnMut(T) -> Vec<Entry>,
    ) -> anyhow::Result<()> {
        let (mut next, mut visited) = (Some(first), BTreeSet::new());
        while let Some(route) = next.filter(|_| !self.is_full()) {
            let (headers, page) = get(self.api, &route)?;
            ensure!(visited.insert(route), "GitHub's pages go round in a circle");
            entries(page).into_iter().for_each(|entry| self.add(entry));
            next = self.api.next_page(&headers);
            let links = header_text(&headers, http::header::LINK).unwrap_or_default();
            let is_elsewhere = next.is_none() && links.contains("rel=\"next\"");
            ensure!(!is_elsewhere, "the next page is on another server than GITHUB_API_URL");
        }
        Ok(())
    }

    fn add(&mut self, entry: Entry) {
        let is_wanted = entry.stars >= self.min_stars && !self.is_full();
        if is_wanted && self.seen.insert(entry.repository.key()) {
            self.entries.push(entry);
            self.task.advance(1);
        }
    }

    fn is_full(&self) -> bool {
        self.entries.len() >= self.limit
    }
}
