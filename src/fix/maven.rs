//! Maven has no lockfile, so a step is only its edits to POMs.

use super::Stage;
use crate::plan::Step;

pub(super) fn apply(stage: &Stage, step: &Step) -> anyhow::Result<()> {
    step.pom_edits.iter().try_for_each(|edit| stage.edit(edit.file(), |text| edit.apply(text)))
}
