//! `pom.xml`: one graph for each module.
//!
//! Reading the repository alone gives the declared dependencies. `registry::maven` builds the
//! same models with published POMs at hand, and follows them to the whole tree.

mod document;
mod key;
mod model;
mod module;
mod profile;
mod properties;
mod reactor;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use self::document::{Coordinates, Document, Exclusion};
pub(crate) use self::key::Key;
pub(crate) use self::model::{Dependency, Model, Models, Published};
pub(crate) use self::module::{Module, POM, scope, why_unknown};
pub(crate) use self::reactor::Reactor;
use crate::inventory::{FileTree, Inventory};
use crate::model::Ecosystem::Maven;
use crate::model::{Requirement, Version};
use crate::syntax::InputError;
use crate::syntax::text::Span;

/// How long a chain of parents, or of BOMs importing BOMs, may be. Real ones stay under ten.
pub(crate) const MAX_ANCESTORS: usize = 64;

/// For reading the repository alone.
pub(crate) struct Unpublished;

impl Published for Unpublished {
    fn pom(&self, _id: &Coordinates) -> Result<Arc<Document>, String> {
        Err("is not among the scanned files".to_owned())
    }
}

/// The declared dependencies of these POMs and their modules.
pub(crate) fn read_all(tree: &FileTree, paths: &[PathBuf]) -> Inventory {
    let reactor = Reactor::load(tree, paths);
    read_modules(&Models::new(&reactor, &Unpublished), |model, module| {
        for dependency in &model.dependencies {
            // A sibling's dependencies are in the sibling's own graph.
            let id = dependency.key.at(dependency.version.clone());
            if reactor.sibling(model.document(), &id).is_none() {
                let added =
                    module.add(dependency, scope(&dependency.scope), dependency.span, model);
                module.link(module.root, added, dependency);
            }
        }
        Ok(())
    })
}

/// A graph for each selected module, with the dependencies that `fill` adds. What was added
/// before an error is kept: it may be enough to fail the gate.
pub(crate) fn read_modules(
    models: &Models,
    mut fill: impl FnMut(&Arc<Model>, &mut Module) -> Result<(), InputError>,
) -> Inventory {
    let reactor = models.reactor;
    let mut inventory = Inventory { errors: reactor.faults.errors.clone(), ..Inventory::default() };
    for document in reactor.selected() {
        let outcome = models.of(document).and_then(|model| {
            inventory.errors.extend(module::parent_outside(&model, reactor));
            let mut module = Module::new(&model);
            let outcome = fill(&model, &mut module);
            let mut graph = module.finish(reactor);
            let absent = reactor.faults.unchecked.iter().filter(|it| it.file == document.path);
            graph.unchecked.extend(absent.cloned());
            inventory.graphs.push(graph);
            outcome
        });
        inventory.errors.extend(outcome.err().map(|error| blame(error, document, reactor)));
    }
    inventory
}

/// An error in a published POM is reported against the module that needs it.
fn blame(error: InputError, module: &Document, reactor: &Reactor) -> InputError {
    if reactor.tree.is_file(&error.file) { error } else { InputError::new(&module.path, error) }
}

pub(crate) fn is_range(version: &str) -> bool {
    version.starts_with(['[', '('])
}

/// Whether `version` is the one written, or lies in the range written.
pub(crate) fn accepts(written: &str, version: &str) -> bool {
    if !is_range(written) {
        return written == version;
    }
    let parsed = Requirement::parse(Maven, written).zip(Version::parse(Maven, version).ok());
    parsed.is_some_and(|(range, version)| range.allows(&version))
}

fn error_at(document: &Document, span: Span, cause: impl fmt::Display) -> InputError {
    InputError {
        line: (span.line > 0).then_some(span.line),
        ..InputError::new(&document.path, cause)
    }
}
