//! Fetches, many at a time, what the solver will most likely ask for one by one.

use std::collections::HashSet;
use std::sync::Mutex;

use super::catalog::{Catalog, Need, Systems, best_in};
use super::rules::Rules;
use crate::resolve::THREADS;
use crate::system::threads::{explore, lock};

/// Walks down from the roots, guessing that each package gets the newest release in the first range
/// that is met for it.
pub(super) fn likely_tree(catalog: &Catalog, rules: &Rules, roots: &[Need], max_packages: usize) {
    let mut guess = rules.clone();
    roots.iter().for_each(|root| guess.constrain(&root.name, &root.range));
    let seen = Mutex::new(HashSet::new());
    let is_new = |need: &Need| {
        let mut seen = lock(&seen);
        seen.len() < max_packages && seen.insert((need.name.clone(), need.extras.clone()))
    };
    let below = |need: &Need| {
        let candidates = catalog.candidates(&need.name, Systems::Linux).ok()?;
        let best = best_in(&candidates, &guess.narrowed(need).range)?;
        let extras = need.extras.iter().map(String::as_str).chain([""]);
        Some(Vec::from_iter(extras.flat_map(|extra| catalog.needs(&need.name, best, extra).0)))
    };
    explore(roots.to_vec(), THREADS, |need| {
        let is_wanted = !rules.supplies(&need) && is_new(&need);
        is_wanted.then(|| below(&need)).flatten().unwrap_or_default()
    });
}
