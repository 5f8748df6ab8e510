//! Whether the code that is being evaluated runs at all.

use super::value::Truth;

/// The lower, the surer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Certainty {
    #[default]
    Certain,
    /// It depends on what only running the build shows. Dependencies count; what could lower or
    /// remove one is a gap, or is left out.
    Unknown,
    /// It runs only if the command line sets a property. Dependencies count, and nothing else.
    OnRequest,
}

/// A stretch of code that runs as a whole or not at all. What it creates, it may change freely.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Region(pub(super) usize);

#[derive(Clone, Debug)]
pub(super) struct Guard {
    pub(super) certainty: Certainty,
    pub(super) region: Region,
    /// In a resolution rule, the requests for which this code runs.
    pub(super) requests: Truth,
}

impl Default for Guard {
    fn default() -> Self {
        Self {
            certainty: Certainty::Certain,
            region: Region::default(),
            requests: Truth::Known(true),
        }
    }
}

impl Guard {
    /// The guard of code that also needs `truth`; `None` if that code never runs.
    pub(super) fn narrowed(&self, truth: Truth, region: Region) -> Option<Self> {
        let mut guard = Self { region, ..self.clone() };
        match truth {
            Truth::Known(false) => return None,
            Truth::Known(true) | Truth::ByDefault(true) => guard.region = self.region,
            Truth::ByDefault(false) => guard.certainty = Certainty::OnRequest,
            Truth::Unknown => guard.certainty = self.certainty.max(Certainty::Unknown),
            Truth::OfRequest(_) => guard.requests = guard.requests.and(truth),
        }
        Some(guard)
    }

    /// How surely a change made here reaches something that was created in `region`.
    pub(super) fn certainty_for(&self, region: Region) -> Certainty {
        if region == self.region {
            Certainty::Certain
        } else if self.requests == Truth::Known(true) {
            self.certainty
        } else {
            self.certainty.max(Certainty::Unknown)
        }
    }
}
