//! Candidate edits that move a vulnerable package's parent, so that the vulnerability goes with its old tree.
//! A declared parent is upgraded; one further down is refreshed inside its dependants' ranges.

use std::collections::{BTreeMap, BTreeSet};

use super::candidate::{Candidate, Candidates};
use super::change::{Change, Dependant, RangeFit};
use super::context::Context;
use super::forecast::{Forecast, Forecaster};
use super::proposer::Rules;
use super::step::{Claim, Move, Step, StepKind};
use super::target::{PackageHistory, VulnerablePackage};
use crate::model::{EdgeKind, GraphIndex, Package, Version};
use crate::resolve::THREADS;
use crate::system::threads::in_parallel;

/// How many of a parent's versions are looked at before narrowing down between them.
const PROBES: usize = 24;
/// How many later versions of a parent are tried when the chosen one does not hold up.
const RETRIES: usize = 2;

/// Gets, all at once, the releases of the vulnerable packages and of all that lead to them.
pub(crate) fn prefetch(context: &Context, wanted: &[usize]) {
    let findings = wanted.iter().map(|&it| &context.scan.findings[it]);
    let vulnerable: BTreeSet<_> = findings.map(|it| (it.graph, it.package)).collect();
    for vulnerable in Vec::from_iter(vulnerable).chunk_by(|a, b| a.0 == b.0) {
        let graph = vulnerable[0].0;
        if let Some(registry) = context.registry(graph) {
            let above: BTreeSet<_> = vulnerable
                .iter()
                .flat_map(|it| context.links(graph).ancestors(it.1, None))
                .collect();
            let above: Vec<&Package> =
                above.into_iter().map(|it| context.package(graph, it)).collect();
            in_parallel(&above, THREADS, |it| drop(registry.needs(&it.name, &it.version)));
        }
    }
}

pub(crate) struct Parents<'a> {
    searches: BTreeMap<usize, Search<'a>>,
    retries: BTreeMap<(usize, usize), usize>,
}

impl<'a> Parents<'a> {
    /// `vulnerable` is in graph order.
    pub(crate) fn new(
        context: &'a Context<'a>,
        rules: &'a Rules,
        vulnerable: &'a [&'a VulnerablePackage],
    ) -> Self {
        let graphs = vulnerable.chunk_by(|a, b| a.graph == b.graph);
        let searches = graphs.filter_map(|vulnerable| {
            Some((vulnerable[0].graph, Search::new(context, rules, vulnerable)?))
        });
        Self { searches: searches.collect(), retries: BTreeMap::new() }
    }

    pub(crate) fn add(&self, out: &mut Candidates) -> anyhow::Result<()> {
        for search in self.searches.values() {
            let parents: Vec<usize> = search.below.keys().copied().collect();
            for found in in_parallel(&parents, THREADS, |&it| search.upgrades_of(it, None)) {
                out.edits.extend(found?);
            }
        }
        Ok(())
    }

    /// Works out the whole new tree of each chosen parent. Returns whether all hold up; those that
    /// do not give way to a later version.
    pub(crate) fn confirm(
        &mut self,
        chosen: &[usize],
        candidates: &mut Candidates,
    ) -> anyhow::Result<bool> {
        let edits = &mut candidates.edits;
        let mut open: Vec<usize> =
            chosen.iter().copied().filter(|&it| edits[it].provisional).collect();
        open.sort_unstable();
        let search = |edit: &Candidate| &self.searches[&edit.step.moves[0].graph];
        let verdicts = in_parallel(&open, 4, |&it| search(&edits[it]).holds_up(&edits[it]));
        let mut all = true;
        for (index, verdict) in open.into_iter().zip(verdicts).rev() {
            edits[index].provisional = false;
            if !verdict? {
                all = false;
                let failed = edits.remove(index);
                let Move { graph, package, .. } = failed.step.moves[0];
                let retries = self.retries.entry((graph, package)).or_default();
                *retries += 1;
                if *retries <= RETRIES {
                    let later = search(&failed).upgrades_of(package, Some(&failed.step.to))?;
                    edits.extend(later.into_iter().take(1));
                }
            }
        }
        Ok(all)
    }
}

