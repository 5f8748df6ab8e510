//! Standard output and standard error.

use std::io::Write;

/// Writes a report. Colours are dropped unless it goes to a terminal.
pub(super) fn print(report: &str) -> anyhow::Result<()> {
    Ok(anstream::stdout().write_all(report.as_bytes())?)
}

pub(super) fn warning(message: &str) {
    let _ = writeln!(anstream::stderr(), "warning: {message}");
}

pub(super) fn error(message: &str) {
    let _ = writeln!(anstream::stderr(), "error: {message}");
}
