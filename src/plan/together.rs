//! Packages that are released as one and must move in one step.

use super::candidate::{Candidate, Claim};
use super::change::Stance;
use super::context::Context;
use super::step::{Move, StepKind};
use super::target::{Flawed, History};
use crate::ecosystem::Ecosystem;

/// Each family's members share their version numbers and do not work across them.
const NPM_FAMILIES: &[&[&str]] = &[
    &[
        "react",
        "react-dom",
        "react-test-renderer",
        "react-server-dom-webpack",
        "react-server-dom-parcel",
        "react-server-dom-turbopack",
    ],
    &["vue", "vue-template-compiler", "vue-server-renderer", "@vue/compiler-sfc"],
    &[
        "@angular/animations",
        "@angular/common",
        "@angular/compiler",
        "@angular/compiler-cli",
        "@angular/core",
        "@angular/forms",
        "@angular/platform-browser",
        "@angular/platform-browser-dynamic",
        "@angular/platform-server",
        "@angular/router",
    ],
];

/// Adds to an upgrade the declared members of its package's family that are at the same version.
pub(super) fn join(
    context: &Context,
    flawed: &[&Flawed],
    candidate: &mut Candidate,
) -> anyhow::Result<()> {
    let step = &mut candidate.step;
    let family = NPM_FAMILIES.iter().find(|it| it.contains(&step.package.as_str()));
    let (Some(family), Ecosystem::Npm, StepKind::Upgrade) = (family, step.ecosystem, step.kind)
    else {
        return Ok(());
    };
    let graph = step.moves[0].graph;
    for (package, member) in context.graph(graph).packages.iter().enumerate() {
        let belongs = member.name != step.package && family.contains(&member.name.as_str());
        if !belongs || !member.direct || !step.from.contains(&member.version) {
            continue;
        }
        let history = History::of(context, member)?;
        let own = flawed.iter().find(|it| (it.graph, it.package) == (graph, package));
        let own = own.filter(|it| !it.clears.is_empty());
        // A member that needs a later version has a step of its own, which takes this one along.
        if history.obstacle(&step.to).is_some()
            || own.is_some_and(|it| it.target(&step.to).is_none())
        {
            continue;
        }
        candidate.claims.extend(own.iter().flat_map(|it| &it.clears).map(|&it| Claim::whole(it)));
        step.introduces.extend(history.target(&step.to).introduces);
        step.changes.push(context.change(graph, &[package], &step.to));
        step.moves.push(Move { graph, package, to: Some(step.to.clone()) });
    }

    // What members ask of each other is met when they all arrive.
    let moved: Vec<String> = step.changes.iter().map(|it| it.package.clone()).collect();
    for dependant in step.changes.iter_mut().flat_map(|it| &mut it.dependants) {
        if moved.contains(&dependant.name) && step.from.contains(&dependant.version) {
            dependant.stance = Stance::Allows;
        }
    }
    step.breaking = step.from.iter().any(|from| !from.is_compatible(&step.to))
        || step.changes.iter().flat_map(|it| &it.dependants).any(|it| it.objects());
    Ok(())
}
