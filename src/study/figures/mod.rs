//! The paper's six figures, as SVG.

mod aucc;
mod canvas;
mod kev;
mod scores;
mod time;

use super::evaluation::{Evaluation, Standing, Timing};

pub(super) struct Figure {
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    pub(super) svg: String,
}

pub(super) fn all(
    evaluation: &Evaluation,
    standings: &[Standing],
    timings: &[Timing],
) -> anyhow::Result<[Figure; 6]> {
    Ok([
        kev::coverage(evaluation)?,
        aucc::by_strategy(evaluation)?,
        kev::ranks(evaluation)?,
        scores::cvss_against_epss(evaluation.instance)?,
        aucc::by_ecosystem(standings)?,
        time::by_size(timings)?,
    ])
}
