//! The certificate: an in-toto Statement of what was checked, what was found and what clears it.
//! [`verify`] checks its claims without the planner.

mod findings;
pub(crate) mod issue;
mod lower_bound;
mod outcome;
pub(crate) mod plans;
mod statement;
pub(crate) mod trees;
pub(crate) mod verify;

pub(crate) use self::statement::Certificate;
