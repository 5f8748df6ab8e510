//! Peer ranges: the declared packages that must move with an upgrade for npm to accept it.

use super::together::Group;
use crate::ecosystem::Ecosystem;
use crate::lockfile::EdgeKind;
use crate::registry::Registry;
use crate::version::Version;

/// Follows each moved package's peer ranges, and those on it, until all are met. The inner error
/// names the range that cannot be. Without registry metadata it does nothing.
pub(super) fn settle(group: &mut Group) -> anyhow::Result<Result<(), String>> {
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
    group: &mut Group,
    registry: &Registry,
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
            || !group.take_along(peer, later.filter(|it| range.allows(it)))?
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
    group: &mut Group,
    registry: &Registry,
    package: usize,
    to: &Version,
) -> anyhow::Result<Option<String>> {
    let context = group.context;
    let links = context.links(group.graph);
    let name = &links.graph.packages[package].name;
    let holders =
        links.dependants(package).map(|it| it.0).zip(context.dependants(group.graph, package, to));
    for (holder, dependant) in holders.filter(|it| it.1.kind == EdgeKind::Peer && it.1.objects()) {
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
            group.take_along(holder, later.filter(accepts))?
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
