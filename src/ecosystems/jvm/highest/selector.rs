//! What a written version asks for: itself, a range, a prefix or the latest.

use std::ops::Bound;

use super::tool::Tool;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Selector<'a> {
    Exact(&'a str),
    /// The text of one range, or of several that are joined by commas.
    Range(&'a str),
    /// `2.+` has the prefix `2.`, and `latest.release` an empty one.
    Prefix(&'a str),
}

impl<'a> Selector<'a> {
    pub(super) fn parse(text: &'a str) -> Self {
        let text = text.trim();
        let in_brackets = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        if let Some(single) = in_brackets.filter(|inside| !inside.contains(',')) {
            Self::Exact(single.trim())
        } else if text.starts_with(['[', ']', '(']) {
            Self::Range(text)
        } else if text.starts_with("latest.") || matches!(text, "LATEST" | "RELEASE") {
            Self::Prefix("")
        } else {
            text.strip_suffix('+').map_or(Self::Exact(text), Self::Prefix)
        }
    }

    pub(super) fn is_dynamic(self) -> bool {
        !matches!(self, Self::Exact(_))
    }

    pub(super) fn accepts(self, version: &str, tool: Tool) -> bool {
        match self {
            Self::Exact(exact) => exact == version,
            Self::Prefix(prefix) => version.starts_with(prefix),
            Self::Range(text) => intervals(text).any(|(lower, upper)| {
                is_above(lower, version, tool) && is_below(upper, version, tool)
            }),
        }
    }

    /// Whether a fixed version that another dependant asks for settles this request too: it lies
    /// in or above the range.
    pub(super) fn yields_to(self, version: &str, tool: Tool) -> bool {
        let Self::Range(text) = self else { return false };
        intervals(text).any(|(lower, _)| is_above(lower, version, tool))
    }
}

/// The lower and upper bound of each interval. Ivy writes an open end as `]1,2[`.
fn intervals(text: &str) -> impl Iterator<Item = (Bound<&str>, Bound<&str>)> {
    fn bound(text: &str, is_included: bool) -> Bound<&str> {
        match text.trim_matches(['[', ']', '(', ')', ' ']) {
            "" => Bound::Unbounded,
            version if is_included => Bound::Included(version),
            version => Bound::Excluded(version),
        }
    }
    let mut ends = text.split(',').map(str::trim);
    std::iter::from_fn(move || {
        let lower = ends.next()?;
        let is_single = lower.len() > 1 && lower.ends_with(']');
        let upper = if is_single { lower } else { ends.next()? };
        Some((bound(lower, lower.starts_with('[')), bound(upper, upper.ends_with(']'))))
    })
}

fn is_above(lower: Bound<&str>, version: &str, tool: Tool) -> bool {
    match lower {
        Bound::Included(bound) => tool.compare(version, bound).is_ge(),
        Bound::Excluded(bound) => tool.compare(version, bound).is_gt(),
        Bound::Unbounded => true,
    }
}

/// An excluded bound takes its own pre-releases with it.
fn is_below(upper: Bound<&str>, version: &str, tool: Tool) -> bool {
    match upper {
        Bound::Included(bound) => tool.compare(version, bound).is_le(),
        Bound::Excluded(bound) => {
            tool.compare(version, bound).is_lt() && !version.starts_with(bound)
        }
        Bound::Unbounded => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_notation_accepts_its_versions() {
        for (selector, accepted) in [
            ("[1.0,2.5)", "1.0 1.5 2.0"),
            ("]1.0, 2.5]", "1.5 2.0 2.5-rc1 2.5"),
            ("(,1.5[", "0.9 1.0"),
            ("[1.0],[2.5,)", "1.0 2.5 3"),
            ("[1.5]", "1.5"),
            ("2.+", "2.0 2.5-rc1 2.5"),
            ("latest.release", "0.9 1.0 1.5 2.0 2.5-rc1 2.5 3"),
        ] {
            let all = ["0.9", "1.0", "1.5", "2.0", "2.5-rc1", "2.5", "3"].into_iter();
            let fits = |version: &&str| Selector::parse(selector).accepts(version, Tool::Gradle);
            assert_eq!(all.filter(fits).collect::<Vec<_>>().join(" "), accepted, "{selector}");
        }
    }
}
