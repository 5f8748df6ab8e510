//! The two planners and the four baselines. Each gives fixes in order, and covers all it can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::{Duration, Instant};

use super::instance::{Fix, Instance, Model};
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

/// What some elements amount to. A score is kept as its bits, which order as it does since none
/// is negative, and a missing score is zero.
#[derive(Clone, Copy, Default)]
struct Worth {
    findings: usize,
    kev: usize,
    malware: bool,
    severity: Option<Severity>,
    cvss: u64,
    epss: u64,
}

impl Worth {
    fn of(instance: &Instance, elements: impl IntoIterator<Item = usize>) -> Self {
        let bits = |score: Option<f64>| score.unwrap_or_default().abs().to_bits();
        elements.into_iter().fold(Self::default(), |sum, element| {
            let (vulnerability, findings) =
                (instance.vulnerability_of(element), instance.elements[element].findings);
            Self {
                findings: sum.findings + findings,
                kev: sum.kev + if vulnerability.kev.is_some() { findings } else { 0 },
                malware: sum.malware || vulnerability.malware,
                severity: sum.severity.max(vulnerability.severity),
                cvss: sum.cvss.max(bits(vulnerability.cvss)),
                epss: sum.epss.max(bits(vulnerability.epss)),
            }
        })
    }

    fn of_fix(instance: &Instance, fix: &Fix) -> Self {
        Self::of(instance, fix.covers.iter().copied())
    }
}

pub(super) struct Exact {
    pub(super) order: Vec<usize>,
    pub(super) optimal: bool,
    /// The shortest plan has at least this many steps.
    pub(super) lower_bound: usize,
}

/// The fewest fixes. The paper orders them afterwards; a campaign also chooses them so that KEV
/// takes the fewest steps.
pub(super) fn exact(instance: &Instance, budget: Duration) -> Exact {
    let is_campaign = instance.model == Model::Campaign;
    let is_urgent = |element| is_campaign && instance.vulnerability_of(element).kev.is_some();
    let set = |fix: &Fix| Set { elements: fix.covers.clone(), breaking: false, cost: fix.cost };
    let problem = Problem {
        urgent: (0..instance.elements.len()).map(is_urgent).collect(),
        sets: instance.fixes.iter().map(set).collect(),
    };
    let cover = cover::solve(&problem, Instant::now() + budget);

    let by_urgency = |mut fixes: Vec<usize>| {
        fixes.sort_by_cached_key(|&fix| {
            let it = Worth::of_fix(instance, &instance.fixes[fix]);
            Reverse((it.kev, it.malware, it.cvss, it.epss, it.findings))
        });
        fixes
    };
    let mut order = schedule::earliest_kev(instance, &by_urgency(cover.first));
    order.extend(by_urgency(cover.rest));
    let order = without_idle(instance, order);
    Exact { order, optimal: cover.optimal, lower_bound: cover.lower_bound }
}

/// Always the fix that covers the most of what is left; then KEV, CVSS and EPSS break ties.
pub(super) fn greedy(instance: &Instance) -> Vec<usize> {
    let score = |fix: usize, covered: &[bool]| {
        let open = instance.fixes[fix].covers.iter().copied().filter(|&it| !covered[it]);
        let it = Worth::of(instance, open);
        (it.findings, it.kev, it.cvss, it.epss, Reverse(fix))
    };
    let mut covered = vec![false; instance.elements.len()];
    let mut heap: BinaryHeap<_> = (0..instance.fixes.len()).map(|it| score(it, &covered)).collect();
    let mut order = Vec::new();
    // A score only falls, so a fix whose score is still what the heap says is the best.
    while let Some(known @ (1.., .., Reverse(fix))) = heap.pop() {
        let current = score(fix, &covered);
        if current == known {
            instance.fixes[fix].covers.iter().for_each(|&it| covered[it] = true);
            order.push(fix);
        } else if current.0 > 0 {
            heap.push(current);
        }
    }
    order
}

