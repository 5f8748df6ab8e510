//! Candidate edits for Maven, Gradle and sbt: each changes the text that really sets a version.
//!
//! From the POMs alone, a vulnerable package moves with whatever shares its property or its
//! family. With `--resolve`, each such edit is simulated, and so are upgrades of what brings it in.

mod ancestor;
mod downgrades;
pub(crate) mod edit;
mod family;
mod group;
mod java;
mod locations;
mod package_edits;
mod pom_layout;
mod products;
mod proposal;
mod refusal;
mod releases;
mod remedies;
mod script_edit;
mod script_locks;
mod scripts;
mod simulate;
mod spring_cloud;
mod stack;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use self::ancestor::Ancestor;
use self::locations::Builds;
use self::package_edits::PackageEdits;
use self::proposal::Proposal;
use self::remedies::Remedies;
use self::simulate::{Effect, Simulator};
use super::pom::POM;
use super::resolve::Repository;
use crate::model::{Format, NewerPlatform, PackageRef, Version};
use crate::plan::{
    Candidates, Change, Misfit, Move, PlanContext, Proposer, Step, VulnerablePackage,
};
use crate::scan::Scan;
use crate::system::threads::in_parallel;

/// Simulations that run at once. Each fetches several POMs at a time too.
const SIMULATIONS: usize = 4;

/// Without a repository, edits are worked out from the POMs alone and none is simulated.
pub(super) struct MavenProposer(pub(super) Option<Arc<Repository<'static>>>);

impl Proposer for MavenProposer {
    fn takes_over(&self, format: Format) -> bool {
        format == POM || scripts::is_script(format)
    }

    fn propose(
        &self,
        context: &PlanContext,
        vulnerable: &[&VulnerablePackage],
        out: &mut Candidates,
    ) -> anyhow::Result<()> {
        if vulnerable.is_empty() {
            return Ok(());
        }
        let builds = Builds::new(context, self.0.as_deref());
        let by_id = BTreeMap::from_iter(vulnerable.iter().map(|&package| (package.id, package)));
        let wanted = by_id.values().flat_map(|package| &package.wanted).copied().collect_vec();
        let simulator = self.0.as_deref().map(|source| Simulator::new(&builds, source, &wanted));
        let resolving = simulator.as_ref().filter(|_| builds.releases.are_asked_for());

        let mut edits =
            PackageEdits::new(&builds, &by_id, resolving.map(Simulator::published_java));
        let (mut platforms, mut others) = (Vec::new(), Vec::new());
        for group in edits.groups(out) {
            let is_platform = group.packages().any(|id| builds.is_platform(id));
            let list = if is_platform { &mut platforms } else { &mut others };
            list.push(edits.propose(&group, out)?);
        }

        if let Some(simulator) = &simulator {
            simulator.remedies.get_or_init(|| remedies(&others));
        }

        // What a new parent does cannot be guessed, so it is simulated even without `--resolve`.
        let mut proposals = confirm(simulator.as_ref(), lowest_of_each_kind(platforms, &[]), out);
        let ids = by_id.keys().copied().collect_vec();
        let ancestors = resolving.map_or(Vec::new(), |simulator| Ancestor::all(simulator, &ids));
        let found = in_parallel(&ancestors, SIMULATIONS, Ancestor::search).into_iter().concat();
        let floors = proposals.iter().chain(&found).flat_map(|proposal| &proposal.effect.moves);
        let others = confirm(resolving, lowest_of_each_kind(others, &floors.collect_vec()), out);
        proposals.extend(others.into_iter().chain(found));
        out.list
            .extend(proposals.into_iter().filter_map(|proposal| proposal.into_candidate(&builds)));
        Ok(())
    }

    fn newer_platform(
        &self,
        context: &PlanContext,
        id: PackageRef,
        to: &Version,
    ) -> Option<NewerPlatform> {
        java::newer_by_table(context.graph(id.graph), &context.package(id).name, to)
    }

    fn misfit(&self, context: &PlanContext, steps: &[&Step]) -> Option<Misfit> {
        stack::misfit(context, steps)
    }

    fn family(&self, name: &str) -> Option<&'static str> {
        family::of(name)
    }

    fn is_family_release(&self, name: &str, version: &Version) -> bool {
        family::patched_release(name, version).is_none()
    }

    /// With no edges to go by, nothing is known to ask for a later version.
    fn needs_override(&self, _: &VulnerablePackage, change: &Change) -> bool {
        change.dependants.is_empty()
    }

    fn undo_downgrades(&self, context: &PlanContext, earlier: &Scan) -> Vec<Step> {
        self.0.as_deref().map_or(Vec::new(), |source| downgrades::undo(context, source, earlier))
    }

    fn finish(&self) -> Result<(), String> {
        let finished = self.0.as_deref().map_or(Ok(()), Repository::finish);
        finished.map_err(|cause| format!("planning without some Maven metadata: {cause}"))
    }
}

/// Of each group's proposals, the one that a plan is likeliest to take.
fn remedies(groups: &[Vec<Proposal>]) -> Remedies {
    let rank = |Proposal { effect, .. }: &&Proposal| {
        (effect.breaking, Reverse(effect.clears.len()), effect.has_flawed_target)
    };
    let mut remedies = Remedies::default();
    for best in groups.iter().filter_map(|proposals| proposals.iter().min_by_key(rank)) {
        remedies.add(&best.package, &best.edits);
    }
    remedies
}

/// Of each group's proposals, the lowest of each kind. `floors` are the moves of other edits: if
/// one of those is chosen too, only a target that is not below it will do.
fn lowest_of_each_kind(groups: Vec<Vec<Proposal>>, floors: &[&Move]) -> Vec<Proposal> {
    let floors = floors.iter().map(|floor| (floor.package_ref(), &floor.to)).unique();
    let floors = floors.into_group_map();
    let floors_reached = |moved: &Move| {
        let floors = floors.get(&moved.package_ref()).into_iter().flatten();
        floors.filter(|&&floor| *floor <= moved.to).count()
    };
    let kind = |proposal @ Proposal { effect, .. }: &Proposal| {
        let reached: usize = effect.moves.iter().map(floors_reached).sum();
        (proposal.generation(), effect.breaking, effect.introduces.is_empty(), reached)
    };
    groups.into_iter().flat_map(|proposals| proposals.into_iter().unique_by(kind)).collect()
}

/// Replaces what each proposal is expected to do with what it does, and drops those that fail.
fn confirm(
    simulator: Option<&Simulator>,
    proposals: Vec<Proposal>,
    out: &mut Candidates,
) -> Vec<Proposal> {
    let Some(simulator) = simulator.filter(|simulator| !simulator.context.is_out_of_time()) else {
        return proposals;
    };
    let results = in_parallel(&proposals, SIMULATIONS, |it| simulator.run(&it.edits, None));
    let confirmed = proposals.into_iter().zip(results).filter_map(|(mut proposal, result)| {
        let Proposal { package, to, effect, .. } = &mut proposal;
        match result {
            Ok(simulated) => {
                let Effect { breaking, has_flawed_target, .. } = *effect;
                *effect = Effect { breaking, has_flawed_target, ..simulated };
            }
            // The simulation may have failed only for want of the repository.
            Err(_) if simulator.builds.releases.published(package).is_none() => {}
            Err(refusal) => {
                out.refuse(&effect.clears, &refusal.into_reason(package, to));
                return None;
            }
        }
        Some(proposal)
    });
    confirmed.collect()
}
