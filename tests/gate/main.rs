//! The gate as its users meet it: verdicts, reports, policy, certificates and CI services.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod base;
mod certificate;
mod certificate_edits;
mod certificate_versions;
mod comments;
mod compatibility;
#[cfg(unix)]
mod concealment;
mod coverage;
mod coverage_properties;
mod gitlab;
mod help;
mod hook;
mod hosted;
mod hosting;
mod init;
mod manual;
#[cfg(target_os = "linux")]
mod packages;
mod policy;
mod project;
mod reports;
mod requests;
mod schemas;
mod screen;
mod server;
mod services;
#[path = "../support/mod.rs"]
mod support;
mod verdict;
