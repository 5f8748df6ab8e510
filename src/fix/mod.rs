//! Carries out a plan with the project's own package managers, in a scratch copy, and keeps only
//! the steps that a new scan bears out.

mod audit;
mod batch;
mod difference;
mod package_manager;
mod process;
mod scratch;
mod tool_needs;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use self::audit::Failure;
use self::batch::{batch, identity};
pub(crate) use self::difference::differences;
pub(crate) use self::package_manager::{Job, PackageManager, PackageManagers, Tools, can_apply};
use self::scratch::Snapshot;
pub(crate) use self::scratch::{Rewrite, ScratchCopy, abandon};
pub(crate) use self::tool_needs::ToolNeeds;
use crate::db::Database;
use crate::inventory::FileTree;
use crate::model::Graph;
use crate::plan::{self, FailedAttempts, Plan, Planner, Step};
use crate::scan::Scan;
use crate::system::progress::{Progress, Unit};

/// A bound on the runs of package managers, far above what any real project has needed.
const MOST_ATTEMPTS: usize = 500;

/// The files at one moment.
pub(crate) struct State {
    pub(crate) scan: Scan,
    /// The findings to clear.
    pub(crate) wanted: Vec<usize>,
}

pub(crate) struct Fixer<'a> {
    pub(crate) tools: Tools<'a>,
    pub(crate) db: &'a Database,
    pub(crate) rules: &'a plan::Rules,
    pub(crate) options: plan::Options<'a>,
    pub(crate) survey: &'a dyn Fn(&FileTree) -> anyhow::Result<State>,
    pub(crate) progress: &'a dyn Progress,
}

/// Lockfiles that their package manager cannot lock even with no step, and why.
type Stuck = BTreeMap<PathBuf, String>;

pub(crate) struct Outcome {
    pub(crate) applied: Vec<Step>,
    /// Steps that were run and taken back, and why.
    pub(crate) undone: Vec<(Step, String)>,
    pub(crate) stuck: Stuck,
    pub(crate) state: State,
    /// For what is still wanted in `state`: steps to take by hand, and what has no fix.
    pub(crate) left: Plan,
}

