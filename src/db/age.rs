//! How old data is: the time since it was last confirmed against its source.

use std::fmt;

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

const DAY: SignedDuration = SignedDuration::from_hours(24);
pub(super) const MAX_DAYS: i32 = 7;

/// A point in time, both by the system clock and by `--today`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ClockReading {
    clock: Timestamp,
    today: Date,
}

impl ClockReading {
    pub(super) fn now(today: Date) -> Self {
        Self { clock: Timestamp::now(), today }
    }

    /// The larger of the two ages, so that a fixed `--today` cannot keep data young. A clock that
    /// was set back counts by how far, for the same reason.
    pub(super) fn age_at(self, now: Self) -> Age {
        let by_clock = now.clock.duration_since(self.clock).abs();
        Age(by_clock.max(now.today.duration_since(self.today)))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Age(SignedDuration);

impl Age {
    pub(super) fn is_under_minutes(self, minutes: i64) -> bool {
        self.0 < SignedDuration::from_mins(minutes)
    }

    /// Whether data of this age should be refreshed.
    pub(super) fn is_due(self) -> bool {
        self.0 >= DAY
    }

    /// Whether data of this age can no longer support a pass.
    pub(super) fn is_stale(self) -> bool {
        self.0 > DAY * MAX_DAYS
    }

    pub(crate) fn days(self) -> i64 {
        self.0.as_secs() / DAY.as_secs()
    }
}

/// In whole days, so that a report does not change from one minute to the next.
impl fmt::Display for Age {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.days() {
            0 => f.pad("under a day"),
            1 => f.pad("1 day"),
            days => f.pad(&format!("{days} days")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(clock: &str, today: &str) -> ClockReading {
        ClockReading { clock: clock.parse().unwrap(), today: today.parse().unwrap() }
    }

    #[test]
    fn the_larger_of_the_two_ages_counts() {
        let sync = time("2026-12-01T12:00Z", "2026-08-22");
        assert!(!sync.age_at(time("2026-12-02T11:59Z", "2026-08-22")).is_due());
        assert!(sync.age_at(time("2026-12-02T12:00Z", "2026-08-01")).is_due());
        assert!(!sync.age_at(time("2026-12-01T12:00Z", "2026-08-29")).is_stale());
        assert!(sync.age_at(time("2026-12-01T12:00Z", "2026-08-30")).is_stale());
        assert!(sync.age_at(time("2026-12-08T12:01Z", "2026-08-22")).is_stale());
    }

    #[test]
    fn a_sync_dated_in_the_future_does_not_stay_fresh() {
        let sync = time("2030-01-01T00:00Z", "2030-01-01");
        assert!(sync.age_at(time("2026-12-01T12:00Z", "2026-12-01")).is_stale());
    }
}
