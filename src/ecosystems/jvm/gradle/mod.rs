//! Gradle: builds, read without running them, and the files that lock them.

mod catalog;
mod declared;
mod evaluate;
mod extract;
mod graphs;
mod layout;
mod lock;
pub(super) mod model;
mod plugins;
mod properties;
mod saved_tree;
mod scope;
mod script;
#[cfg(test)]
mod tests;

pub(super) use self::declared::{GRADLE_BUILD, version_source};
pub(super) use self::extract::Gradle;
pub(super) use self::extract::{project_of, read_all};
pub(super) use self::lock::GRADLE;
pub(crate) use self::saved_tree::INIT_SCRIPT;
use crate::plan::{Change, Recipe};

pub(super) struct GradleRecipe;

impl Recipe for GradleRecipe {
    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add a dependency constraint for {package}:{to}"))
    }
}
