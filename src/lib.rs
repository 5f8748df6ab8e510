//! A pre-merge gate for dependencies whose flaws are being exploited.
//!
//! The command line and its reports are the interface; [`run`] is the only public item.
//! `docs/architecture.md` describes the modules.

mod advisory;
mod certificate;
mod cli;
mod db;
mod digest;
mod ecosystem;
mod environment;
mod fix;
mod forge;
#[cfg(fuzzing)]
pub mod fuzz;
mod gate;
mod http;
mod lockfile;
mod paths;
mod plan;
mod progress;
mod registry;
mod report;
mod scan;
mod study;
mod text;
mod threads;
mod version;

pub use cli::run;
