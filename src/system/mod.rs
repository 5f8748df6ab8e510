//! The machine that kevgraph runs on: files, threads, HTTP, progress and the user's environment.

pub(crate) mod digest;
pub(crate) mod display;
pub(crate) mod environment;
pub(crate) mod http;
pub(crate) mod paths;
pub(crate) mod progress;
pub(crate) mod text_file;
pub(crate) mod threads;
