//! A lower bound on the number of steps that anyone can check from the lockfile alone.
//!
//! A step changes one package, and can clear a finding only if that package is the vulnerable one or
//! depends on it. Findings that have no such package in common need a step each.

use std::collections::HashSet;

use crate::model::Node;
use crate::scan::Scan;

/// Something that a step can change.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Lever<'a> {
    Package {
        graph: usize,
        name: &'a str,
    },
    /// A parent, BOM or property can set any version in any module.
    SharedVersion,
}

pub(super) struct Levers<'a> {
    scan: &'a Scan,
    /// For each graph and package, the packages that need it.
    dependants: Vec<Vec<Vec<usize>>>,
}

impl<'a> Levers<'a> {
    pub(super) fn new(scan: &'a Scan) -> Self {
        let dependants = scan.inventory.graphs.iter().map(|graph| {
            let mut dependants = vec![Vec::new(); graph.packages.len()];
            for edge in &graph.edges {
                if let Node::Package(from) = edge.from {
                    dependants[edge.to].push(from);
                }
            }
            dependants
        });
        Self { scan, dependants: dependants.collect() }
    }

    /// Everything that a step could change to clear one of the scan's findings.
    pub(super) fn of(&self, finding: usize) -> HashSet<Lever<'a>> {
        let finding = &self.scan.findings[finding];
        if self.scan.package(finding).ecosystem.shares_versions() {
            return HashSet::from([Lever::SharedVersion]);
        }
        let (mut reached, mut pending) = (HashSet::new(), vec![finding.package]);
        while let Some(package) = pending.pop() {
            if reached.insert(package) {
                pending.extend(&self.dependants[finding.graph][package]);
            }
        }
        let packages = &self.scan.graph(finding).packages;
        let lever = |at: usize| Lever::Package { graph: finding.graph, name: &packages[at].name };
        reached.into_iter().map(lever).collect()
    }

    /// Some of the findings, no two of which share a lever; all of them, if none do.
    pub(super) fn independent(&self, findings: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut candidates: Vec<_> = findings.into_iter().map(|it| (it, self.of(it))).collect();
        candidates.sort_by_key(|(finding, levers)| (levers.len(), *finding));
        let (mut taken, mut chosen) = (HashSet::new(), Vec::new());
        for (finding, levers) in candidates {
            if levers.is_disjoint(&taken) {
                taken.extend(levers);
                chosen.push(finding);
            }
        }
        chosen.sort_unstable();
        chosen
    }
}
