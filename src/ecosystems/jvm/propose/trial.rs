//! Makes edits in memory and resolves the modules again, to see what they really do.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use foldhash::HashMap;

use super::edit::{Edit, Place, Site};
use super::sites::Sites;
use crate::ecosystems::jvm::pom::{Document, Models};
use crate::ecosystems::jvm::resolve::{self, Repository};
use crate::model::Ecosystem::Maven;
use crate::model::{Graph, Unchecked, Version};
use crate::plan::{Context, FileEdit, Move};
use crate::syntax::SourceFile;

pub(crate) struct Trials<'a> {
    pub(crate) context: &'a Context<'a>,
    pub(crate) sites: &'a Sites<'a>,
    pub(crate) repository: &'a Repository<'a>,
    /// Of the POMs as they are.
    pub(crate) models: Models<'a>,
    /// The findings to clear.
    pub(crate) wanted: &'a [usize],
}

#[derive(Clone, Default)]
pub(crate) struct Effect {
    pub(crate) clears: BTreeSet<usize>,
    pub(crate) moves: Vec<Move>,
    pub(crate) introduces: BTreeSet<String>,
    /// A package that is set leaves its release line, or a dependant's range.
    pub(crate) breaking: bool,
    /// Further edits, for declared dependencies that a new parent or BOM no longer manages.
    pub(crate) pins: Vec<Edit>,
}

impl Trials<'_> {
    /// The error says why the edits will not do.
    pub(crate) fn run(&self, edits: &[Edit]) -> Result<Effect, String> {
        self.run_on(edits, None)
    }

    /// With `only`, what the edits do to those modules.
    pub(crate) fn run_on(&self, edits: &[Edit], only: Option<&[usize]>) -> Result<Effect, String> {
        let mut graphs = self.resolve(edits, only)?;
        let mut effect = Effect::default();
        for (graph, after) in &graphs {
            let before = self.context.graph(*graph).packages.iter().enumerate();
            for (at, old) in before.filter(|it| it.1.direct) {
                let site = Site {
                    file: edits[0].site.file.clone(),
                    place: Place::Managed(old.name.clone()),
                };
                let is_lost = |it: &Unchecked| {
                    it.package.as_ref() == Some(&old.name) && it.requirement.is_none()
                };
                if after.unchecked.iter().any(is_lost)
                    && self.sites.is_loose((*graph, at))
                    && effect.pins.iter().all(|it| it.site != site)
                {
                    effect.pins.push(Edit { site, to: old.version.clone() });
                }
            }
        }
        if !effect.pins.is_empty() {
            graphs = self.resolve(&[edits, &effect.pins].concat(), only)?;
        }
        graphs.iter().try_for_each(|(graph, after)| self.compare(*graph, after, &mut effect))?;
        Ok(effect)
    }

    /// The new packages of each module that the edits can reach.
    fn resolve(
        &self,
        edits: &[Edit],
        only: Option<&[usize]>,
    ) -> Result<Vec<(usize, Graph)>, String> {
        let mut texts = BTreeMap::<&Path, String>::new();
        for edit in edits {
            let file = edit.file();
            let before = texts.get(file).map(String::as_str).or(self.sites.text(file));
            let after = edit.apply(before.unwrap_or_default()).map_err(|it| format!("{it:#}"))?;
            texts.insert(file, after);
        }
        let mut readers = self.sites.readers(&texts.keys().copied().collect());
        readers.retain(|it| only.is_none_or(|only| only.contains(it)));
        let mut reactor = self.sites.reactor.clone();
        for (file, text) in texts {
            reactor.replace(
                Document::parse(&SourceFile::new(file, text), true).map_err(|it| it.cause)?,
            );
        }
        let models = self.models.for_edited(&reactor);
        let graphs = readers.into_iter().map(|graph| {
            let document =
                reactor.document(&self.context.graph(graph).file).ok_or("its POM is gone")?;
            Ok((
                graph,
                resolve::artifacts(&models, self.repository, document).map_err(|it| it.cause)?,
            ))
        });
        graphs.collect()
    }

    fn compare(&self, graph: usize, after: &Graph, effect: &mut Effect) -> Result<(), String> {
        let before = self.context.graph(graph);
        // A vulnerability that only drops out of sight is not cleared.
        let is_old = |package| before.unchecked.iter().any(|it| it.package == package);
        if let Some(lost) = after.unchecked.iter().find(|it| !is_old(it.package.clone())) {
            let name = lost.package.as_deref().unwrap_or("a module");
            return Err(format!("{name} would be unchecked ({})", lost.reason));
        }
        let (earlier, later) = (Versions::of(before), Versions::of(after));
        for new in &after.packages {
            let old = earlier.get(&new.name);
            if old.contains(&&new.version) {
                continue;
            }
            let vulnerabilities = self
                .context
                .db
                .vulnerabilities(Maven, &new.name)
                .map_err(|it| format!("{it:#}"))?;
            let gained = vulnerabilities.iter().filter(|it| it.affects(&new.version));
            for vulnerability in
                gained.filter(|vulnerability| !old.iter().any(|it| vulnerability.affects(it)))
            {
                if vulnerability.is_kev_or_malware() {
                    return Err(format!(
                        "it brings {} {}, which has {}",
                        new.name,
                        new.version,
                        vulnerability.id()
                    ));
                }
                effect.introduces.insert(vulnerability.id().to_owned());
            }
        }
        for (package, old) in before.packages.iter().enumerate() {
            let now = later.get(&old.name);
            if !now.contains(&&old.version) {
                effect.moves.push(Move { graph, package, to: now.first().copied().cloned() });
            }
        }
        effect.clears.extend(self.wanted.iter().filter(|&&at| {
            let finding = &self.context.scan.findings[at];
            let now = || later.get(&before.packages[finding.package].name);
            finding.graph == graph && !now().iter().any(|it| finding.vulnerability.affects(it))
        }));
        Ok(())
    }
}

/// A module's versions of each artifact. Classifiers allow several.
pub(crate) struct Versions<'a>(HashMap<&'a str, Vec<&'a Version>>);

impl<'a> Versions<'a> {
    pub(crate) fn of(graph: &'a Graph) -> Self {
        let mut versions = HashMap::<_, Vec<_>>::default();
        for package in &graph.packages {
            versions.entry(package.name.as_str()).or_default().push(&package.version);
        }
        Self(versions)
    }

    pub(crate) fn get(&self, name: &str) -> &[&'a Version] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }
}
