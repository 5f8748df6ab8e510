//! Planning time against the size of the problem.

use std::ops::Range;
use std::time::Duration;

use plotters::prelude::*;

use super::Figure;
use super::canvas::{self, Canvas, HEIGHT, Mark, PlainMesh, colour};
use crate::study::evaluation::Timing;
use crate::study::strategy::Strategy;

pub(super) fn by_size(timings: &[Timing]) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "planning_time", title: "Planning time against size" };
    if timings.is_empty() {
        return canvas.blank("There is nothing to plan.");
    }
    let millis = |time: Duration| (time.as_secs_f64() * 1e3).max(1e-3);
    let exact: Vec<_> = timings.iter().map(|run| (run.fixes as f64, millis(run.exact))).collect();
    let greedy: Vec<_> = timings.iter().map(|run| (run.fixes as f64, millis(run.greedy))).collect();
    let (sizes, times): (Vec<_>, Vec<_>) = exact.iter().chain(&greedy).copied().unzip();
    let strategies = [Strategy::Exact, Strategy::Greedy];
    let note =
        "Measured in this run, on growing shares of the packages. Both scales are logarithmic.";
    canvas.draw(note, HEIGHT, |area| {
        let keys = strategies.map(|strategy| (strategy.label(), Mark::Line, colour(strategy)));
        let area = canvas::legend(area, &keys)?;
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(decades(&sizes).log_scale(), decades(&times).log_scale())?;
        let plain = |value: &f64| ((value * 1e3).round() / 1e3).to_string();
        chart
            .configure_mesh()
            .plain()
            .x_labels(8)
            .y_labels(8)
            .x_label_formatter(&plain)
            .y_label_formatter(&plain)
            .x_desc("Candidate fixes")
            .y_desc("Milliseconds")
            .draw()?;
        for (strategy, points) in strategies.into_iter().zip([exact, greedy]) {
            let style = colour(strategy).filled().stroke_width(2);
            chart.draw_series(LineSeries::new(points, style).point_size(4))?;
        }
        Ok(())
    })
}

/// The powers of ten around some positive values, with a little room for their labels.
fn decades(values: &[f64]) -> Range<f64> {
    let low = values.iter().copied().fold(f64::INFINITY, f64::min).log10().floor();
    let high = values.iter().copied().fold(0.0, f64::max).log10().ceil().max(low + 1.0);
    10_f64.powf(low - 0.02)..10_f64.powf(high + 0.02)
}
