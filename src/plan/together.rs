//! Packages that are released as one and must move in one step.

use super::candidate::{Candidate, Claim};
use super::context::Context;
use super::step::{Move, Step, StepKind};
use super::target::{Flawed, History};
use crate::ecosystem::Ecosystem;
use crate::version::Version;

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

/// Adds to an upgrade what must move with it. The inner error says why nothing can.
pub(super) fn join(
    context: &Context,
    flawed: &[&Flawed],
    candidate: &mut Candidate,
) -> anyhow::Result<Result<(), String>> {
    if (candidate.step.ecosystem, candidate.step.kind) != (Ecosystem::Npm, StepKind::Upgrade) {
        return Ok(Ok(()));
    }
    let graph = candidate.step.moves[0].graph;
    let mut group = Group { context, flawed, graph, candidate };
    group.add_family()?;
    let outcome = super::peers::settle(&mut group)?;
    group.finish();
    Ok(outcome)
}

/// An upgrade that other declared packages are joining.
pub(super) struct Group<'a> {
    pub(super) context: &'a Context<'a>,
    flawed: &'a [&'a Flawed],
    pub(super) graph: usize,
    pub(super) candidate: &'a mut Candidate,
}

impl Group<'_> {
    /// Where a package goes, if this step moves it by name.
    pub(super) fn target_of(&self, package: usize) -> Option<&Version> {
        let installed = self.context.package(self.graph, package);
        let mut changes = self.candidate.step.changes.iter();
        changes
            .find(|it| it.package == installed.name && it.from.contains(&installed.version))
            .map(|it| &it.to)
    }

    /// Takes a package along to the first of these versions that is open to it and clears what
    /// its own step would. Returns whether there was one.
    pub(super) fn take_along<'v>(
        &mut self,
        package: usize,
        versions: impl IntoIterator<Item = &'v Version>,
    ) -> anyhow::Result<bool> {
        let (context, graph) = (self.context, self.graph);
        let history = History::of(context, graph, package)?;
        let own = self.flawed.iter().filter(|it| (it.graph, it.package) == (graph, package));
        let own: Vec<usize> = own.flat_map(|it| it.clears.iter().copied()).collect();
        let clears =
            |to: &Version| own.iter().all(|&it| !context.scan.findings[it].flaw.affects(to));
        let Some(to) = versions.into_iter().find(|to| clears(to) && history.obstacle(to).is_none())
        else {
            return Ok(false);
        };
        let Candidate { step, claims, .. } = &mut *self.candidate;
        claims.extend(own.iter().map(|&it| Claim::whole(it)));
        step.introduces.extend(history.target(to).introduces);
        step.changes.push(context.change(graph, &[package], to));
        step.moves.push(Move { graph, package, to: Some(to.clone()) });
        Ok(true)
    }

    /// The declared members of the package's family that are at the same version. One that needs
    /// a later version has a step of its own, which takes this package along.
    fn add_family(&mut self) -> anyhow::Result<()> {
        let Step { package: name, from, to, .. } = self.candidate.step.clone();
        let Some(family) = NPM_FAMILIES.iter().find(|it| it.contains(&name.as_str())) else {
            return Ok(());
        };
        for (package, member) in self.context.graph(self.graph).packages.iter().enumerate() {
            let belongs = member.name != name && family.contains(&member.name.as_str());
            if belongs && member.direct && from.contains(&member.version) {
                self.take_along(package, [&to])?;
            }
        }
        Ok(())
    }

    /// What the packages ask of each other is met when they all arrive.
    fn finish(self) {
        let step = &mut self.candidate.step;
        let moved: Vec<_> =
            step.changes.iter().map(|it| (it.package.clone(), it.from.clone())).collect();
        for change in &mut step.changes {
            change.dependants.retain(|it| {
                !moved.iter().any(|(name, from)| *name == it.name && from.contains(&it.version))
            });
        }
        step.breaking = step.changes.iter().any(|change| {
            change.from.iter().any(|from| !from.is_compatible(&change.to))
                || change.dependants.iter().any(|it| it.objects())
        });
    }
}
