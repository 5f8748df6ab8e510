//! Pins for artifacts that an upgrade has lowered. When a new parent or BOM stops managing an
//! artifact, it falls to whatever version the nearest dependant was built with.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::edit::{Edit, Place, Site};
use super::sites::{At, Sites};
use super::trial::{Trials, Versions};
use crate::ecosystems::jvm::pom::{Models, POM};
use crate::ecosystems::jvm::resolve::Repository;
use crate::model::Version;
use crate::plan::{Context, Step, StepKind};
use crate::scan::Scan;

/// The steps that take each fallen artifact back to its version in `earlier`, where that brings
/// back no vulnerability. Each goes into the highest POM from which it moves no other module's copy.
pub(crate) fn holds(
    context: &Context,
    repository: Option<&Repository>,
    earlier: &Scan,
) -> Vec<Step> {
    let was = earlier_versions(context, earlier);
    let now = |(graph, package): At| context.package(graph, package);
    let fallen: Vec<_> = was.iter().filter(|&(&at, &was)| now(at).version < *was).collect();
    let Some(repository) = repository.filter(|_| !fallen.is_empty()) else {
        return Vec::new();
    };
    let sites = Sites::new(context, Some(repository));
    let models = Models::new(&sites.reactor, repository);
    let trials = Trials { context, sites: &sites, repository, models, wanted: &[] };

    let mut seen = BTreeSet::new();
    let hold = |(&at, &to): (&At, &&Version)| {
        let name = &now(at).name;
        let suits = |at: &At| now(*at).version <= *to && was.get(at).is_none_or(|it| *it == to);
        let homes = sites.lineage(at.0).filter(|_| sites.is_loose(at));
        let places =
            homes.map(|it| Site { file: it.to_owned(), place: Place::Managed(name.clone()) });
        let site = places.filter(|it| sites.governed(it).iter().all(suits)).last()?;
        let is_tried = context.options.tried.and_then(|it| it.why_not(&site.file, name, to));
        (is_tried.is_none() && seen.insert(site.clone())).then_some(())?;

        let edit = Edit { site, to: to.clone() };
        let effect = trials.run(std::slice::from_ref(&edit)).ok()?;
        let works = effect.moves.iter().any(|it| (it.graph, it.package) == at);
        (works && effect.introduces.is_empty()).then(|| Step {
            file: edit.site.file.clone(),
            moves: effect.moves,
            file_edits: vec![Arc::new(edit)],
            ..Step::of(StepKind::Override, context.change(at.0, &[at.1], to))
        })
    };
    fallen.into_iter().filter_map(hold).collect()
}

/// For each artifact that its module had earlier too, the lowest version that it had.
fn earlier_versions<'a>(context: &Context, earlier: &'a Scan) -> BTreeMap<At, &'a Version> {
    let mut was = BTreeMap::new();
    let graphs = context.scan.inventory.graphs.iter().enumerate();
    for (at, graph) in graphs.filter(|it| it.1.format == POM) {
        let Some(old) = earlier.inventory.graph_of(&graph.file).map(Versions::of) else { continue };
        for (index, package) in graph.packages.iter().enumerate() {
            was.extend(old.get(&package.name).iter().min().map(|&it| ((at, index), it)));
        }
    }
    was
}
