//! The scan, advisories and registries as the sources of candidates query them.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;
use typed_index_collections::TiVec;

use super::{Change, Declaration, Dependant, Options, RangeFit};
use crate::db::Database;
use crate::inventory::FileTree;
use crate::model::{
    Ecosystem, Edge, FindingId, Graph, GraphId, GraphIndex, NewerPlatform, Package, PackageId,
    PackageRef, Requirement, UnrecordedRange, Version,
};
use crate::resolve::RegistryClient;
use crate::scan::Scan;
use crate::system::threads::Memo;

/// Asks a package's ecosystem whether a version needs a newer platform than the project's.
pub(super) type PlatformCheck<'a> =
    Box<dyn Fn(&PlanContext, PackageRef, &Version) -> Option<NewerPlatform> + Sync + 'a>;

pub(crate) struct PlanContext<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) db: &'a Database,
    /// The files that were scanned.
    pub(crate) tree: &'a FileTree,
    pub(crate) options: Options<'a>,
    pub(super) newer_platform: PlatformCheck<'a>,
    started: Instant,
    indexes: TiVec<GraphId, GraphIndex<'a>>,
    ranges: Memo<(Ecosystem, String), Option<Arc<Requirement>>>,
}

impl<'a> PlanContext<'a> {
    pub(super) fn new(
        scan: &'a Scan,
        db: &'a Database,
        tree: &'a FileTree,
        options: Options<'a>,
        newer_platform: PlatformCheck<'a>,
    ) -> Self {
        let indexes = scan.inventory.graphs.iter().map(GraphIndex::new).collect();
        Self {
            scan,
            db,
            tree,
            options,
            newer_platform,
            started: Instant::now(),
            indexes,
            ranges: Memo::default(),
        }
    }

    pub(crate) fn registry(&self, graph: GraphId) -> Option<Arc<RegistryClient>> {
        self.options.registries?.of(self.tree, self.graph(graph))
    }

    /// Whether a registry could say which versions of a package there are, and has not.
    pub(super) fn lacks_releases(&self, graph: GraphId, name: &str) -> bool {
        (self.options.has_registry)(self.graph(graph).format)
            && self.registry(graph).and_then(|registry| registry.releases(name)).is_none()
    }

    /// Whether the time for asking registries has run out.
    pub(crate) fn is_out_of_time(&self) -> bool {
        self.options.registries.is_some_and(|it| self.started.elapsed() > it.time_limit())
    }

    /// Parses a range, once for each text. `None` if the text is not a range.
    pub(crate) fn range(&self, ecosystem: Ecosystem, text: &str) -> Option<Arc<Requirement>> {
        let parse = || Requirement::parse(ecosystem, text).map(Arc::new);
        self.ranges.get((ecosystem, text.to_owned()), parse)
    }

    pub(crate) fn allows(&self, ecosystem: Ecosystem, range: &str, version: &Version) -> bool {
        self.range(ecosystem, range).is_some_and(|range| range.allows(version))
    }

    /// Whether a version is free of a finding's vulnerability.
    pub(crate) fn fixes(&self, version: &Version, finding: FindingId) -> bool {
        !self.scan.findings[finding].vulnerability.affects(version)
    }

