//! Lists repositories: an organisation's, those that are named, or those that a search finds.

use std::collections::BTreeSet;

use anyhow::{Context, ensure};
use http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::manifest::{Entry, Name};
use super::{get, status};
use crate::forge::github_api::Api;
use crate::system::paths::url_segment;
use crate::system::progress::{Progress, Task, Unit};

/// GitHub gives no more results than this for one query.
const SEARCH_WINDOW: usize = 1000;

pub(crate) struct Collection<'a> {
    api: &'a Api,
    min_stars: u64,
    limit: usize,
    task: Box<dyn Task>,
    seen: BTreeSet<String>,
    entries: Vec<Entry>,
    gaps: Vec<String>,
}

#[derive(Deserialize)]
struct Results {
    total_count: usize,
    #[serde(default)]
    incomplete_results: bool,
    items: Vec<Entry>,
}

impl<'a> Collection<'a> {
    pub(crate) fn new(api: &'a Api, min_stars: u64, limit: usize, progress: &dyn Progress) -> Self {
        let task = progress.start("Collecting repositories", Unit::Items, None);
        Self {
            api,
            min_stars,
            limit,
            task,
            seen: BTreeSet::new(),
            entries: Vec::new(),
            gaps: Vec::new(),
        }
    }

    /// The repositories of an organisation, or else of the user with that name.
    pub(crate) fn owner(&mut self, name: &str) -> anyhow::Result<()> {
        let mut list = |kind: &str| {
            let route = format!("/{kind}/{}/repos?per_page=100&sort=full_name", url_segment(name));
            self.pages(route, |page: Vec<Entry>| page)
        };
        let listed = match list("orgs") {
            Err(error) if status(&error) == Some(StatusCode::NOT_FOUND) => list("users"),
            listed => listed,
        };
        listed.with_context(|| format!("cannot list the repositories of {name}"))
    }

    pub(crate) fn named(&mut self, names: &[Name]) -> anyhow::Result<()> {
        for name in names {
            if self.is_full() {
                break;
            }
            match get(self.api, &format!("/repos/{name}")) {
                Ok((_, entry)) => self.add(entry),
                Err(error) if status(&error).is_some_and(|it| it != StatusCode::UNAUTHORIZED) => {
                    self.gaps.push(format!("{name}: {error}"));
                }
                Err(error) => return Err(error.context(format!("cannot look up {name}"))),
            }
        }
        Ok(())
    }

    /// The most starred first. Past the end of one query's results, the next asks for fewer stars.
    pub(crate) fn search(&mut self, query: &str) -> anyhow::Result<()> {
        let has_own_range = query.contains("stars:");
        let mut ceiling = None;
        loop {
            let words = match ceiling {
                Some(most) => format!("{query} stars:{}..{most}", self.min_stars),
                None if has_own_range => query.to_owned(),
                None => format!("{query} stars:>={}", self.min_stars),
            };
            let route = format!(
                "/search/repositories?q={}&sort=stars&order=desc&per_page=100",
                url_segment(words.trim())
            );
            let (mut total, mut given, mut fewest, mut timed_out) = (0, 0, None, false);
            let searched = self.pages(route, |page: Results| {
                (total, given) = (page.total_count, given + page.items.len());
                fewest = page.items.last().map(|it| it.stars).or(fewest);
                timed_out |= page.incomplete_results;
                page.items
            });
            searched.context("cannot search")?;
            if timed_out {
                self.gaps.push("GitHub's search timed out, and gave only some results".to_owned());
            }
            if self.is_full() || total <= given.max(SEARCH_WINDOW) {
                return Ok(());
            }
            if has_own_range || fewest == ceiling {
                self.gaps.push(format!(
                    "GitHub gives only {given} of {total} results for `{words}`; narrow the search"
                ));
                return Ok(());
            }
            ceiling = fewest;
        }
    }

    /// The repositories, and the reasons why others are missing.
    pub(crate) fn finish(self) -> (Vec<Entry>, Vec<String>) {
        (self.entries, self.gaps)
    }

    fn pages<T: DeserializeOwned>(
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
            let links =
                crate::system::http::header_text(&headers, http::header::LINK).unwrap_or_default();
            ensure!(
                next.is_some() || !links.contains("rel=\"next\""),
                "the next page is on another server than GITHUB_API_URL"
            );
        }
        Ok(())
    }

    fn add(&mut self, entry: Entry) {
        if entry.stars >= self.min_stars
            && !self.is_full()
            && self.seen.insert(entry.repository.key())
        {
            self.entries.push(entry);
            self.task.advance(1);
        }
    }

    fn is_full(&self) -> bool {
        self.entries.len() >= self.limit
    }
}
