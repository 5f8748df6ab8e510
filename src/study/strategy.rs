//! The two planners and the four baselines. Each gives fixes in order, and covers all it can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::{Duration, Instant};

use itertools::Itertools;
use typed_index_collections::TiVec;

use super::instance::{ElementId, Fix, FixId, Instance, Model};
use super::schedule;
use super::shuffle::shuffle;
use crate::advisory::Severity;
use crate::plan::cover::{self, Problem, Set};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strategy {
    Greedy,
    Exact,
    Random,
    Cvss,
    Epss,
    Dependabot,
}

impl Strategy {
    /// In the order of the paper's `results.csv`.
    pub(super) const ALL: [Self; 6] =
        [Self::Greedy, Self::Exact, Self::Random, Self::Cvss, Self::Epss, Self::Dependabot];

    /// In the order that people are shown them.
    pub(super) const SHOWN: [Self; 6] =
        [Self::Exact, Self::Greedy, Self::Epss, Self::Cvss, Self::Dependabot, Self::Random];

    /// The paper's name for it.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Greedy => "kevgraph_greedy",
            Self::Exact => "kevgraph_ilp",
            Self::Random => "baseline_random",
            Self::Cvss => "baseline_cvss",
            Self::Epss => "baseline_epss",
            Self::Dependabot => "baseline_dependabot",
        }
    }

    /// Its name in tables and figures.
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Greedy => "Greedy",
            Self::Exact => "Exact",
            Self::Random => "Random (seed 0)",
            Self::Cvss => "CVSS-first",
            Self::Epss => "EPSS-first",
            Self::Dependabot => "Dependabot-style",
        }
    }
}

/// What is gained by covering some elements: their counts, and their highest scores. A score is
/// kept as its bits, which sort as it does since none is negative. A missing score is zero.
#[derive(Default)]
struct Gain {
    findings: usize,
    kev: usize,
    malware: bool,
    severity: Option<Severity>,
    cvss: u64,
    epss: u64,
}

impl Gain {
    fn of<'a>(instance: &Instance, elements: impl IntoIterator<Item = &'a ElementId>) -> Self {
        let bits = |score: Option<f64>| score.unwrap_or_default().abs().to_bits();
        let mut gain = Self::default();
        for &element in elements {
            let vulnerability = instance.vulnerability_of(element);
            let findings = instance.elements[element].findings;
            gain.findings += findings;
            gain.kev += if vulnerability.kev.is_some() { findings } else { 0 };
            gain.malware |= vulnerability.malware;
            gain.severity = gain.severity.max(vulnerability.severity);
            gain.cvss = gain.cvss.max(bits(vulnerability.cvss));
            gain.epss = gain.epss.max(bits(vulnerability.epss));
        }
        gain
    }
}

pub(super) struct ExactPlan {
    pub(super) order: Vec<FixId>,
    /// Whether it is proved shortest.
    pub(super) optimal: bool,
    /// The shortest plan has at least this many steps.
    pub(super) lower_bound: usize,
}

/// The fewest fixes. The paper orders them afterwards; a campaign also chooses them so that KEV
/// takes the fewest steps.
pub(super) fn exact(instance: &Instance, budget: Duration) -> ExactPlan {
    let is_campaign = instance.model == Model::Campaign;
    let is_urgent = |element| is_campaign && instance.vulnerability_of(element).kev.is_some();
    let set = |fix: &Fix| {
        let elements = fix.covers.iter().copied().map_into().collect();
        Set { elements, breaking: false, cost: fix.cost }
    };
    let urgent = instance.elements.keys().map(is_urgent).collect();
    let problem = Problem { urgent, sets: instance.fixes.iter().map(set).collect() };
    let cover = cover::solve(&problem, Instant::now() + budget);

    let by_urgency = |sets: Vec<usize>| {
        sets.into_iter().map(FixId::from).sorted_by_cached_key(|&fix| {
            let gain = Gain::of(instance, &instance.fixes[fix].covers);
            Reverse((gain.kev, gain.malware, gain.cvss, gain.epss, gain.findings))
        })
    };
    let first = schedule::earliest_kev(instance, by_urgency(cover.first).as_slice());
    let order = without_redundant(instance, first.into_iter().chain(by_urgency(cover.rest)));
    ExactPlan { order, optimal: cover.optimal, lower_bound: cover.lower_bound }
}

