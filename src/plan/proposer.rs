//! What an ecosystem tells the planner about candidate edits.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::candidate::{Candidate, Candidates};
use super::change::Change;
use super::context::Context;
use super::recipe::Recipe;
use super::step::{Step, StepKind};
use super::target::VulnerablePackage;
use super::together::JointUpgrade;
use crate::model::{Ecosystem, Format};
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
        _context: &Context,
        _flawed: &[&VulnerablePackage],
        _out: &mut Candidates,
    ) -> anyhow::Result<()> {
        Ok(())
    }

    /// Whether only an override is sure to move a transitive package that nothing holds back.
    fn needs_override(&self, _flawed: &VulnerablePackage, _change: &Change) -> bool {
        false
    }

    /// Adds to an upgrade the packages that must move with it. The inner error says why they cannot.
    fn join(&self, _group: JointUpgrade) -> anyhow::Result<Result<(), String>> {
        Ok(Ok(()))
    }

    /// The steps that take back what has fallen below its version in an `earlier` scan.
    fn holds(&self, _context: &Context, _earlier: &Scan) -> Vec<Step> {
        Vec::new()
    }

    /// Called when planning is over. The error is a warning about metadata that was lacking.
    fn finish(&self) -> Result<(), String> {
        Ok(())
    }
}

/// All that the ecosystems tell the planner.
#[derive(Default)]
pub(crate) struct Rules {
    pub(crate) proposers: BTreeMap<Ecosystem, Box<dyn Proposer>>,
    pub(crate) recipes: HashMap<Format, Arc<dyn Recipe>>,
}

impl Rules {
    /// Adds to a candidate what must move with it. The inner error says why nothing can.
    pub(super) fn join(
        &self,
        context: &Context,
        vulnerable: &[&VulnerablePackage],
        candidate: &mut Candidate,
    ) -> anyhow::Result<Result<(), String>> {
        let step = &candidate.step;
        match self.proposers.get(&step.ecosystem).filter(|_| step.kind == StepKind::Upgrade) {
            Some(proposer) => proposer.join(JointUpgrade::new(context, vulnerable, candidate)),
            None => Ok(Ok(())),
        }
    }
}
