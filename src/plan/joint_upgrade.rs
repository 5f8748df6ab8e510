//! Packages that are released as one, or tied by peer ranges, and must move in one step.

use super::target::must_clear;
use super::{Dependant, Move, PackageHistory, PlanContext, Step, VulnerablePackage};
use crate::model::{GraphId, PackageId, PackageRef, Version};

/// An upgrade to which an ecosystem adds other declared packages.
pub(crate) struct JointUpgrade<'a> {
    pub(crate) context: &'a PlanContext<'a>,
    pub(super) vulnerable: &'a [&'a VulnerablePackage],
    pub(crate) graph: GraphId,
    pub(crate) step: &'a mut Step,
}

impl JointUpgrade<'_> {
    /// The version that a package moves to, if the step has a change for it.
    pub(crate) fn target_of(&self, package: PackageId) -> Option<&Version> {
        let installed = &self.context.graph(self.graph).packages[package];
        let mut changes = self.step.changes.iter();
        Some(&changes.find(|change| change.moves(&installed.name, &installed.version))?.to)
    }

    /// Takes a package along to the first of these versions that is not refused and clears what
    /// its own step would. Returns whether there was one.
    pub(crate) fn move_along<'v>(
        &mut self,
        package: PackageId,
        versions: impl IntoIterator<Item = &'v Version>,
    ) -> anyhow::Result<bool> {
        let (context, id) = (self.context, PackageRef { graph: self.graph, package });
        let history = PackageHistory::of(context, id)?;
        let findings = must_clear(self.vulnerable, id);
        let suits = |to: &&Version| {
            findings.iter().all(|&finding| context.fixes(to, finding))
                && history.refusal(to).is_none()
        };
        let Some(to) = versions.into_iter().find(suits) else { return Ok(false) };
        self.step.claim(&findings);
        self.step.introduces.extend(history.introduced(to));
        self.step.changes.push(context.change(&[id], to));
        self.step.moves.push(Move::new(id, Some(to)));
        Ok(true)
    }

    /// Drops the ranges that the moved packages had on each other, and works out whether the step
    /// is breaking without them.
    pub(crate) fn finish(self) {
        let moved = self.step.changes.clone();
        let is_moved =
            |it: &Dependant| moved.iter().any(|change| change.moves(&it.name, &it.version));
        for change in &mut self.step.changes {
            change.dependants.retain(|dependant| !is_moved(dependant));
        }
        self.step.breaking = self.step.changes.iter().any(|change| {
            change.leaves_release_line() || change.dependants.iter().any(Dependant::objects)
        });
    }
}
