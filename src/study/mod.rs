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
mod records;
pub(crate) mod repository;
mod schedule;
mod shuffle;
mod spreadsheet;
mod steps;
mod strategy;
mod summary;

pub(crate) use self::campaign::Campaign;
pub(crate) use self::evaluation::Evaluation;
use self::strategy::Strategy;
pub(crate) use self::summary::Study;

/// The file name of the HTML page.
pub(crate) const PAGE: &str = "index.html";

impl Study<'_> {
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
        let steps = self.steps(Strategy::Exact);
        if let Some(campaign) = self.campaign {
            save("campaign.csv", &records::work_list(&steps)?)?;
            save("repositories.json", &records::repositories(self, campaign)?)?;
        }
        let timings = self.evaluation.timings();
        save("timing.csv", &records::timings(&timings)?)?;
        let figures = figures::all(self.evaluation, self.ecosystems, &timings)?;
        for figure in &figures {
            save(&format!("figures/{}.svg", figure.name), &figure.svg)?;
        }
        save(PAGE, &page::render(self, &steps, &figures))
    }
}
