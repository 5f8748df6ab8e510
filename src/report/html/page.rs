//! Builds a page that needs nothing but itself. A string that goes in is always escaped.

use std::ops::{Add, AddAssign};

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::report::escape;

/// Markup in which all outside text is already escaped.
#[derive(Clone, Default)]
pub(crate) struct Html(String);

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Self {
        Self(quick_xml::escape::escape(escape::line(text.as_ref())).into_owned())
    }
}

impl<T: Into<Html>> AddAssign<T> for Html {
    fn add_assign(&mut self, more: T) {
        self.0 += &more.into().0;
    }
}

impl<T: Into<Html>> Add<T> for Html {
    type Output = Self;

    fn add(mut self, more: T) -> Self {
        self += more;
        self
    }
}

impl<T: Into<Html>> FromIterator<T> for Html {
    fn from_iter<I: IntoIterator<Item = T>>(parts: I) -> Self {
        parts.into_iter().fold(Self::default(), Add::add)
    }
}

/// An element. `selector` is its name and then its classes, as in `span.tag.alarm`.
pub(crate) fn tag(selector: &'static str, content: impl Into<Html>) -> Html {
    let Html(content) = content.into();
    Html(match selector.split_once('.') {
        Some((name, classes)) => {
            format!("<{name} class=\"{}\">{content}</{name}>", classes.replace('.', " "))
        }
        None => format!("<{selector}>{content}</{selector}>"),
    })
}

/// `url` must be one that we made.
pub(crate) fn link(url: &str, content: impl Into<Html>) -> Html {
    Html(format!("<a href=\"{}\" rel=\"noreferrer\">{}</a>", Html::from(url).0, content.into().0))
}

/// `svg` must come from the plotting library, which escapes its labels.
pub(crate) fn figure(title: &str, svg: &str) -> Html {
    Html(format!("<figure role=\"img\" aria-label=\"{}\">{svg}</figure>", Html::from(title).0))
}

pub(crate) fn list<T: Into<Html>>(items: impl IntoIterator<Item = T>) -> Html {
    let items: Html = items.into_iter().map(|item| tag("li", item)).collect();
    if items.0.is_empty() { items } else { tag("ul", items) }
}

/// Content that is folded away on screen and shown in print.
pub(crate) fn folded(summary: impl Into<Html>, content: Html) -> Html {
    tag("details", tag("summary", summary) + content)
}

/// A part of the page, or nothing if there is no content.
pub(crate) fn section(title: &str, content: Html) -> Html {
    if content.0.is_empty() {
        content
    } else {
        Html("\n".into()) + tag("section", tag("h2", title) + content)
    }
}

pub(crate) struct Cell {
    content: Html,
    /// What it sorts by, if not by its text.
    key: Option<f64>,
}

impl<T: Into<Html>> From<T> for Cell {
    fn from(content: T) -> Self {
        Self { content: content.into(), key: None }
    }
}

impl Cell {
    pub(crate) fn ranked(key: f64, content: impl Into<Html>) -> Self {
        Self { content: content.into(), key: Some(key) }
    }

    pub(crate) fn count(number: usize) -> Self {
        Self::ranked(number as f64, number.to_string())
    }

    pub(crate) fn cvss(score: Option<f64>) -> Self {
        let text = score.map(|score| format!("{score:.1}"));
        Self::ranked(score.unwrap_or(-1.0), text.unwrap_or_default())
    }

    pub(crate) fn epss(chance: Option<f64>) -> Self {
        let percent = chance.map(|chance| format!("{:.1}%", chance * 100.0));
        Self::ranked(chance.unwrap_or(-1.0), percent.unwrap_or_default())
    }
}

/// A table that a reader can sort, or nothing if there are no rows. The script gives a filter to
/// one of the `filtered` class. A head that starts with `#` marks a column of numbers.
pub(crate) fn table<const N: usize>(
    id: &'static str,
    filtered: bool,
    heads: [&str; N],
    rows: impl IntoIterator<Item = [Cell; N]>,
) -> Html {
    let class = |head: &str| if head.starts_with('#') { " class=\"number\"" } else { "" };
    let cell = |(Cell { content, key }, head): (Cell, &str)| {
        let key = key.map(|key| format!(" data-key=\"{key}\"")).unwrap_or_default();
        format!("<td{}{key}>{}</td>", class(head), content.0)
    };
    let row = |cells: [Cell; N]| {
        format!("<tr>{}</tr>\n", cells.into_iter().zip(heads).map(cell).collect::<String>())
    };
    let body: String = rows.into_iter().map(row).collect();
    if body.is_empty() {
        return Html::default();
    }
    let head = |head: &str| {
        let Html(title) = head.trim_start_matches('#').into();
        format!("<th scope=\"col\"{}>{title}</th>", class(head))
    };
    let filtered = if filtered { " class=\"filtered\"" } else { "" };
    let heads = heads.map(head).concat();
    let content = format!("<thead><tr>{heads}</tr></thead>\n<tbody>\n{body}</tbody>");
    tag("div.wide", Html(format!("<table id=\"{id}\"{filtered}>{content}</table>")))
}

/// The whole document. Its policy lets nothing load, and nothing run but our own script.
pub(crate) fn document(title: &str, body: Html) -> String {
    // A browser hashes the text with its line ends unified, however Git checked the files out.
    let [style, script] =
        [include_str!("page.css"), include_str!("page.js")].map(|text| text.replace('\r', ""));
    let hash = |text: &str| format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(text)));
    let sources = format!("style-src {}; script-src {}", hash(&style), hash(&script));
    let policy = format!("default-src 'none'; img-src data:; {sources}");
    let (Html(title), Html(body)) = (Html::from(title), body);
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>{body}</main>
<script>{script}</script>
</body>
</html>
"#
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_is_text_wherever_it_goes() {
        let html = tag("p.a.b", "<i>&") + link("x\"y", "'\n");
        assert_eq!(
            html.0,
            r#"<p class="a b">&lt;i&gt;&amp;</p><a href="x&quot;y" rel="noreferrer">&apos;\n</a>"#
        );
    }
}
