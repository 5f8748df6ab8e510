//! Carries out a plan with the project's own package managers, in a scratch copy, and keeps only
//! the steps that a new scan confirms, and the project's tests if it is given any.

mod audit;
mod batch;
mod copy;
mod difference;
mod fixer;
mod outcome;
mod package_manager;
mod process;
mod process_tree;
mod run;
mod scratch;
mod testing;
mod tool_needs;
mod vendored;

pub(crate) use self::copy::abandon;
pub(crate) use self::difference::differences;
pub(crate) use self::fixer::Fixer;
pub(crate) use self::outcome::{BrokenStep, Outcome, ScanState, TestResult};
pub(crate) use self::package_manager::{
    ApplyContext, Job, PackageManager, PackageManagers, can_apply,
};
use self::run::Run;
pub(crate) use self::scratch::{Rewrite, ScratchCopy};
pub(crate) use self::testing::TestCommand;
pub(crate) use self::tool_needs::{InstallRequest, Installation, ToolNeeds};

/// Clears what it can of the wanted findings. With `tests`, the copy ends as one that passes them.
pub(crate) fn run(
    fixer: &Fixer,
    start: ScanState,
    tests: Option<&TestCommand>,
) -> anyhow::Result<Outcome> {
    let (mut run, untouched) = Run::start(fixer, start)?;
    if let Some(command) = tests {
        return testing::fix_and_test(run, untouched, command);
    }
    let (fixed, left) = run.advance(&untouched, &|_| true)?;
    Ok(run.finish(fixed, left, None))
}
