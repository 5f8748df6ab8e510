//! Graphs joined with advisory data: the findings.

use std::sync::Arc;

use crate::advisory::Flaw;
use crate::db::Database;
use crate::lockfile::{Graph, Inventory, Package, Scope, Unchecked};
use crate::version::{Requirement, Version};

/// One flaw in one installed version of a package in one lockfile.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) graph: usize,
    pub(crate) package: usize,
    pub(crate) flaw: Arc<Flaw>,
    /// The lowest later release that is free of this flaw.
    pub(crate) fixed_in: Option<Version>,
}

/// Something that was not checked, and the KEV flaws that it might have.
#[derive(Clone, Debug)]
pub(crate) struct Doubt {
    pub(crate) unchecked: Unchecked,
    pub(crate) possible_kev: Vec<Arc<Flaw>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Scan {
    pub(crate) inventory: Inventory,
    /// The most urgent first.
    pub(crate) findings: Vec<Finding>,
    /// The inventory's unchecked entries and those of every graph.
    pub(crate) doubts: Vec<Doubt>,
}

impl Scan {
    /// Matches every package outside the `omit` scopes.
    pub(crate) fn new(inventory: Inventory, db: &Database, omit: &[Scope]) -> anyhow::Result<Self> {
        todo!()
    }

    pub(crate) fn graph(&self, finding: &Finding) -> &Graph {
        &self.inventory.graphs[finding.graph]
    }

    pub(crate) fn package(&self, finding: &Finding) -> &Package {
        &self.graph(finding).packages[finding.package]
    }
}
