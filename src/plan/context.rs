//! What the sources of candidate edits look things up in.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use super::change::{Change, Declaration, Dependant, RangeFit};
use super::options::Options;
use crate::db::Database;
use crate::inventory::FileTree;
use crate::model::{
    Ecosystem, Edge, Format, Graph, GraphIndex, Package, Requirement, UnrecordedRange, Version,
};
use crate::resolve::RegistryClient;
use crate::scan::Scan;
use crate::system::threads::Memo;

pub(crate) struct Context<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) db: &'a Database,
    /// The files that were scanned.
    pub(crate) tree: &'a FileTree,
    pub(crate) options: Options<'a>,
    started: Instant,
    links: Vec<GraphIndex<'a>>,
    ranges: Memo<(Ecosystem, String), Option<Arc<Requirement>>>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        scan: &'a Scan,
        db: &'a Database,
        tree: &'a FileTree,
        options: Options<'a>,
    ) -> Self {
        let links = scan.inventory.graphs.iter().map(GraphIndex::new).collect();
        Self { scan, db, tree, options, started: Instant::now(), links, ranges: Memo::default() }
    }

    pub(crate) fn registry(&self, graph: usize) -> Option<Arc<RegistryClient>> {
        self.options.registries?.of(self.tree, self.graph(graph))
    }

    /// Whether the time for asking registries has run out.
    pub(crate) fn is_out_of_time(&self) -> bool {
        self.options.registries.is_some_and(|it| self.started.elapsed() > it.limit())
    }

    /// `None` if the text is not a range.
    pub(crate) fn range(&self, ecosystem: Ecosystem, text: &str) -> Option<Arc<Requirement>> {
        self.ranges
            .get((ecosystem, text.to_owned()), || Requirement::parse(ecosystem, text).map(Arc::new))
    }

    pub(crate) fn allows(&self, ecosystem: Ecosystem, range: &str, version: &Version) -> bool {
        self.range(ecosystem, range).is_some_and(|it| it.allows(version))
    }

    pub(crate) fn graph(&self, graph: usize) -> &'a Graph {
        &self.scan.inventory.graphs[graph]
    }

    pub(crate) fn package(&self, graph: usize, package: usize) -> &'a Package {
        &self.graph(graph).packages[package]
    }

    pub(crate) fn links(&self, graph: usize) -> &GraphIndex<'a> {
        &self.links[graph]
    }

    /// What a dependant asks for: as the lockfile has it, or else the registry.
    fn requirement(&self, graph: usize, (from, edge): (usize, &Edge)) -> Option<String> {
        edge.requirement.clone().or_else(|| {
            let (from, installed) = (self.package(graph, from), self.package(graph, edge.to));
            let needs = self.registry(graph)?.needs(&from.name, &from.version)?;
            // A release may ask for several ranges, each under its own marker or alias.
            let ranges =
                needs.iter().rev().filter(|it| it.name == installed.name).map(|it| &it.range);
            ranges
                .max_by_key(|it| self.allows(installed.ecosystem, it, &installed.version))
                .cloned()
        })
    }

    /// The packages that need this one, and what each says of `to`.
    pub(crate) fn dependants(&self, graph: usize, package: usize, to: &Version) -> Vec<Dependant> {
        let installed = self.package(graph, package);
        let dependant = |(from, edge): (usize, &Edge)| {
            let requirement = self.requirement(graph, (from, edge));
            let from = self.package(graph, from);
            let range = requirement.as_deref().and_then(|it| self.range(installed.ecosystem, it));
            let fit = match range {
                Some(range) if range.allows(to) => RangeFit::Allows,
                Some(range) if range.allows(&installed.version) => RangeFit::Refuses,
                Some(_) => RangeFit::Overruled,
                None => assumed_fit(self.graph(graph).format, installed, to),
            };
            Dependant {
                name: from.name.clone(),
                version: from.version.clone(),
                kind: edge.kind,
                requirement,
                alias: edge.alias.clone(),
                fit,
            }
        };
        self.links(graph).dependants(package).map(dependant).collect()
    }

    /// Adds to a change what its surroundings are. That reads the ranges on its other
    /// versions too, so it is done only for the changes that a plan makes.
    pub(crate) fn survey(&self, graph: usize, change: &mut Change) {
        let named =
            self.links(graph).named(&change.package).map(|it| (it, self.package(graph, it)));
        let others: Vec<_> = named.filter(|(_, it)| !change.from.contains(&it.version)).collect();
        let holds =
            |range: &str| change.from.iter().any(|it| self.allows(change.ecosystem, range, it));
        let is_crowding = |&(other, package): &(usize, &Package)| {
            let links = self.links(graph);
            let declared = links.declarations(other).map(|it| it.1.requirement.clone());
            let needed = links.dependants(other).map(|it| self.requirement(graph, it));
            let same_line = change.from.iter().any(|from| from.is_compatible(&package.version));
            let ranges: BTreeSet<_> = declared.chain(needed).collect();
            ranges.iter().any(|range| range.as_deref().map_or(same_line, holds))
        };
        let stays_wide = change.declarations.iter().any(|it| holds(&change.range_after(it)));
        change.crowded = stays_wide || others.iter().any(is_crowding);
        change.others_stay = !others.is_empty();
    }

    /// Moving these versions of one package, of which there is at least one, to `to`.
    pub(crate) fn change(&self, at: usize, packages: &[usize], to: &Version) -> Change {
        let graph = self.graph(at);
        let installed: Vec<&Package> = packages.iter().map(|&it| &graph.packages[it]).collect();
        let Package { ecosystem, name, .. } = installed[0];
        let declared = packages.iter().flat_map(|&it| self.links(at).declarations(it));
        let declarations = declared.map(|(project, edge)| Declaration {
            manifest: graph.projects[project].manifest.clone(),
            kind: edge.kind,
            requirement: edge.requirement.clone(),
            alias: edge.alias.clone(),
            catalog: edge.catalog.clone(),
        });
        let holds =
            |range: &str| installed.iter().any(|it| self.allows(*ecosystem, range, &it.version));
        let pins = graph.overrides.iter().filter(|it| it.package == *name && holds(it.range()));
        let mut from: Vec<Version> = installed.iter().map(|it| it.version.clone()).collect();
        from.sort();
        Change {
            lockfile: graph.file.clone(),
            format: graph.format,
            format_version: graph.format_version.clone(),
            ecosystem: *ecosystem,
            package: name.clone(),
            from,
            to: to.clone(),
            declarations: declarations.collect(),
            dependants: packages.iter().flat_map(|&it| self.dependants(at, it, to)).collect(),
            pins: pins.cloned().collect(),
            others_stay: false,
            crowded: false,
            scattered: graph.projects.len() > 1 || installed.iter().any(|it| it.copies > 1),
        }
    }
}

/// What a dependant is taken to say where its range is not recorded.
fn assumed_fit(format: Format, installed: &Package, to: &Version) -> RangeFit {
    match format.unrecorded_range {
        UnrecordedRange::SameReleaseLine if !installed.version.is_compatible(to) => {
            RangeFit::Refuses
        }
        UnrecordedRange::SameReleaseLine | UnrecordedRange::AnyVersion => RangeFit::Allows,
        UnrecordedRange::Unknown => RangeFit::Unknown,
    }
}
