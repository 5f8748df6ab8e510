//! Version ranges, in each ecosystem's syntax.

use std::ops::{Bound, RangeBounds};

use pep440_rs::VersionSpecifiers;

use super::Version;
use super::key::split_release;
use crate::model::ecosystem::Ecosystem;

/// The versions that a dependant accepts, in its ecosystem's range syntax.
#[derive(Clone, Debug)]
pub(crate) struct Requirement(Syntax);

#[derive(Clone, Debug)]
enum Syntax {
    Npm(nodejs_semver::Range),
    Cargo(semver::VersionReq),
    /// Any one of these.
    PyPi(Vec<VersionSpecifiers>),
    /// Any one of these.
    Intervals(Vec<Interval>),
    /// Any one of these, each being all of its comparisons.
    Comparisons(Vec<Vec<(Operator, Version)>>),
}

type Interval = (Bound<Version>, Bound<Version>);
type Operator = fn(&Version, &Version) -> bool;

impl Requirement {
    /// `None` when the text is not a range (a tag, a URL). PyPI takes PEP 440 and Poetry's
    /// forms (`^1.2`, `~1.2`, `*`, `||`, a bare version). A bare Maven version allows only itself;
    /// a bare NuGet or Go version is a minimum.
    pub(crate) fn parse(ecosystem: Ecosystem, text: &str) -> Option<Self> {
        let text = text.trim();
        let syntax = match ecosystem {
            // The parser skips what it does not know, and would find a range in `a/b#1.0`.
            Ecosystem::Npm if text.contains([':', '/']) => return None,
            Ecosystem::Npm => Syntax::Npm(if text.is_empty() { "*" } else { text }.parse().ok()?),
            Ecosystem::CratesIo => Syntax::Cargo(text.parse().ok()?),
            Ecosystem::PyPi => {
                Syntax::PyPi(alternatives(text).map(specifiers).collect::<Option<_>>()?)
            }
            Ecosystem::Maven | Ecosystem::NuGet | Ecosystem::Go => {
                Syntax::Intervals(intervals(ecosystem, text)?)
            }
            Ecosystem::RubyGems
            | Ecosystem::Packagist
            | Ecosystem::GitHubActions
            | Ecosystem::Image
            | Ecosystem::Copied => Syntax::Comparisons(
                alternatives(text)
                    .map(|part| comparisons(ecosystem, part))
                    .collect::<Option<_>>()?,
            ),
            Ecosystem::Pub => Syntax::Comparisons(vec![pub_comparisons(text)?]),
            Ecosystem::Hex => Syntax::Comparisons(
                text.split(" or ")
                    .map(|part| comparisons(ecosystem, &part.replace(" and ", ",")))
                    .collect::<Option<_>>()?,
            ),
        };
        Some(Self(syntax))
    }

    pub(crate) fn allows(&self, version: &Version) -> bool {
        match &self.0 {
            Syntax::Npm(range) if !version.is_prerelease() => {
                range.satisfies(&<(u64, u64, u64)>::from(version.release()).into())
            }
            Syntax::Npm(range) => {
                strict_semver(version).parse().is_ok_and(|parsed| range.satisfies(&parsed))
            }
            Syntax::Cargo(range) => {
                strict_semver(version).parse().is_ok_and(|parsed| range.matches(&parsed))
            }
            Syntax::PyPi(any) => version
                .as_str()
                .parse()
                .is_ok_and(|parsed| any.iter().any(|all| all.contains(&parsed))),
            Syntax::Intervals(any) => any.iter().any(|interval| interval.contains(version)),
            Syntax::Comparisons(any) => {
                any.iter().any(|all| all.iter().all(|(holds, bound)| holds(version, bound)))
            }
        }
    }
}

/// The version with exactly three numbers, as the range libraries want it.
fn strict_semver(version: &Version) -> String {
    let [major, minor, patch] = version.release();
    let (_, rest) = split_release(version.as_str().trim_start_matches(['=', 'v', 'V']));
    let dash = if version.is_prerelease() { "-" } else { "" };
    format!("{major}.{minor}.{patch}{dash}{}", rest.strip_prefix(['-', '.']).unwrap_or(rest))
}

