//! Candidate edits that move a vulnerable package itself: upgrade, refresh and override.

use std::collections::{BTreeMap, BTreeSet};

use super::candidate::{Candidate, Candidates};
use super::change::RangeFit;
use super::context::Context;
use super::proposer::Rules;
use super::step::{Claim, Move, Step, StepKind, Unfixable};
use super::target::{Target, VulnerablePackage};
use crate::model::Version;

pub(crate) fn add(
    context: &Context,
    rules: &Rules,
    vulnerable: &[&VulnerablePackage],
    out: &mut Candidates,
) -> anyhow::Result<()> {
    let mut by_name = BTreeMap::<_, Vec<&VulnerablePackage>>::new();
    for &it in vulnerable {
        let package = context.package(it.graph, it.package);
        by_name.entry((it.graph, package.ecosystem, &package.name)).or_default().push(it);
    }
    for versions in by_name.into_values() {
        let targets: BTreeSet<&Version> =
            versions.iter().flat_map(|it| worth_trying(context, rules, it)).collect();
        for to in targets {
            let mut ways = Vec::new();
            for &it in &versions {
                match it.target(to).map(|target| Way::new(context, rules, it, target)) {
                    Some(Ok(way)) => ways.push(way),
                    Some(Err(why)) => {
                        out.refusals.extend(it.clears.iter().map(|&it| (it, why.clone())))
                    }
                    None => {}
                }
            }
            for (kind, group) in groups(&ways) {
                let mut candidate = candidate(context, kind, &group);
                match rules.join(context, vulnerable, &mut candidate)? {
                    Ok(()) => out.edits.push(candidate),
                    Err(why) => {
                        let blocked = candidate.claims.iter().map(|it| it.finding);
                        out.refusals
                            .extend(blocked.map(|it| (it, format!("{to} fixes it, but {why}"))));
                    }
                }
            }
        }
    }
    Ok(())
}

/// The best target for each way of getting there. Any other is a longer jump to no gain.
fn worth_trying<'a>(
    context: &Context,
    rules: &Rules,
    vulnerable: &'a VulnerablePackage,
) -> Vec<&'a Version> {
    if let [only] = &vulnerable.targets[..] {
        return vec![&only.version];
    }
    let mut best = BTreeMap::new();
    // Of a registry's many releases, only the first few of each line can be the best.
    let lines = vulnerable
        .targets
        .chunk_by(|a, b| a.version.is_compatible(&b.version) && a.introduces == b.introduces);
    for target in lines.flat_map(|line| line.iter().take(3)) {
        let way =
            Way::new(context, rules, vulnerable, target).ok().map(|way| (way.kind, way.breaking));
        best.entry((way, target.introduces.is_empty())).or_insert(&target.version);
    }
    best.into_values().collect()
}

/// Where one installed version with findings may go, for plans that span repositories.
pub(crate) struct UpgradeOptions {
    pub(crate) graph: usize,
    pub(crate) package: usize,
    /// The findings that every destination clears. Empty if there is no destination.
    pub(crate) clears: Vec<usize>,
    /// Ascending.
    pub(crate) destinations: Vec<UpgradeTarget>,
    pub(crate) unfixable: Vec<Unfixable>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct UpgradeTarget {
    pub(crate) to: Version,
    pub(crate) kind: StepKind,
    pub(crate) breaking: bool,
    pub(crate) introduces: Vec<String>,
}

pub(crate) fn prospect(
    context: &Context,
    rules: &Rules,
    vulnerable: &VulnerablePackage,
) -> UpgradeOptions {
    let (mut destinations, mut blocked) = (Vec::new(), None);
    for target in &vulnerable.targets {
        let (to, introduces) = (target.version.clone(), target.introduces.clone());
        match Way::new(context, rules, vulnerable, target) {
            Ok(Way { kind, breaking, .. }) => {
                destinations.push(UpgradeTarget { to, kind, breaking, introduces })
            }
            Err(why) => blocked = blocked.or(Some(why)),
        }
    }
    let (mut clears, mut refusals) = (vulnerable.clears.clone(), vulnerable.refusals.clone());
    if let Some(why) = blocked.filter(|_| destinations.is_empty()) {
        refusals.extend(clears.drain(..).map(|it| (it, why.clone())));
    }
    let unfixable =
        refusals.into_iter().map(|(finding, reason)| Unfixable { finding, reason }).collect();
    UpgradeOptions {
        graph: vulnerable.graph,
        package: vulnerable.package,
        clears,
        destinations,
        unfixable,
    }
}

/// How one installed version gets to one target.
struct Way<'a> {
    vulnerable: &'a VulnerablePackage,
    target: &'a Target,
    kind: StepKind,
    breaking: bool,
}

