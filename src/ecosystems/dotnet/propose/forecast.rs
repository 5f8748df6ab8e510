//! What some edits would do to the trees of the projects that they touch.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use itertools::Itertools;
use tracing::debug;

use super::sites;
use crate::ecosystems::dotnet::build::Build;
use crate::ecosystems::dotnet::edit::{Edit, edited_tree};
use crate::ecosystems::dotnet::feed::{Access, Feeds, config_files};
use crate::ecosystems::dotnet::msbuild::Evaluator;
use crate::ecosystems::dotnet::platform::newer_framework;
use crate::ecosystems::dotnet::tree::{Tree, version_in};
use crate::ecosystems::dotnet::walk;
use crate::model::{Ecosystem, GraphId, Package, Version};
use crate::plan::{PlanContext, Refusal};
use crate::system::paths::folder_of;

/// How often references are raised for what the last round's new versions need.
const MAX_ROUNDS: usize = 10;

/// Why there is no forecast.
pub(super) enum NoForecast {
    /// The feeds were not asked, or cannot say.
    Unknown,
    Refused(Refusal),
}

pub(super) struct Forecast {
    /// Those that were given, then those that raise other references as far as NuGet demands.
    pub(super) edits: Vec<Edit>,
    projects: BTreeMap<GraphId, Restored>,
    unedited: BTreeMap<GraphId, Rc<Restored>>,
}

impl Forecast {
    /// The versions that a project would have in place of an installed one, ascending. `None` if
    /// the unedited project does not resolve to that one, as where a lockfile holds what floats.
    pub(super) fn versions(&self, graph: GraphId, old: &Package) -> Option<BTreeSet<&Version>> {
        let is_explained = self.unedited.get(&graph)?.versions(&old.name).contains(&old.version);
        is_explained.then(|| self.projects[&graph].versions(&old.name).collect())
    }

    /// The packages that would ask for less than `name` then has, each with its range.
    pub(super) fn objections(&self, name: &str) -> BTreeSet<String> {
        let trees = self.projects.values().flat_map(|project| &project.trees);
        let edges = trees.flat_map(|tree| {
            tree.iter()
                .flat_map(move |node| node.dependencies.iter().map(move |edge| (tree, node, edge)))
        });
        let objections = edges.filter_map(|(tree, node, (to, range))| {
            let (needed, range) = (&tree[*to], range.as_ref()?);
            let objects =
                needed.name.eq_ignore_ascii_case(name) && range.ends_below(needed.version()?);
            objects.then_some(format!("{} {} asks for {range}", node.name, node.version()?))
        });
        objections.collect()
    }
}

/// A project's builds, each with its tree.
struct Restored {
    builds: Vec<Build>,
    trees: Vec<Tree>,
}

impl Restored {
    fn versions(&self, name: &str) -> impl Iterator<Item = &Version> {
        self.trees.iter().filter_map(move |tree| version_in(tree, name))
    }

    /// Each package that is asked for at more than it has, which NuGet refuses, with that minimum.
    fn downgrades(&self) -> impl Iterator<Item = Downgrade<'_>> {
        self.trees.iter().flat_map(|tree| {
            tree.iter().flat_map(|node| &node.dependencies).filter_map(|(to, range)| {
                let (name, installed) = (&*tree[*to].name, tree[*to].version()?);
                let needed = range.as_ref()?.preferred().filter(|&needed| needed > installed)?;
                Some(Downgrade { name, installed, needed })
            })
        })
    }
}

#[derive(PartialEq)]
struct Downgrade<'a> {
    name: &'a str,
    installed: &'a Version,
    needed: &'a Version,
}

pub(super) struct Forecaster<'a> {
    pub(super) context: &'a PlanContext<'a>,
    access: Option<&'a Access>,
    evaluator: Evaluator<'a>,
    /// By the `nuget.config` files that apply.
    feeds: RefCell<HashMap<Vec<PathBuf>, Rc<Feeds>>>,
    today: RefCell<HashMap<GraphId, Option<Rc<Restored>>>>,
}

impl<'a> Forecaster<'a> {
    pub(super) fn new(context: &'a PlanContext<'a>, access: Option<&'a Access>) -> Self {
        let (evaluator, (feeds, today)) = (Evaluator::new(context.tree), Default::default());
        Self { context, access, evaluator, feeds, today }
    }

