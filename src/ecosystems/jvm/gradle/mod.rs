//! Gradle: builds, read without running them, and the files that lock them.

mod catalog;
mod declared;
mod evaluate;
mod extract;
mod graphs;
mod layout;
mod lock;
mod manager;
pub(super) mod model;
mod pattern;
mod plugins;
mod properties;
mod saved_tree;
mod scope;
mod script;
#[cfg(test)]
mod tests;

pub(super) use self::declared::{GRADLE_BUILD, version_source};
pub(super) use self::extract::{EvaluatedBuilds, Gradle, read_all};
pub(super) use self::lock::{GRADLE, LOCKED_BUILD, Lock, rewrite_all};
pub(super) use self::manager::{GradleEdits, GradleRecipe};
pub(crate) use self::saved_tree::INIT_SCRIPT;
