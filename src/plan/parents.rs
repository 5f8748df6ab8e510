//! Candidates that move a vulnerable package's parent, so that the vulnerability goes with the old
//! tree. A declared parent is upgraded; one further down is refreshed within the ranges on it.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use itertools::Itertools;
use tracing::debug;

use super::candidate::CandidateId;
use super::forecast::{Forecast, Forecaster, NewEdge};
use super::step::Claim;
use super::target::must_clear;
use super::{
    Candidate, Candidates, Change, Dependant, EcosystemRules, Move, PackageHistory, PlanContext,
    RangeFit, Step, StepKind, VulnerablePackage,
};
use crate::model::{
    EdgeKind, FindingId, GraphId, GraphIndex, Package, PackageId, PackageRef, Version,
};
use crate::resolve::THREADS;
use crate::system::threads::in_parallel;

/// How many of a parent's versions are looked at before narrowing down between them.
const PROBES: usize = 24;
/// How many later versions of a parent are tried when the chosen one cannot be confirmed.
const RETRIES: usize = 2;

/// Fetches, all at once, the releases of the vulnerable packages and of all that lead to them.
pub(super) fn prefetch(context: &PlanContext, wanted: &[FindingId]) {
    let vulnerable = wanted.iter().map(|&finding| context.scan.findings[finding].package_ref());
    for in_graph in vulnerable.sorted().dedup().collect_vec().chunk_by(|a, b| a.graph == b.graph) {
        let Some(registry) = context.registry(in_graph[0].graph) else { continue };
        let ancestors = in_graph.iter().flat_map(|&id| context.ancestors(id)).sorted().dedup();
        let packages = ancestors.map(|id| context.package(id)).collect_vec();
        in_parallel(&packages, THREADS, |package| {
            registry.dependencies(&package.name, &package.version)
        });
    }
}

/// The search for upgrades of parents, in each lockfile that has a registry.
pub(super) struct ParentUpgrades<'a> {
    searches: BTreeMap<GraphId, GraphSearch<'a>>,
    /// How often each parent's chosen version could not be confirmed.
    failures: BTreeMap<PackageRef, usize>,
}

impl<'a> ParentUpgrades<'a> {
    /// `vulnerable` is in graph order.
    pub(super) fn new(
        context: &'a PlanContext<'a>,
        rules: &'a EcosystemRules,
        vulnerable: &'a [&'a VulnerablePackage],
    ) -> Self {
        let graphs = vulnerable.chunk_by(|a, b| a.id.graph == b.id.graph);
        let searches = graphs.filter_map(|in_graph| GraphSearch::new(context, rules, in_graph));
        let searches = searches.map(|search| (search.graph, search)).collect();
        Self { searches, failures: BTreeMap::new() }
    }

    pub(super) fn add(&self, out: &mut Candidates) -> Result<()> {
        for search in self.searches.values() {
            let parents = search.descendants.keys().copied().collect_vec();
            for found in in_parallel(&parents, THREADS, |&id| search.upgrades_of(id, None)) {
                out.list.extend(found?);
            }
        }
        Ok(())
    }

    /// Works out the whole new tree of each chosen parent, and returns whether all do as claimed.
    /// A candidate that does not is replaced by one for a later version.
    pub(super) fn confirm(&mut self, chosen: &[CandidateId], out: &mut Candidates) -> Result<bool> {
        let list = &mut out.list;
        let open = chosen.iter().copied().filter(|&id| list[id].unconfirmed).sorted().collect_vec();
        let search = |step: &Step| &self.searches[&step.moves[0].graph];
        let problems = in_parallel(&open, 4, |&id| search(&list[id].step).problem(&list[id].step));
        let mut confirmed = true;
        for (id, problem) in open.into_iter().zip(problems) {
            list[id].unconfirmed = false;
            let Some(problem) = problem? else { continue };
            confirmed = false;
            list[id].is_dropped = true;
            let step = list[id].step.clone();
            debug!("dropped the chosen {} {}: {problem}", step.package, step.to);
            let parent = step.moves[0].package_ref();
            let failures = self.failures.entry(parent).or_default();
            *failures += 1;
            if *failures <= RETRIES {
                list.extend(search(&step).upgrades_of(parent, Some(&step.to))?.into_iter().take(1));
            }
        }
        Ok(confirmed)
    }
}

