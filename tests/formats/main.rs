//! Reading dependency files, seen through `kevgraph graph`.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod corpus;
mod discovery;
mod listing;
mod npm;
mod output;
mod poetry;
