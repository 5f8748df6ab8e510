//! A pre-merge gate for dependencies whose vulnerabilities are being exploited.
//!
//! The command line and its reports are the interface; [`run`] is the only public item.
//! `docs/architecture.md` describes the modules.

mod advisory;
mod certificate;
mod cli;
mod db;
mod ecosystems;
mod fix;
mod forge;
#[cfg(fuzzing)]
pub mod fuzz;
mod gate;
mod inventory;
mod model;
mod plan;
mod report;
mod resolve;
mod scan;
mod study;
mod syntax;
mod system;

pub use cli::run;
