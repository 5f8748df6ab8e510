//! AUCC beside the random baseline's interval: by strategy, and by ecosystem.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Figure;
use super::canvas::{
    self, Area, BAND, Canvas, HEADING, HEIGHT, INK, Mark, PlainMesh, aligned, colour,
};
use super::kev::NO_KEV;
use crate::study::evaluation::{EcosystemAucc, Evaluation, SEEDS};
use crate::study::metrics::Interval;
use crate::study::strategy::Strategy;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// A name and its AUCC.
type Row = (String, Option<f64>);

/// AUCC runs across. Each row is one unit high, from the top down, with its name on the left and
/// its value on the right.
fn row_chart<'a, 'b>(area: &'a Area<'b>, rows: &[Row]) -> anyhow::Result<Chart<'a, 'b>> {
    let mut chart = ChartBuilder::on(area)
        .x_label_area_size(44)
        .margin_left(130)
        .margin_right(50)
        .build_cartesian_2d(0.0..1.0, -(rows.len() as f64)..0.0)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .plain()
        .x_labels(6)
        .x_desc("Area under the KEV coverage curve (AUCC); higher is earlier")
        .draw()?;
    for (row, (name, value)) in rows.iter().enumerate() {
        let value = value.map(|aucc| format!("{aucc:.3}")).unwrap_or_default();
        let name = Text::new(name.clone(), (-10, 0), aligned(HPos::Right));
        chart.plotting_area().draw(&(EmptyElement::at((0.0, middle(row))) + name))?;
        let value = Text::new(value, (16, 0), aligned(HPos::Left));
        chart.plotting_area().draw(&(EmptyElement::at((1.0, middle(row))) + value))?;
    }
    Ok(chart)
}

fn middle(row: usize) -> f64 {
    -(row as f64) - 0.5
}

fn legend<'a>(area: &Area<'a>, others: &[(&str, Mark, RGBColor)]) -> anyhow::Result<Area<'a>> {
    let band = format!("Random: 95% of {SEEDS} seeds, and their mean");
    canvas::legend(area, &[others, &[(&band, Mark::Band, BAND)]].concat())
}

pub(super) fn by_strategy(evaluation: &Evaluation) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "aucc", title: "How early each strategy clears KEV flaws" };
    let Some(Interval { mean, low, high }) = evaluation.random.aucc else {
        return canvas.blank(NO_KEV);
    };
    let note =
        format!("A random order scores {mean:.3} on average, between {low:.3} and {high:.3}.");
    canvas.draw(&note, HEIGHT, |area| {
        let area = legend(area, &[])?;
        let aucc = |strategy| evaluation.plan(strategy).metrics.aucc;
        let rows = Strategy::SHOWN.map(|strategy| (strategy.label().to_owned(), aucc(strategy)));
        let chart = row_chart(&area, &rows)?;
        let (plot, bottom) = (chart.plotting_area(), -(rows.len() as f64));
        plot.draw(&Rectangle::new([(low, 0.0), (high, bottom)], BAND.mix(0.7).filled()))?;
        for (row, strategy) in Strategy::SHOWN.into_iter().enumerate() {
            let length = aucc(strategy).unwrap_or(0.0);
            let corners = [(0.0, middle(row) + 0.25), (length, middle(row) - 0.25)];
            plot.draw(&Rectangle::new(corners, colour(strategy).filled()))?;
        }
        Ok(plot.draw(&PathElement::new([(mean, 0.0), (mean, bottom)], INK))?)
    })
}

pub(super) fn by_ecosystem(ecosystems: &[EcosystemAucc]) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "ecosystems", title: "AUCC across ecosystems" };
    let (ecosystems, without): (Vec<_>, Vec<_>) = ecosystems.iter().partition(|aucc| aucc.kev > 0);
    if ecosystems.is_empty() {
        return canvas.blank(NO_KEV);
    }
    let mut note = "Each is planned by itself; the number is the exact plan's.".to_owned();
    if !without.is_empty() {
        let names: Vec<&str> = without.iter().map(|aucc| aucc.ecosystem.as_str()).collect();
        note += &format!(" No KEV flaw to clear in {}.", canvas::label(&names.join(", "), 32));
    }
    canvas.draw(&note, HEADING + 82 + 52 * ecosystems.len() as u32, |area| {
        let marks = [(Strategy::Exact, Mark::Diamond), (Strategy::Epss, Mark::Triangle)];
        let keys = marks.map(|(strategy, mark)| (strategy.label(), mark, colour(strategy)));
        let area = legend(area, &keys)?;
        let rows = ecosystems.iter().map(|EcosystemAucc { ecosystem, kev, exact, .. }| {
            (format!("{} ({kev} KEV)", canvas::label(ecosystem, 9)), *exact)
        });
        let chart = row_chart(&area, &Vec::from_iter(rows))?;
        let plot = chart.plotting_area();
        for (row, aucc) in ecosystems.iter().enumerate() {
            let Some(random) = aucc.random else { continue };
            let (top, bottom) = (middle(row) + 0.22, middle(row) - 0.22);
            plot.draw(&Rectangle::new([(random.low, top), (random.high, bottom)], BAND.filled()))?;
            plot.draw(&PathElement::new([(random.mean, top), (random.mean, bottom)], INK))?;
            let scores = [(aucc.exact, -7), (aucc.epss, 7)];
            for ((strategy, mark), (score, shift)) in marks.into_iter().zip(scores) {
                let point = EmptyElement::at((score.unwrap_or(0.0), middle(row)));
                plot.draw(&(point + mark.around((0, shift), colour(strategy))))?;
            }
        }
        Ok(())
    })
}
