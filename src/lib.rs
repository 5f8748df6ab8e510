//! A pre-merge gate for dependencies whose flaws are being exploited.
//!
//! The command line and its reports are the interface; [`run`] is the only public item.
//! `docs/architecture.md` describes the modules.

mod advisory;
mod certificate;
mod cli;
mod db;
mod ecosystem;
mod fix;
mod forge;
#[cfg(fuzzing)]
pub mod fuzz;
mod gate;
mod http;
mod lockfile;
mod plan;
mod progress;
mod registry;
mod report;
mod scan;
mod study;
mod text;
mod version;

pub use cli::run;
