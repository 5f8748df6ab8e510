//! Lines of a terminal: colour, columns and wrapping. All outside text reaches it through here.

use anstyle::{AnsiColor, Style};
use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use crate::report::escape;

pub(super) const PLAIN: Style = Style::new();
pub(super) const BOLD: Style = Style::new().bold();
pub(super) const DIM: Style = Style::new().dimmed();
pub(super) const RED: Style = AnsiColor::Red.on_default();
pub(super) const GREEN: Style = AnsiColor::Green.on_default();
pub(super) const YELLOW: Style = AnsiColor::Yellow.on_default();
pub(super) const CYAN: Style = AnsiColor::Cyan.on_default();

/// The space between two columns.
const GAP: usize = 2;
/// How much further in the rest of a wrapped line starts.
const HANG: usize = 2;

pub(super) type Cell = (Style, String);

/// Text as it is being written.
pub(super) struct Lines {
    pub(super) text: String,
    /// The terminal columns that a line may take.
    width: usize,
}

impl Lines {
    pub(super) fn new(width: usize) -> Self {
        Self { text: String::new(), width }
    }

    pub(super) fn height(&self) -> usize {
        self.text.lines().count()
    }

    pub(super) fn blank(&mut self) {
        self.text.push('\n');
    }

    /// One line, however long: a command must stay whole to be pasted.
    pub(super) fn unbroken(&mut self, indent: usize, style: Style, text: &str) {
        self.push(indent, &paint(style, text));
    }

    pub(super) fn wrapped(&mut self, indent: usize, style: Style, text: &str) {
        self.flowing(indent, indent + HANG, &[(style, text.to_owned())]);
    }

    /// Cells one after the other. What does not fit goes on in lines that start at `hang`.
    pub(super) fn flowing(&mut self, indent: usize, hang: usize, cells: &[Cell]) {
        let (mut line, mut start, mut end) = (String::new(), indent, indent);
        for (style, text) in cells.iter().filter(|(_, text)| !text.is_empty()) {
            let text = escape::line(text);
            let mut rest = &*text;
            while !rest.is_empty() {
                let gap = if line.is_empty() { 0 } else { GAP };
                let room = self.width.saturating_sub(end + gap);
                let fits_a_line = rest.width() <= self.width.saturating_sub(hang);
                let (piece, others) = split(rest, room);
                let starts_next = piece.width() > room || (fits_a_line && !others.is_empty());
                if line.is_empty() || !starts_next {
                    rest = others;
                    line += &format!("{:gap$}{}", "", paint(*style, piece));
                    end += gap + piece.width();
                }
                if !rest.is_empty() {
                    self.push(self.pulled_in(start, end), &std::mem::take(&mut line));
                    (start, end) = (hang, hang);
                }
            }
        }
        self.push(self.pulled_in(start, end), &line);
    }

    /// The indentation for a line that would run from `start` to `end`: less, if that makes it fit.
    fn pulled_in(&self, start: usize, end: usize) -> usize {
        let fitting = start.checked_sub(end.saturating_sub(self.width));
        fitting.filter(|&indent| indent >= HANG).unwrap_or(start)
    }

    /// How many terminal columns too wide the rows are when they are lined up.
    pub(super) fn excess(&self, indent: usize, rows: &[Vec<Cell>]) -> usize {
        let widths = column_widths(rows).into_iter().filter(|&width| width > 0);
        (indent + widths.map(|width| width + GAP).sum::<usize>())
            .saturating_sub(GAP)
            .saturating_sub(self.width)
    }

    /// Rows in columns if those fit, else flowing. `below` adds the lines under the row at a position.
    pub(super) fn table(
        &mut self,
        indent: usize,
        rows: &[Vec<Cell>],
        mut below: impl FnMut(&mut Self, usize),
    ) {
        let (widths, fits) = (column_widths(rows), self.excess(indent, rows) == 0);
        for (position, row) in rows.iter().enumerate() {
            if fits {
                self.push(indent, &aligned(row, &widths));
            } else {
                self.flowing(indent, indent + 2 * HANG, row);
            }
            below(self, position);
        }
    }

    fn push(&mut self, indent: usize, painted: &str) {
        self.text += &format!("{:indent$}{painted}\n", "");
    }
}

fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", escape::line(text))
}

pub(super) fn width(text: &str) -> usize {
    escape::line(text).width()
}

fn column_widths(rows: &[Vec<Cell>]) -> Vec<usize> {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (widest, (_, text)) in widths.iter_mut().zip(row) {
            *widest = width(text).max(*widest);
        }
    }
    widths
}

/// A column that is empty in every row takes no room.
fn aligned(row: &[Cell], widths: &[usize]) -> String {
    let columns = row.iter().zip(widths).filter(|&(_, &widest)| widest > 0);
    let padded = columns.map(|((style, text), widest)| {
        let painted = if text.is_empty() { String::new() } else { paint(*style, text) };
        painted + &" ".repeat(widest - width(text) + GAP)
    });
    padded.collect::<String>().trim_end().to_owned()
}

/// The start of a text that fits `room`, and the rest. It breaks after a clause if it can, else
/// between words, else inside a path. A command in backticks stays whole even if it is too long.
fn split(text: &str, room: usize) -> (&str, &str) {
    if text.width() <= room {
        return (text, "");
    }
    let mut is_quoted = false;
    let is_space = |&(_, character): &(usize, char)| {
        is_quoted ^= character == '`';
        character == ' ' && !is_quoted
    };
    let spaces = text.char_indices().filter(is_space).map(|(offset, _)| offset).collect_vec();
    let fitting = &spaces[..spaces.partition_point(|&end| text[..end].width() <= room)];
    let last_after = |marks: &[char], least: usize| {
        fitting.iter().rfind(|&&end| end >= least && text[..end].ends_with(marks))
    };
    let in_path = || {
        let word = text.split(['`', ' ']).next()?;
        let slashes = word.match_indices('/').map(|(offset, _)| offset + 1);
        slashes
            .take_while(|&end| word[..end].width() <= room)
            .last()
            .filter(|_| word.width() > room)
    };
    let space = last_after(&[';', '{'], room / 4).or(last_after(&[':', ','], room * 2 / 3));
    let end = space.or(fitting.last()).copied().or_else(in_path).or(spaces.first().copied());
    end.map_or((text, ""), |end| (&text[..end], text[end..].trim_start()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_character_takes_two_columns() {
        let row = |text: &str| vec![(PLAIN, text.to_owned()), (PLAIN, "|".to_owned())];
        let mut lines = Lines::new(20);
        lines.table(0, &[row("日本"), row("abcd")], |_, _| {});
        assert_eq!(lines.text, "日本  |\nabcd  |\n");
    }
}
