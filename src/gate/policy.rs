//! The policy: which findings fail the gate.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use itertools::Itertools;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use typed_index_collections::TiVec;

use super::{AcceptedGap, Exposure, Waiver, WaiverId};
use crate::advisory::{Severity, Vulnerability};
use crate::inventory::ProposedChange;
use crate::model::{OptionalKind, Scope};

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Policy {
    pub(crate) fail_on: Rules,
    /// A finding fails only if a later version is free of it.
    pub(crate) only_fixable: bool,
    pub(crate) omit: Vec<Omit>,
    /// Any unchecked dependency, or coverage less than complete, rules out a pass.
    pub(crate) strict: bool,
    /// A repository may pass with no package checked.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) allow_empty: bool,
    /// The kinds of input that are not read, sorted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) skip: Vec<OptionalKind>,
    /// Patterns in `.gitignore` syntax that a search leaves out.
    pub(crate) exclude: Vec<String>,
    pub(crate) exposure: Option<Exposure>,
    pub(crate) waivers: TiVec<WaiverId, Waiver>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) gaps: Vec<AcceptedGap>,
    /// The files that it was read from.
    #[serde(skip)]
    pub(crate) sources: Vec<PathBuf>,
    /// The change that it judges, if it is the base's policy.
    #[serde(skip)]
    pub(crate) change: Option<Arc<ProposedChange>>,
}

impl Policy {
    /// The accepted gap that covers a file today, if one does.
    pub(crate) fn accepted_gap(&self, file: &Path, today: Date) -> Option<&AcceptedGap> {
        self.gaps.iter().find(|gap| today <= gap.expires && gap.path.covers(file))
    }

    /// What judges a change that repairs the base's unreadable policy: the options, and what is
    /// stricter in the repaired policy. None of its exceptions apply yet.
    pub(crate) fn with_stricter_of(self, repaired: &Self) -> Self {
        let rules = self.fail_on.0.iter().chain(&repaired.fail_on.0);
        let rules =
            rules.copied().filter(|&rule| rule != Rule::None).unique_by(Rule::to_string).collect();
        let fail_on = Rules::new(rules).unwrap_or(self.fail_on);
        Self { fail_on, strict: self.strict || repaired.strict, ..self }
    }

    pub(crate) fn omitted_scopes(&self) -> Vec<Scope> {
        self.omit.iter().map(|Omit::Dev| Scope::Dev).collect()
    }
}

/// A scope that may be left out. `unknown` counts as production, so it is not one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Omit {
    /// Packages that only development needs
    Dev,
}

/// One reason for a finding to fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Kev,
    KevOverdue,
    Malware,
    Cvss(f64),
    Epss(f64),
    None,
}

impl Rule {
    fn matches(self, vulnerability: &Vulnerability, today: Date) -> bool {
        match self {
            Self::Kev => vulnerability.kev.is_some(),
            Self::KevOverdue => vulnerability.kev.as_ref().is_some_and(|kev| today > kev.due_date),
            Self::Malware => vulnerability.malware,
            Self::Cvss(least) => least_score(vulnerability).is_some_and(|score| score >= least),
            Self::Epss(least) => vulnerability.epss.is_some_and(|chance| chance >= least),
            Self::None => false,
        }
    }
}

