//! Lockfiles: Gradle's own, Nebula's and Palantir's.

mod currency;
mod files;
mod formats;
mod obstacle;
mod outcome;
mod rewrite;
mod write;

pub(super) use self::currency::{Shortfall, leave_unlocked};
pub(super) use self::files::{is_lockfile, of_project};
pub(crate) use self::formats::{GRADLE, LOCKED_BUILD, Lock};
pub(super) use self::formats::{NEBULA, PALANTIR};
pub(crate) use self::rewrite::{Rewritten, rewrite_all};