impl<'a> Way<'a> {
    fn new(
        context: &Context,
        rules: &Rules,
        vulnerable: &'a VulnerablePackage,
        target: &'a Target,
    ) -> Result<Self, String> {
        let graph = context.graph(vulnerable.graph);
        let package = &graph.packages[vulnerable.package];
        let to = &target.version;
        let change = context.change(vulnerable.graph, &[vulnerable.package], to);
        if package.bundled {
            let links = context.links(vulnerable.graph);
            let above = links.ancestors(vulnerable.package, None);
            let edges = above.iter().filter(|&&it| graph.packages[it].bundled);
            let holders =
                edges.flat_map(|&it| links.dependants(it)).map(|it| &graph.packages[it.0]);
            let holder = holders.filter(|it| !it.bundled).map(|it| it.name.as_str()).min();
            let holder = holder.unwrap_or("another package");
            return Err(format!(
                "{to} fixes it, but a copy is bundled inside {holder}, where no override reaches it"
            ));
        }
        let objector = change.dependants.iter().find(|it| it.objects());
        if let Some(objector) = objector.filter(|_| !graph.format.has_overrides) {
            return Err(format!(
                "{to} fixes it, but {}, and {} has no override",
                objector.objection(),
                graph.format.name
            ));
        }
        let pinned = change.pins.iter().any(|pin| !change.is_allowed_by(&pin.value));
        let proposer = rules.proposers.get(&package.ecosystem);
        let unsure = proposer.is_some_and(|it| it.needs_override(vulnerable, &change));
        let kind = match package.direct {
            true => StepKind::Upgrade,
            false if change.is_forced() || pinned || unsure => StepKind::Override,
            false => StepKind::Refresh,
        };
        let breaking = objector.is_some() || !package.version.is_compatible(to);
        Ok(Self { vulnerable, target, kind, breaking })
    }
}

/// The sets of versions that one edit can take to their common target: all that the edit reaches,
/// and those of them that it does not break. An override reaches what a refresh does.
fn groups<'a, 'b>(ways: &'b [Way<'a>]) -> Vec<(StepKind, Vec<&'b Way<'a>>)> {
    let mut groups = Vec::new();
    for kind in [StepKind::Refresh, StepKind::Upgrade, StepKind::Override] {
        let reaches = |way: &&Way| {
            way.kind == kind || (kind, way.kind) == (StepKind::Override, StepKind::Refresh)
        };
        let all: Vec<&Way> = ways.iter().filter(reaches).collect();
        let safe: Vec<&Way> = all.iter().copied().filter(|way| !way.breaking).collect();
        let safe = (safe.len() < all.len()).then_some(safe);
        let needed = |group: &Vec<&Way>| group.iter().any(|way| way.kind == kind);
        groups.extend(safe.into_iter().chain([all]).filter(needed).map(|group| (kind, group)));
    }
    groups
}

fn candidate(context: &Context, kind: StepKind, ways: &[&Way]) -> Candidate {
    let (graph, to) = (ways[0].vulnerable.graph, &ways[0].target.version);
    let packages: Vec<usize> = ways.iter().map(|way| way.vulnerable.package).collect();
    let introduces: BTreeSet<&String> =
        ways.iter().flat_map(|way| &way.target.introduces).collect();
    let mut step = Step::of(kind, context.change(graph, &packages, to));
    if kind == StepKind::Override && ways.iter().any(|way| way.vulnerable.newest_in_line_is_unsafe)
    {
        let dependants = step.changes.iter_mut().flat_map(|it| &mut it.dependants);
        dependants
            .filter(|it| it.fit == RangeFit::Allows)
            .for_each(|it| it.fit = RangeFit::Unknown);
    }
    step.breaking = ways.iter().any(|way| way.breaking);
    step.introduces = introduces.into_iter().cloned().collect();
    step.moves =
        packages.iter().map(|&package| Move { graph, package, to: Some(to.clone()) }).collect();
    let claims = ways.iter().flat_map(|way| &way.vulnerable.clears).map(|&it| Claim::whole(it));
    Candidate::new(step, claims.collect())
}
