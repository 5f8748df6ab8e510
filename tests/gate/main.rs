//! The gate as its users meet it: verdicts, reports, policy, certificates and CI services.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod base;
mod certificate;
mod certificate_edits;
mod certificate_versions;
mod comments;
#[cfg(unix)]
mod concealment;
mod coverage;
mod coverage_properties;
mod gitlab;
mod hook;
mod policy;
mod project;
mod reports;
mod schemas;
mod server;
mod services;
#[path = "../support/mod.rs"]
mod support;
mod verdict;
