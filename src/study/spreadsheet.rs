//! CSV that a spreadsheet cannot take for a formula.

use crate::report::escape;

/// `header` is the names of the columns, with commas between them.
pub(super) fn write<const N: usize>(
    header: &str,
    rows: impl IntoIterator<Item = [String; N]>,
) -> anyhow::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header.split(','))?;
    for row in rows {
        writer.write_record(row.iter().map(|text| cell(text)))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// A leading apostrophe marks text. One that the text itself starts with is marked too, so that
/// [`unmarked`] can undo it.
fn cell(text: &str) -> String {
    let text = escape::line(text);
    let is_risky =
        text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠', '\'']);
    if is_risky && text.parse::<i64>().is_err() { format!("'{text}") } else { text.into_owned() }
}

/// A cell's text, without the apostrophe that marks it as text.
pub(super) fn unmarked(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_starts_a_formula_is_marked_and_a_number_is_not() {
        let cells = ["=1+1", " +a", "-2+3", "@babel/core", "\t=x", "\r=x", "-3", "a=b"].map(cell);
        assert_eq!(cells, ["'=1+1", "' +a", "'-2+3", "'@babel/core", "' =x", "\\r=x", "-3", "a=b"]);
        assert_eq!(["'a", "=a"].map(|text| unmarked(&cell(text)).to_owned()), ["'a", "=a"]);
    }
}
