//! Plans: what they say, and that they work.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod corpus;
mod explain;
mod foreign;
mod help;
mod managers;
mod nested;
mod offline;
mod project;
mod registry;
mod rematch;
mod resolve;
mod safety;
mod workshop;