pub(super) fn random(instance: &Instance, seed: u32) -> Vec<usize> {
    let mut order: Vec<usize> = (0..instance.fixes.len()).collect();
    shuffle(&mut order, seed);
    without_idle(instance, order)
}

pub(super) fn cvss_first(instance: &Instance) -> Vec<usize> {
    sorted(instance, |fix| Reverse(Worth::of_fix(instance, fix).cvss))
}

pub(super) fn epss_first(instance: &Instance) -> Vec<usize> {
    sorted(instance, |fix| Reverse(Worth::of_fix(instance, fix).epss))
}

pub(super) fn dependabot(instance: &Instance) -> Vec<usize> {
    sorted(instance, |fix| {
        let bucket = Worth::of_fix(instance, fix).severity.unwrap_or(Severity::Low);
        (Reverse(bucket), fix.package.to_lowercase())
    })
}

fn sorted<K: Ord>(instance: &Instance, key: impl Fn(&Fix) -> K) -> Vec<usize> {
    let mut order: Vec<usize> = (0..instance.fixes.len()).collect();
    order.sort_by_cached_key(|&fix| key(&instance.fixes[fix]));
    without_idle(instance, order)
}

/// Skips each fix that covers nothing new.
fn without_idle(instance: &Instance, mut order: Vec<usize>) -> Vec<usize> {
    let mut covered = vec![false; instance.elements.len()];
    order.retain(|&fix| {
        let covers = instance.fixes[fix].covers.iter();
        covers.filter(|&&it| !std::mem::replace(&mut covered[it], true)).count() > 0
    });
    order
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const BUDGET: Duration = Duration::from_secs(60);

    #[test]
    fn the_exact_plan_avoids_the_large_fix_that_greedy_takes() {
        let fixes: &[&[usize]] = &[&[0, 1, 3, 4], &[0, 1, 2], &[3, 4, 5]];
        let instance = Instance::sample(Model::Paper, &[1, 2, 3, 4, 5, 0], 1, fixes);
        assert_eq!(greedy(&instance), [0, 2, 1]);
        assert_eq!(exact(&instance, BUDGET).order, [2, 1]);
    }

    #[test]
    fn dependabot_sorts_by_bucket_and_then_by_name_in_any_case() {
        let mut instance =
            Instance::sample(Model::Paper, &[0, 1, 2, 3], 0, &[&[0], &[1], &[2], &[3]]);
        let (low, high) = (Some(Severity::Low), Some(Severity::High));
        for (at, row) in [("d", low), ("B", high), ("a", high), ("c", None)].iter().enumerate() {
            instance.fixes[at].package = row.0.into();
            instance.vulnerabilities[at].severity = row.1;
        }
        assert_eq!(dependabot(&instance), [2, 1, 3, 0]);
    }

    #[test]
    fn every_strategy_covers_the_same_elements_and_none_is_shorter_than_the_exact_one() {
        let mut rng = fastrand::Rng::with_seed(6);
        for round in 0..200 {
            let owners: Vec<usize> = (0..10).map(|_| rng.usize(0..6)).collect();
            let mut draw = |_| (0..10).filter(|_| rng.u8(0..4) == 0).collect::<Vec<usize>>();
            let fixes: Vec<Vec<usize>> = (0..8).map(&mut draw).collect();
            let borrowed: Vec<&[usize]> = fixes.iter().map(Vec::as_slice).collect();
            let it = &Instance::sample(Model::Campaign, &owners, 2, &borrowed);
            let covered = |plan: &[usize]| -> BTreeSet<usize> {
                plan.iter().flat_map(|&fix| &fixes[fix]).copied().collect()
            };
            let best = exact(it, BUDGET).order;
            assert_eq!(covered(&best), fixes.iter().flatten().copied().collect());
            for plan in
                [greedy(it), random(it, round), cvss_first(it), epss_first(it), dependabot(it)]
            {
                assert_eq!(covered(&plan), covered(&best));
                assert!(plan.len() >= best.len(), "{fixes:?}");
            }
        }
    }
}
