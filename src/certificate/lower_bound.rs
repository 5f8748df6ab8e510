//! A lower bound on the number of steps that anyone can check from the lockfile alone.
//!
//! A step changes one package, and can clear a finding only if that package is the vulnerable one
//! or depends on it. Findings that have no such package in common need a step each.

use std::collections::HashSet;

use typed_index_collections::TiVec;

use crate::model::{FindingId, GraphId, GraphIndex, PackageId};
use crate::scan::Scan;

/// Something that a step can change.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Upgradable<'a> {
    Package {
        graph: GraphId,
        name: &'a str,
    },
    /// A parent, BOM or property can set any version in any module.
    SharedVersion,
}

/// Finds what a step could change to clear a finding.
pub(super) struct Upgradables<'a> {
    scan: &'a Scan,
    indexes: TiVec<GraphId, GraphIndex<'a>>,
    /// Whether [`crate::model::Format::shares_versions`] counts. Version 1 had no such formats.
    formats_share: bool,
}

impl<'a> Upgradables<'a> {
    pub(super) fn new(scan: &'a Scan) -> Self {
        let indexes = scan.inventory.graphs.iter().map(GraphIndex::new).collect();
        Self { scan, indexes, formats_share: true }
    }

    /// As the witnesses of a version-1 certificate were chosen.
    pub(super) fn of_version_1(scan: &'a Scan) -> Self {
        Self { formats_share: false, ..Self::new(scan) }
    }

    /// Everything that a step could change to clear one of the scan's findings.
    pub(super) fn of(&self, finding: FindingId) -> HashSet<Upgradable<'a>> {
        let finding = &self.scan.findings[finding];
        if self.scan.package(finding).ecosystem.shares_versions()
            || (self.formats_share && self.scan.graph(finding).format.shares_versions)
        {
            return HashSet::from([Upgradable::SharedVersion]);
        }
        let reached = self.indexes[finding.graph].ancestors(finding.package, None);
        let (graph, packages) = (finding.graph, &self.scan.graph(finding).packages);
        let upgradable = |id: PackageId| Upgradable::Package { graph, name: &packages[id].name };
        reached.into_iter().map(upgradable).collect()
    }

    /// Some of the findings, no two of which one step can clear; all of them, if possible.
    pub(super) fn independent(&self, findings: impl Iterator<Item = FindingId>) -> Vec<FindingId> {
        let mut candidates: Vec<_> = findings.map(|id| (id, self.of(id))).collect();
        candidates.sort_by_key(|(finding, upgradables)| (upgradables.len(), *finding));
        let (mut taken, mut chosen) = (HashSet::new(), Vec::new());
        for (finding, upgradables) in candidates {
            if upgradables.is_disjoint(&taken) {
                taken.extend(upgradables);
                chosen.push(finding);
            }
        }
        chosen.sort_unstable();
        chosen
    }
}
