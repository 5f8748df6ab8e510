//! Candidate edits for Maven: each changes the text that really sets a version.
//!
//! From the POMs alone, a flawed package moves with whatever shares its property or its family.
//! With a repository to ask, each such edit is tried, and so are upgrades of what brings it in.

mod draft;
mod edit;
mod lever;
mod releases;
mod sites;
mod trial;
mod unit;

use std::collections::{BTreeMap, BTreeSet};

use draft::Drafts;
pub(crate) use edit::Edit;
use lever::Lever;
use sites::{At, Sites};
use trial::{Effect, Trials};

use super::candidate::{Candidate, Candidates, Claim};
use super::context::Context;
use super::step::{Step, StepKind};
use super::target::Flawed;
use crate::http::in_parallel;
use crate::lockfile::pom::Models;
use crate::version::Version;

/// Each trial fetches several POMs at a time too.
const CONCURRENT_TRIALS: usize = 4;

/// Edits, and what they are expected to do.
struct Proposal {
    kind: StepKind,
    package: String,
    from: Vec<Version>,
    to: Version,
    edits: Vec<Edit>,
    effect: Effect,
}

pub(super) fn add(
    context: &Context,
    flawed: &[&Flawed],
    out: &mut Candidates,
) -> anyhow::Result<()> {
    if flawed.is_empty() {
        return Ok(());
    }
    let sites = Sites::new(context.tree, &context.scan.inventory.graphs);
    let flawed: BTreeMap<At, &Flawed> =
        flawed.iter().map(|&it| ((it.graph, it.package), it)).collect();
    let mut drafts = Drafts::new(context, &sites, &flawed);
    let mut proposals = Vec::new();
    for unit in drafts.units(out) {
        proposals.extend(drafts.propose(&unit, out)?);
    }

    if let Some(repository) = context.options.maven {
        let wanted: Vec<_> = flawed.values().flat_map(|it| &it.wanted).copied().collect();
        let models = Models::new(&sites.reactor, repository);
        let trials = Trials { context, sites: &sites, repository, models, wanted: &wanted };
        proposals = confirm(&trials, proposals, out);
        let levers = Lever::all(&trials, &flawed.keys().copied().collect::<Vec<_>>());
        let found = in_parallel(&levers, CONCURRENT_TRIALS, |lever| lever.search(&trials));
        for (lever, found) in levers.iter().zip(found) {
            proposals.extend(found.into_iter().map(|(to, effect)| Proposal {
                kind: StepKind::Upgrade,
                package: lever.name.clone(),
                from: vec![lever.from.clone()],
                edits: lever.edits(&to),
                to,
                effect,
            }));
        }
    }
    out.edits.extend(proposals.into_iter().filter_map(|it| it.into_candidate(context)));
    Ok(())
}

/// Replaces what each proposal is expected to do with what it does.
fn confirm(trials: &Trials, proposals: Vec<Proposal>, out: &mut Candidates) -> Vec<Proposal> {
    let results = in_parallel(&proposals, CONCURRENT_TRIALS, |proposal| {
        let can_try = !trials.context.is_out_of_time()
            && releases::published(trials.context, &proposal.package).is_some();
        can_try.then(|| trials.run(&proposal.edits))
    });
    let confirmed = proposals.into_iter().zip(results).filter_map(|(mut proposal, result)| {
        match result {
            None => {}
            Some(Ok(effect)) => {
                proposal.effect =
                    Effect { breaking: effect.breaking || proposal.effect.breaking, ..effect };
            }
            Some(Err(why)) => {
                let why = format!("{} fixes it, but {why}", proposal.to);
                out.obstacles.extend(proposal.effect.clears.iter().map(|&it| (it, why.clone())));
                return None;
            }
        }
        Some(proposal)
    });
    confirmed.collect()
}

impl Proposal {
    /// `None` if it clears nothing.
    fn into_candidate(self, context: &Context) -> Option<Candidate> {
        let Self { kind, package, from, to, edits, effect } = self;
        let finding = &context.scan.findings[*effect.clears.first()?];
        // A parent or BOM is not among the packages, so its change is modelled on one that is.
        let own =
            effect.moves.iter().find(|it| context.package(it.graph, it.package).name == package);
        let (graph, index) =
            own.map_or((finding.graph, finding.package), |it| (it.graph, it.package));
        let mut change = context.change(graph, &[index], &to);
        (change.package, change.from) = (package.clone(), from.clone());
        let mut step = Step::of(kind, change);
        let moved =
            effect.moves.iter().map(|it| context.package(it.graph, it.package).name.as_str());
        let along: BTreeSet<_> = moved.filter(|&it| it != package).collect();
        step.notes.extend(moves_along(&along));
        step.file.clone_from(edits.first()?.file());
        step.breaking = effect.breaking || from.iter().any(|it| !it.is_compatible(&to));
        step.edit = Some(edits.iter().map(Edit::to_string).collect::<Vec<_>>().join("; "));
        step.introduces = effect.introduces.into_iter().collect();
        (step.moves, step.pom_edits) = (effect.moves, edits);
        Some(Candidate::new(step, effect.clears.into_iter().map(Claim::whole).collect()))
    }
}

fn moves_along(names: &BTreeSet<&str>) -> Option<String> {
    match names.len() {
        0 => None,
        1..=3 => Some(format!("also moves {}", Vec::from_iter(names.iter().copied()).join(", "))),
        count => Some(format!("also moves {count} other packages")),
    }
}
