//! Reading dependency files, seen through `kevgraph graph`.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod corpus;
mod discovery;
mod javascript;
mod limits;
mod listing;
mod npm;
mod others;
mod output;
mod poetry;
mod python;
mod unlocked;
mod verdicts;
