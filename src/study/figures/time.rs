//! Planning time against the size of the problem.

use std::ops::Range;
use std::time::Duration;

use plotters::prelude::*;

use super::Figure;
use super::canvas::{self, Canvas, HEIGHT, Mark, Plain, colour};
use crate::study::evaluation::Timing;
use crate::study::strategy::Strategy;

pub(super) fn by_size(timings: &[Timing]) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "planning_time", title: "Planning time against size" };
    if timings.is_empty() {
        return canvas.blank("There is nothing to plan.");
    }
    let point =
        |it: &Timing, time: Duration| (it.fixes as f64, (time.as_secs_f64() * 1e3).max(1e-3));
    let series: [(Strategy, Vec<_>); 2] = [
        (Strategy::Exact, timings.iter().map(|it| point(it, it.exact)).collect()),
        (Strategy::Greedy, timings.iter().map(|it| point(it, it.greedy)).collect()),
    ];
    let points = || series.iter().flat_map(|it| &it.1);
    let note =
        "Measured in this run, on growing shares of the packages. Both scales are logarithmic.";
    canvas.draw(note, HEIGHT, |area| {
        let area = canvas::legend(
            area,
            &series.each_ref().map(|it| (it.0.label(), Mark::Line, colour(it.0))),
        )?;
        let (sizes, times) = (decades(points().map(|it| it.0)), decades(points().map(|it| it.1)));
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(sizes.log_scale(), times.log_scale())?;
        let plain = |it: &f64| ((it * 1e3).round() / 1e3).to_string();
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
        for (strategy, points) in &series {
            let style = colour(*strategy).filled().stroke_width(2);
            chart.draw_series(LineSeries::new(points.iter().copied(), style).point_size(4))?;
        }
        Ok(())
    })
}

/// The powers of ten around some positive values, with a little room for their labels.
fn decades(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let low = values.clone().fold(f64::INFINITY, f64::min).log10().floor();
    let high = values.fold(0.0, f64::max).log10().ceil().max(low + 1.0);
    10_f64.powf(low - 0.02)..10_f64.powf(high + 0.02)
}