impl Fixer<'_> {
    /// Plans, applies as many steps at once as it safely can, scans, and plans again, until no
    /// step is left. A batch that fails is narrowed down to the step at fault.
    pub(crate) fn run(&self, mut state: State) -> anyhow::Result<Outcome> {
        let start = state.scan.clone();
        let (mut applied, mut undone, mut stuck) = (Vec::new(), Vec::new(), BTreeMap::new());
        let (mut tried, mut suspects, mut lockable) =
            (FailedAttempts::default(), BTreeSet::new(), BTreeSet::new());
        let (mut most, mut attempts) = (usize::MAX, 0);
        loop {
            let (left, open) = self.plan(&state, &start, &tried, &stuck)?;
            let batch = batch(&Vec::from_iter(&open), &state.scan, &suspects, most);
            attempts += 1;
            let Some(&first) = batch.first().filter(|_| attempts <= MOST_ATTEMPTS) else {
                return Ok(Outcome { applied, undone, stuck, state, left });
            };
            let graph = &state.scan.inventory.graphs[first.moves[0].graph];
            let saved = self.tools.scratch.save()?;
            let failure = match self.attempt(graph, &batch, &state)? {
                Ok(next) => {
                    state = self.catch_up(next, &first.file, &saved, &mut stuck)?;
                    lockable.insert(first.file.clone());
                    applied.extend(batch.into_iter().cloned());
                    most = most.saturating_mul(2);
                    continue;
                }
                Err(failure) => failure,
            };
            if lockable.insert(first.file.clone())
                && let Some(why) = self.cannot_lock(graph, &state, &failure)?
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

    /// The plan for what is left, and the steps that can be applied. When the plan has none,
    /// those take back what has fallen since the `start`.
    fn plan(
        &self,
        state: &State,
        start: &Scan,
        tried: &FailedAttempts,
        stuck: &Stuck,
    ) -> anyhow::Result<(Plan, Vec<Step>)> {
        let options = plan::Options { tried: Some(tried), ..self.options };
        let tree = self.tools.scratch.tree();
        let mut planner = Planner::new(&state.scan, self.db, &tree, self.rules, options);
        let left = planner.plan(&state.wanted)?;
        let is_open =
            |step: &&Step| can_apply(self.tools.managers, step) && !stuck.contains_key(&step.file);
        let open: Vec<Step> = left.steps.iter().filter(is_open).cloned().collect();
        Ok((left, if open.is_empty() { planner.holds(start) } else { open }))
    }

    /// The new state, or why the steps were undone. With no steps, this only locks.
    fn attempt(
        &self,
        graph: &Graph,
        steps: &[&Step],
        state: &State,
    ) -> anyhow::Result<Result<State, Failure>> {
        let (scratch, file) = (self.tools.scratch, &graph.file);
        let label = match steps {
            [] => format!("{}: locking", file.display()),
            [only] => format!("{}: {} {}", only.file.display(), only.package, only.to),
            _ => format!("{}: {} steps", steps[0].file.display(), steps.len()),
        };
        let task = self.progress.start(&label, Unit::Items, None);
        let saved = scratch.save()?;
        let applied = self.tools.apply(graph, steps);
        drop(task);
        let outcome = match applied {
            Ok(()) => {
                let next = (self.survey)(&scratch.tree())?;
                let ignored = scratch.save()?.get(file) == saved.get(file);
                let audit = audit::audit(steps, &state.scan, &next.scan);
                audit.map(|()| next).map_err(|failure| Failure { ignored, ..failure })
            }
            Err(error) => Err(Failure::of_tool(&error, steps)),
        };
        if outcome.is_err() {
            scratch.restore(&saved)?;
        }
        Ok(outcome)
    }

    /// Locks again each lockfile that shares an edited manifest with the one that was `done`.
    /// Its frozen install would fail otherwise.
    fn catch_up(
        &self,
        mut state: State,
        done: &Path,
        before: &Snapshot,
        stuck: &mut Stuck,
    ) -> anyhow::Result<State> {
        let now = self.tools.scratch.save()?;
        let is_behind = |graph: &&Graph| {
            let mut manifests = graph.projects.iter().filter_map(|it| it.manifest.as_ref());
            graph.file != done
                && self.tools.can_lock(graph.format)
                && !stuck.contains_key(&graph.file)
                && manifests.any(|it| now.get(it) != before.get(it))
        };
        let behind: Vec<Graph> =
            state.scan.inventory.graphs.iter().filter(is_behind).cloned().collect();
        for graph in behind {
            match self.attempt(&graph, &[], &state)? {
                Ok(next) => state = next,
                Err(failure) => drop(stuck.insert(graph.file, failure.why)),
            }
        }
        Ok(state)
    }

    /// Why no step at all can work on a lockfile, if that is so.
    fn cannot_lock(
        &self,
        graph: &Graph,
        state: &State,
        failure: &Failure,
    ) -> anyhow::Result<Option<String>> {
        if let Some(outer) = workspace_around(graph, &state.scan)
            .filter(|_| failure.ignored && self.tools.can_lock(graph.format))
        {
            return Ok(Some(format!(
                "its package manager ignores it, because its project is in the workspace of {}; \
                 delete it",
                outer.file.display()
            )));
        }
        let scratch = self.tools.scratch;
        let saved = scratch.save()?;
        let why = match self.tools.apply(graph, &[]) {
            Ok(()) => audit::same_format(&state.scan, &(self.survey)(&scratch.tree())?.scan).err(),
            Err(error) => Some(format!("{error:#}")),
        };
        scratch.restore(&saved)?;
        Ok(why)
    }
}

/// A lockfile of the same kind that counts this one's root among its members.
fn workspace_around<'a>(graph: &Graph, scan: &'a Scan) -> Option<&'a Graph> {
    let root = graph.projects.first()?.manifest.as_ref()?;
    scan.inventory.graphs.iter().find(|other| {
        other.format == graph.format
            && other.projects.iter().skip(1).any(|it| it.manifest.as_ref() == Some(root))
    })
}
