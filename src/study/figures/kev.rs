//! When each strategy clears the KEV vulnerabilities: the coverage curves and the heat map.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Figure;
use super::canvas::{self, Canvas, HEADING, HEIGHT, INK, MUTED, Mark, Plain, aligned, colour};
use crate::report::wording::count;
use crate::study::evaluation::Evaluation;
use crate::study::strategy::Strategy;

pub(super) const NO_KEV: &str = "There is no KEV flaw that a plan can clear.";

pub(super) fn coverage(evaluation: &Evaluation) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "kev_coverage", title: "KEV flaws cleared, step by step" };
    let kev = evaluation.instance.kev();
    let Some(last) = evaluation.outcome(Strategy::Exact).metrics.kev_last_rank else {
        return canvas.blank(NO_KEV);
    };
    let longest = Strategy::ALL.map(|it| evaluation.outcome(it).order.len()).into_iter().max();
    let window = (2 * last).max(30).min(longest.unwrap_or(last));
    let note = format!(
        "{} over the first {}. Equal curves are drawn side by side.",
        count(kev.len(), "KEV flaw"),
        count(window, "step")
    );
    canvas.draw(&note, HEIGHT, |area| {
        let area =
            canvas::legend(area, &Strategy::SHOWN.map(|it| (it.label(), Mark::Line, colour(it))))?;
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(44)
            .y_label_area_size(60)
            .build_cartesian_2d(0..window, -4.0..104.0)?;
        chart
            .configure_mesh()
            .plain()
            .y_labels(6)
            .y_label_formatter(&|it| format!("{it:.0}%"))
            .x_desc("Steps taken")
            .y_desc("KEV flaws cleared")
            .draw()?;
        for (place, strategy) in Strategy::SHOWN.into_iter().enumerate().rev() {
            let ranks = &evaluation.outcome(strategy).cleared_at;
            let height = |step: usize| {
                let cleared = kev.iter().filter(|&&it| ranks[it].is_some_and(|it| it <= step));
                100.0 * cleared.count() as f64 / kev.len() as f64 + (2.5 - place as f64) * 0.8
            };
            let stairs = (1..=window).flat_map(|it| [(it, height(it - 1)), (it, height(it))]);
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
    let rank = |strategy, vulnerability: usize| {
        evaluation.outcome(strategy).cleared_at[vulnerability].unwrap_or(1)
    };
    let mut kev = evaluation.instance.kev();
    kev.sort_by_key(|&vulnerability| rank(Strategy::Exact, vulnerability));
    let ranks =
        kev.iter().flat_map(|&vulnerability| Strategy::ALL.map(|it| rank(it, vulnerability)));
    let Some(latest) = ranks.max() else { return canvas.blank(NO_KEV) };
    let mut note = "Lighter is earlier, on a log scale.".to_owned();
    if kev.len() > MOST_ROWS {
        note += &format!(
            " These are the {MOST_ROWS} of {} that the exact plan clears last.",
            kev.len()
        );
        kev.drain(..kev.len() - MOST_ROWS);
    }

    canvas.draw(&note, HEADING + 48 + ROW * kev.len() as u32, |area| {
        let (names, grid) = area.split_horizontally(250);
        let (heads, grid) = grid.split_vertically(38);
        for (head, strategy) in heads.split_evenly((1, 6)).iter().zip(Strategy::SHOWN) {
            let words: Vec<&str> = strategy.label().splitn(2, ['-', ' ']).collect();
            for (line, word) in (0..).zip(words.iter().rev()) {
                let at = (head.dim_in_pixel().0 as i32 / 2, 26 - 16 * line);
                head.draw_text(word, &aligned(HPos::Center), at)?;
            }
        }
        let rows = names.margin(38, 0, 0, 0).split_evenly((kev.len(), 1));
        let cells = grid.split_evenly((kev.len(), 6));
        for ((&vulnerability, row), cells) in kev.iter().zip(rows).zip(cells.chunks(6)) {
            let it = &evaluation.instance.vulnerabilities[vulnerability];
            let id = canvas::label(&it.id, 20);
            let package = canvas::short_name(it.packages.first().map_or("", String::as_str));
            let package = canvas::label(package, 33 - id.chars().count());
            let middle = ROW as i32 / 2;
            row.draw_text(&id, &aligned(HPos::Left), (0, middle))?;
            row.draw_text(&package, &aligned(HPos::Right).color(&MUTED), (244, middle))?;
            for (cell, strategy) in cells.iter().zip(Strategy::SHOWN) {
                let rank = rank(strategy, vulnerability);
                let lateness = (rank as f64).ln() / (latest.max(10) as f64).ln();
                cell.margin(1, 1, 1, 1).fill(&heat(lateness))?;
                let ink = if lateness > 0.62 { WHITE } else { INK };
                let at = (cell.dim_in_pixel().0 as i32 / 2, middle);
                cell.draw_text(&rank.to_string(), &aligned(HPos::Center).color(&ink), at)?;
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
