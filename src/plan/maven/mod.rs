//! Candidate edits for Maven: each changes the text that really sets a version.
//!
//! From the POMs alone, a flawed package moves with whatever shares its property or its family.
//! With `--resolve`, each such edit is tried, and so are upgrades of what brings it in.

mod draft;
mod edit;
mod hold;
mod lever;
mod releases;
mod sites;
mod trial;
mod unit;

use std::collections::{BTreeMap, BTreeSet};

use draft::Drafts;
pub(crate) use edit::Edit;
#[cfg(fuzzing)]
pub(crate) use edit::fuzz;
pub(super) use hold::holds;
use lever::Lever;
use sites::{At, Sites};
use trial::{Effect, Trials};

use super::candidate::{Candidate, Candidates, Claim};
use super::context::Context;
use super::step::{Move, Step, StepKind};
use super::target::Flawed;
use crate::lockfile::pom::Models;
use crate::threads::in_parallel;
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
    let (mut platforms, mut others) = (Vec::new(), Vec::new());
    for unit in drafts.units(out) {
        let is_platform = unit.packages().any(|at| sites.is_platform(at));
        if is_platform { &mut platforms } else { &mut others }.push(drafts.propose(&unit, out)?);
    }

    let wanted: Vec<_> = flawed.values().flat_map(|it| &it.wanted).copied().collect();
    let trials = context.options.maven.map(|repository| {
        let models = Models::new(&sites.reactor, repository);
        Trials { context, sites: &sites, repository, models, wanted: &wanted }
    });
    let resolving = trials.as_ref().filter(|_| releases::are_asked_for(context));

    // What a new parent does cannot be guessed, so it is tried even without `--resolve`.
    let mut proposals = confirm(trials.as_ref(), thin(platforms, &[]), out);
    let mut found = Vec::new();
    if let Some(trials) = resolving {
        let levers = Lever::all(trials, &flawed.keys().copied().collect::<Vec<_>>());
        found.extend(
            in_parallel(&levers, CONCURRENT_TRIALS, |it| it.search(trials)).into_iter().flatten(),
        );
    }
    let floors: Vec<_> = proposals.iter().chain(&found).flat_map(|it| &it.effect.moves).collect();
    let others = confirm(resolving, thin(others, &floors), out);
    proposals.extend(others.into_iter().chain(found));
    out.edits.extend(proposals.into_iter().filter_map(|it| it.into_candidate(context)));
    Ok(())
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
            Err(_) if releases::published(trials.context, &proposal.package).is_none() => {}
            Err(why) => {
                let why = format!("{} fixes it, but {why}", proposal.to);
                out.obstacles.extend(proposal.effect.clears.iter().map(|&it| (it, why.clone())));
                return None;
            }
        }
        Some(proposal)
    });
    confirmed.collect()
}

/// Of two chosen steps that cannot both be taken, the one to do without: they write different
/// versions in one place, or one would hold a package below where the other takes it.
pub(super) fn clash(chosen: &[usize], edits: &[Candidate]) -> Option<usize> {
    let ours = || chosen.iter().copied().filter(|&it| !edits[it].step.pom_edits.is_empty());
    let mut highest = BTreeMap::new();
    for moved in ours().flat_map(|it| &edits[it].step.moves) {
        let known = highest.entry((moved.graph, moved.package)).or_insert(&moved.to);
        *known = (&moved.to).max(known);
    }
    let holds_back = |&index: &usize| {
        let step = &edits[index].step;
        let mut set = step.moves.iter().filter(|it| it.to.as_ref() == Some(&step.to));
        set.any(|it| *highest[&(it.graph, it.package)] > it.to)
    };
    ours().find(holds_back).or_else(|| {
        let written = |index: usize| &edits[index].step.pom_edits;
        let contradict = |&(a, b): &(usize, usize)| {
            written(a).iter().any(|it| written(b).iter().any(|other| it.contradicts(other)))
        };
        let (a, b) = ours().flat_map(|a| ours().map(move |b| (a, b))).find(contradict)?;
        [a, b].into_iter().min_by_key(|&it| edits[it].claims.len())
    })
}

impl Proposal {
    /// `None` if it clears nothing.
    fn into_candidate(self, context: &Context) -> Option<Candidate> {
        let Self { kind, package, from, to, mut edits, effect } = self;
        edits.extend(effect.pins);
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
        step.notes.extend(in_brief(&along).map(|it| format!("also moves {it}")));
        let lowered = effect.moves.iter().filter_map(|it| {
            let old = context.package(it.graph, it.package);
            (*it.to.as_ref()? < old.version).then_some(old.name.as_str())
        });
        let lowered = in_brief(&lowered.collect());
        step.notes.extend(lowered.map(|it| format!("lowers {it}, unless pinned as `fix` does")));
        let leaps = effect.moves.iter().filter_map(|it| {
            let (old, to) = (context.package(it.graph, it.package), it.to.as_ref()?);
            let leaps = old.direct && old.name != package && !old.version.is_compatible(to);
            leaps.then(|| format!("takes {} to {to}, a new release line", old.name))
        });
        step.notes.extend(leaps.collect::<BTreeSet<_>>().into_iter().take(3));
        step.file.clone_from(edits.first()?.file());
        step.breaking = effect.breaking || from.iter().any(|it| !releases::is_compatible(it, &to));
        step.edit = Some(edits.iter().map(Edit::to_string).collect::<Vec<_>>().join("; "));
        step.introduces = effect.introduces.into_iter().collect();
        (step.moves, step.pom_edits) = (effect.moves, edits);
        Some(Candidate::new(step, effect.clears.into_iter().map(Claim::whole).collect()))
    }
}

fn in_brief(names: &BTreeSet<&str>) -> Option<String> {
    match names.len() {
        0 => None,
        1..=3 => Some(Vec::from_iter(names.iter().copied()).join(", ")),
        count => Some(format!("{count} other packages")),
    }
}