    pub(crate) fn graph(&self, graph: GraphId) -> &'a Graph {
        &self.scan.inventory.graphs[graph]
    }

    pub(crate) fn package(&self, id: PackageRef) -> &'a Package {
        self.scan.inventory.package(id)
    }

    pub(crate) fn index(&self, graph: GraphId) -> &GraphIndex<'a> {
        &self.indexes[graph]
    }

    /// A package and all that depend on it, directly or not.
    pub(crate) fn ancestors(&self, id: PackageRef) -> impl Iterator<Item = PackageRef> + use<> {
        let ancestors = self.index(id.graph).ancestors(id.package, None);
        ancestors.into_iter().map(move |package| PackageRef { package, ..id })
    }

    /// The declared dependencies from which a package is reached.
    pub(crate) fn roots(&self, PackageRef { graph, package }: PackageRef) -> Vec<PackageId> {
        let index = self.index(graph);
        index.ancestors(package, None).into_iter().filter(|&above| index.is_root(above)).collect()
    }

    /// The range that a dependant asks for: as the lockfile has it, or else the registry.
    fn requirement(&self, graph: GraphId, (dependant, edge): (PackageId, &Edge)) -> Option<String> {
        edge.requirement().map(str::to_owned).or_else(|| {
            let packages = &self.graph(graph).packages;
            let Package { ecosystem, name, version, .. } = &packages[edge.to];
            let dependant = &packages[dependant];
            let needs = self.registry(graph)?.dependencies(&dependant.name, &dependant.version)?;
            // A release may ask for several ranges, each under its own marker or alias.
            let needs = needs.iter().rev().filter(|need| need.name == *name);
            let need = needs.max_by_key(|need| self.allows(*ecosystem, &need.range, version))?;
            Some(need.range.clone())
        })
    }

    /// The packages that depend on this one, and whether each one's range allows `to`.
    pub(crate) fn dependants(&self, id: PackageRef, to: &Version) -> Vec<Dependant> {
        let (graph, installed) = (self.graph(id.graph), self.package(id));
        let assumed_fit = || match graph.format.unrecorded_range {
            UnrecordedRange::SameReleaseLine if !installed.version.is_compatible(to) => {
                RangeFit::Refuses
            }
            UnrecordedRange::SameReleaseLine | UnrecordedRange::AnyVersion => RangeFit::Allows,
            UnrecordedRange::Unknown => RangeFit::Unknown,
        };
        let dependant = |(from, edge): (PackageId, &Edge)| {
            let requirement = self.requirement(id.graph, (from, edge));
            let range = requirement.as_ref().and_then(|text| self.range(installed.ecosystem, text));
            let fit = match range {
                Some(range) if range.allows(to) => RangeFit::Allows,
                Some(range) if range.allows(&installed.version) => RangeFit::Refuses,
                Some(_) => RangeFit::Overruled,
                None => assumed_fit(),
            };
            let from = &graph.packages[from];
            let (name, version) = (from.name.clone(), from.version.clone());
            Dependant {
                name,
                version,
                kind: edge.kind,
                requirement,
                alias: edge.alias().map(str::to_owned),
                fit,
            }
        };
        self.index(id.graph).dependants(id.package).map(dependant).collect()
    }

    /// Fills in how a change relates to the package's other installed versions. That may ask the
    /// registry for their ranges, so it is done only for the changes that a plan makes.
    pub(super) fn note_other_versions(&self, graph: GraphId, change: &mut Change) {
        let index = self.index(graph);
        let version = |package: PackageId| &index.graph.packages[package].version;
        let mut others = index.named(&change.package).collect_vec();
        others.retain(|&other| !change.from.contains(version(other)));
        let allows_moved =
            |range: &str| change.from.iter().any(|from| self.allows(change.ecosystem, range, from));
        let shares_range = |&other: &PackageId| {
            let declared =
                index.declarations(other).map(|(_, edge)| edge.requirement().map(str::to_owned));
            let needed = index.dependants(other).map(|edge| self.requirement(graph, edge));
            let same_line = change.from.iter().any(|from| from.is_compatible(version(other)));
            let ranges: BTreeSet<_> = declared.chain(needed).collect();
            ranges.iter().any(|range| range.as_deref().map_or(same_line, allows_moved))
        };
        let mut declarations = change.declarations.iter();
        let stays_wide = declarations.any(|declared| allows_moved(&change.range_after(declared)));
        change.shares_range_with_others = stays_wide || others.iter().any(shares_range);
        change.others_stay = !others.is_empty();
    }

    /// The change that moves `ids` to `to`. They are one or more versions of one graph's package.
    pub(crate) fn change(&self, ids: &[PackageRef], to: &Version) -> Change {
        let (graph, index) = (self.graph(ids[0].graph), self.index(ids[0].graph));
        let installed = || ids.iter().map(|&id| self.package(id));
        let Package { ecosystem, name, .. } = self.package(ids[0]);
        let declared = ids.iter().flat_map(|id| index.declarations(id.package));
        let declarations = declared.map(|(project, edge)| Declaration {
            manifest: graph.projects[project].manifest.clone(),
            kind: edge.kind,
            requirement: edge.requirement().map(str::to_owned),
            alias: edge.alias().map(str::to_owned),
            catalog: edge.catalog().map(str::to_owned),
        });
        let from = installed().map(|package| package.version.clone()).sorted().collect_vec();
        let pins = graph.overrides.iter().filter(|pin| {
            pin.package == *name && from.iter().any(|old| self.allows(*ecosystem, pin.range(), old))
        });
        // A monorepo's plan holds tens of thousands of these lists, most with one entry.
        let mut dependants = ids.iter().flat_map(|&id| self.dependants(id, to)).collect_vec();
        dependants.shrink_to_fit();
        Change {
            lockfile: graph.file.clone(),
            format: graph.format,
            format_version: graph.format_version.clone(),
            ecosystem: *ecosystem,
            package: name.clone(),
            pins: pins.cloned().collect(),
            from,
            to: to.clone(),
            declarations: declarations.collect(),
            dependants,
            others_stay: false,
            shares_range_with_others: false,
            has_several_copies: graph.projects.len() > 1
                || installed().any(|package| package.copies > 1),
        }
    }
}
