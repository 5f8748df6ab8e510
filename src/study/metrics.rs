//! How good a plan is, by the paper's measures.

use std::time::{Duration, Instant};

use anyhow::ensure;

use super::instance::Instance;

/// A plan and what it does when. Steps count from 1.
pub(super) struct Outcome {
    /// Fixes.
    pub(super) order: Vec<usize>,
    /// For each element, the step that first covers it.
    pub(super) covered_at: Vec<Option<usize>>,
    /// For each vulnerability, the step after which it is gone from everywhere.
    pub(super) cleared_at: Vec<Option<usize>>,
    pub(super) metrics: Metrics,
}

/// A measure is `None` where it would divide by zero: with no vulnerability to clear, or none in KEV.
pub(super) struct Metrics {
    /// The share of the vulnerabilities that are in KEV.
    pub(super) t0: Option<f64>,
    /// The share of the vulnerabilities that the first step clears.
    pub(super) t1: Option<f64>,
    pub(super) t5: Option<f64>,
    /// The area under the KEV coverage curve.
    pub(super) aucc: Option<f64>,
    pub(super) kev_first_rank: Option<usize>,
    pub(super) kev_last_rank: Option<usize>,
    /// The days that CISA allowed for each KEV vulnerability, added up.
    pub(super) days_allowed: i64,
    pub(super) certificate_size: usize,
    pub(super) verify_time: Duration,
}

impl Outcome {
    /// It is an error for the plan to leave out anything that could be covered.
    pub(super) fn of(instance: &Instance, order: Vec<usize>) -> anyhow::Result<Self> {
        let mut covered_at = vec![None; instance.elements.len()];
        for (step, &fix) in (1..).zip(&order) {
            for &element in &instance.fixes[fix].covers {
                covered_at[element].get_or_insert(step);
            }
        }
        let start = Instant::now();
        verify(instance, &order, &covered_at)?;
        let verify_time = start.elapsed();

        let universe = instance.universe();
        let mut cleared_at = vec![None; instance.vulnerabilities.len()];
        let mut certificate_size = 0;
        for (element, &step) in instance.elements.iter().zip(&covered_at) {
            certificate_size += step.map_or(0, |_| element.findings);
            if universe.binary_search(&element.vulnerability).is_ok() {
                cleared_at[element.vulnerability] = step.max(cleared_at[element.vulnerability]);
            }
        }

        let kev = instance.kev();
        let kev_ranks = || kev.iter().filter_map(|&it| cleared_at[it]);
        let share_by = |step: usize| {
            ratio(cleared_at.iter().flatten().filter(|&&it| it <= step).count(), universe.len())
        };
        let days = |&vulnerability: &usize| {
            let listing = instance.vulnerabilities[vulnerability].kev?;
            Some(crate::gate::days_left(listing.due?, listing.added?))
        };
        let steps = order.len();
        let metrics = Metrics {
            t0: ratio(kev.len(), universe.len()),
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

/// Checks the certificate, which names a step for each element, against the instance.
fn verify(instance: &Instance, order: &[usize], steps: &[Option<usize>]) -> anyhow::Result<()> {
    for (element, coverable) in instance.coverable().into_iter().enumerate() {
        let fix = steps[element].and_then(|step| order.get(step - 1));
        let holds =
            fix.is_some_and(|&it| instance.fixes[it].covers.binary_search(&element).is_ok());
        ensure!(holds == coverable, "a plan misses {}", instance.vulnerability_of(element).id);
    }
    Ok(())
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
            let at = share * last as f64;
            let (below, above) = (samples[at.floor() as usize], samples[at.ceil() as usize]);
            below + (above - below) * at.fract()
        };
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        Some(Self { mean, low: percentile(0.025), high: percentile(0.975) })
    }
}

#[cfg(test)]
mod tests {
    use super::super::instance::Model;
    use super::*;

    fn instance() -> Instance {
        // Vulnerability 0 is in two places, and one of vulnerability 3's has no fix.
        let fixes: &[&[usize]] = &[&[0, 2], &[3], &[1], &[4]];
        Instance::sample(Model::Campaign, &[0, 0, 1, 2, 3, 3], 2, fixes)
    }

    #[test]
    fn a_flaw_is_cleared_by_the_last_step_that_it_needs() {
        let Outcome { cleared_at, metrics, .. } =
            Outcome::of(&instance(), vec![0, 1, 2, 3]).unwrap();
        assert_eq!(cleared_at, [Some(3), Some(1), Some(2), None]);
        assert_eq!((metrics.t1, metrics.t5), (Some(1.0 / 3.0), Some(1.0)));
        assert_eq!(metrics.aucc, Some(0.75));
        assert_eq!((metrics.kev_first_rank, metrics.kev_last_rank), (Some(1), Some(3)));
        assert_eq!(metrics.certificate_size, 5);
    }

    #[test]
    fn a_plan_that_leaves_something_out_does_not_verify() {
        assert!(Outcome::of(&instance(), vec![0, 1, 3]).is_err());
    }

    #[test]
    fn percentiles_are_interpolated() {
        let interval = Interval::of((0..30).rev().map(f64::from).collect()).unwrap();
        assert_eq!(interval.mean, 14.5);
        assert!((interval.low - 0.725).abs() < 1e-9 && (interval.high - 28.275).abs() < 1e-9);
    }
}
