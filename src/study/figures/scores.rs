//! CVSS against EPSS, with the KEV vulnerabilities picked out.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Figure;
use super::canvas::{self, ALARM, Canvas, HEIGHT, MUTED, Mark, PlainMesh, WIDTH, aligned};
use crate::study::instance::Instance;

const LOWEST_EPSS: f64 = 1e-4;

pub(super) fn cvss_against_epss(instance: &Instance) -> anyhow::Result<Figure> {
    let canvas = Canvas { name: "cvss_epss", title: "Severity against the chance of exploitation" };
    let all = &instance.vulnerabilities;
    let points = all.iter().filter_map(|one| Some((one, (one.cvss?, one.epss?.max(LOWEST_EPSS)))));
    let (kev, others): (Vec<_>, Vec<_>) = points.partition(|(scored, _)| scored.kev.is_some());
    if kev.is_empty() && others.is_empty() {
        return canvas.blank("No flaw has both a CVSS and an EPSS score.");
    }
    let note =
        format!("The flaws that have both scores: {} of {}.", kev.len() + others.len(), all.len());
    canvas.draw(&note, HEIGHT, |area| {
        let keys = [("In KEV", Mark::Diamond, ALARM), ("Not in KEV", Mark::Dot, MUTED)];
        let plot = canvas::legend(area, &keys)?;
        let mut chart = ChartBuilder::on(&plot)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(0.0..10.3, (LOWEST_EPSS * 0.8..2.5).log_scale())?;
        chart
            .configure_mesh()
            .plain()
            .y_labels(6)
            .x_label_formatter(&|cvss| format!("{cvss:.0}"))
            .y_label_formatter(&|epss| format!("{}%", (epss * 1e4).round() / 1e2))
            .x_desc("CVSS base score")
            .y_desc("EPSS")
            .draw()?;
        let faint = MUTED.mix(0.35).filled();
        chart.draw_series(others.iter().map(|&(_, point)| Circle::new(point, 2, faint)))?;

        let pixels: Vec<_> = kev.iter().map(|(_, point)| chart.backend_coord(point)).collect();
        let mut taken: Vec<_> = pixels.iter().map(|&(x, y)| (x - 7..x + 7, y)).collect();
        for ((vulnerability, point), (x, y)) in kev.iter().zip(pixels) {
            let anchor = || EmptyElement::at(*point);
            chart.plotting_area().draw(&(anchor() + Mark::Diamond.around((0, 0), ALARM)))?;
            let name = vulnerability.packages.first().unwrap_or(&vulnerability.id);
            let name = canvas::label(canvas::short_name(name), 20);
            let width = canvas::width_of(&name);
            // A name goes where it hides no other, or nowhere.
            let spots = [(-width / 2, -16), (9, 0), (-9 - width, 0), (-width / 2, 16)];
            let free = spots.into_iter().find(|&(dx, dy)| {
                let (left, right) = (x + dx, x + dx + width);
                let hides = |(across, height): &(std::ops::Range<i32>, i32)| {
                    (y + dy - height).abs() < 14 && left < across.end && across.start < right
                };
                right < WIDTH as i32 && !taken.iter().any(hides)
            });
            if let Some((dx, dy)) = free {
                taken.push((x + dx..x + dx + width, y + dy));
                let text =
                    Text::new(name, (dx + width / 2, dy), aligned(HPos::Center).color(&ALARM));
                chart.plotting_area().draw(&(anchor() + text))?;
            }
        }
        Ok(())
    })
}
