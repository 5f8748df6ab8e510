//! Edits to make along with one that would bring in an exploited version of another artifact.
//!
//! A new Spring Boot may add a module of Netty at the flawed version that it manages. If the plan
//! raises Netty anyway, the two edits together do no harm.

use std::collections::BTreeMap;

use super::edit::Edit;
use super::family;

/// For each family, and each artifact outside one, the edits that clear its findings.
#[derive(Default)]
pub(super) struct Remedies(BTreeMap<String, Vec<Edit>>);

impl Remedies {
    /// The first edits for a family are the ones that stay.
    pub(super) fn add(&mut self, artifact: &str, edits: &[Edit]) {
        self.0.entry(key(artifact).to_owned()).or_insert_with(|| edits.to_vec());
    }

    /// The edits for an artifact, unless `made` already writes in one of their places.
    pub(super) fn beside(&self, made: &[Edit], artifact: &str) -> Option<&[Edit]> {
        let edits = self.0.get(key(artifact))?;
        let is_new = |edit: &Edit| made.iter().all(|other| other.location != edit.location);
        (!edits.is_empty() && edits.iter().all(is_new)).then_some(edits)
    }
}

fn key(artifact: &str) -> &str {
    family::of(artifact).unwrap_or(artifact)
}
