//! The package manager for each format.

use anyhow::{bail, ensure};

use super::{Stage, cargo, maven, npm, pnpm, python, requirements, yarn};
use crate::lockfile::{Format, Graph};
use crate::plan::{Change, Step};
use crate::registry::Registries;

pub(crate) struct Tools<'a> {
    pub(super) stage: &'a Stage,
    registries: Option<&'a Registries>,
    /// Whether uv may run a package's build to learn its dependencies.
    allow_builds: bool,
    npm_twins: npm::Twins,
}

pub(crate) fn can_apply(step: &Step) -> bool {
    let format = step.changes.first().map(|it| it.format);
    format.is_some_and(|it| can_lock(it) || matches!(it, Format::Pom | Format::Requirements))
}

/// Whether a package manager writes the file from manifests.
pub(super) fn can_lock(format: Format) -> bool {
    use Format::{Cargo, Npm, Pnpm, Poetry, Uv, YarnBerry, YarnClassic};
    matches!(format, Npm | Pnpm | YarnClassic | YarnBerry | Uv | Poetry | Cargo)
}

impl<'a> Tools<'a> {
    pub(crate) fn new(
        stage: &'a Stage,
        registries: Option<&'a Registries>,
        allow_builds: bool,
    ) -> Self {
        Self { stage, registries, allow_builds, npm_twins: npm::Twins::default() }
    }

    /// With no steps, this only locks.
    pub(super) fn apply(&self, graph: &Graph, steps: &[&Step]) -> anyhow::Result<()> {
        let changes: Vec<&Change> = steps.iter().flat_map(|it| &it.changes).collect();
        ensure!(
            changes.iter().all(|it| it.has_plain_names()),
            "a name is not safe to pass to a command"
        );
        let stage = self.stage;
        match graph.format {
            Format::Npm => npm::apply(stage, graph, &changes, &self.npm_twins),
            Format::Pnpm => pnpm::apply(stage, graph, &changes),
            Format::YarnClassic | Format::YarnBerry => yarn::apply(stage, graph, &changes),
            Format::Uv => python::uv(stage, graph, &changes, self.allow_builds),
            Format::Poetry => python::poetry(stage, graph, &changes),
            Format::Requirements => {
                let registry = self.registries.and_then(|it| it.of(&stage.tree(), graph));
                requirements::apply(stage, graph, &changes, registry.as_deref())
            }
            Format::Cargo => cargo::apply(stage, graph, &changes),
            Format::Pom => steps.iter().try_for_each(|step| maven::apply(stage, step)),
            _ => bail!("there is no fix for this kind of file"),
        }
    }
}
