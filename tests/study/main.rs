//! The study: corpus, campaign, the paper's instances, figures and pages.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

#[cfg(unix)]
mod browser;
mod campaign;
mod collect;
mod fetch;
mod fleet;
mod github;
mod instance;
#[cfg(unix)]
mod pages;