    /// `None` for a lockfile that has no project beside it.
    pub(super) fn project(&self, graph: GraphId) -> Option<&'a Path> {
        self.context.graph(graph).projects.first()?.manifest.as_deref()
    }

    pub(super) fn builds(&self, graph: GraphId) -> Option<Vec<Build>> {
        Build::all(&self.evaluator, self.project(graph)?).ok()
    }

    pub(super) fn forecast(
        &self,
        mut edits: Vec<Edit>,
        graphs: &[GraphId],
    ) -> Result<Forecast, NoForecast> {
        if self.context.options.registries.is_none() || self.context.is_out_of_time() {
            return Err(NoForecast::Unknown);
        }
        let today: Option<Vec<_>> = graphs.iter().map(|&graph| self.today(graph)).collect();
        let today = today.ok_or(NoForecast::Unknown)?;
        for _ in 0..MAX_ROUNDS {
            let tree = edited_tree(self.context.tree, &edits).map_err(|_| NoForecast::Unknown)?;
            let evaluator = Evaluator::new(&tree);
            let (mut projects, mut raised) = (BTreeMap::new(), Vec::new());
            for (&graph, before) in graphs.iter().zip(&today) {
                let after = self.restore(&evaluator, graph).ok_or(NoForecast::Unknown)?;
                raised.extend(self.raises(before, &after).map_err(NoForecast::Refused)?);
                projects.insert(graph, after);
            }
            if !raised.is_empty() {
                edits.extend(raised);
                continue;
            }
            let mut pairs = graphs.iter().zip(&today);
            return match pairs.find_map(|(graph, before)| self.refusal(before, &projects[graph])) {
                Some(refusal) => Err(NoForecast::Refused(refusal)),
                None => {
                    let unedited = graphs.iter().copied().zip(today.iter().cloned()).collect();
                    Ok(Forecast { edits, projects, unedited })
                }
            };
        }
        Err(NoForecast::Unknown)
    }

    fn today(&self, graph: GraphId) -> Option<Rc<Restored>> {
        let restore = || self.restore(&self.evaluator, graph).map(Rc::new);
        self.today.borrow_mut().entry(graph).or_insert_with(restore).clone()
    }

    /// `None` unless every tree is whole.
    fn restore(&self, evaluator: &Evaluator, graph: GraphId) -> Option<Restored> {
        let project = self.project(graph)?;
        let (builds, feeds) = (Build::all(evaluator, project).ok()?, self.feeds(project));
        let trees = builds.iter().map(|build| {
            walk::resolve_wholly(build, &feeds, &[])
                .inspect_err(|cause| debug!("no forecast for {}: {cause}", project.display()))
                .ok()
        });
        Some(Restored { trees: trees.collect::<Option<_>>()?, builds })
    }

    fn feeds(&self, project: &Path) -> Rc<Feeds> {
        let tree = self.context.tree;
        let mut known = self.feeds.borrow_mut();
        let feeds = known.entry(config_files(tree, folder_of(project)));
        Rc::clone(feeds.or_insert_with_key(|files| Feeds::new(tree, files, self.access).into()))
    }

    /// The edits that end the downgrades which are new, where a project's text causes them.
    fn raises(&self, before: &Restored, after: &Restored) -> Result<Vec<Edit>, Refusal> {
        let old = before.downgrades().collect_vec();
        let mut edits = Vec::new();
        for Downgrade { name, installed, needed } in
            after.downgrades().filter(|downgrade| !old.contains(downgrade))
        {
            // An earlier round may have raised it already.
            let written = before.versions(name).filter(|&old| old <= installed).max();
            let sites = sites::existing(
                self.context.tree,
                &before.builds,
                name,
                written.unwrap_or(installed),
            );
            let sites = sites.ok_or_else(|| {
                Refusal::Ecosystem(format!(
                    "it needs {name} {needed}, whose version cannot be edited"
                ))
            })?;
            edits.extend(sites.into_iter().map(|site| Edit::minimum(site, needed)));
        }
        Ok(edits)
    }

    /// What rules out one of the versions that are new.
    fn refusal(&self, before: &Restored, after: &Restored) -> Option<Refusal> {
        for (build, tree) in after.builds.iter().zip(&after.trees) {
            let feeds = self.feeds(&build.root().path);
            for (name, version) in
                tree.iter().filter_map(|node| Some((&node.name, node.version()?)))
            {
                let old = before.versions(name).collect_vec();
                if old.contains(&version) {
                    continue;
                }
                let platform = newer_framework(&feeds, &build.framework, name, &old, version);
                let refusal = platform.map(Refusal::Platform);
                if let Some(refusal) = refusal.or_else(|| self.danger(name, &old, version)) {
                    return Some(refusal);
                }
            }
        }
        None
    }

    /// An exploited vulnerability or malware that a version has, and the `old` ones have not.
    fn danger(&self, name: &str, old: &[&Version], new: &Version) -> Option<Refusal> {
        let known = self.context.db.vulnerabilities(Ecosystem::NuGet, name).ok()?;
        let gained = known.iter().find(|known| {
            known.is_kev_or_malware()
                && known.affects(new)
                && !old.iter().any(|old| known.affects(old))
        })?;
        Some(Refusal::Ecosystem(format!("it brings in {name} {new}, which has {}", gained.id())))
    }
}