/// The parents in one lockfile.
struct Search<'a> {
    context: &'a Context<'a>,
    rules: &'a Rules,
    graph: usize,
    links: &'a GraphIndex<'a>,
    vulnerable: &'a [&'a VulnerablePackage],
    /// Each parent's vulnerable descendants.
    below: BTreeMap<usize, Vec<&'a VulnerablePackage>>,
    /// The vulnerable packages and their parents.
    names: BTreeSet<&'a str>,
    forecaster: Forecaster<'a>,
}

/// A vulnerable package below a parent.
struct Descendant<'a> {
    vulnerable: &'a VulnerablePackage,
    installed: &'a Package,
    /// The declared dependencies that reach it only through the parent.
    through: Vec<usize>,
    /// Whether those are all that reach it.
    only_through: bool,
}

impl<'a> Search<'a> {
    fn new(
        context: &'a Context<'a>,
        rules: &'a Rules,
        vulnerable: &'a [&'a VulnerablePackage],
    ) -> Option<Self> {
        let graph = vulnerable[0].graph;
        let forecaster = Forecaster::new(context, graph, context.registry(graph)?);
        let links = context.links(graph);
        let (mut below, mut names) = (BTreeMap::<usize, Vec<_>>::new(), BTreeSet::new());
        for &it in vulnerable {
            for above in links.ancestors(it.package, None) {
                names.insert(links.graph.packages[above].name.as_str());
                if above != it.package {
                    below.entry(above).or_default().push(it);
                }
            }
        }
        Some(Self { context, rules, graph, links, vulnerable, below, names, forecaster })
    }

    /// The lowest version of a parent for each set of findings that some version clears.
    fn upgrades_of(
        &self,
        parent: usize,
        after: Option<&Version>,
    ) -> anyhow::Result<Vec<Candidate>> {
        let history = PackageHistory::of(self.context, self.graph, parent)?;
        let own = self.vulnerable.iter().filter(|it| it.package == parent);
        let own: Vec<usize> = own.flat_map(|it| it.clears.iter().copied()).collect();
        let mut versions = self.open_versions(parent, &history);
        versions.retain(|to| {
            after.is_none_or(|it| to > it)
                && own.iter().all(|&it| !self.context.scan.findings[it].vulnerability.affects(to))
        });
        if versions.is_empty() {
            return Ok(Vec::new());
        }
        let descendants: Vec<_> =
            self.below[&parent].iter().map(|it| self.descendant(it, parent)).collect();
        let attempt = |to: &Version| {
            let forecast = self.forecaster.forecast(parent, to, Some(&self.names))?;
            let mut candidate = self.candidate(parent, to, &forecast, &descendants);
            candidate.step.introduces.extend(history.target(to).introduces);
            Some(candidate).filter(|it| !it.claims.is_empty())
        };

        let mut found: Vec<Candidate> = Vec::new();
        for mut candidate in turning_points(&versions, attempt) {
            candidate.claims.extend(own.iter().map(|&it| Claim::whole(it)));
            let adds_nothing = found.iter().any(|earlier| {
                earlier.step.introduces.len() <= candidate.step.introduces.len()
                    && candidate.claims.iter().all(|it| earlier.claims.contains(it))
            });
            if !adds_nothing
                && self.rules.join(self.context, self.vulnerable, &mut candidate)?.is_ok()
            {
                found.push(candidate);
            }
        }
        Ok(found)
    }

    /// The versions that a parent can take with no override, leaving no copy behind.
    fn open_versions(&self, parent: usize, history: &PackageHistory) -> Vec<Version> {
        let installed = &self.links.graph.packages[parent];
        let unexplained = !installed.direct && self.links.is_root(parent);
        if installed.bundled || unexplained || self.is_overridden(installed) {
            return Vec::new();
        }
        let dependants = self.context.dependants(self.graph, parent, &installed.version);
        // A declared package's peers can be moved along.
        let binding: Vec<_> =
            dependants.iter().filter(|it| !installed.direct || it.kind != EdgeKind::Peer).collect();
        let allowed = |to: &Version| {
            binding.iter().all(|it| {
                it.requirement
                    .as_ref()
                    .is_some_and(|it| self.context.allows(installed.ecosystem, it, to))
            })
        };
        let open =
            history.offers().into_iter().filter(|it| it.refusal.is_none()).map(|it| it.version);
        open.filter(|to| allowed(to) && !history.would_fail(to)).collect()
    }

    fn is_overridden(&self, package: &Package) -> bool {
        self.links.graph.overrides.iter().any(|it| it.package == package.name)
    }

    fn descendant(&self, vulnerable: &'a VulnerablePackage, parent: usize) -> Descendant<'a> {
        let around = self.links.ancestors(vulnerable.package, Some(parent));
        let roots = self
            .links
            .ancestors(vulnerable.package, None)
            .into_iter()
            .filter(|&it| self.links.is_root(it));
        let (others, through): (Vec<_>, Vec<_>) = roots.partition(|it| around.contains(it));
        let installed = &self.links.graph.packages[vulnerable.package];
        Descendant { vulnerable, installed, through, only_through: others.is_empty() }
    }

    fn candidate(
        &self,
        parent: usize,
        to: &Version,
        forecast: &Forecast,
        descendants: &[Descendant],
    ) -> Candidate {
        let installed = &self.links.graph.packages[parent];
        let kind = if installed.direct { StepKind::Upgrade } else { StepKind::Refresh };
        let mut step = Step::of(kind, self.context.change(self.graph, &[parent], to));
        step.breaking = !installed.version.is_compatible(to);
        step.moves.push(Move { graph: self.graph, package: parent, to: Some(to.clone()) });
        let mut claims = Vec::new();
        for descendant in descendants {
            let Descendant { vulnerable, installed, through, only_through } = descendant;
            let gone = vulnerable.wanted.iter().copied().filter(|&it| !self.holds(forecast, it));

            let gone: Vec<usize> =
                gone.filter(|_| !self.links.graph.format.keeps_unused_pins).collect();
            let settled = *only_through && vulnerable.clears.iter().all(|it| gone.contains(it));
            let before = claims.len();
            let mut to =
                forecast.new.iter().find(|it| it.0 == installed.name).map(|it| it.1.clone());
            if let Some(change) =
                (!settled).then(|| self.unblocked(descendant, parent, forecast)).flatten()
            {
                claims.extend(vulnerable.clears.iter().map(|&it| Claim::whole(it)));
                step.breaking |= !installed.version.is_compatible(&change.to);
                step.introduces.extend(
                    vulnerable.target(&change.to).iter().flat_map(|it| it.introduces.clone()),
                );
                to = Some(change.to.clone());
                step.changes.push(change);
            } else if *only_through {
                claims.extend(gone.into_iter().map(Claim::whole));
            } else {
                let below =
                    |finding| through.iter().map(move |&root| Claim { finding, below: Some(root) });
                claims.extend(gone.into_iter().flat_map(below));
            }
            if claims.len() > before {
                step.moves.push(Move { graph: self.graph, package: vulnerable.package, to });
            }
        }
        Candidate { step, claims, provisional: true }
    }

    /// Whether a tree has the vulnerability of a finding, in any version of its package.
    fn holds(&self, forecast: &Forecast, finding: usize) -> bool {
        let finding = &self.context.scan.findings[finding];
        let package = self.context.scan.package(finding);
        let kept = forecast
            .kept
            .iter()
            .map(|&it| &self.links.graph.packages[it])
            .map(|it| (&it.name, &it.version));
        let all = kept.chain(forecast.new.iter().map(|it| (&it.0, &it.1)));
        all.filter(|it| *it.0 == package.name)
            .any(|it| self.is_overridden(package) || finding.vulnerability.affects(it.1))
    }

    /// The refresh of a vulnerable package that only the parent's old tree stands in the way of.
    fn unblocked(
        &self,
        descendant: &Descendant,
        parent: usize,
        forecast: &Forecast,
    ) -> Option<Change> {
        let Descendant { vulnerable, installed, .. } = descendant;
        let first = &vulnerable.targets.first()?.version;
        let fixed = installed.direct
            || installed.bundled
            || vulnerable.newest_in_line_is_unsafe
            || self.is_overridden(installed);
        if fixed
            || !self
                .context
                .dependants(self.graph, vulnerable.package, first)
                .iter()
                .any(Dependant::objects)
        {
            return None;
        }
        let allows =
            |range: &str, version| self.context.allows(installed.ecosystem, range, version);
        // Where only one version is installed, every range on it concerns that one.
        let asking = forecast.needs.iter().filter(|(_, _, need)| {
            need.name == installed.name
                && (self.links.graph.format.installs_one_version
                    || allows(&need.range, &installed.version))
        });
        let asking: Vec<_> = asking.collect();
        let target = vulnerable
            .targets
            .iter()
            .find(|to| asking.iter().all(|it| !it.2.bundled && allows(&it.2.range, &to.version)))?;

        let replaced = |holder: usize| {
            let alone = || {
                !self.links.ancestors(holder, Some(parent)).iter().any(|&it| self.links.is_root(it))
            };
            holder == parent || !forecast.kept.contains(&holder) && alone()
        };
        let mut change = self.context.change(self.graph, &[vulnerable.package], &target.version);
        let mut holders = self.links.dependants(vulnerable.package);
        change.dependants.retain(|_| holders.next().is_some_and(|it| !replaced(it.0)));
        let dependants_that_allow =
            asking.iter().map(|it| Dependant::published(&it.0, &it.1, &it.2, RangeFit::Allows));
        change.dependants.extend(dependants_that_allow);
        let free = !change.dependants.is_empty()
            && change.dependants.iter().all(|it| it.fit == RangeFit::Allows);
        free.then_some(change)
    }

    /// Whether the parent's whole new tree is free of what the edit claims, and brings in no KEV
    /// or malware vulnerability.
    fn holds_up(&self, edit: &Candidate) -> anyhow::Result<bool> {
        let Candidate { step, claims, .. } = edit;
        let parent = step.moves[0].package;
        let Some(forecast) = self.forecaster.forecast(parent, &step.to, None) else {
            return Ok(false);
        };
        let moved_by_name = |name: &str| step.changes.iter().any(|it| it.package == name);
        let scan = self.context.scan;
        let stays = |claim: &Claim| {
            !moved_by_name(&scan.package(&scan.findings[claim.finding]).name)
                && self.holds(&forecast, claim.finding)
        };
        let new: Vec<_> =
            forecast.new.iter().map(|it| (step.ecosystem, it.0.as_str(), Some(&it.1))).collect();
        self.context.db.prefetch(&new)?;
        for (name, version) in forecast.new.iter().filter(|it| !moved_by_name(&it.0)) {
            if self
                .context
                .db
                .vulnerabilities(step.ecosystem, name)?
                .iter()
                .any(|it| it.is_kev_or_malware() && it.affects(version))
            {
                return Ok(false);
            }
        }
        Ok(!claims.iter().any(stays))
    }
}

/// The attempts at the versions where the outcome changes, ascending. It tries the ends of each
/// release line and a spread between them, then halves each gap whose ends differ.
fn turning_points(
    versions: &[Version],
    attempt: impl Fn(&Version) -> Option<Candidate>,
) -> Vec<Candidate> {
    let stride = versions.len().div_ceil(PROBES);
    let ends_line = |at: usize| {
        versions.get(at + 1).is_none_or(|next| next.release()[0] != versions[at].release()[0])
    };
    let probes = (0..versions.len()).filter(|&at| at % stride == 0 || ends_line(at));
    let mut tried: BTreeMap<usize, _> = probes.map(|at| (at, attempt(&versions[at]))).collect();
    let outcome = |it: &Option<Candidate>| {
        it.as_ref().map(|it| (it.claims.clone(), it.step.introduces.is_empty()))
    };
    loop {
        let mut pairs = tried.iter().zip(tried.iter().skip(1));
        let gap = pairs.find(|(low, high)| high.0 - low.0 > 1 && outcome(low.1) != outcome(high.1));
        let Some(middle) = gap.map(|(low, high)| low.0.midpoint(*high.0)) else { break };
        tried.insert(middle, attempt(&versions[middle]));
    }
    tried.into_values().flatten().collect()
}
