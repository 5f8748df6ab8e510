//! The settings under which a package manager refuses a release as too new.

use std::collections::BTreeMap;

use globset::{GlobBuilder, GlobMatcher};

use super::config::{Values, kebab_case};
use crate::ecosystems::javascript::extract::specifier::split_name;
use crate::ecosystems::javascript::formats::{NPM, PNPM, YARN_BERRY};
use crate::model::{Ecosystem, Graph, Requirement, Version};
use crate::resolve::Cutoff;

const YARN_GATE: &str = "npmMinimalAgeGate";
/// Yarn waits for a day by default, but turns that off in a project with an older lockfile.
const FIRST_GATED_YARN_LOCKFILE: u32 = 10;

#[derive(Default)]
pub(super) struct ReleaseAge {
    pub(super) cutoff: Option<Cutoff>,
    /// The scopes, such as `@shop`, that have a cutoff of their own.
    by_scope: BTreeMap<String, Cutoff>,
    exemptions: Vec<Exemption>,
}

/// Releases that no cutoff applies to.
struct Exemption {
    names: GlobMatcher,
    /// `None` for all.
    versions: Option<Requirement>,
}

impl ReleaseAge {
    pub(super) fn new(values: &Values, graph: &Graph) -> Self {
        let value = |name: &str| values.get(&kebab_case(name)).map(String::as_str);
        let age = |name: &str, unit| Cutoff::of_age(name, value(name)?, unit);
        let (cutoff, exemptions) = match graph.format {
            NPM => {
                let before = value("before").and_then(|time| Cutoff::at("before", time));
                (before.or_else(|| age("min-release-age", Cutoff::DAYS)), "min-release-age-exclude")
            }
            // Unless it is strict, as it is not under its default age, pnpm takes a new release and
            // records an exemption.
            PNPM if value("minimumReleaseAgeStrict") == Some("false") => return Self::default(),
            PNPM => (age("minimumReleaseAge", Cutoff::MINUTES), "minimumReleaseAgeExclude"),
            YARN_BERRY => {
                let version = graph.format_version.as_deref().and_then(|text| text.parse().ok());
                let default = (version >= Some(FIRST_GATED_YARN_LOCKFILE)).then_some("1d");
                (value(YARN_GATE).or(default).and_then(yarn_gate), "npmPreapprovedPackages")
            }
            _ => return Self::default(),
        };
        let of_scope = |(key, age): (&String, &String)| {
            let scope = key.strip_suffix(":npm-minimal-age-gate")?;
            Some((scope.to_owned(), yarn_gate(age)?))
        };
        let by_scope = values.iter().filter_map(of_scope).collect();
        let patterns = value(exemptions).unwrap_or_default().lines();
        let patterns =
            patterns.flat_map(|line| line.split(|letter| letter == ',' && !line.contains('{')));
        let exemptions = patterns.filter_map(|text| Exemption::parse(text, graph)).collect();
        Self { cutoff, by_scope, exemptions }
    }

    /// Whether the dates of releases matter.
    pub(super) fn is_limited(&self) -> bool {
        self.cutoff.is_some() || !self.by_scope.is_empty()
    }

    /// The cutoff that applies to a release, if any does.
    pub(super) fn cutoff_for(&self, name: &str, version: &Version) -> Option<&Cutoff> {
        let of_scope = name.split_once('/').and_then(|(scope, _)| self.by_scope.get(scope));
        let covers = |exemption: &Exemption| {
            exemption.names.is_match(name)
                && exemption.versions.as_ref().is_none_or(|range| range.allows(version))
        };
        of_scope.or(self.cutoff.as_ref()).filter(|_| !self.exemptions.iter().any(covers))
    }
}

fn yarn_gate(age: &str) -> Option<Cutoff> {
    Cutoff::of_age(YARN_GATE, age, Cutoff::MINUTES)
}

impl Exemption {
    /// From a name or a glob, which `@` and a range may follow: `@shop/*`, `a@1.0.0 || 2.0.0`.
    fn parse(text: &str, graph: &Graph) -> Option<Self> {
        let (names, range) = split_name(text.trim());
        let glob = GlobBuilder::new(names).literal_separator(graph.format != PNPM).build().ok()?;
        let versions = match range.trim_start_matches("npm:") {
            "" => None,
            range => Some(Requirement::parse(Ecosystem::Npm, range)?),
        };
        Some(Self { names: glob.compile_matcher(), versions })
    }
}
