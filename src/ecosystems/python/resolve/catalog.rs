//! What the indexes offer to one Python on one day. Each question is asked once.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use itertools::Itertools;
use jiff::Timestamp;

use super::marker::Environment;
use crate::ecosystems::python::pep508;
use crate::ecosystems::python::registry::client::Client;
use crate::ecosystems::python::registry::distribution::{Distribution, Fit};
use crate::ecosystems::python::registry::metadata::Metadata;
use crate::model::{Ecosystem, Requirement, Version};
use crate::system::threads::Memo;

/// A requirement whose marker holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Need {
    pub(super) name: String,
    /// Empty if any version will do.
    pub(super) range: String,
    pub(super) extras: Vec<String>,
}

/// A release that can be installed.
pub(super) struct Candidate {
    pub(super) version: Version,
    pub(super) is_yanked: bool,
    /// The file whose metadata stands for the release.
    file: Distribution,
}

/// Why some part of a tree is not known.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Unknown {
    #[error("no index has it")]
    NotPublished,
    #[error("no release fits it and Python {0}")]
    NoRelease(String),
    #[error("only building its source would tell what it needs")]
    NeedsBuild,
    #[error("{0}")]
    RequestFailed(String),
}

/// A package's candidates, ascending.
pub(super) type Candidates = Arc<[Candidate]>;

/// The systems that a file may be for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Systems {
    Linux,
    Any,
}

pub(super) struct Catalog<'a> {
    client: &'a Client,
    pub(super) python: Version,
    /// Files that were uploaded later do not count.
    latest: Timestamp,
    candidates: Memo<(String, Systems), Result<Candidates, Unknown>>,
    metadata: Memo<String, Result<Arc<Metadata>, Unknown>>,
    has_answered: AtomicBool,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(client: &'a Client, python: Version, latest: Timestamp) -> Self {
        let (candidates, metadata, has_answered) = Default::default();
        Self { client, python, latest, candidates, metadata, has_answered }
    }

    /// Whether any request for a list of releases has succeeded.
    pub(super) fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Relaxed)
    }

    pub(super) fn candidates(&self, name: &str, systems: Systems) -> Result<Candidates, Unknown> {
        self.candidates.get((name.to_owned(), systems), || {
            let files = self.client.distributions(name).map_err(failed)?;
            self.has_answered.store(true, Ordering::Relaxed);
            Ok(self.installable(name, files.ok_or(Unknown::NotPublished)?, systems).into())
        })
    }

    pub(super) fn has_candidates(&self, name: &str) -> bool {
        self.candidates.has(&(name.to_owned(), Systems::Linux))
    }

    pub(super) fn has_needs(&self, of: &Candidate) -> bool {
        self.metadata.has(&of.file.url)
    }

    /// The newest release in a range, a stable one if there is any.
    pub(super) fn newest(&self, need: &Need, systems: Systems) -> Result<Version, Unknown> {
        let candidates = self.candidates(&need.name, systems)?;
        let best = best_in(&candidates, &need.range);
        best.map(|best| best.version.clone()).ok_or_else(|| self.no_release())
    }

    pub(super) fn no_release(&self) -> Unknown {
        let [major, minor, _] = self.python.release();
        Unknown::NoRelease(format!("{major}.{minor}"))
    }

    /// What a release needs with an extra, or with `""` for none, and why there may be more.
    pub(super) fn needs(
        &self,
        name: &str,
        of: &Candidate,
        extra: &str,
    ) -> (Vec<Need>, Option<Unknown>) {
        let Distribution { version, url, has_metadata, .. } = &of.file;
        let fetch = || {
            self.client.metadata(name, version, url, *has_metadata).map(Arc::new).map_err(failed)
        };
        let metadata = match self.metadata.get(url.clone(), fetch) {
            Ok(metadata) => metadata,
            Err(unknown) => return (Vec::new(), Some(unknown)),
        };
        let environment = Environment { python: &self.python, extra };
        let (mut needs, mut is_whole) = (Vec::new(), metadata.is_binding);
        for text in &metadata.requires {
            if text.split_once(';').is_some_and(|(_, marker)| !environment.meets(marker)) {
                continue;
            }
            match pep508::Requirement::parse(text).filter(|parsed| parsed.address.is_none()) {
                Some(parsed) => needs.push(Need {
                    name: parsed.package(),
                    range: parsed.range.to_owned(),
                    extras: parsed.extras().collect(),
                }),
                None => is_whole = false,
            }
        }
        (needs, (!is_whole).then_some(Unknown::NeedsBuild))
    }

    fn installable(
        &self,
        name: &str,
        files: Vec<Distribution>,
        systems: Systems,
    ) -> Vec<Candidate> {
        let cutoff = self.client.settings.cutoff(name).map(|cutoff| cutoff.latest);
        let latest = cutoff.map_or(self.latest, |cutoff| cutoff.min(self.latest)).as_second();
        let mut allowed = HashMap::new();
        let mut allows_python =
            |range: &String| *allowed.entry(range.clone()).or_insert_with(|| self.is_within(range));
        let mut files = files;
        files.retain(|file| {
            file.uploaded.is_none_or(|uploaded| uploaded <= latest)
                && file.requires_python.as_ref().is_none_or(&mut allows_python)
        });
        let versioned = files
            .into_iter()
            .filter_map(|file| Some((Version::parse(Ecosystem::PyPi, &file.version).ok()?, file)));
        let releases =
            versioned.sorted_by(|a, b| a.0.cmp(&b.0)).chunk_by(|(version, _)| version.clone());
        let candidate = |(version, files): (Version, _)| {
            let files: Vec<(Version, Distribution)> = Iterator::collect(files);
            let fit = |file: &Distribution| file.fit(&self.python);
            let usable = files
                .iter()
                .filter(|(_, file)| systems == Systems::Any || fit(file) != Fit::OtherWheel);
            let is_yanked = usable.map(|(_, file)| file.is_yanked).min()?;
            let (_, file) = files.into_iter().min_by_key(|(_, file)| fit(file))?;
            Some(Candidate { version, is_yanked, file })
        };
        releases.into_iter().filter_map(candidate).collect()
    }

    /// Whether a release's `requires-python` allows the Python. uv ignores its upper bounds.
    fn is_within(&self, range: &str) -> bool {
        let counts =
            |clause: &&str| !self.client.settings.is_uv() || !clause.trim().starts_with('<');
        let range = Requirement::parse(Ecosystem::PyPi, &range.split(',').filter(counts).join(","));
        range.is_none_or(|range| range.allows(&self.python))
    }
}

/// The candidate that a range alone would lead to.
pub(super) fn best_in<'c>(candidates: &'c [Candidate], range: &str) -> Option<&'c Candidate> {
    let is_pin = pep508::pinned_version(range).is_some();
    let range = Requirement::parse(Ecosystem::PyPi, range)?;
    let newest_first = candidates.iter().rev();
    let mut fitting =
        newest_first.filter(|it| (is_pin || !it.is_yanked) && range.allows(&it.version));
    fitting.clone().find(|candidate| !candidate.version.is_prerelease()).or_else(|| fitting.next())
}

fn failed(error: anyhow::Error) -> Unknown {
    Unknown::RequestFailed(format!("{error:#}"))
}