/// Always the fix that covers the most of what is left; then KEV, CVSS and EPSS break ties.
pub(super) fn greedy(instance: &Instance) -> Vec<FixId> {
    let score = |fix: FixId, covered: &TiVec<ElementId, bool>| {
        let gain =
            Gain::of(instance, instance.fixes[fix].covers.iter().filter(|&&id| !covered[id]));
        (gain.findings, gain.kev, gain.cvss, gain.epss, Reverse(fix))
    };
    let mut covered = instance.per_element(false);
    let mut heap: BinaryHeap<_> = instance.fixes.keys().map(|fix| score(fix, &covered)).collect();
    let mut order = Vec::new();
    // A score only falls, so a fix whose score is still what the heap says is the best.
    while let Some(known @ (1.., .., Reverse(fix))) = heap.pop() {
        let current @ (findings, ..) = score(fix, &covered);
        if current == known {
            instance.fixes[fix].covers.iter().for_each(|&element| covered[element] = true);
            order.push(fix);
        } else if findings > 0 {
            heap.push(current);
        }
    }
    order
}

pub(super) fn random(instance: &Instance, seed: u32) -> Vec<FixId> {
    let mut order = instance.fixes.keys().collect_vec();
    shuffle(&mut order, seed);
    without_redundant(instance, order)
}

pub(super) fn cvss_first(instance: &Instance) -> Vec<FixId> {
    sorted(instance, |_, gain| Reverse(gain.cvss))
}

pub(super) fn epss_first(instance: &Instance) -> Vec<FixId> {
    sorted(instance, |_, gain| Reverse(gain.epss))
}

/// By severity, and then by package name.
pub(super) fn dependabot(instance: &Instance) -> Vec<FixId> {
    let severity = |gain: Gain| gain.severity.unwrap_or(Severity::Low);
    sorted(instance, |fix, gain| (Reverse(severity(gain)), fix.package.to_lowercase()))
}

fn sorted<K: Ord>(instance: &Instance, key: impl Fn(&Fix, Gain) -> K) -> Vec<FixId> {
    let key =
        |&id: &FixId| key(&instance.fixes[id], Gain::of(instance, &instance.fixes[id].covers));
    without_redundant(instance, instance.fixes.keys().sorted_by_cached_key(key))
}

/// Skips each fix that covers nothing new.
fn without_redundant(instance: &Instance, order: impl IntoIterator<Item = FixId>) -> Vec<FixId> {
    let mut covered = instance.per_element(false);
    let covers_more = |&fix: &FixId| {
        let covers = instance.fixes[fix].covers.iter();
        covers.filter(|&&element| !std::mem::replace(&mut covered[element], true)).count() > 0
    };
    order.into_iter().filter(covers_more).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::super::instance::ids;
    use super::*;

    const BUDGET: Duration = Duration::from_secs(60);

    #[test]
    fn the_exact_plan_avoids_the_large_fix_that_greedy_takes() {
        let fixes: &[&[usize]] = &[&[0, 1, 3, 4], &[0, 1, 2], &[3, 4, 5]];
        let instance = Instance::sample(Model::Paper, &[1, 2, 3, 4, 5, 0], 1, fixes);
        assert_eq!(greedy(&instance), ids(&[0, 2, 1]));
        assert_eq!(exact(&instance, BUDGET).order, ids(&[2, 1]));
    }

    #[test]
    fn dependabot_sorts_by_bucket_and_then_by_name_in_any_case() {
        let mut instance =
            Instance::sample(Model::Paper, &[0, 1, 2, 3], 0, &[&[0], &[1], &[2], &[3]]);
        let (low, high) = (Some(Severity::Low), Some(Severity::High));
        let rows = [("d", low), ("B", high), ("a", high), ("c", None)];
        for (index, (package, severity)) in rows.into_iter().enumerate() {
            instance.fixes.raw[index].package = package.into();
            instance.vulnerabilities.raw[index].severity = severity;
        }
        assert_eq!(dependabot(&instance), ids(&[2, 1, 3, 0]));
    }

    #[test]
    fn every_strategy_covers_the_same_elements_and_none_is_shorter_than_the_exact_one() {
        let mut rng = fastrand::Rng::with_seed(6);
        for round in 0..200 {
            let owners: Vec<usize> = (0..10).map(|_| rng.usize(0..6)).collect();
            let mut draw = |_| (0..10).filter(|_| rng.u8(0..4) == 0).collect::<Vec<usize>>();
            let fixes: Vec<Vec<usize>> = (0..8).map(&mut draw).collect();
            let borrowed: Vec<&[usize]> = fixes.iter().map(Vec::as_slice).collect();
            let instance = &Instance::sample(Model::Campaign, &owners, 2, &borrowed);
            let covered = |plan: &[FixId]| -> BTreeSet<usize> {
                plan.iter().flat_map(|&fix| &fixes[usize::from(fix)]).copied().collect()
            };
            let best = exact(instance, BUDGET).order;
            assert_eq!(covered(&best), fixes.iter().flatten().copied().collect());
            let plans = [greedy, cvss_first, epss_first, dependabot].map(|plan| plan(instance));
            for plan in plans.into_iter().chain([random(instance, round)]) {
                assert_eq!(covered(&plan), covered(&best));
                assert!(plan.len() >= best.len(), "{fixes:?}");
            }
        }
    }
}
