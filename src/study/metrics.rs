//! How good a plan is, by the paper's measures.

use std::time::{Duration, Instant};

use anyhow::ensure;
use typed_index_collections::{TiVec, ti_vec};

use super::instance::{ElementId, FixId, Instance, VulnerabilityId};

/// A plan and what it does when. Steps count from 1.
pub(super) struct MeasuredPlan {
    pub(super) order: Vec<FixId>,
    /// For each element, the step that first covers it.
    pub(super) covered_at: TiVec<ElementId, Option<usize>>,
    /// For each vulnerability, the step after which it is gone from everywhere.
    pub(super) cleared_at: TiVec<VulnerabilityId, Option<usize>>,
    pub(super) metrics: Metrics,
}

/// A measure is `None` where it would divide by zero: with nothing to clear, or nothing in KEV.
pub(super) struct Metrics {
    /// The share of the vulnerabilities that are in KEV.
    pub(super) t0: Option<f64>,
    /// The share of the vulnerabilities that the first step clears, and the first five.
    pub(super) t1: Option<f64>,
    pub(super) t5: Option<f64>,
    /// The area under the KEV coverage curve.
    pub(super) aucc: Option<f64>,
    pub(super) kev_first_rank: Option<usize>,
    pub(super) kev_last_rank: Option<usize>,
    /// The days that CISA allowed for each KEV vulnerability, added up.
    pub(super) days_allowed: i64,
    /// How many findings the plan covers.
    pub(super) certificate_size: usize,
    pub(super) verify_time: Duration,
}

impl MeasuredPlan {
    /// It is an error for the plan to leave out anything that could be covered.
    pub(super) fn of(instance: &Instance, order: Vec<FixId>) -> anyhow::Result<Self> {
        let mut covered_at = instance.per_element(None);
        for (step, &fix) in (1..).zip(&order) {
            for &element in &instance.fixes[fix].covers {
                covered_at[element].get_or_insert(step);
            }
        }
        // The paper times the check of its certificate, which names a step for each element.
        let start = Instant::now();
        for (element, coverable) in instance.coverable().into_iter_enumerated() {
            let fix = covered_at[element].and_then(|step| order.get(step - 1));
            let covers = fix.map_or(&[][..], |&fix| &instance.fixes[fix].covers);
            let holds = covers.binary_search(&element).is_ok();
            ensure!(holds == coverable, "a plan misses {}", instance.vulnerability_of(element).id);
        }
        let verify_time = start.elapsed();

        let clearable = instance.clearable();
        let mut cleared_at: TiVec<VulnerabilityId, _> =
            ti_vec![None; instance.vulnerabilities.len()];
        let mut certificate_size = 0;
        for (element, &step) in instance.elements.iter().zip(&covered_at) {
            certificate_size += step.map_or(0, |_| element.findings);
            if clearable.binary_search(&element.vulnerability).is_ok() {
                cleared_at[element.vulnerability] = step.max(cleared_at[element.vulnerability]);
            }
        }

        let kev = instance.clearable_kev();
        let kev_ranks = || kev.iter().filter_map(|&id| cleared_at[id]);
        let share_by = |step: usize| {
            let cleared = cleared_at.iter().flatten().filter(|&&rank| rank <= step);
            ratio(cleared.count(), clearable.len())
        };
        let days = |&vulnerability: &VulnerabilityId| {
            let dates = instance.vulnerabilities[vulnerability].kev?;
            Some(crate::gate::days_left(dates.due?, dates.added?))
        };
        let steps = order.len();
        let metrics = Metrics {
            t0: ratio(kev.len(), clearable.len()),
            t1: share_by(1),
            t5: share_by(5),
            aucc: ratio(kev_ranks().map(|rank| steps - rank + 1).sum(), steps * kev.len()),
            kev_first_rank: kev_ranks().min(),
            kev_last_rank: kev_ranks().max(),
            days_allowed: kev.iter().filter_map(days).sum(),
            certificate_size,
            verify_time,
        };
        Ok(Self { order, covered_at, cleared_at, metrics })
    }
}

fn ratio(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// The mean of some samples, and their 2.5th and 97.5th percentiles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub(super) mean: f64,
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Interval {
    /// A percentile between two samples is interpolated linearly, as NumPy does.
    pub(super) fn of(mut samples: Vec<f64>) -> Option<Self> {
        samples.sort_by(f64::total_cmp);
        let last = samples.len().checked_sub(1)?;
        let percentile = |share: f64| {
            let rank = share * last as f64;
            let (below, above) = (samples[rank.floor() as usize], samples[rank.ceil() as usize]);
            below + (above - below) * rank.fract()
        };
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        Some(Self { mean, low: percentile(0.025), high: percentile(0.975) })
    }
}

#[cfg(test)]
mod tests {
    use super::super::instance::{Model, ids};
    use super::*;

    fn instance() -> Instance {
        // Vulnerability 0 is in two places, and one of vulnerability 3's has no fix.
        let fixes: &[&[usize]] = &[&[0, 2], &[3], &[1], &[4]];
        Instance::sample(Model::Campaign, &[0, 0, 1, 2, 3, 3], 2, fixes)
    }

    #[test]
    fn a_vulnerability_is_cleared_by_the_last_step_that_it_needs() {
        let MeasuredPlan { cleared_at, metrics, .. } =
            MeasuredPlan::of(&instance(), ids(&[0, 1, 2, 3])).unwrap();
        assert_eq!(cleared_at.raw, [Some(3), Some(1), Some(2), None]);
        assert_eq!((metrics.t1, metrics.t5), (Some(1.0 / 3.0), Some(1.0)));
        assert_eq!(metrics.aucc, Some(0.75));
        assert_eq!((metrics.kev_first_rank, metrics.kev_last_rank), (Some(1), Some(3)));
        assert_eq!(metrics.certificate_size, 5);
    }

    #[test]
    fn a_plan_that_leaves_something_out_does_not_verify() {
        assert!(MeasuredPlan::of(&instance(), ids(&[0, 1, 3])).is_err());
    }

    #[test]
    fn percentiles_are_interpolated() {
        let interval = Interval::of((0..30).rev().map(f64::from).collect()).unwrap();
        assert_eq!(interval.mean, 14.5);
        assert!((interval.low - 0.725).abs() < 1e-9 && (interval.high - 28.275).abs() < 1e-9);
    }
}
