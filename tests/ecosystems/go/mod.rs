//! Go: modules.

mod commands;
mod fix;
mod modules;
