//! Resolves a Maven module's whole dependency tree without running its build.

pub(crate) mod collect;
#[cfg(test)]
mod comparison;
mod installed;
mod remote;
mod repository;
pub(crate) mod settings;

use std::path::PathBuf;
use std::sync::Arc;

use self::collect::{Content, Node};
pub(crate) use self::repository::Repository;
use super::pom::{self, Document, Model, Models, Module, Reactor};
use crate::inventory::{FileTree, Inventory, NodeId};
use crate::model::{Graph, UncheckedReason};
use crate::syntax::InputError;

/// The whole tree of each of these POMs and of their modules.
pub(crate) fn read(tree: &FileTree, paths: &[PathBuf], repository: &Repository) -> Inventory {
    let reactor = Reactor::load(tree, paths);
    let models = Models::new(&reactor, repository);
    let mut inventory =
        pom::read_modules(&models, |model, module| fill(&models, repository, model, module));
    if let (Err(cause), Some(path)) = (repository.finish(), paths.first()) {
        let cause = format!("its dependency tree is incomplete: {cause}");
        inventory.errors.push(InputError::new(path, cause));
    }
    inventory
}

/// What one module installs, without the edges between.
pub(crate) fn artifacts(
    models: &Models,
    repository: &Repository,
    document: &Arc<Document>,
) -> Result<Graph, InputError> {
    let model = models.of(document)?;
    let mut module = Module::new(&model);
    for node in &collect::resolve(models, repository, &model)?.nodes {
        add(&mut module, node);
    }
    Ok(module.builder.finish())
}

fn fill(
    models: &Models,
    repository: &Repository,
    model: &Arc<Model>,
    module: &mut Module,
) -> Result<(), InputError> {
    let resolution = collect::resolve(models, repository, model)?;
    let ids: Vec<_> = resolution.nodes.iter().map(|node| add(module, node)).collect();
    for link in &resolution.links {
        module.link(link.from.map_or(module.root, |from| ids[from]), ids[link.to], &link.wanted);
    }
    Ok(())
}

fn add(module: &mut Module, node: &Node) -> NodeId {
    let Node { dependency, owner, span, content } = node;
    let (name, scope) = (dependency.key.name(), pom::scope(&dependency.scope));
    let unknown = match content {
        // A sibling's gaps are listed with the sibling.
        Content::Model(model) if model.document().local => {
            return module.builder.project(Some(&name), Some(model.document().path.clone()));
        }
        Content::Model(model) => model.gaps.first().map(|gap| {
            format!(
                "its dependencies may be incomplete: the POM of its {} {} {}",
                gap.role, gap.id, gap.why
            )
        }),
        Content::Missing(why) => Some(format!(
            "its dependencies are not known: the POM of version {} {why}",
            dependency.version
        )),
        Content::Nothing => None,
    };
    if let Some(reason) = unknown.map(UncheckedReason::OfFormat) {
        module.builder.unchecked(&name, Some(&dependency.version), span.line, Some(scope), reason);
    }
    module.add(dependency, scope, *span, owner)
}
