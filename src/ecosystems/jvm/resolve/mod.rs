//! Resolves a Maven module's whole dependency tree without running its build.

#[cfg(test)]
mod comparison;
mod gradle_cache;
mod installed;
mod mediation;
mod of_build;
mod remote;
mod repository;
pub(crate) mod settings;

use std::path::PathBuf;
use std::sync::Arc;

use typed_index_collections::TiVec;

use self::mediation::{Artifact, ArtifactId, ArtifactPom, Edge, Resolution};
pub(crate) use self::of_build::RepositoriesOfBuild;
pub(crate) use self::repository::{CONCURRENT_DOWNLOADS, Repository};
use super::pom::{self, MissingPom, Models, ModuleGraph, Pom, Reactor};
use crate::inventory::{FileTree, Inventory, NodeId};
use crate::model::{Coverage, Graph, UncheckedReason};
use crate::syntax::InputError;

/// The whole tree of each of these POMs and of their modules.
pub(super) fn read(tree: &FileTree, paths: &[PathBuf], repository: &Repository) -> Inventory {
    let reactor = Reactor::load(tree, paths);
    let models = Models::new(&reactor, repository);
    let mut inventory = pom::read_modules(&models, |model, module| {
        let Resolution { artifacts, edges } = mediation::resolve(&models, repository, model)?;
        let nodes = artifacts.iter().map(|artifact| add(module, artifact));
        let nodes: TiVec<ArtifactId, NodeId> = nodes.collect();
        for Edge { request, to } in &edges {
            let from = request.from.map_or(module.root, |from| nodes[from]);
            module.link(from, nodes[*to], &request.dependency);
        }
        Ok(())
    });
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
    document: &Arc<Pom>,
) -> Result<Graph, InputError> {
    let model = models.of(document)?;
    let mut module = ModuleGraph::new(&model);
    for artifact in &mediation::resolve(models, repository, &model)?.artifacts {
        add(&mut module, artifact);
    }
    Ok(module.builder.finish(Coverage::Complete))
}

/// Adds an artifact, and also lists it as unchecked if its dependencies are not all known.
fn add(module: &mut ModuleGraph, artifact: &Artifact) -> NodeId {
    let Artifact { dependency, owner, span, pom } = artifact;
    let (name, version) = (dependency.key.name(), &*dependency.version);
    let incomplete = match pom {
        // What a sibling lacks is listed with the sibling.
        ArtifactPom::Found(model) if model.document().local => {
            return module.builder.project(Some(&name), Some(model.document().path.clone()));
        }
        ArtifactPom::Found(model) => {
            model.missing_poms.first().map(|MissingPom { role, id, cause, .. }| {
                format!("its dependencies may be incomplete: the POM of its {role} {id} {cause}")
            })
        }
        ArtifactPom::Missing(cause) => {
            Some(format!("its dependencies are not known: the POM of version {version} {cause}"))
        }
        ArtifactPom::NotSought => None,
    };
    let cause = match pom {
        ArtifactPom::Found(model) => model.missing_poms.first().map(|missing| &missing.cause),
        ArtifactPom::Missing(cause) => Some(cause),
        ArtifactPom::NotSought => None,
    };
    module.first_missing = module.first_missing.take().or(cause.cloned());
    if let Some(reason) = incomplete.map(UncheckedReason::OfFormat) {
        let scope = Some(pom::scope(&dependency.scope));
        module.builder.unchecked(&name, Some(version), span.line, scope, reason);
    }
    module.add(dependency, *span, owner)
}
