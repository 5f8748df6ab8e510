//! Release lines: the versions between which a package's maintainers mean to break nothing.

use std::sync::LazyLock;

use super::{Ecosystem, Version};

static EXCEPTIONS: LazyLock<Vec<Exception>> =
    LazyLock::new(|| rows().filter_map(Exception::parse).collect());

/// Packages whose release lines are not caret ranges.
struct Exception {
    ecosystem: Ecosystem,
    rule: Rule,
    names: Vec<&'static str>,
}

#[derive(Clone, Copy)]
enum Rule {
    /// Below this major version, each minor version is a line.
    MinorBelow(u64),
    /// From this major version on, all versions are one line.
    AnyFrom(u64),
}

/// Whether moving a package between two versions keeps it on its release line.
pub(crate) fn is_same_release_line(
    ecosystem: Ecosystem,
    name: &str,
    from: &Version,
    to: &Version,
) -> bool {
    let mut exceptions = EXCEPTIONS.iter().filter(|row| row.ecosystem == ecosystem);
    let exception = exceptions.find(|row| row.names.iter().any(|known| name_matches(known, name)));
    let (old, new) = (from.release(), to.release());
    match exception.map(|row| row.rule) {
        Some(Rule::MinorBelow(major)) if old[0] < major => old[..2] == new[..2],
        Some(Rule::AnyFrom(major)) if old[0].min(new[0]) >= major => true,
        _ => from.is_compatible(to),
    }
}

/// A pattern that ends in `*` stands for all names that start like it.
pub(crate) fn name_matches(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start))
}

fn rows() -> impl Iterator<Item = &'static str> {
    let lines = include_str!("release-lines.txt").lines();
    lines.filter(|line| !line.is_empty() && !line.starts_with('#'))
}

impl Exception {
    fn parse(row: &'static str) -> Option<Self> {
        let mut words = row.split_whitespace();
        let ecosystem = words.next()?.parse().ok()?;
        let rule = match words.next()? {
            "minor" => Rule::MinorBelow(u64::MAX),
            "any" => Rule::AnyFrom(0),
            limited => match limited.strip_prefix("minor<") {
                Some(major) => Rule::MinorBelow(major.parse().ok()?),
                None => Rule::AnyFrom(limited.strip_prefix("any>=")?.parse().ok()?),
            },
        };
        Some(Self { ecosystem, rule, names: words.collect() })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_row_of_the_table_is_read() {
        assert_eq!(super::EXCEPTIONS.len(), super::rows().count());
    }
}
