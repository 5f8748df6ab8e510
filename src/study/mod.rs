//! Plans across many repositories, and the comparison of strategies from the KEVGraph paper.
//!
//! The paper's files and a folder of repositories both become an [`instance::Instance`]. Every
//! strategy, metric and figure works on that alone.

mod campaign;
pub(crate) mod corpus;
mod evaluation;
mod figures;
mod instance;
mod metrics;
mod page;
pub(crate) mod paper;
pub(crate) mod records;
mod schedule;
mod sheet;
mod shuffle;
mod steps;
mod strategy;
mod summary;
pub(crate) mod survey;

use jiff::civil::Date;

pub(crate) use self::campaign::Campaign;
pub(crate) use self::evaluation::{Evaluation, Standing};
use self::strategy::Strategy;
use crate::db;

pub(crate) const PAGE: &str = "index.html";

/// An evaluation, and what its reports say besides.
pub(crate) struct Study<'a> {
    pub(crate) evaluation: &'a Evaluation<'a>,
    /// `None` for one of the paper's instances, as is `data`.
    pub(crate) campaign: Option<&'a Campaign<'a>>,
    pub(crate) data: Option<&'a db::Status>,
    /// The ecosystems to compare, which may come from other instances too.
    pub(crate) standings: &'a [Standing],
    pub(crate) today: Date,
}

impl<'a> Study<'a> {
    /// Hands over each file's relative path and content, one at a time since plans can be large.
    pub(crate) fn write(
        &self,
        save: &dyn Fn(&str, &str) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        save("results.csv", &records::results(self.evaluation)?)?;
        save("random_ci.json", &records::random_ci(self.evaluation)?)?;
        for strategy in Strategy::ALL {
            save(&format!("plans/{}.json", strategy.name()), &records::plan(self, strategy)?)?;
        }
        let steps = self.exact_steps();
        if let Some(campaign) = self.campaign {
            save("campaign.csv", &records::work_list(&steps)?)?;
            save("repositories.json", &records::repositories(self, campaign)?)?;
        }
        let timings = self.evaluation.timings();
        save("timing.csv", &records::timings(&timings)?)?;
        let figures = figures::all(self.evaluation, self.standings, &timings)?;
        for figure in &figures {
            save(&format!("figures/{}.svg", figure.name), &figure.svg)?;
        }
        save(PAGE, &page::render(self, &steps, &figures))
    }

    fn exact_steps(&self) -> Vec<steps::Step<'a>> {
        steps::of(self.evaluation.instance, self.campaign, self.evaluation.outcome(Strategy::Exact))
    }
}
