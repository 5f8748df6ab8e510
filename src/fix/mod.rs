//! Carries out a plan with the project's own package managers, in a scratch copy, and keeps only
//! the steps that a new scan bears out.

mod audit;
mod cargo;
mod difference;
mod javascript;
mod maven;
mod npm;
mod pnpm;
mod python;
mod requirements;
mod setting;
mod stage;
mod tool;
mod yarn;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

pub(crate) use difference::differences;
pub(crate) use stage::{Rewrite, Stage, abandon};

use crate::db::Database;
use crate::lockfile::{Format, Graph, Tree};
use crate::plan::{self, Change, Links, Plan, Planner, Step, Tried};
use crate::progress::{Progress, Unit};
use crate::scan::Scan;

/// A bound on the runs of package managers, far above what any real project has needed.
const MOST_ATTEMPTS: usize = 500;

/// The files at one moment.
pub(crate) struct State {
    pub(crate) scan: Scan,
    /// The findings to clear.
    pub(crate) wanted: Vec<usize>,
}

pub(crate) struct Fixer<'a> {
    pub(crate) stage: &'a Stage,
    pub(crate) db: &'a Database,
    pub(crate) options: plan::Options<'a>,
    /// Whether uv may run a package's build to learn its dependencies.
    pub(crate) allow_builds: bool,
    pub(crate) survey: &'a dyn Fn(&Tree) -> anyhow::Result<State>,
    pub(crate) progress: &'a dyn Progress,
}

pub(crate) struct Outcome {
    pub(crate) applied: Vec<Step>,
    /// Steps that were run and taken back, and why.
    pub(crate) undone: Vec<(Step, String)>,
    /// Lockfiles that their package manager cannot lock even untouched, and why.
    pub(crate) stuck: BTreeMap<PathBuf, String>,
    pub(crate) state: State,
    /// For what is still wanted in `state`: steps to take by hand, and what has no fix.
    pub(crate) left: Plan,
}

impl Fixer<'_> {
    /// Plans, applies as many steps at once as it safely can, scans, and plans again, until no
    /// step is left. A batch that fails is narrowed down to the step at fault.
    pub(crate) fn run(&self, mut state: State) -> anyhow::Result<Outcome> {
        let (mut applied, mut undone, mut stuck) = (Vec::new(), Vec::new(), BTreeMap::new());
        let (mut tried, mut suspects, mut lockable) =
            (Tried::default(), BTreeSet::new(), BTreeSet::new());
        let (mut most, mut attempts) = (usize::MAX, 0);
        loop {
            let options = plan::Options { tried: Some(&tried), ..self.options };
            let left = Planner::new(&state.scan, self.db, &self.stage.tree(), options)
                .plan(&state.wanted)?;
            let open: Vec<&Step> = left
                .steps
                .iter()
                .filter(|it| is_supported(it) && !stuck.contains_key(&it.file))
                .collect();
            let batch = batch(&open, &state.scan, &suspects, most);
            attempts += 1;
            let Some(&first) = batch.first().filter(|_| attempts <= MOST_ATTEMPTS) else {
                return Ok(Outcome { applied, undone, stuck, state, left });
            };
            let failure = match self.attempt(&batch, &state)? {
                Ok(next) => {
                    state = next;
                    lockable.insert(first.file.clone());
                    applied.extend(batch.into_iter().cloned());
                    most = most.saturating_mul(2);
                    continue;
                }
                Err(failure) => failure,
            };
            if lockable.insert(first.file.clone())
                && let Some(why) = self.cannot_lock(first, &state)?
            {
                stuck.insert(first.file.clone(), why);
            } else if batch.len() == 1 {
                tried.record(first, &failure.why);
                undone.push((first.clone(), failure.why));
                most = usize::MAX;
            } else if (1..batch.len()).contains(&failure.suspects.len()) {
                suspects.extend(failure.suspects.iter().map(|&it| identity(batch[it])));
            } else {
                most = batch.len() / 2;
            }
        }
    }

    /// The new state, or why the steps were undone.
    fn attempt(
        &self,
        steps: &[&Step],
        state: &State,
    ) -> anyhow::Result<Result<State, audit::Failure>> {
        let label = match steps {
            [only] => format!("{}: {} {}", only.file.display(), only.package, only.to),
            _ => format!("{}: {} steps", steps[0].file.display(), steps.len()),
        };
        let task = self.progress.start(&label, Unit::Items, None);
        let saved = self.stage.save()?;
        let applied = self.apply(graph_of(steps[0], state), steps);
        drop(task);
        let outcome = match applied {
            Ok(()) => {
                let next = (self.survey)(&self.stage.tree())?;
                audit::audit(steps, &state.scan, &next.scan).map(|()| next)
            }
            Err(error) => Err(audit::Failure::of_tool(&error, steps)),
        };
        if outcome.is_err() {
            self.stage.restore(&saved)?;
        }
        Ok(outcome)
    }

    /// Why no step at all can work on a step's lockfile, if that is so.
    fn cannot_lock(&self, step: &Step, state: &State) -> anyhow::Result<Option<String>> {
        let saved = self.stage.save()?;
        let why = match self.apply(graph_of(step, state), &[]) {
            Ok(()) => {
                audit::same_format(&state.scan, &(self.survey)(&self.stage.tree())?.scan).err()
            }
            Err(error) => Some(format!("{error:#}")),
        };
        self.stage.restore(&saved)?;
        Ok(why)
    }

    /// With no steps, this only locks.
    fn apply(&self, graph: &Graph, steps: &[&Step]) -> anyhow::Result<()> {
        let changes: Vec<&Change> = steps.iter().flat_map(|it| &it.changes).collect();
        anyhow::ensure!(
            changes.iter().all(|it| it.has_plain_names()),
            "a name is not safe to pass to a command"
        );
        let stage = self.stage;
        match graph.format {
            Format::Npm => npm::apply(stage, graph, &changes),
            Format::Pnpm => pnpm::apply(stage, graph, &changes),
            Format::YarnClassic | Format::YarnBerry => yarn::apply(stage, graph, &changes),
            Format::Uv => python::uv(stage, graph, &changes, self.allow_builds),
            Format::Poetry => python::poetry(stage, graph, &changes),
            Format::Requirements => {
                let registry = self.options.registries.and_then(|it| it.of(&stage.tree(), graph));
                requirements::apply(stage, graph, &changes, registry.as_deref())
            }
            Format::Cargo => cargo::apply(stage, graph, &changes),
            Format::Pom => steps.iter().try_for_each(|step| maven::apply(stage, step)),
            _ => anyhow::bail!("there is no fix for this kind of file"),
        }
    }
}