/// The CVSS score, else the lowest score that the record's severity label stands for.
pub(crate) fn least_score(vulnerability: &Vulnerability) -> Option<f64> {
    vulnerability.cvss.or(vulnerability.severity.map(|severity| match severity {
        Severity::Low => 0.1,
        Severity::Medium => 4.0,
        Severity::High => 7.0,
        Severity::Critical => 9.0,
    }))
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let threshold = |number: &str, most: f64| {
            let number = number.trim().parse().ok().filter(|value| (0.0..=most).contains(value));
            number.ok_or_else(|| format!("`{text}` needs a number from 0 to {most}"))
        };
        let lower = text.to_ascii_lowercase();
        let comparison = lower.split_once(">=").map(|(name, number)| (name.trim(), Some(number)));
        match comparison.unwrap_or((&lower, None)) {
            ("kev", None) => Ok(Self::Kev),
            ("kev-overdue", None) => Ok(Self::KevOverdue),
            ("malware", None) => Ok(Self::Malware),
            ("none", None) => Ok(Self::None),
            ("cvss", Some(number)) => threshold(number, 10.0).map(Self::Cvss),
            ("epss", Some(number)) => threshold(number, 1.0).map(Self::Epss),
            ("cvss" | "epss", None) => {
                Err(format!("`{text}` needs a threshold; in a shell, quote it: '{text}>=N'"))
            }
            _ => Err(format!(
                "unknown rule `{text}`, expected kev, kev-overdue, malware, cvss>=N, epss>=P or none"
            )),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kev => f.write_str("kev"),
            Self::KevOverdue => f.write_str("kev-overdue"),
            Self::Malware => f.write_str("malware"),
            Self::Cvss(least) => write!(f, "cvss>={least}"),
            Self::Epss(least) => write!(f, "epss>={least}"),
            Self::None => f.write_str("none"),
        }
    }
}

impl Serialize for Rule {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A `fail-on` list. It is never empty, so that a blank setting cannot switch the gate off.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "RuleTexts")]
pub(crate) struct Rules(Vec<Rule>);

impl Default for Rules {
    fn default() -> Self {
        Self(vec![Rule::Kev])
    }
}

impl Rules {
    pub(crate) fn new(rules: Vec<Rule>) -> Result<Self, String> {
        if rules.is_empty() {
            Err("fail-on is empty; to fail on nothing, say `none`".into())
        } else if rules.len() > 1 && rules.contains(&Rule::None) {
            Err("fail-on cannot have `none` beside other rules".into())
        } else {
            Ok(Self(rules))
        }
    }

    pub(crate) fn broken_by(&self, vulnerability: &Vulnerability, today: Date) -> Vec<Rule> {
        self.0.iter().copied().filter(|rule| rule.matches(vulnerability, today)).collect()
    }

    /// Whether a vulnerability that is not in KEV can break one of them.
    pub(super) fn reach_beyond_kev(&self) -> bool {
        self.0.iter().any(|rule| matches!(rule, Rule::Malware | Rule::Cvss(_) | Rule::Epss(_)))
    }

    pub(super) fn need_epss(&self) -> bool {
        self.0.iter().any(|rule| matches!(rule, Rule::Epss(_)))
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().join(", "))
    }
}

/// `fail-on` as a file gives it: one string with commas, or a list.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a list of rules, such as [\"kev\", \"malware\"]")]
enum RuleTexts {
    Joined(String),
    Listed(Vec<String>),
}

impl TryFrom<RuleTexts> for Rules {
    type Error = String;

    fn try_from(texts: RuleTexts) -> Result<Self, String> {
        let rules: Result<_, _> = match texts {
            RuleTexts::Joined(text) => text.split(',').map(str::parse).collect(),
            RuleTexts::Listed(texts) => texts.iter().map(|text| text.parse()).collect(),
        };
        Self::new(rules?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_read_back_as_they_display() {
        for text in ["kev", "kev-overdue", "malware", "cvss>=7.5", "epss>=0.1", "none"] {
            assert_eq!(text.parse::<Rule>().unwrap().to_string(), text);
        }
        assert_eq!(" CVSS >= 9 ".parse(), Ok(Rule::Cvss(9.0)));
    }

    #[test]
    fn a_rule_that_could_never_fire_is_refused() {
        for text in ["", "kevv", "cvss", "cvss>7", "cvss>=11", "cvss>=nan", "epss>=50", "kev>=1"] {
            assert!(text.parse::<Rule>().is_err(), "{text}");
        }
        assert!(Rules::new(vec![]).is_err());
        assert!(Rules::new(vec![Rule::Kev, Rule::None]).is_err());
    }
}
