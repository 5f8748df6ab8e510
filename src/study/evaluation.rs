//! Runs every strategy on one instance.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::instance::Instance;
use super::metrics::{Interval, Outcome};
use super::strategy::{self, Exact, Strategy};

pub(super) const SEEDS: u32 = 30;

pub(crate) struct Evaluation<'a> {
    pub(super) instance: &'a Instance,
    budget: Duration,
    /// In the order of [`Strategy::ALL`].
    outcomes: Vec<Outcome>,
    /// Whether the exact plan is proved shortest.
    pub(super) optimal: bool,
    pub(super) lower_bound: usize,
    pub(super) random: Spread,
}

/// The random baseline over all seeds.
pub(super) struct Spread {
    pub(super) t1: Option<Interval>,
    pub(super) t5: Option<Interval>,
    pub(super) aucc: Option<Interval>,
    pub(super) steps: Option<Interval>,
}

/// The AUCC of one ecosystem, planned by itself.
pub(crate) struct Standing {
    pub(super) ecosystem: String,
    pub(super) kev: usize,
    pub(super) exact: Option<f64>,
    pub(super) epss: Option<f64>,
    pub(super) random: Option<Interval>,
}

/// How long the planners take on a part of the instance.
pub(super) struct Timing {
    pub(super) fixes: usize,
    pub(super) exact: Duration,
    pub(super) greedy: Duration,
}

impl<'a> Evaluation<'a> {
    /// `budget` is the time that the exact planner may take.
    pub(crate) fn new(instance: &'a Instance, budget: Duration) -> anyhow::Result<Self> {
        let Exact { order, optimal, lower_bound } = strategy::exact(instance, budget);
        let plan = |strategy| match strategy {
            Strategy::Exact => order.clone(),
            Strategy::Greedy => strategy::greedy(instance),
            Strategy::Random => strategy::random(instance, 0),
            Strategy::Cvss => strategy::cvss_first(instance),
            Strategy::Epss => strategy::epss_first(instance),
            Strategy::Dependabot => strategy::dependabot(instance),
        };
        let measure = |order| Outcome::of(instance, order);
        let outcomes =
            Strategy::ALL.map(plan).into_iter().map(measure).collect::<Result<_, _>>()?;

        let draws = (0..SEEDS).map(|seed| measure(strategy::random(instance, seed)));
        let draws: Vec<Outcome> = draws.collect::<Result<_, _>>()?;
        let spread =
            |of: fn(&Outcome) -> Option<f64>| Interval::of(draws.iter().filter_map(of).collect());
        let random = Spread {
            t1: spread(|it| it.metrics.t1),
            t5: spread(|it| it.metrics.t5),
            aucc: spread(|it| it.metrics.aucc),
            steps: spread(|it| Some(it.order.len() as f64)),
        };
        Ok(Self { instance, budget, outcomes, optimal, lower_bound, random })
    }

    pub(super) fn outcome(&self, strategy: Strategy) -> &Outcome {
        &self.outcomes[strategy as usize]
    }

    /// One for each ecosystem that has a vulnerability.
    pub(crate) fn standings(&self) -> anyhow::Result<Vec<Standing>> {
        let elements = &self.instance.elements;
        let ecosystems: BTreeSet<&str> = elements.iter().map(|it| it.ecosystem.as_str()).collect();
        let standing = |&ecosystem: &&str| {
            if ecosystems.len() == 1 {
                return Ok(self.standing(ecosystem));
            }
            let part = self.instance.part(|it| elements[it].ecosystem == ecosystem);
            Ok(Evaluation::new(&part, self.budget)?.standing(ecosystem))
        };
        ecosystems.iter().map(standing).collect()
    }

    fn standing(&self, ecosystem: &str) -> Standing {
        Standing {
            ecosystem: ecosystem.to_owned(),
            kev: self.instance.kev().len(),
            exact: self.outcome(Strategy::Exact).metrics.aucc,
            epss: self.outcome(Strategy::Epss).metrics.aucc,
            random: self.random.aucc,
        }
    }

    /// Times both planners on a sixteenth of the packages, an eighth, and so on up to all of them.
    pub(super) fn timings(&self) -> Vec<Timing> {
        const SHARES: u32 = 16;
        let mut shares = vec![0; self.instance.elements.len()];
        for fix in &self.instance.fixes {
            let share = crc32fast::hash(fix.package.as_bytes()) % SHARES;
            fix.covers.iter().for_each(|&it| shares[it] = share);
        }
        let parts =
            (0..=SHARES.ilog2()).map(|power| self.instance.part(|it| shares[it] < 1 << power));
        let time = |part: Instance| Timing {
            fixes: part.fixes.len(),
            exact: median_time(|| strategy::exact(&part, self.budget).order),
            greedy: median_time(|| strategy::greedy(&part)),
        };
        let mut timings: Vec<_> = parts.filter(|it| !it.fixes.is_empty()).map(time).collect();
        timings.dedup_by_key(|it| it.fixes);
        timings
    }
}

/// Of five runs, or of as many as fit a tenth of a second.
fn median_time(plan: impl Fn() -> Vec<usize>) -> Duration {
    let mut times = Vec::new();
    while times.len() < 5 && times.iter().sum::<Duration>() < Duration::from_millis(100) {
        let start = Instant::now();
        std::hint::black_box(plan());
        times.push(start.elapsed());
    }
    times.sort();
    times[times.len() / 2]
}
