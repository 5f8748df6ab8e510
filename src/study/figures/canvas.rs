//! What the figures share: size, type, colours, heading and legend.

use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::report::escape;
use crate::study::strategy::Strategy;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub(super) const WIDTH: u32 = 720;
pub(super) const HEIGHT: u32 = 420;
pub(super) const HEADING: u32 = 62;
pub(super) const INK: RGBColor = RGBColor(31, 35, 40);
pub(super) const MUTED: RGBColor = RGBColor(101, 109, 118);
const GRID: RGBColor = RGBColor(230, 233, 237);
pub(super) const BAND: RGBColor = RGBColor(208, 213, 219);
pub(super) const ALARM: RGBColor = RGBColor(191, 32, 44);

/// From Okabe and Ito's palette, whose colours the colour-blind can tell apart.
pub(super) fn colour(strategy: Strategy) -> RGBColor {
    match strategy {
        Strategy::Exact => RGBColor(0, 114, 178),
        Strategy::Greedy => RGBColor(86, 180, 233),
        Strategy::Epss => RGBColor(0, 158, 115),
        Strategy::Cvss => RGBColor(230, 159, 0),
        Strategy::Dependabot => RGBColor(204, 121, 167),
        Strategy::Random => RGBColor(130, 136, 144),
    }
}

fn font() -> TextStyle<'static> {
    ("sans-serif", 16).into_font().color(&INK)
}

pub(super) fn aligned(side: HPos) -> TextStyle<'static> {
    font().pos(Pos::new(side, VPos::Center))
}

pub(super) trait PlainMesh {
    /// Faint main grid lines, and no others.
    fn plain(&mut self) -> &mut Self;
}

impl<X: Ranged, Y: Ranged, B: DrawingBackend> PlainMesh for MeshStyle<'_, '_, X, Y, B> {
    fn plain(&mut self) -> &mut Self {
        self.light_line_style(TRANSPARENT)
            .bold_line_style(GRID)
            .axis_style(MUTED)
            .label_style(font())
    }
}

/// Escapes and shortens untrusted text for a label. A control character would break the XML.
pub(super) fn label(text: &str, max_chars: usize) -> String {
    escape::clip(&escape::line(text).replace(['\u{fffe}', '\u{ffff}'], "?"), max_chars).into_owned()
}

/// A Maven artifact without its group, which seldom fits.
pub(super) fn short_name(package: &str) -> &str {
    package.rsplit(':').next().unwrap_or(package)
}

pub(in crate::study) struct Figure {
    /// The stem of its file's name.
    pub(in crate::study) name: &'static str,
    pub(in crate::study) title: &'static str,
    pub(in crate::study) svg: String,
}

/// A figure that is yet to be drawn.
pub(super) struct Canvas {
    pub(super) name: &'static str,
    pub(super) title: &'static str,
}

impl Canvas {
    /// `body` gets the area below the title and the note.
    pub(super) fn draw(
        self,
        note: &str,
        height: u32,
        body: impl FnOnce(&Area) -> anyhow::Result<()>,
    ) -> anyhow::Result<Figure> {
        let mut svg = String::new();
        let root = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;
        let bold = ("sans-serif", 21, FontStyle::Bold).into_font().color(&INK);
        root.draw_text(self.title, &bold, (16, 14))?;
        root.draw_text(note, &font().color(&MUTED), (16, 39))?;
        body(&root.margin(HEADING, 8, 16, 24))?;
        root.present()?;
        drop(root);
        Ok(Figure { name: self.name, title: self.title, svg })
    }

    /// The figure when there is nothing to plot.
    pub(super) fn blank(self, why: &str) -> anyhow::Result<Figure> {
        self.draw(why, HEADING + 16, |_| Ok(()))
    }
}

/// The shape of a data point, or of a key in a legend.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    Diamond,
    Triangle,
    Dot,
    Line,
    Band,
}

impl Mark {
    /// Its outline around a point, in pixels.
    pub(super) fn around(self, (x, y): (i32, i32), colour: RGBColor) -> Polygon<(i32, i32)> {
        let corners: &[(i32, i32)] = match self {
            Self::Diamond => &[(0, -7), (7, 0), (0, 7), (-7, 0)],
            Self::Triangle => &[(0, -6), (6, 5), (-6, 5)],
            Self::Dot => &[(-1, -3), (1, -3), (3, -1), (3, 1), (1, 3), (-1, 3), (-3, 1), (-3, -1)],
            Self::Line => &[(-8, -2), (8, -2), (8, 2), (-8, 2)],
            Self::Band => &[(-8, -6), (8, -6), (8, 6), (-8, 6)],
        };
        Polygon::new(Vec::from_iter(corners.iter().map(|(dx, dy)| (x + dx, y + dy))), colour)
    }
}

/// An estimate in pixels, since the viewer chooses the typeface. It counts characters, as [`label`]
/// does; `unicode-width` gives "日本語" 6 columns for 3, which would move such a label.
pub(super) fn width_of(text: &str) -> i32 {
    (text.chars().count() as f32 * 6.9) as i32
}

/// Draws a legend above the plot, where it hides nothing, and returns the area below it.
pub(super) fn legend<'a>(
    area: &Area<'a>,
    entries: &[(&str, Mark, RGBColor)],
) -> anyhow::Result<Area<'a>> {
    let mut x = 8;
    for &(text, mark, colour) in entries {
        area.draw(&mark.around((x, 8), colour))?;
        area.draw_text(text, &aligned(HPos::Left), (x + 13, 8))?;
        x += width_of(text) + 35;
    }
    Ok(area.margin(30, 0, 0, 0))
}
