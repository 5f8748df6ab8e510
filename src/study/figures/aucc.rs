//! AUCC beside the random baseline's interval: by strategy, and by ecosystem.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Figure;
use super::canvas::{self, Area, BAND, Canvas, HEADING, HEIGHT, INK, Mark, Plain, aligned, colour};
use super::kev::NO_KEV;
use crate::study::evaluation::{Evaluation, SEEDS, Standing};
use crate::study::strategy::Strategy;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// AUCC runs across. Each row is one unit high, from the top down, with its name on the left and
/// its value on the right.
fn rows<'a, 'b>(
    area: &'a Area<'b>,
    rows: &[(String, Option<f64>)],
) -> anyhow::Result<Chart<'a, 'b>> {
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
        let value = value.map(|it| format!("{it:.3}")).unwrap_or_default();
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
    let Some(random) = evaluation.random.aucc else { return canvas.blank(NO_KEV) };
    let note = format!(
        "A random order scores {:.3} on average, between {:.3} and {:.3}.",
        random.mean, random.low, random.high
    );
    canvas.draw(&note, HEIGHT, |area| {
        let area = legend(area, &[])?;
        let scores =
            Strategy::SHOWN.map(|it| (it.label().to_owned(), evaluation.outcome(it).metrics.aucc));
        let chart = rows(&area, &scores)?;
        let (plot, bottom) = (chart.plotting_area(), -(scores.len() as f64));
        plot.draw(&Rectangle::new(
            [(random.low, 0.0), (random.high, bottom)],
            BAND.mix(0.7).filled(),
        ))?;
        for (row, (strategy, score)) in Strategy::SHOWN.into_iter().zip(&scores).enumerate() {
            let corners = [(0.0, middle(row) + 0.25), (score.1.unwrap_or(0.0), middle(row) - 0.25)];
            plot.draw(&Rectangle::new(corners, colour(strategy).filled()))?;
        }
        Ok(plot.draw(&PathElement::new([(random.mean, 0.0), (random.mean, bottom)], INK))?)
    })
}

pub(super) fn by_ecosystem(standings: &[Standing]) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "ecosystems", title: "AUCC across ecosystems" };
    let (standings, without): (Vec<_>, Vec<_>) = standings.iter().partition(|it| it.kev > 0);
    if standings.is_empty() {
        return canvas.blank(NO_KEV);
    }
    let mut note = "Each is planned by itself; the number is the exact plan's.".to_owned();
    if !without.is_empty() {
        let names: Vec<&str> = without.iter().map(|it| it.ecosystem.as_str()).collect();
        note += &format!(" No KEV flaw to clear in {}.", canvas::label(&names.join(", "), 32));
    }
    canvas.draw(&note, HEADING + 82 + 52 * standings.len() as u32, |area| {
        let marks = [(Strategy::Exact, Mark::Diamond), (Strategy::Epss, Mark::Triangle)];
        let area = legend(area, &marks.map(|(it, mark)| (it.label(), mark, colour(it))))?;
        let name = |it: &Standing| format!("{} ({} KEV)", canvas::label(&it.ecosystem, 9), it.kev);
        let chart =
            rows(&area, &standings.iter().map(|it| (name(it), it.exact)).collect::<Vec<_>>())?;
        let plot = chart.plotting_area();
        for (row, standing) in standings.iter().enumerate() {
            let Some(random) = standing.random else { continue };
            let (top, bottom) = (middle(row) + 0.22, middle(row) - 0.22);
            plot.draw(&Rectangle::new([(random.low, top), (random.high, bottom)], BAND.filled()))?;
            plot.draw(&PathElement::new([(random.mean, top), (random.mean, bottom)], INK))?;
            let scores = [(standing.exact, -7), (standing.epss, 7)];
            for ((strategy, mark), (score, shift)) in marks.into_iter().zip(scores) {
                let at = EmptyElement::at((score.unwrap_or(0.0), middle(row)));
                plot.draw(&(at + mark.around((0, shift), colour(strategy))))?;
            }
        }
        Ok(())
    })
}
