//! Pins for artifacts that an upgrade has lowered. When a new parent or BOM stops managing an
//! artifact, it falls to whatever version the nearest dependant was built with.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::edit::{Edit, EditLocation};
use super::locations::Builds;
use super::simulate::{Simulator, Versions};
use crate::ecosystems::jvm::pom::POM;
use crate::ecosystems::jvm::resolve::Repository;
use crate::model::{Package, PackageRef, Version};
use crate::plan::{PlanContext, Step, StepKind};
use crate::scan::Scan;

/// The steps that take each lowered artifact back to its version in `earlier`, where that brings
/// back no vulnerability. Each edits the highest POM from which it moves no other module's copy.
pub(super) fn undo(context: &PlanContext, repository: &Repository, earlier: &Scan) -> Vec<Step> {
    let before = earlier_versions(context, earlier);
    let lowered = || before.iter().filter(|&(&id, &old)| context.package(id).version < *old);
    if lowered().next().is_none() {
        return Vec::new();
    }
    let builds = Builds::new(context, Some(repository));
    let simulator = Simulator::new(&builds, repository, &[]);
    let mut seen = BTreeSet::new();
    let pin = |(&id, &to): (&PackageRef, &&Version)| {
        let name = &context.package(id).name;
        let suits = |other: &PackageRef| {
            context.package(*other).version <= *to && before.get(other).is_none_or(|old| *old == to)
        };
        let files = builds.lineage(id.graph).filter(|_| builds.is_manageable(id));
        let entries = files.map(|file| EditLocation::new_entry(file, name));
        let location = entries.filter(|entry| builds.moved_by(entry).iter().all(suits)).last()?;
        let failed =
            context.options.failed_attempts.and_then(|it| it.refusal(&location.file, name, to));
        (failed.is_none() && seen.insert(location.clone())).then_some(())?;

        let edit = Edit::new(&location, to);
        let effect = simulator.run(std::slice::from_ref(&edit), None).ok()?;
        let works = effect.moves.iter().any(|moved| moved.package_ref() == id);
        (works && effect.introduces.is_empty()).then(|| Step {
            file: location.file,
            moves: effect.moves,
            file_edits: vec![Arc::new(edit)],
            ..Step::new(StepKind::Override, context.change(&[id], to))
        })
    };
    lowered().filter_map(pin).collect()
}

/// For each artifact that its module had earlier too, the lowest version that it had.
fn earlier_versions<'a>(
    context: &PlanContext,
    earlier: &'a Scan,
) -> BTreeMap<PackageRef, &'a Version> {
    let mut versions = BTreeMap::new();
    let graphs = context.scan.inventory.graphs.iter_enumerated();
    for (graph, module) in graphs.filter(|(_, module)| module.format == POM) {
        let Some(old) = earlier.inventory.graph_of(&module.file).map(Versions::of) else {
            continue;
        };
        for (package, Package { name, .. }) in module.packages.iter_enumerated() {
            let lowest = old.get(name).iter().min();
            versions.extend(lowest.map(|&version| (PackageRef { graph, package }, version)));
        }
    }
    versions
}
