//! The paper's six figures, as SVG.

mod aucc;
mod canvas;
mod kev;
mod scores;
mod time;

pub(super) use self::canvas::Figure;
use super::Evaluation;
use super::evaluation::{EcosystemAucc, Timing};

pub(super) fn all(
    evaluation: &Evaluation,
    ecosystems: &[EcosystemAucc],
    timings: &[Timing],
) -> anyhow::Result<[Figure; 6]> {
    Ok([
        kev::coverage(evaluation)?,
        aucc::by_strategy(evaluation)?,
        kev::ranks(evaluation)?,
        scores::cvss_against_epss(evaluation.instance)?,
        aucc::by_ecosystem(ecosystems)?,
        time::by_size(timings)?,
    ])
}
