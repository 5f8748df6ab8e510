//! Works out what a build's scripts declare, without running them.
//!
//! It is an interpreter whose values may be unknown. `language` has what Groovy and Kotlin mean,
//! and `dsl` the part of Gradle's objects that decides dependencies. Everything else, such as a
//! task, is a [`Value::Foreign`] that accepts any call. An unknown value is harmless until it
//! reaches a dependency, a version or a rule: there it becomes a gap.
//!
//! [`Value::Foreign`]: value::Value::Foreign

mod build_logic;
mod classpaths;
mod compose;
mod conventions;
mod draft;
mod dsl;
mod finish;
mod guard;
mod language;
mod lifecycle;
mod palantir;
mod state;
mod text;
mod value;

use std::path::Path;

use self::state::Evaluator;
use super::model::Build;
use crate::ecosystems::jvm::resolve::Repository;
use crate::inventory::FileTree;
use crate::syntax::InputError;

/// Enough for the deepest script that the parser and the evaluator let through.
const STACK: usize = 64 << 20;

/// Reads the build whose root project is in `folder`. A fault in a script is one of its gaps.
pub(super) fn read_build(
    tree: &FileTree,
    folder: &Path,
    repository: Option<&Repository>,
) -> Result<Build, InputError> {
    let evaluate = || {
        let mut evaluator = Evaluator::new(tree, repository);
        evaluator.load_build(folder, false);
        evaluator.finish()
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, evaluate);
        let thread = thread.map_err(|error| InputError::new(folder, error))?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
