//! Peer ranges: the declared packages that must move with an upgrade for npm to accept it.

use super::formats::{NPM, YARN_CLASSIC, is_manifest};
use crate::model::{Ecosystem, EdgeKind, Graph, Package, PackageId, PackageRef, Version};
use crate::plan::{Dependant, JointUpgrade, RangeFit, Refusal};
use crate::resolve::{RegistryClient, ReleaseDependency};

/// Follows each moved package's peer ranges, and those on it, until all are met. The refusal names
/// the range that cannot be. Without registry metadata it does nothing.
pub(super) fn add_peers(upgrade: &mut JointUpgrade) -> anyhow::Result<Option<Refusal>> {
    let Some(registry) = upgrade.context.registry(upgrade.graph) else { return Ok(None) };
    let mut next = 0;
    // A package joins once at most, so this ends.
    while let Some(id) = upgrade.step.moves.get(next).map(|moved| moved.package_ref()) {
        next += 1;
        let Some(to) = upgrade.target_of(id.package).cloned() else { continue };
        let refusal = match meet_own_ranges(upgrade, &registry, id, &to)? {
            None => meet_dependants_ranges(upgrade, &registry, id, &to)?,
            refusal => refusal,
        };
        if refusal.is_some() {
            return Ok(refusal);
        }
    }
    Ok(None)
}

/// Moves declared packages into the peer ranges that a package has at version `to`.
fn meet_own_ranges(
    upgrade: &mut JointUpgrade,
    registry: &RegistryClient,
    id: PackageRef,
    to: &Version,
) -> anyhow::Result<Option<Refusal>> {
    let context = upgrade.context;
    let (packages, name) = (&context.graph(id.graph).packages, &context.package(id).name);
    for need in registry.dependencies(name, to).unwrap_or_default().iter().filter(|need| need.peer)
    {
        let Some(range) = context.range(Ecosystem::Npm, &need.range) else { continue };
        let declared =
            || context.index(id.graph).named(&need.name).filter(|&id| packages[id].direct);
        // A peer that nobody declares is the package manager's to move.
        let Some(peer) = declared().next() else { continue };
        let version_after = |id| upgrade.target_of(id).unwrap_or(&packages[id].version);
        if declared().any(|id| range.allows(version_after(id))) {
            continue;
        }
        let releases = registry.releases(&need.name);
        let later = releases.iter().flat_map(|all| all.versions_after(&packages[peer].version));
        let in_range = later.filter(|version| range.allows(version));
        if upgrade.target_of(peer).is_some() || !upgrade.move_along(peer, in_range)? {
            let ReleaseDependency { name: peer, range, .. } = need;
            let why =
                format!("{name} {to} has the peer range {range} for {peer}, which cannot be met");
            return Ok(Some(Refusal::Ecosystem(why)));
        }
    }
    Ok(None)
}

/// Moves the packages whose peer range excludes version `to` on to a release that allows it.
fn meet_dependants_ranges(
    upgrade: &mut JointUpgrade,
    registry: &RegistryClient,
    id: PackageRef,
    to: &Version,
) -> anyhow::Result<Option<Refusal>> {
    let context = upgrade.context;
    let name = &context.package(id).name;
    let is_met = |need: &ReleaseDependency| {
        !need.peer || need.name != *name || context.allows(Ecosystem::Npm, &need.range, to)
    };
    for (package, dependant) in objecting_peers(upgrade, registry, id, to) {
        let accepts = |version: &&Version| {
            registry
                .dependencies(&dependant.name, version)
                .is_some_and(|needs| needs.iter().all(is_met))
        };
        let releases = registry.releases(&dependant.name);
        let later = releases.iter().flat_map(|all| all.versions_after(&dependant.version));
        let objector = PackageRef { package, ..id };
        let met = if let Some(target) = upgrade.target_of(package) {
            accepts(&target)
        } else if context.package(objector).direct {
            upgrade.move_along(package, later.filter(accepts))?
        } else {
            // It is replaced, if all that bring it in are.
            context.roots(objector).into_iter().all(|root| upgrade.target_of(root).is_some())
        };
        if !met {
            let why = format!("{}, and no upgrade of it lifts that", dependant.objection());
            return Ok(Some(Refusal::Ecosystem(why)));
        }
        for change in upgrade.step.changes.iter_mut().filter(|change| change.package == *name) {
            change.dependants.retain(|other| *other != dependant);
        }
    }
    Ok(None)
}

/// The packages whose peer range for this one does not allow `to`.
fn objecting_peers(
    upgrade: &JointUpgrade,
    registry: &RegistryClient,
    id: PackageRef,
    to: &Version,
) -> Vec<(PackageId, Dependant)> {
    let context = upgrade.context;
    let Graph { file, packages, format, format_version, .. } = context.graph(id.graph);
    let is_npm_1 = *format == NPM
        && !is_manifest(file)
        && matches!(format_version.as_deref(), None | Some("1"));
    // The other lockfiles record peer ranges.
    if *format != YARN_CLASSIC && !is_npm_1 {
        let ids = context.index(id.graph).dependants(id.package).map(|(package, _)| package);
        let dependants = ids.zip(context.dependants(id, to));
        return dependants.filter(|(_, it)| it.kind == EdgeKind::Peer && it.objects()).collect();
    }
    let declared = || packages.iter_enumerated().filter(|(_, package)| package.direct);
    registry.prefetch(declared().map(|(_, package)| package.name.as_str()));
    let installed = context.package(id);
    let objection = |(package, Package { name, version, .. }): (PackageId, &Package)| {
        let needs = registry.dependencies(name, version)?;
        let need = needs.iter().find(|need| need.peer && need.name == installed.name)?;
        let allows = |version| context.allows(Ecosystem::Npm, &need.range, version);
        let dependant = Dependant::published(name, version, need, RangeFit::Refuses);
        (allows(&installed.version) && !allows(to)).then_some((package, dependant))
    };
    declared().filter_map(objection).collect()
}
