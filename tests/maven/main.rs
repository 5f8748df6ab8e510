//! Maven: resolution, where POMs come from, saved trees, plans and fixes.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod plans;
mod project;
mod resolution;
mod saved_tree;
mod sources;
