//! `pom.xml`: one graph for each module.
//!
//! The scanned files alone give the declared dependencies. `jvm::resolve` builds the same models
//! with published POMs at hand, and follows them to the whole tree.

mod activation;
mod compiler;
mod coordinates;
mod document;
mod graph;
mod model;
mod profile;
mod properties;
mod published;
mod reactor;
mod template;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use self::compiler::java_release;
pub(crate) use self::coordinates::{Coordinates, Key, accepts, is_range};
pub(crate) use self::document::{Exclusion, MAX_ANCESTORS, Pom};
pub(crate) use self::graph::{ModuleGraph, POM, scope, why_unknown};
pub(crate) use self::model::{Dependency, MissingPom, Model, Models};
pub(crate) use self::profile::MavenConfig;
pub(crate) use self::published::{Published, Unavailable, Unpublished};
pub(crate) use self::reactor::Reactor;
pub(crate) use self::template::{is_resource, is_template};
use crate::inventory::{FileTree, Inventory};
use crate::syntax::InputError;

/// The declared dependencies of these POMs and their modules.
pub(super) fn read_all(tree: &FileTree, paths: &[PathBuf]) -> Inventory {
    let reactor = Reactor::load(tree, paths);
    read_modules(&Models::new(&reactor, &Unpublished), |model, module| {
        for dependency in &model.dependencies {
            // A sibling's dependencies are in the sibling's own graph.
            if reactor.sibling(model.document(), &dependency.id()).is_none() {
                let added = module.add(dependency, dependency.span, model);
                module.link(module.root, added, dependency);
            }
        }
        Ok(())
    })
}

/// A graph for each selected module, with the dependencies that `fill` adds. What was added
/// before an error is kept: it may be enough to fail the gate.
pub(super) fn read_modules(
    models: &Models,
    mut fill: impl FnMut(&Arc<Model>, &mut ModuleGraph) -> Result<(), InputError>,
) -> Inventory {
    let reactor = models.reactor;
    let mut inventory = Inventory { errors: reactor.errors.clone(), ..Inventory::default() };
    for document in reactor.selected() {
        let outcome = models.of(document).and_then(|model| {
            inventory.errors.extend(graph::parent_outside(&model, reactor));
            let mut module = ModuleGraph::new(&model);
            let outcome = fill(&model, &mut module);
            let mut graph = module.finish(reactor);
            let absent =
                reactor.missing_modules.iter().filter(|module| module.file == document.path);
            graph.unchecked.extend(absent.cloned());
            inventory.graphs.push(graph);
            outcome
        });
        inventory.errors.extend(outcome.err().map(|error| blame(error, document, reactor)));
    }
    inventory
}

/// An error in a published POM is reported against the module that needs it.
fn blame(error: InputError, module: &Pom, reactor: &Reactor) -> InputError {
    if reactor.tree.is_file(&error.file) { error } else { InputError::new(&module.path, error) }
}