fn is_supported(step: &Step) -> bool {
    use Format::{Cargo, Npm, Pnpm, Poetry, Pom, Requirements, Uv, YarnBerry, YarnClassic};
    let supported = [Npm, Pnpm, YarnClassic, YarnBerry, Uv, Poetry, Requirements, Cargo, Pom];
    step.changes.first().is_some_and(|it| supported.contains(&it.format))
}

fn graph_of<'a>(step: &Step, state: &'a State) -> &'a Graph {
    &state.scan.inventory.graphs[step.moves[0].graph]
}

fn identity(step: &Step) -> (PathBuf, String) {
    (step.file.clone(), step.package.clone())
}

/// The steps to apply together: in one file, and none below a package that another step moves.
/// Such a step may be needless, or different, once the tree above it has changed. A step that is
/// suspected of a failure goes alone.
fn batch<'a>(
    open: &[&'a Step],
    scan: &Scan,
    suspects: &BTreeSet<(PathBuf, String)>,
    most: usize,
) -> Vec<&'a Step> {
    let Some(&first) = open.first() else { return Vec::new() };
    let graph = first.moves[0].graph;
    let links = Links::new(&scan.inventory.graphs[graph]);
    let steps: Vec<&Step> = open.iter().copied().filter(|it| it.file == first.file).collect();
    let named = |step: &Step| -> Vec<usize> {
        let moves = step.moves.iter().filter(|it| it.graph == graph).map(|it| it.package);
        moves
            .filter(|&it| {
                step.changes.iter().any(|change| change.package == links.graph.packages[it].name)
            })
            .collect()
    };
    let moved: Vec<Vec<usize>> = steps.iter().map(|step| named(step)).collect();
    let is_ready = |&index: &usize| {
        let above: BTreeSet<usize> =
            moved[index].iter().flat_map(|&it| links.ancestors(it, None)).collect();
        !moved
            .iter()
            .enumerate()
            .any(|(other, packages)| other != index && packages.iter().any(|it| above.contains(it)))
    };
    let ready: Vec<&Step> = (0..steps.len()).filter(is_ready).map(|it| steps[it]).collect();
    let trusted: Vec<&Step> =
        ready.iter().copied().filter(|it| !suspects.contains(&identity(it))).take(most).collect();
    // In a cycle no step is ready, and one has to go first.
    if trusted.is_empty() { vec![ready.first().copied().unwrap_or(first)] } else { trusted }
}