fn alternatives(text: &str) -> impl Iterator<Item = &str> {
    text.split("||").flat_map(|part| part.split('|'))
}

/// Splits `>= 1.2, <2 !=1.5` into operators and versions.
fn clauses(text: &str) -> Option<Vec<(&str, &str)>> {
    let mut words = text.split([',', ' ', '\t', '(', ')']).filter(|word| !word.is_empty());
    let mut clauses = Vec::new();
    while let Some(word) = words.next() {
        let version = word.trim_start_matches(['<', '>', '=', '!', '~', '^']);
        let operator = &word[..word.len() - version.len()];
        clauses.push((operator, if version.is_empty() { words.next()? } else { version }));
    }
    clauses.retain(|&(_, version)| version != "*");
    Some(clauses)
}

/// The first version above a shorthand range. `keep` says, from the numbers written, how many
/// of them stay fixed.
fn ceiling(version: &str, keep: fn(&[u64]) -> usize) -> Option<String> {
    let (release, _) = split_release(version.trim_start_matches('v'));
    let mut numbers: Vec<u64> =
        release.split('.').map(|digits| digits.parse().ok()).collect::<Option<_>>()?;
    numbers.truncate(keep(&numbers).max(1));
    let last = numbers.last_mut()?;
    *last = last.checked_add(1)?;
    Some(numbers.iter().map(u64::to_string).collect::<Vec<_>>().join("."))
}

fn through_leftmost_non_zero(numbers: &[u64]) -> usize {
    numbers.iter().position(|&number| number != 0).map_or(numbers.len(), |index| index + 1)
}

fn specifiers(text: &str) -> Option<VersionSpecifiers> {
    let standard = clauses(text)?.into_iter().map(|(operator, version)| {
        Some(match operator {
            "^" => format!(">={version},<{}", ceiling(version, through_leftmost_non_zero)?),
            "~" => format!(">={version},<{}", ceiling(version, |_| 2)?),
            "" | "=" => format!("=={version}"),
            // pip long accepted `>=3.6.*`, and published metadata still has it.
            ">=" | ">" | "<" | "<=" => format!("{operator}{}", version.trim_end_matches(".*")),
            _ => format!("{operator}{version}"),
        })
    });
    standard.collect::<Option<Vec<_>>>()?.join(",").parse().ok()
}

fn comparisons(ecosystem: Ecosystem, text: &str) -> Option<Vec<(Operator, Version)>> {
    let parse = |text: &str| Version::parse(ecosystem, text).ok();
    // The lowest pre-release of the ceiling is outside the range too.
    let lowest = match ecosystem {
        Ecosystem::RubyGems => ".A",
        Ecosystem::Hex => "-0",
        _ => "-dev",
    };
    let mut all: Vec<(Operator, Version)> = Vec::new();
    for (operator, version) in clauses(text)? {
        let version = version.split('@').next()?;
        let (operator, version) = match version.strip_suffix(".*") {
            Some(stem) if operator.is_empty() => ("*", stem),
            _ => (operator, version),
        };
        let mut below = |keep| {
            all.push((Version::lt, parse(&(ceiling(version, keep)? + lowest))?));
            Some(Version::ge as Operator)
        };
        let holds = match operator {
            "" | "=" | "==" => Version::eq,
            "!=" | "<>" => Version::ne,
            "<" => Version::lt,
            "<=" => Version::le,
            ">" => Version::gt,
            ">=" => Version::ge,
            "~>" | "~" => below(|numbers| numbers.len() - 1)?,
            "^" => below(through_leftmost_non_zero)?,
            "*" => below(<[u64]>::len)?,
            _ => return None,
        };
        all.push((holds, parse(version)?));
    }
    Some(all)
}

