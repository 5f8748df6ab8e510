//! Go: modules.

mod commands;
mod modules;
