//! Catalogs: ranges that a workspace keeps in one place and its members call `catalog:`.

use std::collections::HashMap;

use super::package_json;
use crate::inventory::{DeclaredDependency, DependencySource, GraphBuilder, Manifest, NodeId};
use crate::syntax::{InputError, Item};

/// Each specifier, by catalog and package.
#[derive(Default)]
pub(crate) struct Catalogs(HashMap<(String, String), String>);

impl Catalogs {
    /// Adds the `catalog` and `catalogs` of a table.
    pub(crate) fn add(&mut self, table: Item) -> Result<(), InputError> {
        let default = ("default", table.get("catalog"));
        for (catalog, entries) in table.get("catalogs").entries()?.chain([default]) {
            for (name, value) in entries.entries()? {
                let specifier = value.text().or(value.get("specifier").text()).unwrap_or_default();
                self.0.insert((catalog.to_owned(), name.to_owned()), specifier.to_owned());
            }
        }
        Ok(())
    }

    /// For a specifier such as `catalog:`, the catalog's name and its specifier for the package.
    pub(crate) fn look_up<'a>(
        &'a self,
        package: &str,
        specifier: &'a str,
    ) -> Option<(&'a str, &'a str)> {
        let catalog = Some(specifier.strip_prefix("catalog:")?).filter(|name| !name.is_empty());
        let catalog = catalog.unwrap_or("default");
        Some((catalog, self.0.get(&(catalog.to_owned(), package.to_owned()))?))
    }

    /// Adds a project's edge for one declaration, to what `resolve` finds for it.
    pub(super) fn link(
        &self,
        graph: &mut GraphBuilder,
        project: NodeId,
        manifest: Option<&Manifest>,
        declared: &DeclaredDependency,
        resolve: impl FnOnce(&GraphBuilder, &DeclaredDependency) -> Vec<NodeId>,
    ) {
        let found = match &declared.source {
            DependencySource::Elsewhere(specifier) => self.look_up(&declared.name, specifier),
            _ => None,
        };
        let catalog = found.map(|(catalog, _)| catalog);
        let listed = found.map(|(_, specifier)| {
            package_json::declare(&declared.name, specifier, declared.kind, declared.line)
        });
        let declared = listed.as_ref().unwrap_or(declared);

        let locked = resolve(graph, declared);
        for &to in &locked {
            graph.named_edge(project, to, declared.kind, &declared.name, declared.range());
            if let Some(catalog) = catalog {
                graph.in_catalog(catalog);
            }
        }
        match manifest {
            Some(manifest) => graph.check_declared(&manifest.path, declared, &locked),
            None if locked.is_empty() && !declared.conditional && !declared.is_local() => {
                graph.missing_entry(&declared.package, declared.range(), declared.line);
            }
            None => {}
        }
    }
}
