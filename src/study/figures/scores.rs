//! CVSS against EPSS, with the KEV vulnerabilities picked out.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Figure;
use super::canvas::{self, ALARM, Canvas, HEIGHT, MUTED, Mark, Plain, WIDTH, aligned};
use crate::study::instance::Instance;

const LOWEST_EPSS: f64 = 1e-4;

pub(super) fn cvss_against_epss(instance: &Instance) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "cvss_epss", title: "Severity against the chance of exploitation" };
    let all = &instance.vulnerabilities;
    let points = all.iter().filter_map(|it| Some((it, (it.cvss?, it.epss?.max(LOWEST_EPSS)))));
    let (kev, others): (Vec<_>, Vec<_>) = points.partition(|it| it.0.kev.is_some());
    if kev.is_empty() && others.is_empty() {
        return canvas.blank("No flaw has both a CVSS and an EPSS score.");
    }
    let note =
        format!("The flaws that have both scores: {} of {}.", kev.len() + others.len(), all.len());
    canvas.draw(&note, HEIGHT, |area| {
        let plot = canvas::legend(
            area,
            &[("In KEV", Mark::Diamond, ALARM), ("Not in KEV", Mark::Dot, MUTED)],
        )?;
        let mut chart = ChartBuilder::on(&plot)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(0.0..10.3, (LOWEST_EPSS * 0.8..2.5).log_scale())?;
        chart
            .configure_mesh()
            .plain()
            .y_labels(6)
            .x_label_formatter(&|it| format!("{it:.0}"))
            .y_label_formatter(&|it| format!("{}%", (it * 1e4).round() / 1e2))
            .x_desc("CVSS base score")
            .y_desc("EPSS")
            .draw()?;
        chart
            .draw_series(others.iter().map(|it| Circle::new(it.1, 2, MUTED.mix(0.35).filled())))?;

        let pixels: Vec<_> = kev.iter().map(|it| chart.backend_coord(&it.1)).collect();
        let mut taken: Vec<_> = pixels.iter().map(|&(x, y)| (x - 7..x + 7, y)).collect();
        for ((vulnerability, point), (x, y)) in kev.iter().zip(pixels) {
            let at = || EmptyElement::at(*point);
            chart.plotting_area().draw(&(at() + Mark::Diamond.around((0, 0), ALARM)))?;
            let name = canvas::label(
                canvas::short_name(vulnerability.packages.first().unwrap_or(&vulnerability.id)),
                20,
            );
            let width = canvas::width_of(&name);
            // A name goes where it hides no other, or nowhere.
            let spots = [(-width / 2, -16), (9, 0), (-9 - width, 0), (-width / 2, 16)];
            let free = spots.into_iter().find(|&(dx, dy)| {
                let hides = |(across, height): &(std::ops::Range<i32>, i32)| {
                    (y + dy - height).abs() < 14
                        && x + dx < across.end
                        && across.start < x + dx + width
                };
                x + dx + width < WIDTH as i32 && !taken.iter().any(hides)
            });
            if let Some((dx, dy)) = free {
                taken.push((x + dx..x + dx + width, y + dy));
                let text =
                    Text::new(name, (dx + width / 2, dy), aligned(HPos::Center).color(&ALARM));
                chart.plotting_area().draw(&(at() + text))?;
            }
        }
        Ok(())
    })
}
