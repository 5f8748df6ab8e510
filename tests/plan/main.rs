//! Plans: what they say, and that they work.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod corpus;
mod explain;
mod help;
mod offline;
mod platform;
mod rematch;
mod resolve;
mod safety;
mod verbose;
