//! Deadlines: the timeline that CISA's Binding Operational Directive 26-04 gives a KEV finding.

use jiff::ToSpan;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::advisory::{Kev, Ssvc};

/// Who can reach the software. Only its owner knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Exposure {
    /// Untrusted parties can reach it over a public network
    Public,
    /// They cannot
    Internal,
}

/// One yes-or-no input to the directive's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Factor {
    pub(crate) value: bool,
    /// Neither the owner nor CISA has given it.
    pub(crate) assumed: bool,
}

impl Factor {
    fn or_assume(known: Option<bool>, default: bool) -> Self {
        Self { value: known.unwrap_or(default), assumed: known.is_none() }
    }
}

/// How soon a vulnerability must be fixed, and the factors that decide it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Timeline {
    pub(crate) days: i32,
    /// The asset must also be checked for an earlier compromise.
    pub(crate) triage: bool,
    /// Counted from the day of the KEV listing.
    pub(crate) due_date: Date,
    pub(crate) exposed: Factor,
    pub(crate) automatable: Factor,
    pub(crate) total_impact: Factor,
}

impl Timeline {
    pub(crate) fn new(kev: &Kev, ssvc: Ssvc, exposure: Option<Exposure>) -> Self {
        let exposed = Factor::or_assume(exposure.map(|given| given == Exposure::Public), true);
        let automatable = Factor::or_assume(ssvc.automatable, false);
        let total_impact = Factor::or_assume(ssvc.total_impact, true);
        let (days, triage) = match (exposed.value, automatable.value, total_impact.value) {
            (true, _, true) | (false, true, true) => (3, true),
            (true, true, false) => (3, false),
            (_, false, false) | (false, true, false) | (false, false, true) => (14, false),
        };
        let due_date = kev.date_added.saturating_add(days.days());
        Self { days, triage, due_date, exposed, automatable, total_impact }
    }
}

/// Days until `due`; negative once it has passed.
pub(crate) fn days_left(due: Date, today: Date) -> i64 {
    today.duration_until(due).as_hours() / 24
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::Exposure::{Internal, Public};
    use super::*;

    #[test]
    fn every_kev_row_of_the_directives_table() {
        let kev = Kev {
            cve: String::new(),
            date_added: date(2026, 6, 30),
            due_date: date(2026, 7, 21),
            ransomware: None,
            forensic_triage: None,
            evidence: None,
        };
        for (exposure, automatable, total, due_day, triage) in [
            (Public, true, true, 3, true),
            (Public, true, false, 3, false),
            (Public, false, true, 3, true),
            (Public, false, false, 14, false),
            (Internal, true, true, 3, true),
            (Internal, true, false, 14, false),
            (Internal, false, true, 14, false),
            (Internal, false, false, 14, false),
        ] {
            let ssvc = Ssvc { automatable: Some(automatable), total_impact: Some(total) };
            let timeline = Timeline::new(&kev, ssvc, Some(exposure));
            assert_eq!((timeline.due_date, timeline.triage), (date(2026, 7, due_day), triage));
        }
    }
}
