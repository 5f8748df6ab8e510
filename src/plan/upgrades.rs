//! Candidates that move a vulnerable package itself: upgrade, refresh and override.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tracing::debug;

use super::StepKind::{Override, Refresh, Upgrade};
use super::target::Target;
use super::{
    Candidate, Candidates, EcosystemRules, Move, PlanContext, RangeFit, Refusal, Step, StepKind,
    Unfixable, UnfixableReason, VulnerablePackage,
};
use crate::model::{
    FindingId, GraphId, Package, PackageId, PackageRef, Version, is_same_release_line,
};

/// Adds the candidates for each package. One may move several of its installed versions at once.
pub(super) fn add(
    context: &PlanContext,
    rules: &EcosystemRules,
    vulnerable: &[&VulnerablePackage],
    out: &mut Candidates,
) -> anyhow::Result<()> {
    let mut by_name = BTreeMap::<_, Vec<&VulnerablePackage>>::new();
    for &package in vulnerable {
        let Package { ecosystem, name, .. } = context.package(package.id);
        by_name.entry((package.id.graph, ecosystem, name)).or_default().push(package);
    }
    for versions in by_name.into_values() {
        let targets = versions.iter().flat_map(|package| best_targets(context, rules, package));
        for to in targets.collect::<BTreeSet<_>>() {
            let mut moves = Vec::new();
            for &package in &versions {
                let Some(target) = package.target(to) else { continue };
                match PossibleMove::new(context, rules, package, target) {
                    Ok(possible) => moves.push(possible),
                    Err(why) => out.refuse(&package.clears, &UnfixableReason::refused(to, why)),
                }
            }
            for (kind, group) in groups(&moves) {
                let mut step = step(context, kind, &group);
                match rules.add_companions(context, vulnerable, &mut step)? {
                    None => out.list.push(Candidate::new(step)),
                    Some(why) => {
                        out.refuse(step.claimed_findings(), &UnfixableReason::refused(to, why))
                    }
                }
            }
        }
    }
    Ok(())
}

/// The lowest target for each kind of step, breaking or not, with or without new vulnerabilities.
/// Any other is a longer jump to no gain.
fn best_targets<'a>(
    context: &PlanContext,
    rules: &EcosystemRules,
    package: &'a VulnerablePackage,
) -> Vec<&'a Version> {
    if let [only] = &package.targets[..] {
        return vec![&only.version];
    }
    let mut best = BTreeMap::new();
    // Of a registry's many releases, only the first few of each line can be the best.
    let Package { ecosystem, name, .. } = context.package(package.id);
    let lines = package.targets.chunk_by(|a, b| {
        is_same_release_line(*ecosystem, name, &a.version, &b.version)
            && a.introduces == b.introduces
    });
    for target in lines.flat_map(|line| line.iter().take(3)) {
        let possible = PossibleMove::new(context, rules, package, target).ok();
        let kind = possible.map(|possible| (possible.kind, possible.breaking));
        best.entry((kind, target.introduces.is_empty())).or_insert(&target.version);
    }
    best.into_values().collect()
}

/// The versions that one vulnerable package may move to, for plans that span repositories.
pub(crate) struct UpgradeOptions {
    pub(crate) graph: GraphId,
    pub(crate) package: PackageId,
    /// The name of the family that it moves with.
    pub(crate) family: Option<&'static str>,
    /// The findings that every destination clears. Empty if there is no destination.
    pub(crate) clears: Vec<FindingId>,
    /// Ascending.
    pub(crate) targets: Vec<UpgradeTarget>,
    pub(crate) unfixable: Vec<Unfixable>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct UpgradeTarget {
    pub(crate) to: Version,
    pub(crate) kind: StepKind,
    pub(crate) breaking: bool,
    pub(crate) introduces: Vec<String>,
}

impl UpgradeOptions {
    pub(super) fn new(
        context: &PlanContext,
        rules: &EcosystemRules,
        vulnerable: VulnerablePackage,
    ) -> Self {
        let (mut targets, mut first_reason) = (Vec::new(), None);
        for target in &vulnerable.targets {
            let (to, introduces) = (target.version.clone(), target.introduces.clone());
            match PossibleMove::new(context, rules, &vulnerable, target) {
                Ok(PossibleMove { kind, breaking, .. }) => {
                    targets.push(UpgradeTarget { to, kind, breaking, introduces })
                }
                Err(why) => {
                    first_reason = first_reason.or(Some(UnfixableReason::refused(&to, why)))
                }
            }
        }
        let VulnerablePackage { id, mut clears, mut unfixable, .. } = vulnerable;
        if let Some(reason) = first_reason.filter(|_| targets.is_empty()) {
            unfixable.extend(Unfixable::each(&std::mem::take(&mut clears), &reason));
        }
        let family = rules.family(context.package(id));
        Self { graph: id.graph, package: id.package, family, clears, targets, unfixable }
    }
}

/// The kind of step that takes one installed version to one target.
struct PossibleMove<'a> {
    package: &'a VulnerablePackage,
    target: &'a Target,
    kind: StepKind,
    breaking: bool,
}

