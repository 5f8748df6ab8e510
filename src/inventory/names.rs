//! Edges for formats in which a dependency is just a name, and perhaps a range.

use foldhash::{HashMap, HashMapExt};

use super::{GraphBuilder, Manifest, NodeId};
use crate::model::{Ecosystem, EdgeKind};

/// More versions of one name than this get no edges, which keeps linking linear. They are
/// still checked.
const MAX_VERSIONS: usize = 256;

/// The nodes of a graph that is being built, by normalized name.
pub(crate) struct PackagesByName {
    ecosystem: Ecosystem,
    ids: HashMap<String, Vec<NodeId>>,
}

impl PackagesByName {
    pub(crate) fn new(ecosystem: Ecosystem) -> Self {
        Self { ecosystem, ids: HashMap::new() }
    }

    pub(crate) fn add(&mut self, name: &str, id: NodeId) {
        let ids = self.ids.entry(self.ecosystem.normalize(name).into_owned()).or_default();
        if ids.len() < MAX_VERSIONS && !ids.contains(&id) {
            ids.push(id);
        }
    }

    pub(crate) fn get(&self, name: &str) -> &[NodeId] {
        self.ids.get(&*self.ecosystem.normalize(name)).map_or(&[], Vec::as_slice)
    }

    /// The versions of `name` that the range allows, or all of them if it allows none.
    pub(crate) fn find(
        &self,
        graph: &GraphBuilder,
        name: &str,
        range: Option<&str>,
    ) -> Vec<NodeId> {
        let all = self.get(name);
        let some: Vec<_> =
            all.iter().copied().filter(|&id| all.len() == 1 || graph.allows(id, range)).collect();
        if some.is_empty() { all.to_vec() } else { some }
    }

    /// Adds the edges for one dependency, and says whether there were any.
    pub(crate) fn link(
        &self,
        graph: &mut GraphBuilder,
        from: NodeId,
        name: &str,
        kind: EdgeKind,
        range: Option<&str>,
    ) -> bool {
        let found = self.find(graph, name, range);
        found.iter().for_each(|&to| graph.edge(from, to, kind, range));
        !found.is_empty()
    }

    /// Adds a project's edges from its manifest, or else to whatever nothing else needs.
    pub(crate) fn link_project(
        &self,
        graph: &mut GraphBuilder,
        project: NodeId,
        manifest: Option<&Manifest>,
    ) {
        let Some(manifest) = manifest else { return graph.adopt_orphans(project) };
        for declared in &manifest.dependencies {
            self.link(graph, project, &declared.package, declared.kind, declared.range());
            graph.check_declared(&manifest.path, declared, self.get(&declared.package));
        }
    }
}
