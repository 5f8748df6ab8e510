//! Maven: edits to POMs.

use super::Stage;
use crate::plan::Step;

pub(super) fn apply(_: &Stage, step: &Step) -> anyhow::Result<()> {
    anyhow::bail!("{} has to be edited by hand", step.file.display())
}
