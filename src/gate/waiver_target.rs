//! What waivers and VEX statements are matched against.

use std::cell::OnceCell;
use std::path::Path;

use crate::advisory::Vulnerability;
use crate::model::{Ecosystem, Graph, Node, Requirement, Version};
use crate::scan::{Finding, Scan};

/// A finding, or a vulnerability that an unchecked dependency (of no known version) may have.
pub(super) struct WaiverTarget<'a> {
    pub(super) vulnerability: &'a Vulnerability,
    pub(super) file: &'a Path,
    pub(super) ecosystem: Ecosystem,
    pub(super) name: &'a str,
    pub(super) version: Option<&'a Version>,
    pub(super) graph: Option<&'a Graph>,
    dependants: OnceCell<Vec<Node>>,
}

impl<'a> WaiverTarget<'a> {
    pub(super) fn of_finding(scan: &'a Scan, finding: &'a Finding) -> Self {
        let (graph, package) = (scan.graph(finding), scan.package(finding));
        Self {
            vulnerability: &finding.vulnerability,
            file: &graph.file,
            ecosystem: package.ecosystem,
            name: &package.name,
            version: Some(&package.version),
            graph: Some(graph),
            dependants: OnceCell::new(),
        }
    }

    pub(super) fn of_unchecked(
        vulnerability: &'a Vulnerability,
        file: &'a Path,
        ecosystem: Ecosystem,
        name: &'a str,
    ) -> Self {
        let dependants = OnceCell::new();
        Self { vulnerability, file, ecosystem, name, version: None, graph: None, dependants }
    }

    /// The projects and packages that need this version of the package.
    pub(super) fn dependants(&self) -> &[Node] {
        let Some(graph) = self.graph else { return &[] };
        self.dependants.get_or_init(|| {
            let uses = graph.edges.iter().filter(|edge| {
                let package = &graph.packages[edge.to];
                package.name == self.name && Some(&package.version) == self.version
            });
            uses.map(|edge| edge.from).collect()
        })
    }

    pub(super) fn has_name(&self, name: &str) -> bool {
        self.ecosystem.normalize(name) == self.ecosystem.normalize(self.name)
    }

    /// `wanted` is one version, or a range in the ecosystem's syntax.
    pub(super) fn has_version(&self, wanted: &str) -> bool {
        self.version.is_some_and(|version| match Version::parse(self.ecosystem, wanted) {
            Ok(exact) if !wanted.contains(['<', '>', '[', '(', '*']) => exact == *version,
            _ => Requirement::parse(self.ecosystem, wanted)
                .is_some_and(|range| range.allows(version)),
        })
    }
}
