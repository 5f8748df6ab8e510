//! What a fresh install of a project without a lockfile would take, from the indexes' metadata alone.

mod catalog;
mod installs;
mod interpreter;
mod marker;
mod prefetch;
mod request;
mod rules;
mod solver;
mod tree;

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use jiff::civil::Date;
use tracing::debug;

use self::catalog::{Catalog, Systems, Unknown};
use self::installs::{Installs, OnConflict};
use self::request::Request;
use self::solver::Unsolved;
use super::formats::{CONDA, REQUIREMENTS};
use super::registry::client::Client;
use crate::inventory::{FileTree, FreshInstall};
use crate::model::{Coverage, Ecosystem, Format, Graph, Unchecked, UncheckedReason, Version};
use crate::resolve::{Fetcher, THREADS};
use crate::system::threads::in_parallel;

const FINDS_LINKS: UncheckedReason = UncheckedReason::NoLockfile {
    problem: "--find-links is not read, so an install may take other versions than the index's",
    remedy: "commit a lockfile",
};

pub(super) struct Resolver {
    pub(super) fetcher: Arc<Fetcher>,
    pub(super) today: Date,
}

impl FreshInstall for Resolver {
    fn claims(&self, declared: &Graph) -> bool {
        declared.ecosystem == Some(Ecosystem::PyPi)
            && [REQUIREMENTS, Format::MANIFEST, CONDA].contains(&declared.format)
    }

    fn resolve(&self, tree: &FileTree, declared: &Graph) -> Result<Graph> {
        let source = tree.open(&declared.file)?.context("the file is gone")?;
        let request = Request::read(tree, &source, declared)?;
        let client = Client::new(tree, &source.path, Arc::clone(&self.fetcher))?;
        ensure!(!client.settings.uses_no_index(), "it uses no index, and --find-links is not read");
        let end_of_today = format!("{}T23:59:59Z", self.today).parse()?;
        let pythons = interpreter::candidates(
            tree,
            &source.path,
            request.requires_python.as_deref(),
            self.today,
        );
        let (catalog, installs) = solve_for_likeliest(&client, &request, pythons, end_of_today)?;
        debug!("resolved {} for Python {}", source.path.display(), catalog.python);
        if let Some(first) = request.own.first().filter(|_| !catalog.has_answered())
            && let Err(Unknown::RequestFailed(cause)) =
                catalog.candidates(&first.dependency.name, Systems::Linux)
        {
            bail!(cause);
        }
        let left_to_conda = Vec::from_iter(&request.left_to_conda);
        let is_open = |name: &String| !request.rules.installed.contains_key(name);
        in_parallel(&left_to_conda, THREADS, |name| {
            is_open(name).then(|| catalog.candidates(name, Systems::Any))
        });
        let mut graph = tree::graph(&source, declared, &request, &catalog, &installs);
        if client.settings.finds_links() {
            graph.unchecked.push(Unchecked::file(&graph.file, graph.ecosystem, FINDS_LINKS));
            if graph.coverage == Coverage::Complete {
                graph.coverage = Coverage::Direct(FINDS_LINKS);
            }
        }
        Ok(graph)
    }
}

/// Solves for the first Python on which the most can be installed. If the requirements conflict on
/// all that are tried, the project's own pins win.
fn solve_for_likeliest<'a>(
    client: &'a Client,
    request: &'a Request,
    pythons: Vec<Version>,
    latest: Timestamp,
) -> Result<(Catalog<'a>, Installs<'a>)> {
    /// Older Pythons seldom end a conflict, and each try can take many requests.
    const MAX_CONFLICTS: usize = 3;
    let mut catalogs: Vec<_> =
        pythons.into_iter().map(|python| Catalog::new(client, python, latest)).collect();
    let mut unmet = Vec::new();
    for catalog in &catalogs {
        unmet.push(installs::unmet_count(catalog, request));
        if unmet.last() == Some(&0) {
            break;
        }
    }
    let fewest = unmet.iter().copied().min().unwrap_or_default();
    catalogs.drain(..unmet.iter().position(|&count| count == fewest).unwrap_or_default());

    for place in 0..catalogs.len().min(MAX_CONFLICTS) {
        if installs::unmet_count(&catalogs[place], request) > fewest {
            break;
        }
        match Installs::solve(&catalogs[place], request, OnConflict::Fail) {
            Ok(installs) => return Ok((catalogs.swap_remove(place), installs)),
            Err(conflict @ Unsolved::Conflict(_)) => {
                debug!("on Python {}, {conflict}", catalogs[place].python)
            }
            Err(error) => bail!(error),
        }
    }
    let catalog = catalogs.into_iter().next().context("no Python fits the project")?;
    let installs = Installs::solve(&catalog, request, OnConflict::LetPinsWin)?;
    Ok((catalog, installs))
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str, python: &Version) {
    marker::Environment { python, extra: "" }.meets(text);
}
