//! When each strategy clears the KEV vulnerabilities: the coverage curves and the heat map.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Figure;
use super::canvas::{self, Canvas, HEADING, HEIGHT, INK, MUTED, Mark, PlainMesh, aligned, colour};
use crate::report::wording::count;
use crate::study::evaluation::Evaluation;
use crate::study::instance::VulnerabilityId;
use crate::study::strategy::Strategy;

pub(super) const NO_KEV: &str = "There is no KEV flaw that a plan can clear.";

pub(super) fn coverage(evaluation: &Evaluation) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "kev_coverage", title: "KEV flaws cleared, step by step" };
    let kev = evaluation.instance.clearable_kev();
    let Some(last) = evaluation.plan(Strategy::Exact).metrics.kev_last_rank else {
        return canvas.blank(NO_KEV);
    };
    let lengths = Strategy::ALL.map(|strategy| evaluation.plan(strategy).order.len());
    let window = (2 * last).max(30).min(lengths.into_iter().max().unwrap_or(last));
    let (total, steps) = (count(kev.len(), "KEV flaw"), count(window, "step"));
    let note = format!("{total} over the first {steps}. Equal curves are drawn side by side.");
    canvas.draw(&note, HEIGHT, |area| {
        let keys = Strategy::SHOWN.map(|strategy| (strategy.label(), Mark::Line, colour(strategy)));
        let area = canvas::legend(area, &keys)?;
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(44)
            .y_label_area_size(60)
            .build_cartesian_2d(0..window, -4.0..104.0)?;
        chart
            .configure_mesh()
            .plain()
            .y_labels(6)
            .y_label_formatter(&|share| format!("{share:.0}%"))
            .x_desc("Steps taken")
            .y_desc("KEV flaws cleared")
            .draw()?;
        for (position, strategy) in Strategy::SHOWN.into_iter().enumerate().rev() {
            let ranks = &evaluation.plan(strategy).cleared_at;
            let height = |step: usize| {
                let cleared = kev.iter().filter(|&&id| ranks[id].is_some_and(|rank| rank <= step));
                100.0 * cleared.count() as f64 / kev.len() as f64 + (2.5 - position as f64) * 0.8
            };
            let stairs = (1..=window).flat_map(|x| [(x, height(x - 1)), (x, height(x))]);
            let points = std::iter::once((0, height(0))).chain(stairs);
            let width = if strategy == Strategy::Exact { 3 } else { 2 };
            chart.draw_series(LineSeries::new(points, colour(strategy).stroke_width(width)))?;
        }
        Ok(())
    })
}

pub(super) fn ranks(evaluation: &Evaluation) -> anyhow::Result<Figure> {
    const MOST_ROWS: usize = 40;
    const ROW: u32 = 26;
    let canvas = Canvas { name: "kev_ranks", title: "The step that clears each KEV flaw" };
    let rank =
        |strategy, id: VulnerabilityId| evaluation.plan(strategy).cleared_at[id].unwrap_or(1);
    let mut kev = evaluation.instance.clearable_kev();
    kev.sort_by_key(|&id| rank(Strategy::Exact, id));
    let ranks = kev.iter().flat_map(|&id| Strategy::ALL.map(|strategy| rank(strategy, id)));
    let Some(latest) = ranks.max() else { return canvas.blank(NO_KEV) };
    let mut note = "Lighter is earlier, on a log scale.".to_owned();
    if kev.len() > MOST_ROWS {
        let all = kev.len();
        note += &format!(" These are the {MOST_ROWS} of {all} that the exact plan clears last.");
        kev.drain(..all - MOST_ROWS);
    }

    canvas.draw(&note, HEADING + 48 + ROW * kev.len() as u32, |area| {
        let (names, grid) = area.split_horizontally(250);
        let (heads, grid) = grid.split_vertically(38);
        for (head, strategy) in heads.split_evenly((1, 6)).iter().zip(Strategy::SHOWN) {
            let words: Vec<&str> = strategy.label().splitn(2, ['-', ' ']).collect();
            for (line, word) in (0..).zip(words.iter().rev()) {
                let centre = (head.dim_in_pixel().0 as i32 / 2, 26 - 16 * line);
                head.draw_text(word, &aligned(HPos::Center), centre)?;
            }
        }
        let rows = names.margin(38, 0, 0, 0).split_evenly((kev.len(), 1));
        let cells = grid.split_evenly((kev.len(), 6));
        for ((&vulnerability, row), cells) in kev.iter().zip(rows).zip(cells.chunks(6)) {
            let studied = &evaluation.instance.vulnerabilities[vulnerability];
            let id = canvas::label(&studied.id, 20);
            let package = studied.packages.first().map_or("", |name| canvas::short_name(name));
            let package = canvas::label(package, 33 - id.chars().count());
            let middle = ROW as i32 / 2;
            row.draw_text(&id, &aligned(HPos::Left), (0, middle))?;
            row.draw_text(&package, &aligned(HPos::Right).color(&MUTED), (244, middle))?;
            for (cell, strategy) in cells.iter().zip(Strategy::SHOWN) {
                let rank = rank(strategy, vulnerability);
                let lateness = (rank as f64).ln() / (latest.max(10) as f64).ln();
                cell.margin(1, 1, 1, 1).fill(&heat(lateness))?;
                let ink = if lateness > 0.62 { WHITE } else { INK };
                let centre = (cell.dim_in_pixel().0 as i32 / 2, middle);
                cell.draw_text(&rank.to_string(), &aligned(HPos::Center).color(&ink), centre)?;
            }
        }
        Ok(())
    })
}

/// From cream at 0 to dark red at 1.
fn heat(share: f64) -> RGBColor {
    let mix = |from: f64, to: f64| (from + (to - from) * share) as u8;
    RGBColor(mix(255.0, 150.0), mix(247.0, 10.0), mix(220.0, 20.0))
}
