//! Turns solved installs into a graph, naming each part that is not known.

use std::collections::{HashMap, HashSet, VecDeque};

use super::catalog::{Catalog, Need, Systems, Unknown};
use super::installs::{Installs, Root, Solved};
use super::request::Request;
use crate::ecosystems::python::extract::requirements::install::pinned_by_constraint;
use crate::ecosystems::python::formats::{CONDA, FRESH_INSTALL};
use crate::ecosystems::python::pep508;
use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Requirement, Scope, Unchecked, UncheckedReason,
    Version,
};
use crate::syntax::SourceFile;
use crate::syntax::text::Span;

const PARTLY_RESOLVED: UncheckedReason = UncheckedReason::UnresolvedTree {
    remedy: "commit a lockfile, such as `uv lock` or `pip-compile` writes",
};

pub(super) fn graph(
    source: &SourceFile,
    declared: &Graph,
    request: &Request,
    catalog: &Catalog,
    installs: &Installs,
) -> Graph {
    let format = if declared.format == CONDA { CONDA } else { FRESH_INSTALL };
    let mut graph = GraphBuilder::new(&source.path, format, Ecosystem::PyPi);
    graph.graph.warnings = declared.warnings.clone();
    graph.graph.shared_libraries = declared.shared_libraries.clone();
    graph.graph.overrides = declared.overrides.clone();
    let manifest = declared.projects.first().and_then(|project| project.manifest.clone());
    let root = graph.project(None, manifest);
    if declared.format != Format::MANIFEST {
        graph.mark_scopes_mixed(root);
    }
    let (nodes, pins, noted) = Default::default();
    let lines = source.text.lines().collect();
    let mut tree = Tree {
        source,
        lines,
        catalog,
        installs,
        graph,
        root,
        nodes,
        pins,
        noted,
        has_failed: false,
    };
    tree.add_pins(declared);
    installs.solved.iter().for_each(|solved| tree.add_install(solved));
    installs.foreign.iter().for_each(|root| tree.add_foreign(root));
    for (root, cause) in &installs.unsolved {
        tree.add_unresolved(tree.visit(root), UncheckedReason::of_format(cause));
    }
    tree.finish(declared, request)
}

struct Tree<'a> {
    source: &'a SourceFile,
    lines: Vec<&'a str>,
    catalog: &'a Catalog<'a>,
    installs: &'a Installs<'a>,
    graph: GraphBuilder,
    root: NodeId,
    nodes: HashMap<(String, Version), NodeId>,
    /// The project's own pins, each with whether anything resolved has led to it.
    pins: HashMap<NodeId, bool>,
    /// The unchecked entries so far, by name and range.
    noted: HashMap<(String, String), NodeId>,
    /// A request has failed, so the versions that were chosen may not be the real ones.
    has_failed: bool,
}

/// An edge that is still to be followed.
struct Visit {
    from: NodeId,
    need: Need,
    kind: EdgeKind,
    /// The declaration that brings it in.
    span: Span,
}

