//! The trees of projects that have no lockfile. No file's digest fixes them, since a registry can
//! answer otherwise tomorrow, so the certificate holds them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::bail;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use typed_index_collections::TiVec;

use crate::inventory::Inventory;
use crate::model::{Coverage, Graph, Node, PackageId, Scope};
use crate::system::paths::slashed;

/// A message names no more of a tree's differences.
const MAX_DIFFERENCES: usize = 5;

/// What a manifest resolved to.
#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct ResolvedTree {
    pub(crate) file: String,
    /// Whether every part of it could be resolved.
    complete: bool,
    /// Sorted by name and version.
    pub(crate) packages: Vec<ResolvedPackage>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct ResolvedPackage {
    name: String,
    version: String,
    scope: Scope,
    direct: bool,
    /// Each as `name version`.
    dependencies: Vec<String>,
}

/// A tree that the certificate holds whole, and that cannot be had now. It leaves open whether the
/// certificate is valid.
#[derive(Debug, thiserror::Error)]
#[error(
    "{file} cannot be resolved now, so the tree that the certificate holds cannot be checked: {cause}"
)]
pub(crate) struct Unresolvable {
    file: String,
    cause: String,
}

pub(super) fn resolved(inventory: &Inventory) -> Vec<ResolvedTree> {
    inventory.graphs.iter().filter(|graph| graph.is_resolved).map(ResolvedTree::new).collect()
}

/// Fails unless today's resolution gives the recorded trees.
pub(super) fn compare(recorded: &[ResolvedTree], inventory: &Inventory) -> anyhow::Result<()> {
    let trees = resolved(inventory);
    let mut today: BTreeMap<_, _> = trees.iter().map(|tree| (&tree.file, tree)).collect();
    for tree in recorded {
        let file = &tree.file;
        let now = today.remove(file);
        if now == Some(tree) {
            continue;
        }
        let project = inventory.projects.iter().find(|project| slashed(&project.file) == *file);
        if let Some(cause) = project.and_then(|project| project.coverage.reason())
            && tree.complete
        {
            bail!(Unresolvable { file: file.clone(), cause: cause.to_string() });
        }
        let Some(now) = now else { bail!("{file} has no resolved tree, or is listed twice") };
        bail!(
            "today's resolution of {file} differs from the tree that it holds: {}. The files are \
             unchanged, so a registry answers otherwise now, or the certificate was edited",
            tree.differences(now)
        );
    }
    match today.into_keys().next() {
        Some(file) => {
            bail!("today's resolution differs: it holds no tree for {file}, which has one")
        }
        None => Ok(()),
    }
}

impl ResolvedTree {
    fn new(graph: &Graph) -> Self {
        let mut needs = TiVec::<PackageId, _>::from(vec![BTreeSet::new(); graph.packages.len()]);
        for edge in &graph.edges {
            if let Node::Package(dependant) = edge.from {
                let package = &graph.packages[edge.to];
                needs[dependant].insert(format!("{} {}", package.name, package.version));
            }
        }
        let packages = graph.packages.iter().zip(needs).map(|(package, needs)| ResolvedPackage {
            name: package.name.clone(),
            version: package.version.to_string(),
            scope: package.scope,
            direct: package.direct,
            dependencies: needs.into_iter().collect(),
        });
        Self {
            file: slashed(&graph.file),
            complete: graph.coverage == Coverage::Complete,
            packages: packages.sorted().collect(),
        }
    }

    /// `log was 1.0 and is now 2.0; cache 3.1 is new`
    fn differences(&self, today: &Self) -> String {
        let (before, after) = (self.versions(), today.versions());
        let names: BTreeSet<_> = before.keys().chain(after.keys()).collect();
        let difference = |name| match (before.get(name), after.get(name)) {
            (Some(old), Some(new)) if old != new => {
                Some(format!("{name} was {old} and is now {new}"))
            }
            (Some(old), None) => Some(format!("{name} {old} is gone")),
            (None, Some(new)) => Some(format!("{name} {new} is new")),
            _ => None,
        };
        let all = names.into_iter().filter_map(difference).collect_vec();
        let shown = all.iter().take(MAX_DIFFERENCES).join("; ");
        match all.len() {
            0 => "the versions are the same, but not their scopes, dependencies or gaps".to_owned(),
            1..=MAX_DIFFERENCES => shown,
            count => format!("{shown}; and {} more", count - MAX_DIFFERENCES),
        }
    }

    /// The versions of each package, in words.
    fn versions(&self) -> BTreeMap<&String, String> {
        let versions = self.packages.iter().map(|package| (&package.name, &package.version));
        let by_name = versions.into_group_map().into_iter();
        by_name.map(|(name, versions)| (name, versions.iter().join(", "))).collect()
    }
}
