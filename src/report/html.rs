//! The report as one self-contained page.

use super::Report;

pub(crate) fn render(report: &Report) -> anyhow::Result<String> {
    let text = anstream::adapter::strip_str(&super::text::render(report, true)).to_string();
    let text = quick_xml::escape::escape(text);
    Ok(format!(
        "<!doctype html>\n<meta charset=\"utf-8\">\n<title>kevgraph</title>\n<pre>{text}</pre>\n"
    ))
}
