//! Candidate edits for Maven: each changes the text that really sets a version.
//!
//! From the POMs alone, a vulnerable package moves with whatever shares its property or its family.
//! With `--resolve`, each such edit is tried, and so are upgrades of what brings it in.

mod draft;
pub(crate) mod edit;
mod hold;
mod lever;
mod proposal;
mod releases;
mod sites;
mod trial;
mod unit;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use self::draft::Drafts;
use self::lever::Lever;
use self::proposal::Proposal;
use self::sites::{At, Sites};
use self::trial::{Effect, Trials};
use super::pom::{Models, POM};
use super::resolve::Repository;
use crate::model::Format;
use crate::plan::{Candidates, Change, Context, Move, Proposer, Step, VulnerablePackage};
use crate::scan::Scan;
use crate::system::threads::in_parallel;

/// Each trial fetches several POMs at a time too.
const CONCURRENT_TRIALS: usize = 4;

/// Without a repository, edits are worked out from the POMs alone and none is tried.
pub(super) struct MavenProposer(pub(super) Option<Arc<Repository<'static>>>);

impl Proposer for MavenProposer {
    fn takes_over(&self, format: Format) -> bool {
        format == POM
    }

    fn propose(
        &self,
        context: &Context,
        vulnerable: &[&VulnerablePackage],
        out: &mut Candidates,
    ) -> anyhow::Result<()> {
        if vulnerable.is_empty() {
            return Ok(());
        }
        let sites = Sites::new(context, self.0.as_deref());
        let vulnerable: BTreeMap<At, &VulnerablePackage> =
            vulnerable.iter().map(|&it| ((it.graph, it.package), it)).collect();
        let mut drafts = Drafts::new(context, &sites, &vulnerable);
        let (mut platforms, mut others) = (Vec::new(), Vec::new());
        for unit in drafts.units(out) {
            let is_platform = unit.packages().any(|at| sites.is_platform(at));
            if is_platform { &mut platforms } else { &mut others }
                .push(drafts.propose(&unit, out)?);
        }

        let wanted: Vec<_> = vulnerable.values().flat_map(|it| &it.wanted).copied().collect();
        let trials = self.0.as_deref().map(|repository| {
            let models = Models::new(&sites.reactor, repository);
            Trials { context, sites: &sites, repository, models, wanted: &wanted }
        });
        let resolving = trials.as_ref().filter(|_| sites.releases.are_asked_for());

        // What a new parent does cannot be guessed, so it is tried even without `--resolve`.
        let mut proposals = confirm(trials.as_ref(), thin(platforms, &[]), out);
        let mut found = Vec::new();
        if let Some(trials) = resolving {
            let levers = Lever::all(trials, &vulnerable.keys().copied().collect::<Vec<_>>());
            found.extend(
                in_parallel(&levers, CONCURRENT_TRIALS, |it| it.search(trials))
                    .into_iter()
                    .flatten(),
            );
        }
        let floors: Vec<_> =
            proposals.iter().chain(&found).flat_map(|it| &it.effect.moves).collect();
        let others = confirm(resolving, thin(others, &floors), out);
        proposals.extend(others.into_iter().chain(found));
        out.edits.extend(proposals.into_iter().filter_map(|it| it.into_candidate(context)));
        Ok(())
    }

    /// With no edges to go by, nothing is known to ask for a later version.
    fn needs_override(&self, _: &VulnerablePackage, change: &Change) -> bool {
        change.dependants.is_empty()
    }

    fn holds(&self, context: &Context, earlier: &Scan) -> Vec<Step> {
        hold::holds(context, self.0.as_deref(), earlier)
    }

    fn finish(&self) -> Result<(), String> {
        let finished = self.0.as_deref().map_or(Ok(()), Repository::finish);
        finished.map_err(|cause| format!("planning without some Maven metadata: {cause}"))
    }
}

/// Of each unit's proposals, the lowest of each kind. `floors` are the moves of other edits: if
/// one of those is chosen too, only a target that is not below it will do.
fn thin(units: Vec<Vec<Proposal>>, floors: &[&Move]) -> Vec<Proposal> {
    let mut by_package = BTreeMap::<At, BTreeSet<_>>::new();
    for floor in floors {
        by_package.entry((floor.graph, floor.package)).or_default().insert(&floor.to);
    }
    let reached = |it: &Move| {
        by_package
            .get(&(it.graph, it.package))
            .into_iter()
            .flatten()
            .filter(|&&floor| *floor <= it.to)
            .count()
    };
    let kept = units.into_iter().flat_map(|proposals| {
        let mut kinds = BTreeSet::new();
        proposals.into_iter().filter(move |Proposal { effect, .. }| {
            let height: usize = effect.moves.iter().map(reached).sum();
            kinds.insert((effect.breaking, effect.introduces.is_empty(), height))
        })
    });
    kept.collect()
}

/// Replaces what each proposal is expected to do with what it does.
fn confirm(
    trials: Option<&Trials>,
    proposals: Vec<Proposal>,
    out: &mut Candidates,
) -> Vec<Proposal> {
    let Some(trials) = trials.filter(|it| !it.context.is_out_of_time()) else { return proposals };
    let results = in_parallel(&proposals, CONCURRENT_TRIALS, |it| trials.run(&it.edits));
    let confirmed = proposals.into_iter().zip(results).filter_map(|(mut proposal, result)| {
        match result {
            Ok(effect) => {
                proposal.effect = Effect { breaking: proposal.effect.breaking, ..effect };
            }
            // The trial may have failed only for want of the repository.
            Err(_) if trials.sites.releases.published(&proposal.package).is_none() => {}
            Err(why) => {
                let why = format!("{} fixes it, but {why}", proposal.to);
                out.refusals.extend(proposal.effect.clears.iter().map(|&it| (it, why.clone())));
                return None;
            }
        }
        Some(proposal)
    });
    confirmed.collect()
}