impl Tree<'_> {
    /// An exact pin is a version whatever the indexes say, and keeps its place in the file.
    fn add_pins(&mut self, declared: &Graph) {
        for pin in &declared.packages {
            let id = self.node(&pin.name, &pin.version, pin.span);
            self.pins.insert(id, false);
            if let Some(package) = self.graph.package_mut(id) {
                package.version_source = pin.version_source.clone();
            }
        }
    }

    /// Goes breadth first, so that each package is shown at the declaration nearest to it.
    fn add_install(&mut self, Solved { roots, solution }: &Solved) {
        let mut pending: VecDeque<_> = roots.iter().map(|root| self.visit(root)).collect();
        let mut expanded = HashSet::new();
        while let Some(visit) = pending.pop_front() {
            let Visit { need, span, .. } = &visit;
            if self.installs.rules.supplies(need) {
                continue;
            }
            let narrowed = self.installs.rules.narrowed(need);
            let fits = |version: &Version| {
                Requirement::parse(Ecosystem::PyPi, &narrowed.range)
                    .is_none_or(|range| range.allows(version))
            };
            let chosen =
                self.catalog.candidates(&need.name, Systems::Linux).and_then(|candidates| {
                    let place = solution.get(&need.name).filter(|&&place| {
                        visit.from != self.root || fits(&candidates[place].version)
                    });
                    Ok((*place.ok_or_else(|| self.catalog.no_release())?, candidates))
                });
            let (place, candidates) = match chosen {
                Ok(chosen) => chosen,
                Err(unknown) => {
                    let reason = self.reason(unknown);
                    self.add_unresolved(Visit { need: narrowed, ..visit }, reason);
                    continue;
                }
            };
            // pip puts its wheel in the place of conda's build, unless that fits.
            let is_capped = candidates
                .iter()
                .skip(place + 1)
                .any(|later| !later.is_yanked && !later.version.is_prerelease());
            self.graph
                .graph
                .shared_libraries
                .retain(|library| library.package != need.name || !is_capped);
            let id = self.link(&visit, &candidates[place].version);
            let extras = [String::new()].into_iter().chain(need.extras.iter().cloned());
            for extra in extras.filter(|extra| expanded.insert((id, extra.clone()))) {
                let (needs, unknown) = self.catalog.needs(&need.name, &candidates[place], &extra);
                let below = |need| Visit { from: id, need, kind: EdgeKind::Normal, span: *span };
                pending.extend(needs.into_iter().map(below));
                if let Some(unknown) = unknown {
                    let reason = self.reason(unknown);
                    self.note_unknown_needs(id, &need.name, span.line, reason);
                }
            }
        }
    }

    /// What only another system installs gets its newest release, without that release's own tree.
    fn add_foreign(&mut self, root: &Root) {
        let visit = self.visit(root);
        match self.catalog.newest(&self.installs.rules.narrowed(&root.need), Systems::Any) {
            Ok(version) => _ = self.link(&visit, &version),
            Err(unknown) => {
                let reason = self.reason(unknown);
                self.add_unresolved(visit, reason);
            }
        }
    }

    /// Adds a package that the indexes give no version: as a version if it is pinned, else unchecked.
    fn add_unresolved(&mut self, visit: Visit, reason: UncheckedReason) {
        let Visit { from, need: Need { name, range, .. }, kind, span } = &visit;
        if let Some(Ok(version)) =
            pep508::pinned_version(range).map(|text| Version::parse(Ecosystem::PyPi, text))
        {
            let id = self.link(&visit, &version);
            return self.note_unknown_needs(id, name, span.line, reason);
        }
        let known = Some(range.as_str()).filter(|range| !range.is_empty() && !range.contains('$'));
        let new = || self.graph.unchecked(name, known, span.line, None, reason);
        let id = *self.noted.entry((name.clone(), range.clone())).or_insert_with(new);
        self.graph.edge(*from, id, *kind, known);
    }

    fn note_unknown_needs(&mut self, of: NodeId, name: &str, line: u32, reason: UncheckedReason) {
        let Some(range) = self.graph.package_at(of).map(|package| format!("=={}", package.version))
        else {
            return;
        };
        let id = *self.noted.entry((name.to_owned(), range.clone())).or_insert_with(|| {
            let reason =
                UncheckedReason::OfFormat(format!("its dependencies are not known: {reason}"));
            let id = self.graph.unchecked(name, Some(&range), line, None, reason);
            if let Some(entry) = self.graph.graph.unchecked.last_mut() {
                entry.is_matched = true;
            }
            id
        });
        self.graph.edge(of, id, EdgeKind::Normal, None);
    }

    fn link(&mut self, Visit { from, need, kind, span }: &Visit, version: &Version) -> NodeId {
        let id = self.node(&need.name, version, *span);
        self.pins.entry(id).and_modify(|is_linked| *is_linked |= *from == self.root);
        self.graph.edge(
            *from,
            id,
            *kind,
            Some(if need.range.is_empty() { "*" } else { &need.range }),
        );
        id
    }

    fn node(&mut self, name: &str, version: &Version, span: Span) -> NodeId {
        // `2.0+cpu` is a build of the 2.0 that the project may have pinned.
        let public = version
            .as_str()
            .split_once('+')
            .and_then(|(public, _)| Version::parse(Ecosystem::PyPi, public).ok());
        let pinned = public.and_then(|public| self.nodes.get(&(name.to_owned(), public)).copied());
        let new = || self.graph.package(name, version.as_str(), span, None);
        pinned.unwrap_or_else(|| {
            *self.nodes.entry((name.to_owned(), version.clone())).or_insert_with(new)
        })
    }

    fn visit(&self, root: &Root) -> Visit {
        let dependency = &root.declaration.dependency;
        let line =
            self.lines.get(dependency.line.saturating_sub(1) as usize).copied().unwrap_or_default();
        Visit {
            from: self.root,
            need: root.need.clone(),
            kind: dependency.kind,
            span: self.source.span_of(line.trim()),
        }
    }

    fn reason(&mut self, unknown: Unknown) -> UncheckedReason {
        self.has_failed |= matches!(unknown, Unknown::RequestFailed(_));
        UncheckedReason::of_format(unknown)
    }

    /// conda too takes the newest release that it can, so an open range is judged from PyPI's newest.
    fn narrow_to_newest(&self, entry: &mut Unchecked, request: &Request) {
        let Some(name) = entry.package.clone().filter(|name| request.left_to_conda.contains(name))
        else {
            return;
        };
        let need =
            Need { name, range: entry.requirement.clone().unwrap_or_default(), extras: Vec::new() };
        if let Ok(newest) = self.catalog.newest(&need, Systems::Any) {
            entry.requirement = Some(format!("=={newest}"));
        }
    }

    fn finish(mut self, declared: &Graph, request: &Request) -> Graph {
        // Such a pin is for another Python.
        for pin in &declared.packages {
            let id = self.node(&pin.name, &pin.version, pin.span);
            if self.pins.get(&id) == Some(&false) {
                let kind = if pin.scope == Scope::Dev { EdgeKind::Dev } else { EdgeKind::Normal };
                self.graph.edge(self.root, id, kind, Some(&format!("=={}", pin.version)));
            }
        }
        if let Some(conflict) = &self.installs.overruled {
            let reason = format!("{conflict}, so the file's own pins were taken to win");
            self.graph.unchecked_text(None, UncheckedReason::OfFormat(reason));
        }
        if request.is_partial && declared.format == Format::MANIFEST {
            let reason = "it may declare more than can be read without running it";
            self.graph.unchecked_text(None, UncheckedReason::of_format(reason));
        }
        let asked: HashSet<_> = request.own.iter().map(|listed| &listed.dependency.name).collect();
        let is_answered = |entry: &&Unchecked| match (&entry.package, &entry.reason) {
            (None, reason) => Some(reason) == declared.coverage.reason(),
            (Some(name), _)
                if self.noted.keys().any(|(noted, _)| noted == name) && asked.contains(name) =>
            {
                true
            }
            _ if self.has_failed => false,
            (Some(name), UncheckedReason::NotLocked | UncheckedReason::NotPinned) => {
                asked.contains(name) && !request.rules.supplied.contains(name)
            }
            (Some(_), reason) => *reason == pinned_by_constraint(),
        };
        let mut open: Vec<_> =
            declared.unchecked.iter().filter(|entry| !is_answered(entry)).cloned().collect();
        open.iter_mut().for_each(|entry| self.narrow_to_newest(entry, request));
        self.graph.graph.unchecked.extend(open);
        let is_whole = self.graph.graph.unchecked.is_empty() && !request.is_partial;
        self.graph.finish(match is_whole {
            _ if !request.left_to_conda.is_empty() => declared.coverage.clone(),
            true => Coverage::Complete,
            false => Coverage::Direct(PARTLY_RESOLVED),
        })
    }
}
