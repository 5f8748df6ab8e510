//! Peer ranges: the declared packages that must move with an upgrade for npm to accept it.

use super::formats::{NPM, YARN_CLASSIC};
use crate::model::{Ecosystem, EdgeKind, Graph, Package, Version};
use crate::plan::{Dependant, JointUpgrade, RangeFit};
use crate::resolve::RegistryClient;

/// Follows each moved package's peer ranges, and those on it, until all are met. The inner error
/// names the range that cannot be. Without registry metadata it does nothing.
pub(crate) fn settle(group: &mut JointUpgrade) -> anyhow::Result<Result<(), String>> {
    let Some(registry) = group.context.registry(group.graph) else { return Ok(Ok(())) };
    let mut next = 0;
    // A package joins once at most, so this ends.
    while let Some(package) = group.candidate.step.moves.get(next).map(|it| it.package) {
        next += 1;
        let Some(to) = group.target_of(package).cloned() else { continue };
        let unmet = match meet_its_ranges(group, &registry, package, &to)? {
            None => meet_ranges_on_it(group, &registry, package, &to)?,
            unmet => unmet,
        };
        if let Some(why) = unmet {
            return Ok(Err(why));
        }
    }
    Ok(Ok(()))
}

fn meet_its_ranges(
    group: &mut JointUpgrade,
    registry: &RegistryClient,
    package: usize,
    to: &Version,
) -> anyhow::Result<Option<String>> {
    let context = group.context;
    let packages = &context.graph(group.graph).packages;
    let name = &packages[package].name;
    for need in registry.needs(name, to).iter().flat_map(|it| it.iter()).filter(|it| it.peer) {
        let Some(range) = context.range(Ecosystem::Npm, &need.range) else { continue };
        let declared = || {
            (0..packages.len()).filter(|&it| packages[it].direct && packages[it].name == need.name)
        };
        // A peer that nobody declares is the package manager's to move.
        let Some(peer) = declared().next() else { continue };
        if declared().any(|it| range.allows(group.target_of(it).unwrap_or(&packages[it].version))) {
            continue;
        }
        let releases = registry.releases(&need.name);
        let later =
            releases.iter().flat_map(|it| it.after(&packages[peer].version)).map(|it| &it.version);
        if group.target_of(peer).is_some()
            || !group.move_along(peer, later.filter(|it| range.allows(it)))?
        {
            return Ok(Some(format!(
                "{name} {to} has the peer range {} for {}, which cannot be met",
                need.range, need.name
            )));
        }
    }
    Ok(None)
}

fn meet_ranges_on_it(
    group: &mut JointUpgrade,
    registry: &RegistryClient,
    package: usize,
    to: &Version,
) -> anyhow::Result<Option<String>> {
    let context = group.context;
    let links = context.links(group.graph);
    let name = &links.graph.packages[package].name;
    for (holder, dependant) in objecting_peers(group, registry, package, to) {
        let accepts = |version: &&Version| {
            let needs = registry.needs(&dependant.name, version);
            needs.is_some_and(|needs| {
                needs.iter().all(|it| {
                    !it.peer || it.name != *name || context.allows(Ecosystem::Npm, &it.range, to)
                })
            })
        };
        let releases = registry.releases(&dependant.name);
        let later =
            releases.iter().flat_map(|it| it.after(&dependant.version)).map(|it| &it.version);
        let met = if let Some(target) = group.target_of(holder) {
            accepts(&target)
        } else if links.graph.packages[holder].direct {
            group.move_along(holder, later.filter(accepts))?
        } else {
            // It is replaced, if all that bring it in are.
            let roots = links.ancestors(holder, None).into_iter().filter(|&it| links.is_root(it));
            roots.into_iter().all(|root| group.target_of(root).is_some())
        };
        if !met {
            return Ok(Some(format!("{}, and no upgrade of it lifts that", dependant.objection())));
        }
        let changes = group.candidate.step.changes.iter_mut().filter(|it| it.package == *name);
        changes.for_each(|change| change.dependants.retain(|it| *it != dependant));
    }
    Ok(None)
}

/// The packages whose peer range for this one does not allow `to`.
fn objecting_peers(
    group: &JointUpgrade,
    registry: &RegistryClient,
    package: usize,
    to: &Version,
) -> Vec<(usize, Dependant)> {
    let context = group.context;
    let links = context.links(group.graph);
    let Graph { packages, format, format_version, .. } = links.graph;
    let records_peers = !matches!(
        (*format, format_version.as_deref()),
        (YARN_CLASSIC, _) | (NPM, None | Some("1"))
    );
    if records_peers {
        let holders = links.dependants(package).map(|it| it.0).zip(context.dependants(
            group.graph,
            package,
            to,
        ));
        return holders.filter(|it| it.1.kind == EdgeKind::Peer && it.1.objects()).collect();
    }
    let declared = || packages.iter().enumerate().filter(|it| it.1.direct);
    registry.prefetch(declared().map(|it| it.1.name.as_str()));
    let installed = &packages[package];
    let objection = |(index, holder): (usize, &Package)| {
        let needs = registry.needs(&holder.name, &holder.version)?;
        let need = needs.iter().find(|it| it.peer && it.name == installed.name)?;
        let allows = |version| context.allows(Ecosystem::Npm, &need.range, version);
        let dependant =
            Dependant::published(&holder.name, &holder.version, need, RangeFit::Refuses);
        (allows(&installed.version) && !allows(to)).then_some((index, dependant))
    };
    declared().filter_map(objection).collect()
}