/// Reads Pub's `any`, `^1.2.3`, `>=1.0.0 <2.0.0` or a bare version.
fn pub_comparisons(text: &str) -> Option<Vec<(Operator, Version)>> {
    let parse = |text: &str| Version::parse(Ecosystem::Pub, text).ok();
    let mut all: Vec<(Operator, Version)> = Vec::new();
    if text == "any" {
        return Some(all);
    }
    for (operator, written) in clauses(&text.replace('<', " <"))? {
        let version = parse(written)?;
        // `<2.0.0` excludes the pre-releases of 2.0.0, unless the range starts at one of them.
        let keeps_prereleases = written.contains(['-', '+'])
            || all
                .iter()
                .any(|(_, start)| start.is_prerelease() && start.release() == version.release());
        match operator {
            "" => all.push((Version::eq, version)),
            "<" if keeps_prereleases => all.push((Version::lt, version)),
            "<" => all.push((Version::lt, parse(&format!("{written}-0"))?)),
            "<=" => all.push((Version::le, version)),
            ">" => all.push((Version::gt, version)),
            ">=" => all.push((Version::ge, version)),
            // Unlike npm's, `^0.0.3` reaches to below 0.1.0.
            "^" => {
                let end =
                    ceiling(written, |numbers| if numbers.starts_with(&[0]) { 2 } else { 1 })?;
                all.push((Version::ge, version));
                all.push((Version::lt, parse(&format!("{end}-0"))?));
            }
            _ => return None,
        }
    }
    Some(all)
}

/// Reads `[1,2),[3,)`, `[1.5]` or a bare version.
fn intervals(ecosystem: Ecosystem, text: &str) -> Option<Vec<Interval>> {
    let bound = |text: &str, inclusive: bool| {
        if text.trim().is_empty() {
            return Some(Bound::Unbounded);
        }
        let version = Version::parse(ecosystem, text).ok()?;
        Some(if inclusive { Bound::Included(version) } else { Bound::Excluded(version) })
    };
    if !text.starts_with(['[', '(']) {
        let lower = Bound::Included(Version::parse(ecosystem, text).ok()?);
        let upper = if ecosystem == Ecosystem::Maven { lower.clone() } else { Bound::Unbounded };
        return Some(vec![(lower, upper)]);
    }
    let interval = |text: &str| {
        let text = text.trim_start_matches([',', ' ']);
        let inner = text.strip_prefix(['[', '('])?.strip_suffix([']', ')'])?;
        let (lower, upper) = inner.split_once(',').unwrap_or((inner, inner));
        Some((bound(lower, text.starts_with('['))?, bound(upper, text.ends_with(']'))?))
    };
    text.split_inclusive([']', ')']).map(interval).collect()
}

/// The one version that a declared range allows, as it is written there, if it is an exact pin.
pub(crate) fn exact_version(ecosystem: Ecosystem, range: &str) -> Option<&str> {
    let range = range.trim();
    let in_brackets = range.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let text = in_brackets.unwrap_or(range).trim_start_matches(['=', ' ']).trim_end();
    let text = if ecosystem == Ecosystem::Npm { text.trim_start_matches('v') } else { text };
    let version = Version::parse(ecosystem, text).ok()?;
    let (numbers, _) = split_release(text.trim_start_matches('v'));
    // `1.2` is `1.2.x` to npm and Cargo, `1.2.3` is `^1.2.3` to Cargo, and `1.+` floats in Gradle.
    let is_exact = match ecosystem {
        Ecosystem::Npm => numbers.split('.').count() == 3,
        Ecosystem::CratesIo => numbers.split('.').count() == 3 && range.starts_with('='),
        Ecosystem::NuGet => in_brackets.is_some(),
        Ecosystem::Go => false,
        _ => !numbers.is_empty() && !text.ends_with('+'),
    };
    // Text that only looks like a version, such as `1.x`, is not allowed by itself.
    let allows_itself =
        range.starts_with("===") || Requirement::parse(ecosystem, range)?.allows(&version);
    (is_exact && allows_itself).then_some(text)
}
