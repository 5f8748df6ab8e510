//! Runs every strategy on one instance.

use std::time::{Duration, Instant};

use itertools::Itertools;

use super::instance::Instance;
use super::metrics::{Interval, MeasuredPlan};
use super::strategy::{self, ExactPlan, Strategy};

/// How many random orders the random baseline draws.
pub(super) const SEEDS: u32 = 30;

/// Every strategy's plan for one instance.
pub(crate) struct Evaluation<'a> {
    pub(super) instance: &'a Instance,
    budget: Duration,
    /// In the order of [`Strategy::ALL`].
    plans: Vec<MeasuredPlan>,
    /// Whether the exact plan is proved shortest.
    pub(super) optimal: bool,
    pub(super) lower_bound: usize,
    pub(super) random: RandomBaseline,
}

/// The random baseline over all seeds.
pub(super) struct RandomBaseline {
    pub(super) t1: Option<Interval>,
    pub(super) t5: Option<Interval>,
    pub(super) aucc: Option<Interval>,
    pub(super) steps: Option<Interval>,
}

/// The AUCC of one ecosystem, planned by itself.
pub(crate) struct EcosystemAucc {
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
        let ExactPlan { order, optimal, lower_bound } = strategy::exact(instance, budget);
        let plan = |strategy| match strategy {
            Strategy::Exact => order.clone(),
            Strategy::Greedy => strategy::greedy(instance),
            Strategy::Random => strategy::random(instance, 0),
            Strategy::Cvss => strategy::cvss_first(instance),
            Strategy::Epss => strategy::epss_first(instance),
            Strategy::Dependabot => strategy::dependabot(instance),
        };
        let measure = |order| MeasuredPlan::of(instance, order);
        let plans = Strategy::ALL.map(plan).into_iter().map(measure).try_collect()?;

        let draws = (0..SEEDS).map(|seed| measure(strategy::random(instance, seed)));
        let draws: Vec<MeasuredPlan> = draws.try_collect()?;
        let interval = |metric: fn(&MeasuredPlan) -> Option<f64>| {
            Interval::of(draws.iter().filter_map(metric).collect())
        };
        let random = RandomBaseline {
            t1: interval(|draw| draw.metrics.t1),
            t5: interval(|draw| draw.metrics.t5),
            aucc: interval(|draw| draw.metrics.aucc),
            steps: interval(|draw| Some(draw.order.len() as f64)),
        };
        Ok(Self { instance, budget, plans, optimal, lower_bound, random })
    }

    pub(super) fn plan(&self, strategy: Strategy) -> &MeasuredPlan {
        &self.plans[strategy as usize]
    }

    /// The AUCC of each ecosystem that has a vulnerability.
    pub(crate) fn by_ecosystem(&self) -> anyhow::Result<Vec<EcosystemAucc>> {
        let elements = &self.instance.elements;
        let names = elements.iter().map(|element| element.ecosystem.as_str());
        let ecosystems = names.sorted().dedup().collect_vec();
        if let [only] = ecosystems[..] {
            return Ok(vec![self.aucc(only)]);
        }
        let evaluate = |ecosystem| {
            let subset = self.instance.subset(|id| elements[id].ecosystem == ecosystem);
            Ok(Evaluation::new(&subset, self.budget)?.aucc(ecosystem))
        };
        ecosystems.into_iter().map(evaluate).collect()
    }

    fn aucc(&self, ecosystem: &str) -> EcosystemAucc {
        EcosystemAucc {
            ecosystem: ecosystem.to_owned(),
            kev: self.instance.clearable_kev().len(),
            exact: self.plan(Strategy::Exact).metrics.aucc,
            epss: self.plan(Strategy::Epss).metrics.aucc,
            random: self.random.aucc,
        }
    }

    /// Times both planners on a sixteenth of the packages, an eighth, and so on up to all of them.
    pub(super) fn timings(&self) -> Vec<Timing> {
        const SHARES: u32 = 16;
        let mut shares = self.instance.per_element(0_u32);
        for fix in &self.instance.fixes {
            let share = crc32fast::hash(fix.package.as_bytes()) % SHARES;
            fix.covers.iter().for_each(|&element| shares[element] = share);
        }
        let subset =
            |power: u32| self.instance.subset(|element| shares[element] < 2_u32.pow(power));
        let parts = (0..=SHARES.ilog2()).map(subset);
        let time = |part: Instance| Timing {
            fixes: part.fixes.len(),
            exact: median_time(|| strategy::exact(&part, self.budget).order),
            greedy: median_time(|| strategy::greedy(&part)),
        };
        let mut timings: Vec<_> = parts.filter(|part| !part.fixes.is_empty()).map(time).collect();
        timings.dedup_by_key(|timing| timing.fixes);
        timings
    }
}

/// The median of five runs, or of as many as fit a tenth of a second.
fn median_time<T>(plan: impl Fn() -> T) -> Duration {
    let mut times = Vec::new();
    while times.len() < 5 && times.iter().sum::<Duration>() < Duration::from_millis(100) {
        let start = Instant::now();
        std::hint::black_box(plan());
        times.push(start.elapsed());
    }
    times.sort();
    times[times.len() / 2]
}
