//! Finding and reading dependency files of any ecosystem, seen through `kevgraph graph`.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod corpus;
mod discovery;
mod format_versions;
mod limits;
mod output;
mod unlocked;
mod verbose;
mod verdicts;
