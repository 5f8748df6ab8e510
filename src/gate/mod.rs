//! Applies the policy, its waivers and the base commit to a scan, and gives the verdict.

mod accepted_gap;
mod base;
mod checkout;
mod config;
mod gaps;
mod git;
mod lineage;
mod path_pattern;
mod policy;
mod policy_file;
mod timeline;
mod verdict;
mod vex;
mod vex_product;
mod waiver;
mod waiver_target;

pub(crate) use self::accepted_gap::AcceptedGap;
pub(crate) use self::base::{Base, ClearedFinding};
pub(crate) use self::checkout::Checkout;
#[cfg(fuzzing)]
pub(crate) use self::config::fuzz;
pub(crate) use self::config::{CONFIG_FILE, Overrides};
pub(crate) use self::gaps::GapStatus;
pub(crate) use self::git::Repository;
pub(crate) use self::policy::{Omit, Policy, Rule, Rules, least_score};
pub(crate) use self::timeline::{Exposure, Factor, Timeline, days_left};
pub(crate) use self::verdict::{Decision, GateResult, IncompleteReason, Status, Verdict};
pub(crate) use self::waiver::{Waiver, WaiverId};
