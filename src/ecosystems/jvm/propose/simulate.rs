//! Makes edits in memory and resolves the modules again, to see what they really do.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, anyhow};
use foldhash::HashMap;

use super::edit::{Edit, EditLocation};
use super::java::{self, PublishedJava};
use super::locations::Builds;
use super::refusal::EditRefusal;
use super::remedies::Remedies;
use super::{scripts, spring_cloud};
use crate::ecosystems::jvm::pom::{Models, Pom};
use crate::ecosystems::jvm::resolve::{self, Repository};
use crate::model::Ecosystem::Maven;
use crate::model::{FindingId, Graph, GraphId, Package, PackageRef, Unchecked, Version};
use crate::plan::{FileEdit, Move, PlanContext, Refusal};
use crate::syntax::SourceFile;

/// Resolves edited POMs against a repository.
pub(super) struct Simulator<'a> {
    pub(super) context: &'a PlanContext<'a>,
    pub(super) builds: &'a Builds<'a>,
    repository: &'a Repository<'a>,
    /// The models of the unedited POMs, with their published parents and BOMs.
    pub(super) models: Models<'a>,
    /// The findings to clear.
    pub(super) wanted: &'a [FindingId],
    /// Set once the vulnerable packages' own edits are known.
    pub(super) remedies: OnceLock<Remedies>,
}

/// What a set of edits does to the modules' trees.
#[derive(Default)]
pub(super) struct Effect {
    pub(super) clears: BTreeSet<FindingId>,
    pub(super) moves: Vec<Move>,
    pub(super) introduces: BTreeSet<String>,
    /// A package that is set gains a vulnerability itself.
    pub(super) has_flawed_target: bool,
    /// A package that is set leaves its release line, or a dependant's range.
    pub(super) breaking: bool,
    /// Further edits: for declared dependencies that a new parent or BOM no longer manages, and
    /// for what must move along.
    pub(super) pins: Vec<Edit>,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(
        builds: &'a Builds<'a>,
        repository: &'a Repository<'a>,
        wanted: &'a [FindingId],
    ) -> Self {
        let models = Models::new(&builds.reactor, repository);
        Self {
            context: builds.context,
            builds,
            repository,
            models,
            wanted,
            remedies: OnceLock::new(),
        }
    }

