//! What an ecosystem tells the planner about candidate edits.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use tracing::debug;

use super::context::PlatformCheck;
use super::{
    Candidates, Change, JointUpgrade, PlanContext, Recipe, Refusal, Step, StepKind,
    VulnerablePackage,
};
use crate::model::{Ecosystem, Format, NewerPlatform, Package, PackageRef, Version};
use crate::scan::Scan;

/// An ecosystem's own rules for moving packages. Without any, each vulnerable package moves by
/// itself or with a parent.
pub(crate) trait Proposer: Sync {
    /// Whether [`Self::propose`] takes the place of the planner's own candidates for this format.
    fn takes_over(&self, _format: Format) -> bool {
        false
    }

    /// Adds the candidate edits for the packages in the formats that it takes over.
    fn propose(
        &self,
        _context: &PlanContext,
        _vulnerable: &[&VulnerablePackage],
        _out: &mut Candidates,
    ) -> anyhow::Result<()> {
        Ok(())
    }

    /// The newer platform that a version of an installed package needs, if the project declares an
    /// older one. Such a version is never a target. It is asked of every later version of every
    /// format, so it must be cheap, and say nothing where the platform is not declared.
    fn newer_platform(
        &self,
        _context: &PlanContext,
        _id: PackageRef,
        _to: &Version,
    ) -> Option<NewerPlatform> {
        None
    }

    /// Why the packages would not work together after all of these steps.
    fn misfit(&self, _context: &PlanContext, _steps: &[&Step]) -> Option<Misfit> {
        None
    }

    /// The name of the family of packages that this one is released with.
    fn family(&self, _name: &str) -> Option<&'static str> {
        None
    }

    /// Whether a member of a family has this version together with the others.
    fn is_family_release(&self, _name: &str, _version: &Version) -> bool {
        true
    }

    /// Whether only an override is sure to move a transitive package that nothing holds back.
    fn needs_override(&self, _vulnerable: &VulnerablePackage, _change: &Change) -> bool {
        false
    }

    /// Adds to an upgrade the packages that must move with it, or says why they cannot.
    fn add_companions(&self, _upgrade: JointUpgrade) -> anyhow::Result<Option<Refusal>> {
        Ok(None)
    }

    /// The steps that take packages back up to their versions in an `earlier` scan.
    fn undo_downgrades(&self, _context: &PlanContext, _earlier: &Scan) -> Vec<Step> {
        Vec::new()
    }

    /// Called when planning is over. The error is a warning about metadata that was lacking.
    fn finish(&self) -> Result<(), String> {
        Ok(())
    }
}

/// Steps that leave packages at versions which do not work together.
pub(crate) struct Misfit {
    /// Their places among the steps, the likeliest to do without first. Never empty.
    pub(crate) steps: Vec<usize>,
    pub(crate) refusal: Refusal,
}

/// All that the ecosystems tell the planner.
#[derive(Default)]
pub(crate) struct EcosystemRules {
    pub(crate) proposers: BTreeMap<Ecosystem, Box<dyn Proposer>>,
    pub(crate) recipes: HashMap<Format, Arc<dyn Recipe>>,
}

impl EcosystemRules {
    pub(super) fn platform_check(&self) -> PlatformCheck<'_> {
        Box::new(|context, id, to| {
            self.proposers.get(&context.package(id).ecosystem)?.newer_platform(context, id, to)
        })
    }

    pub(super) fn family(&self, package: &Package) -> Option<&'static str> {
        self.proposers.get(&package.ecosystem)?.family(&package.name)
    }

    /// Adds to a step the packages that must move with it, or says why they cannot.
    pub(super) fn add_companions(
        &self,
        context: &PlanContext,
        vulnerable: &[&VulnerablePackage],
        step: &mut Step,
    ) -> anyhow::Result<Option<Refusal>> {
        let proposer = self.proposers.get(&step.ecosystem);
        let Some(proposer) = proposer.filter(|_| step.kind == StepKind::Upgrade) else {
            return Ok(None);
        };
        let graph = step.moves[0].graph;
        let refusal = proposer.add_companions(JointUpgrade { context, vulnerable, graph, step })?;
        Ok(refusal.inspect(|refusal| debug!("refused {} {}: {refusal}", step.package, step.to)))
    }
}
