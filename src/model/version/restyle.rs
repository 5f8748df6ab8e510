//! A declared range, rewritten for a new version in the style that its author chose.

use super::{Requirement, Version};
use crate::model::ecosystem::Ecosystem;

/// A range that starts at `to`, or the same range if it has no start and allows `to`.
pub(crate) fn restyle(ecosystem: Ecosystem, range: &str, to: &Version) -> String {
    let allows =
        |range: &str| Requirement::parse(ecosystem, range).is_some_and(|range| range.allows(to));
    let clauses: Option<Vec<String>> =
        range.split(',').map(|text| clause(ecosystem, text, to, allows(text))).collect();
    match clauses.map(|clauses| clauses.join(",")).filter(|range| allows(range)) {
        Some(restyled) => restyled,
        None if allows(range) => range.to_owned(),
        None if ecosystem == Ecosystem::PyPi => format!(">={to}"),
        None if ecosystem == Ecosystem::RubyGems => format!(">= {to}"),
        None => format!("^{to}"),
    }
}

fn clause(ecosystem: Ecosystem, text: &str, to: &Version, allows: bool) -> Option<String> {
    let number = text.trim_start_matches(['^', '~', '<', '>', '=', '!', ' ', 'v']);
    let operator = &text[..text.len() - number.len()];
    let parts: Vec<&str> = number.trim_end().split('.').collect();
    let release = to.release().map(|number| number.to_string());
    let leading = |count: usize| release[..count.min(3)].join(".");
    let wildcard = parts.iter().position(|part| ["x", "X", "*"].contains(part));
    // To npm, `1.2` is `1.2.x`.
    let partial = ecosystem == Ecosystem::Npm && operator.is_empty() && parts.len() < 3;
    let number = match (operator.trim(), wildcard) {
        ("<" | "<=" | "!=", _) if allows => return Some(text.to_owned()),
        ("<", _) => match to.release() {
            [0, minor, _] => format!("0.{}", minor.saturating_add(1)),
            [major, ..] => major.saturating_add(1).to_string(),
        },
        (">" | "!=", _) | (_, Some(0)) => return allows.then(|| text.to_owned()),
        (_, Some(index)) => format!("{}.{}", leading(index), parts[index..].join(".")),
        _ if Version::parse(ecosystem, number.trim_end()).is_err() => return None,
        // How many numbers these have decides how far they reach.
        ("~=", _) if parts.len() == 2 => leading(2),
        ("~>", _) if parts.len() <= 3 => leading(parts.len()),
        ("~>", _) if !to.is_prerelease() && to.as_str().split('.').count() <= 3 => {
            leading(3) + ".0"
        }
        ("~", _) if ecosystem == Ecosystem::Packagist && parts.len() == 2 => leading(2),
        _ if partial => leading(parts.len()),
        _ => to.to_string(),
    };
    Some(format!("{operator}{number}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_keeps_its_style() {
        use Ecosystem::{CratesIo, Npm, Packagist, PyPi, RubyGems};
        for (ecosystem, old, new) in [
            (Npm, "^1.0.0", "^2.3.4"),
            (Npm, "~1.0", "~2.3.4"),
            (Npm, "1.0.0", "2.3.4"),
            (Npm, ">= 1.0.0", ">= 2.3.4"),
            (Npm, "1.x", "2.x"),
            (Npm, "1", "2"),
            (Npm, "*", "*"),
            (Npm, "^1 || ^2", "^1 || ^2"),
            (Npm, ">=1.0.0 <2.0.0", "^2.3.4"),
            (PyPi, "==1.0", "==2.3.4"),
            (PyPi, "==1.0.*", "==2.3.*"),
            (PyPi, "~=1.0", "~=2.3"),
            (PyPi, "~=1.0.1", "~=2.3.4"),
            (PyPi, ">=1.0, <2", ">=2.3.4, <3"),
            (PyPi, ">=1,!=1.5,<=1.9", ">=2.3.4,!=1.5,<=2.3.4"),
            (PyPi, "^1.0", "^2.3.4"),
            (RubyGems, "~> 1.0", "~> 2.3"),
            (RubyGems, "~> 1.0.0.1", "~> 2.3.4.0"),
            (Packagist, "~1.0", "~2.3"),
            (CratesIo, "1", "2.3.4"),
            (CratesIo, "=1.0.0", "=2.3.4"),
        ] {
            let to = Version::parse(ecosystem, "2.3.4").unwrap();
            assert_eq!(restyle(ecosystem, old, &to), new, "{old}");
        }
    }
}