    pub(super) fn published_java(&'a self) -> PublishedJava<'a> {
        PublishedJava { models: &self.models, repository: self.repository }
    }

    /// What the edits do to all modules, or `only` to some.
    pub(super) fn run(
        &self,
        edits: &[Edit],
        only: Option<&[GraphId]>,
    ) -> Result<Effect, EditRefusal> {
        let alone = self.run_with_remedies(edits, only)?;
        let mut along = spring_cloud::edits_after(self.builds, &alone.moves);
        along.retain(|new| edits.iter().all(|edit| edit.location != new.location));
        let together =
            (!along.is_empty()).then(|| self.run_with_remedies(&[edits, &along].concat(), only));
        Ok(match together {
            Some(Ok(effect)) => Effect { pins: [along, effect.pins].concat(), ..effect },
            _ => alone,
        })
    }

    fn run_with_remedies(
        &self,
        edits: &[Edit],
        only: Option<&[GraphId]>,
    ) -> Result<Effect, EditRefusal> {
        let result = self.run_with_pins(edits, only);
        let Err(EditRefusal::BringsKevOrMalware(brought, ..)) = &result else { return result };
        let Some(remedy) = self.remedies.get().and_then(|all| all.beside(edits, brought)) else {
            return result;
        };
        match self.run_with_remedies(&[edits, remedy].concat(), only) {
            Ok(effect) => Ok(Effect { pins: [remedy, &effect.pins].concat(), ..effect }),
            Err(_) => result,
        }
    }

    fn run_with_pins(
        &self,
        edits: &[Edit],
        only: Option<&[GraphId]>,
    ) -> Result<Effect, EditRefusal> {
        let mut graphs = self.resolve(edits, only)?;
        let mut effect = Effect::default();
        for (&graph, after) in &graphs {
            let before = self.context.graph(graph).packages.iter_enumerated();
            for (package, old) in before.filter(|(_, old)| old.direct) {
                let entry = EditLocation::new_entry(edits[0].file(), &old.name);
                let lost_version = |unchecked: &Unchecked| {
                    unchecked.package.as_ref() == Some(&old.name) && unchecked.requirement.is_none()
                };
                if after.unchecked.iter().any(lost_version)
                    && self.builds.models.contains_key(&graph)
                    && self.builds.is_manageable(PackageRef { graph, package })
                    && effect.pins.iter().all(|pin| pin.location != entry)
                {
                    effect.pins.push(Edit::new(&entry, &old.version));
                }
            }
        }
        if !effect.pins.is_empty() {
            graphs = self.resolve(&[edits, &effect.pins].concat(), only)?;
        }
        graphs.iter().try_for_each(|(&graph, after)| self.compare(graph, after, &mut effect))?;
        Ok(effect)
    }

    /// The new graph of each module that the edits can reach.
    fn resolve(
        &self,
        edits: &[Edit],
        only: Option<&[GraphId]>,
    ) -> anyhow::Result<BTreeMap<GraphId, Graph>> {
        let mut texts = BTreeMap::<&Path, String>::new();
        for edit in edits {
            let file = edit.file();
            let before = texts.remove(file).or_else(|| self.context.tree.read(file).ok()?);
            texts.insert(file, edit.apply(&before.unwrap_or_default())?);
        }
        let files = texts.keys().copied().collect();
        let is_wanted = |graph: &GraphId| only.is_none_or(|only| only.contains(graph));
        // The edits of one step are all to POMs, or all to scripts.
        let mut projects = self.builds.affected_scripts(&files);
        if !projects.is_empty() {
            projects.retain(is_wanted);
            let edited = self.context.tree.with_edits(texts);
            return scripts::resolve(self.context, &edited, self.repository, &projects);
        }
        let mut modules = self.builds.affected_modules(&files);
        modules.retain(is_wanted);
        let mut reactor = self.builds.reactor.clone();
        for (file, text) in texts {
            let document = Pom::parse(&SourceFile::new(file, text), true);
            reactor.replace(document.map_err(|error| anyhow!(error.cause))?);
        }
        let models = self.models.for_edited(&reactor);
        let graphs = modules.into_iter().map(|id| {
            let pom = reactor.document(&self.context.graph(id).file).context("its POM is gone")?;
            let graph = resolve::artifacts(&models, self.repository, pom);
            Ok((id, graph.map_err(|error| anyhow!(error.cause))?))
        });
        graphs.collect()
    }

    /// Adds to `effect` the difference between a module's graph and its graph `after` the edits.
    fn compare(
        &self,
        graph: GraphId,
        after: &Graph,
        effect: &mut Effect,
    ) -> Result<(), EditRefusal> {
        let before = self.context.graph(graph);
        // A vulnerability that only drops out of sight is not cleared.
        let was_checked = |package| before.unchecked.iter().all(|old| old.package != package);
        if let Some(lost) = after.unchecked.iter().find(|new| was_checked(new.package.clone())) {
            let name = lost.package.as_deref().unwrap_or("a module");
            return Err(EditRefusal::LeavesUnchecked(name.to_owned(), lost.reason.clone()));
        }
        let (earlier, later) = (Versions::of(before), Versions::of(after));
        for Package { name, version, .. } in &after.packages {
            let old = earlier.get(name);
            if old.contains(&version) {
                continue;
            }
            if let Some(platform) = java::newer_by_table(before, name, version) {
                let refusal = Refusal::Platform(platform);
                return Err(EditRefusal::MemberRefused(name.clone(), version.clone(), refusal));
            }
            let mut gained = self.context.db.vulnerabilities(Maven, name)?;
            gained.retain(|known| known.affects(version) && !old.iter().any(|v| known.affects(v)));
            if let Some(worst) = gained.iter().find(|gained| gained.is_kev_or_malware()) {
                let id = worst.id().to_owned();
                return Err(EditRefusal::BringsKevOrMalware(name.clone(), version.clone(), id));
            }
            effect.introduces.extend(gained.iter().map(|gained| gained.id().to_owned()));
        }
        for (package, old) in before.packages.iter_enumerated() {
            let new = later.get(&old.name);
            if !new.contains(&&old.version) {
                effect.moves.push(Move { graph, package, to: new.first().copied().cloned() });
            }
        }
        effect.clears.extend(self.wanted.iter().filter(|&&id| {
            let finding = &self.context.scan.findings[id];
            let new = || later.get(&before.packages[finding.package].name);
            finding.graph == graph && new().iter().all(|version| self.context.fixes(version, id))
        }));
        Ok(())
    }
}

/// A module's versions of each artifact. Classifiers allow several.
pub(super) struct Versions<'a>(HashMap<&'a str, Vec<&'a Version>>);

impl<'a> Versions<'a> {
    pub(super) fn of(graph: &'a Graph) -> Self {
        let mut versions = HashMap::<_, Vec<_>>::default();
        for package in &graph.packages {
            versions.entry(package.name.as_str()).or_default().push(&package.version);
        }
        Self(versions)
    }

    pub(super) fn get(&self, name: &str) -> &[&'a Version] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }
}
