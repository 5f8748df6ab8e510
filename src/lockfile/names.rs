//! Edges for formats in which a dependency is just a name, and perhaps a range.

use foldhash::{HashMap, HashMapExt};

use super::manifest::Manifest;
use super::{Builder, EdgeKind, Id};
use crate::ecosystem::Ecosystem;

/// More versions of one name than this get no edges, which keeps linking linear. They are
/// still checked.
const MAX_VERSIONS: usize = 256;

pub(super) struct Names {
    ecosystem: Ecosystem,
    ids: HashMap<String, Vec<Id>>,
}

impl Names {
    pub(super) fn new(ecosystem: Ecosystem) -> Self {
        Self { ecosystem, ids: HashMap::new() }
    }

    pub(super) fn add(&mut self, name: &str, id: Id) {
        let ids = self.ids.entry(self.ecosystem.normalize(name).into_owned()).or_default();
        if ids.len() < MAX_VERSIONS && !ids.contains(&id) {
            ids.push(id);
        }
    }

    pub(super) fn get(&self, name: &str) -> &[Id] {
        self.ids.get(&*self.ecosystem.normalize(name)).map_or(&[], Vec::as_slice)
    }

    /// The versions of `name` that the range allows, or all of them if it allows none.
    pub(super) fn find(&self, graph: &Builder, name: &str, range: Option<&str>) -> Vec<Id> {
        let all = self.get(name);
        let some: Vec<_> =
            all.iter().copied().filter(|&id| all.len() == 1 || graph.allows(id, range)).collect();
        if some.is_empty() { all.to_vec() } else { some }
    }

    /// Adds the edges for one need, and says whether there were any.
    pub(super) fn link(
        &self,
        graph: &mut Builder,
        from: Id,
        name: &str,
        kind: EdgeKind,
        range: Option<&str>,
    ) -> bool {
        let found = self.find(graph, name, range);
        found.iter().for_each(|&to| graph.edge(from, to, kind, range));
        !found.is_empty()
    }

    /// Adds a project's edges from its manifest, or else to whatever nothing else needs.
    pub(super) fn link_project(
        &self,
        graph: &mut Builder,
        project: Id,
        manifest: Option<&Manifest>,
    ) {
        let Some(manifest) = manifest else { return graph.adopt_orphans(project) };
        for declared in &manifest.dependencies {
            self.link(graph, project, &declared.package, declared.kind, declared.range());
            graph.compare(&manifest.path, declared, self.get(&declared.package));
        }
    }
}
