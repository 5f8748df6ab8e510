//! `fix --test`: keeps the steps after which the project's tests still pass.

mod excerpt;
mod installs;
mod runner;
mod search;

pub(crate) use self::runner::TestCommand;
pub(super) use self::search::fix_and_test;