/// Why a parent's upgrade is dropped once its whole new tree has been worked out.
#[derive(Debug, thiserror::Error)]
enum TreeProblem {
    #[error("the registry does not tell all of its new tree")]
    Unknown,
    #[error("it brings in a KEV or malware vulnerability with {0}")]
    Dangerous(String),
    #[error("its new tree still has a vulnerability that it was to clear")]
    StillVulnerable,
}

/// The search for upgrades of parents in one lockfile.
struct GraphSearch<'a> {
    context: &'a PlanContext<'a>,
    rules: &'a EcosystemRules,
    graph: GraphId,
    index: &'a GraphIndex<'a>,
    vulnerable: &'a [&'a VulnerablePackage],
    /// The vulnerable packages below each parent.
    descendants: BTreeMap<PackageRef, Vec<&'a VulnerablePackage>>,
    /// The names of the vulnerable packages and their parents.
    names: BTreeSet<&'a str>,
    forecaster: Forecaster<'a>,
}

/// A vulnerable package below a parent.
struct Descendant<'a> {
    vulnerable: &'a VulnerablePackage,
    /// The declared dependencies that reach it only through the parent.
    roots: Vec<PackageId>,
    /// Whether those are all that reach it.
    only_below_parent: bool,
}

impl<'a> GraphSearch<'a> {
    fn new(
        context: &'a PlanContext<'a>,
        rules: &'a EcosystemRules,
        vulnerable: &'a [&'a VulnerablePackage],
    ) -> Option<Self> {
        let graph = vulnerable[0].id.graph;
        let index = context.index(graph);
        let forecaster = Forecaster::new(context, index, context.registry(graph)?);
        let (mut descendants, mut names) = (BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
        for &package in vulnerable {
            for ancestor in context.ancestors(package.id) {
                names.insert(context.package(ancestor).name.as_str());
                if ancestor != package.id {
                    descendants.entry(ancestor).or_default().push(package);
                }
            }
        }
        Some(Self { context, rules, graph, index, vulnerable, descendants, names, forecaster })
    }

    /// The lowest version of a parent for each set of findings that some version clears.
    fn upgrades_of(&self, parent: PackageRef, after: Option<&Version>) -> Result<Vec<Candidate>> {
        let history = PackageHistory::of(self.context, parent)?;
        let own_findings = must_clear(self.vulnerable, parent);
        let mut versions = self.allowed_versions(parent, &history);
        versions.retain(|to| {
            after.is_none_or(|after| to > after)
                && own_findings.iter().all(|&finding| self.context.fixes(to, finding))
        });
        if versions.is_empty() {
            return Ok(Vec::new());
        }
        let below = self.descendants[&parent].iter();
        let descendants = below.map(|package| self.descendant(package, parent)).collect_vec();
        let attempt = |to: &Version| {
            let forecast = self.forecaster.forecast(parent.package, to, Some(&self.names))?;
            let mut step = self.step(parent, to, &forecast, &descendants);
            step.introduces.extend(history.introduced(to));
            Some(step).filter(|step| !step.claims.is_empty())
        };

        let mut found: Vec<Candidate> = Vec::new();
        for mut step in turning_points(&versions, attempt) {
            step.claim(&own_findings);
            let adds_nothing = found.iter().any(|Candidate { step: earlier, .. }| {
                earlier.introduces.len() <= step.introduces.len()
                    && step.claims.iter().all(|claim| earlier.claims.contains(claim))
            });
            if !adds_nothing
                && self.rules.add_companions(self.context, self.vulnerable, &mut step)?.is_none()
            {
                found.push(Candidate { unconfirmed: true, ..Candidate::new(step) });
            }
        }
        Ok(found)
    }

    /// The versions that a parent can take with no override, leaving no copy behind.
    fn allowed_versions(&self, parent: PackageRef, history: &PackageHistory) -> Vec<Version> {
        let installed = self.context.package(parent);
        let unexplained = !installed.direct && self.index.is_root(parent.package);
        if installed.bundled || unexplained || self.is_overridden(installed) {
            return Vec::new();
        }
        let mut dependants = self.context.dependants(parent, &installed.version);
        // A declared package's peers can be moved along.
        dependants.retain(|dependant| !installed.direct || dependant.kind != EdgeKind::Peer);
        let in_range = |to: &Version| {
            let allows = |range| self.context.allows(installed.ecosystem, range, to);
            dependants.iter().all(|dependant| dependant.requirement.as_deref().is_some_and(allows))
        };
        let later = history.later_versions().into_iter().filter(|later| later.refusal.is_none());
        later
            .map(|later| later.version)
            .filter(|to| in_range(to) && !history.would_fail(to))
            .collect()
    }

    fn is_overridden(&self, package: &Package) -> bool {
        self.index.graph.overrides.iter().any(|pin| pin.package == package.name)
    }

    fn descendant(&self, vulnerable: &'a VulnerablePackage, parent: PackageRef) -> Descendant<'a> {
        let bypassing = self.index.ancestors(vulnerable.id.package, Some(parent.package));
        let roots = self.context.roots(vulnerable.id).into_iter();
        let (others, roots): (Vec<_>, Vec<_>) = roots.partition(|root| bypassing.contains(root));
        Descendant { vulnerable, roots, only_below_parent: others.is_empty() }
    }

    /// The step that moves a parent to `to`, claiming the findings that its new tree is free of.
    fn step(
        &self,
        parent: PackageRef,
        to: &Version,
        forecast: &Forecast,
        descendants: &[Descendant],
    ) -> Step {
        let installed = self.context.package(parent);
        let kind = if installed.direct { StepKind::Upgrade } else { StepKind::Refresh };
        let mut step = Step::new(kind, self.context.change(&[parent], to));
        step.breaking = !installed.stays_on_line(to);
        step.moves.push(Move::new(parent, Some(to)));
        for Descendant { vulnerable, roots, only_below_parent } in descendants {
            let descendant @ Package { name, .. } = self.context.package(vulnerable.id);
            let keeps_pin = self.index.graph.format.keeps_unused_pins;
            let mut gone = vulnerable.wanted.clone();
            gone.retain(|&finding| !keeps_pin && !self.remains(forecast, finding));
            let all_gone = vulnerable.clears.iter().all(|finding| gone.contains(finding));
            let claimed_before = step.claims.len();
            let mut to =
                forecast.new.iter().find(|new| new.name == *name).map(|new| new.version.clone());
            if !(all_gone && *only_below_parent)
                && let Some(change) = self.unblocked_refresh(vulnerable, parent.package, forecast)
            {
                step.claim(&vulnerable.clears);
                step.breaking |= !descendant.stays_on_line(&change.to);
                let target = vulnerable.target(&change.to);
                step.introduces.extend(target.iter().flat_map(|target| target.introduces.clone()));
                to = Some(change.to.clone());
                step.changes.push(change);
            } else if *only_below_parent {
                step.claim(&gone);
            } else {
                for (&finding, &root) in gone.iter().cartesian_product(roots) {
                    step.claims.push(Claim { finding, below: Some(root) });
                }
            }
            if step.claims.len() > claimed_before {
                step.moves.push(Move::new(vulnerable.id, to.as_ref()));
            }
        }
        step
    }

    /// Whether a tree has the vulnerability of a finding, in any version of its package.
    fn remains(&self, forecast: &Forecast, finding: FindingId) -> bool {
        let package = self.context.scan.package(&self.context.scan.findings[finding]);
        let kept = forecast.kept.iter().map(|&id| &self.index.graph.packages[id]);
        let kept = kept.map(|kept| (&kept.name, &kept.version));
        let new = forecast.new.iter().map(|new| (&new.name, &new.version));
        let mut same_name = kept.chain(new).filter(|(name, _)| **name == package.name);
        same_name.any(|(_, to)| self.is_overridden(package) || !self.context.fixes(to, finding))
    }

    /// The refresh of a vulnerable package that only the parent's old tree stands in the way of.
    fn unblocked_refresh(
        &self,
        vulnerable: &VulnerablePackage,
        parent: PackageId,
        forecast: &Forecast,
    ) -> Option<Change> {
        let (context, index, id) = (self.context, self.index, vulnerable.id);
        let installed = context.package(id);
        let lowest = &vulnerable.targets.first()?.version;
        let cannot_refresh = installed.direct
            || installed.bundled
            || vulnerable.newest_in_line_is_unsafe
            || self.is_overridden(installed);
        if cannot_refresh || !context.dependants(id, lowest).iter().any(Dependant::objects) {
            return None;
        }
        let allows = |edge: &NewEdge, to| context.allows(installed.ecosystem, &edge.need.range, to);
        // Where only one version is installed, every range on it concerns that one.
        let one_version = index.graph.format.installs_one_version;
        let edges = forecast.edges.iter().filter(|edge| edge.need.name == installed.name);
        let edges = edges.filter(|edge| one_version || allows(edge, &installed.version));
        let mut targets = vulnerable.targets.iter().map(|target| &target.version);
        let to = targets.find(|to| edges.clone().all(|it| !it.need.bundled && allows(it, to)))?;

        let has_other_path =
            |id| index.ancestors(id, Some(parent)).iter().any(|&up| index.is_root(up));
        let stays = |id| id != parent && (forecast.kept.contains(&id) || has_other_path(id));
        let mut change = context.change(&[id], to);
        // The change lists its dependants in the index's order.
        let mut dependants = index.dependants(id.package);
        change.dependants.retain(|_| dependants.next().is_some_and(|(package, _)| stays(package)));
        change.dependants.extend(edges.map(|NewEdge { from, need }| {
            Dependant::published(&from.name, &from.version, need, RangeFit::Allows)
        }));
        let all_allow = change.dependants.iter().all(|dependant| dependant.fit == RangeFit::Allows);
        (all_allow && !change.dependants.is_empty()).then_some(change)
    }

    /// Checks a step against the parent's whole new tree.
    fn problem(&self, step: &Step) -> Result<Option<TreeProblem>> {
        let PlanContext { scan, db, .. } = self.context;
        let Some(forecast) = self.forecaster.forecast(step.moves[0].package, &step.to, None) else {
            return Ok(Some(TreeProblem::Unknown));
        };
        let has_change = |name: &str| step.changes.iter().any(|change| change.package == name);
        db.prefetch(forecast.new.iter().map(|new| (step.ecosystem, &*new.name)));
        for new in forecast.new.iter().filter(|new| !has_change(&new.name)) {
            let vulnerabilities = db.vulnerabilities(step.ecosystem, &new.name)?;
            if vulnerabilities.iter().any(|it| it.is_kev_or_malware() && it.affects(&new.version)) {
                return Ok(Some(TreeProblem::Dangerous(new.name.clone())));
            }
        }
        let stays = |&finding: &FindingId| {
            !has_change(&scan.package(&scan.findings[finding]).name)
                && self.remains(&forecast, finding)
        };
        Ok(step.claimed_findings().any(stays).then_some(TreeProblem::StillVulnerable))
    }
}

/// The steps for the versions where the outcome changes, ascending. It tries the ends of each
/// release line and a spread between them, then halves each gap whose ends differ.
fn turning_points(versions: &[Version], attempt: impl Fn(&Version) -> Option<Step>) -> Vec<Step> {
    let stride = versions.len().div_ceil(PROBES);
    let major = |index: usize| versions.get(index).map(|version| version.release()[0]);
    let is_probe = |&index: &usize| index % stride == 0 || major(index + 1) != major(index);
    let probe = |index: usize| (index, attempt(&versions[index]));
    let mut tried: BTreeMap<_, _> = (0..versions.len()).filter(is_probe).map(probe).collect();
    loop {
        let outcome =
            |index| tried[index].as_ref().map(|step| (&step.claims, step.introduces.is_empty()));
        let mut gaps = tried.keys().tuple_windows();
        match gaps.find(|&(low, high)| high - low > 1 && outcome(low) != outcome(high)) {
            Some((&low, &high)) => tried.extend([probe(low.midpoint(high))]),
            None => return tried.into_values().flatten().collect(),
        }
    }
}