impl<'a> PossibleMove<'a> {
    fn new(
        context: &PlanContext,
        rules: &EcosystemRules,
        package: &'a VulnerablePackage,
        target: &'a Target,
    ) -> Result<Self, Refusal> {
        let (installed, to) = (context.package(package.id), &target.version);
        let change = context.change(&[package.id], to);
        let refuse = |refusal: Refusal| {
            debug!("refused {} {} -> {to}: {refusal}", installed.name, installed.version);
            Err(refusal)
        };
        if installed.bundled {
            let bundler = bundler(context, package.id).unwrap_or("another package");
            return refuse(Refusal::BundledIn(bundler.to_owned()));
        }
        let objector = change.dependants.iter().find(|dependant| dependant.objects());
        if let Some(objector) = objector.filter(|_| !change.format.has_overrides) {
            let objection = objector.objection();
            return refuse(Refusal::NoOverride { objection, format: change.format.name });
        }
        let pinned = change.pins.iter().any(|pin| !change.is_allowed_by(&pin.value));
        let proposer = rules.proposers.get(&installed.ecosystem);
        let may_stay = proposer.is_some_and(|proposer| proposer.needs_override(package, &change));
        let kind = match installed.direct {
            true => Upgrade,
            false if change.needs_override() || pinned || may_stay => Override,
            false => Refresh,
        };
        let breaking = objector.is_some() || !installed.stays_on_line(to);
        Ok(Self { package, target, kind, breaking })
    }
}

/// The name of the package whose archive holds a bundled one.
fn bundler<'a>(context: &PlanContext<'a>, bundled: PackageRef) -> Option<&'a str> {
    let index = context.index(bundled.graph);
    let in_bundle = context.ancestors(bundled).filter(|&id| context.package(id).bundled);
    let edges = in_bundle.flat_map(|id| index.dependants(id.package));
    let dependants = edges.map(|(dependant, _)| &index.graph.packages[dependant]);
    dependants.filter(|package| !package.bundled).map(|package| package.name.as_str()).min()
}

/// The sets of versions that one step can take to their common target: all that the step reaches,
/// and those of them that it does not break. An override reaches what a refresh does.
fn groups<'a>(moves: &'a [PossibleMove<'a>]) -> Vec<(StepKind, Vec<&'a PossibleMove<'a>>)> {
    let mut groups = Vec::new();
    for kind in [Refresh, Upgrade, Override] {
        let reaches = |other| other == kind || (kind, other) == (Override, Refresh);
        let all = moves.iter().filter(|possible| reaches(possible.kind)).collect_vec();
        let safe = all.iter().copied().filter(|possible| !possible.breaking).collect_vec();
        for group in (safe.len() < all.len()).then_some(safe).into_iter().chain([all]) {
            if group.iter().any(|possible| possible.kind == kind) {
                groups.push((kind, group));
            }
        }
    }
    groups
}

fn step(context: &PlanContext, kind: StepKind, moves: &[&PossibleMove]) -> Step {
    let to = &moves[0].target.version;
    let packages = || moves.iter().map(|possible| possible.package);
    let mut change = context.change(&packages().map(|package| package.id).collect_vec(), to);
    // Left to its range, a dependant would take the newest version, so it is forced too.
    if kind == Override && packages().any(|package| package.newest_in_line_is_unsafe) {
        for dependant in change.dependants.iter_mut().filter(|it| it.fit == RangeFit::Allows) {
            dependant.fit = RangeFit::Unknown;
        }
    }
    let mut step = Step::new(kind, change);
    step.breaking = moves.iter().any(|possible| possible.breaking);
    let introduced = moves.iter().flat_map(|possible| &possible.target.introduces);
    step.introduces = introduced.sorted().dedup().cloned().collect();
    step.moves = packages().map(|package| Move::new(package.id, Some(to))).collect();
    step.claim(packages().flat_map(|package| &package.clears));
    step
}
