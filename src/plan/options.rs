//! The planner's settings.

use std::time::Duration;

use super::FailedAttempts;
use crate::advisory::Vulnerability;
use crate::model::Format;
use crate::resolve::Registries;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Objective {
    /// Fewest breaking steps, then fewest steps
    #[default]
    Safest,
    /// Fewest steps
    Fewest,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Solver {
    /// Prove the plan best, time permitting
    #[default]
    Exact,
    /// Take the edit that clears the most, again and again
    Greedy,
}

#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    pub(crate) objective: Objective,
    pub(crate) solver: Solver,
    /// The time that solving may take, for all plans of one planner.
    pub(crate) budget: Duration,
    /// Whether a vulnerability fails the gate. Targets that would bring one in are avoided.
    pub(crate) fails_gate: &'a (dyn Fn(&Vulnerability) -> bool + Sync),
    pub(crate) no_breaking: bool,
    /// Whether `--resolve` has a registry to ask for a format.
    pub(crate) has_registry: &'a (dyn Fn(Format) -> bool + Sync),
    /// Only with `--resolve`.
    pub(crate) registries: Option<&'a Registries>,
    /// Only under `fix`.
    pub(crate) failed_attempts: Option<&'a FailedAttempts>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            objective: Objective::default(),
            solver: Solver::default(),
            budget: Duration::from_millis(200),
            fails_gate: &|_| false,
            no_breaking: false,
            has_registry: &|_| false,
            registries: None,
            failed_attempts: None,
        }
    }
}
