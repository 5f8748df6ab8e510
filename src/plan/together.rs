//! Packages that are released as one and must move in one step.

use super::candidate::Candidate;
use super::context::Context;
use super::step::{Claim, Move};
use super::target::{PackageHistory, VulnerablePackage};
use crate::model::Version;

/// An upgrade that other declared packages are joining.
pub(crate) struct JointUpgrade<'a> {
    pub(crate) context: &'a Context<'a>,
    vulnerable: &'a [&'a VulnerablePackage],
    pub(crate) graph: usize,
    pub(crate) candidate: &'a mut Candidate,
}

impl<'a> JointUpgrade<'a> {
    pub(super) fn new(
        context: &'a Context<'a>,
        vulnerable: &'a [&'a VulnerablePackage],
        candidate: &'a mut Candidate,
    ) -> Self {
        Self { context, vulnerable, graph: candidate.step.moves[0].graph, candidate }
    }

    /// Where a package goes, if this step moves it by name.
    pub(crate) fn target_of(&self, package: usize) -> Option<&Version> {
        let installed = self.context.package(self.graph, package);
        let mut changes = self.candidate.step.changes.iter();
        changes
            .find(|it| it.package == installed.name && it.from.contains(&installed.version))
            .map(|it| &it.to)
    }

    /// Takes a package along to the first of these versions that is open to it and clears what
    /// its own step would. Returns whether there was one.
    pub(crate) fn move_along<'v>(
        &mut self,
        package: usize,
        versions: impl IntoIterator<Item = &'v Version>,
    ) -> anyhow::Result<bool> {
        let (context, graph) = (self.context, self.graph);
        let history = PackageHistory::of(context, graph, package)?;
        let own = self.vulnerable.iter().filter(|it| (it.graph, it.package) == (graph, package));
        let own: Vec<usize> = own.flat_map(|it| it.clears.iter().copied()).collect();
        let clears = |to: &Version| {
            own.iter().all(|&it| !context.scan.findings[it].vulnerability.affects(to))
        };
        let Some(to) = versions.into_iter().find(|to| clears(to) && history.refusal(to).is_none())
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

    /// What the packages ask of each other is met when they all arrive.
    pub(crate) fn finish(self) {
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
