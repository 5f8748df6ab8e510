//! sbt: `build.sbt` and the files around it, read without running them.

mod build;
mod evaluate;
mod extract;
mod files;
mod java;
mod library;
mod names;
mod parse;
mod play;
mod plugins;
mod project;
mod syntax;
mod tokens;
mod value;

pub(super) use self::extract::{SBT, Sbt, read_all};
