//! Upgrades of a declared dependency, a parent or a BOM that take vulnerable packages along.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::edit::{Edit, Place, Site};
use super::proposal::Proposal;
use super::releases;
use super::sites::At;
use super::trial::{Effect, Trials};
use super::unit::{Approach, Unit};
use crate::model::Ecosystem::Maven;
use crate::model::Version;
use crate::plan::StepKind;

/// How many release lines to step back from the newest to find one that resolves.
const TIPS_TRIED: usize = 3;

pub(crate) struct Lever {
    name: String,
    from: Version,
    /// All get the new version.
    sites: Vec<Site>,
}

impl Lever {
    /// Those that might move one of these packages; parents and BOMs come first.
    pub(crate) fn all(trials: &Trials, vulnerable: &[At]) -> Vec<Self> {
        let Trials { context, sites, .. } = trials;
        let mut levers = Vec::<Self>::new();
        let mut add = |name: String, from: &str, sites: Vec<Site>| {
            let is_new = !sites.is_empty() && levers.iter().all(|it| it.sites != sites);
            levers.extend(Version::parse(Maven, from).ok().filter(|_| is_new).map(|from| Self {
                name,
                from,
                sites,
            }));
        };
        for graph in vulnerable.iter().map(|it| it.0).collect::<BTreeSet<_>>() {
            if let Some((site, name, version)) = sites.parent(graph) {
                add(name, version, vec![site]);
            }
            let model =
                sites.models.get(&graph).and_then(|it| trials.models.of(it.document()).ok());
            for bom in model.iter().flat_map(|it| &it.boms) {
                let site = bom.version_source.as_ref().and_then(|it| sites.site(it));
                // Of a published parent's many BOMs, only those that set a vulnerable version.
                let matters = |site: &Site| {
                    matches!(site.place, Place::Written { .. })
                        || vulnerable.iter().any(|&it| sites.setter(it) == Some(site))
                };
                add(bom.key.name(), &bom.version, Vec::from_iter(site.filter(matters)));
            }
        }
        let above = vulnerable.iter().flat_map(|&(graph, package)| {
            let ancestors = context.links(graph).ancestors(package, None);
            ancestors.into_iter().chain([package]).map(move |it| (graph, it))
        });
        for at in above.collect::<BTreeSet<_>>() {
            let (package, Some(site)) = (sites.package(at), sites.setter(at)) else { continue };
            let approach = Approach { home: &site.file, overriding: false };
            let unit = Unit::around(context, sites, at, approach).filter(|_| package.direct);
            // Where the family needs new entries too, this is an override and no mere upgrade.
            let written = unit.into_iter().flat_map(|it| it.sites.into_keys());
            let written = written.filter(|it| !matches!(it.place, Place::Managed(_)));
            add(package.name.clone(), package.version.as_str(), written.collect());
        }
        levers
    }

    fn edits(&self, to: &Version) -> Vec<Edit> {
        self.sites.iter().map(|site| Edit { site: site.clone(), to: to.clone() }).collect()
    }

    /// Modules differ little, and each costs a resolution for every version that is tried. These
    /// few hold, between them, every vulnerable version that the lever might move.
    fn witnesses(&self, trials: &Trials) -> Vec<usize> {
        let context = trials.context;
        let findings = trials.wanted.iter().map(|&it| &context.scan.findings[it]);
        let vulnerable: BTreeSet<At> = findings.map(|it| (it.graph, it.package)).collect();
        let is_below = |&(graph, package): &At| {
            let above = context.links(graph).ancestors(package, None);
            above.iter().any(|&it| context.package(graph, it).name == self.name)
        };
        let mut reached: Vec<At> = vulnerable.iter().copied().filter(is_below).collect();
        // A parent or BOM is above nothing in the tree, and may set any version.
        if reached.is_empty() {
            reached.extend(vulnerable);
        }
        let mut modules: Vec<_> = reached.chunk_by(|a, b| a.0 == b.0).collect();
        modules.sort_by_key(|it| Reverse(it.len()));
        let mut seen = BTreeSet::new();
        modules.retain(|module| {
            let known = seen.len();
            seen.extend(
                module.iter().map(|&at| trials.sites.package(at)).map(|it| (&it.name, &it.version)),
            );
            seen.len() > known
        });
        modules.into_iter().map(|it| it[0].0).collect()
    }

    /// Searches on a few modules and tries the results on all. Only if one fails there does it
    /// search on all.
    pub(crate) fn search(&self, trials: &Trials) -> Vec<Proposal> {
        let witnesses = self.witnesses(trials);
        let on_few = || {
            let found = self.best_versions(trials, Some(&witnesses)).into_iter();
            found.map(|(to, _)| trials.run(&self.edits(&to)).ok().map(|it| (to, it))).collect()
        };
        let found = (trials.sites.models.len() > 2 * witnesses.len()).then(on_few).flatten();
        let found: Vec<_> = found.unwrap_or_else(|| self.best_versions(trials, None));
        let proposal = |(to, effect)| Proposal {
            kind: StepKind::Upgrade,
            package: self.name.clone(),
            from: vec![self.from.clone()],
            edits: self.edits(&to),
            to,
            effect,
        };
        found.into_iter().map(proposal).collect()
    }

    /// The lowest version that clears as much as the newest of the installed release line does,
    /// and the lowest beyond that line, if it clears more.
    fn best_versions(&self, trials: &Trials, only: Option<&[usize]>) -> Vec<(Version, Effect)> {
        let later = trials.sites.releases.after(&self.name, &self.from).unwrap_or_default();
        let (near, far): (Vec<_>, Vec<_>) =
            later.iter().partition(|it| releases::is_compatible(&self.from, it));
        let near = self.lowest(trials, only, &near, 0);
        let cleared = near.as_ref().map_or(0, |it| it.1.clears.len());
        // A parent is not made for the next major version of what it manages.
        let is_free = self.sites.iter().all(|it| matches!(it.place, Place::Written { .. }));
        let far = (is_free && cleared < trials.wanted.len())
            .then(|| self.lowest(trials, only, &far, cleared));
        near.into_iter().chain(far.flatten()).collect()
    }

    /// Each version tried costs a tree of downloads, so this bisects: once a vulnerability has left a
    /// project's tree, it rarely comes back. What it returns has been tried.
    fn lowest(
        &self,
        trials: &Trials,
        only: Option<&[usize]>,
        versions: &[&Version],
        to_beat: usize,
    ) -> Option<(Version, Effect)> {
        let run = |at: usize| {
            (!trials.context.is_out_of_time())
                .then(|| trials.run_on(&self.edits(versions[at]), only).ok())?
        };
        let lines =
            versions.iter().enumerate().map(|(at, it)| ((it.release()[0], it.release()[1]), at));
        let tips = lines.collect::<BTreeMap<_, _>>().into_values().rev().take(TIPS_TRIED);
        let (mut high, mut best) = tips.into_iter().find_map(|at| Some((at, run(at)?)))?;
        if best.clears.len() <= to_beat {
            return None;
        }
        let mut low = 0;
        while low < high {
            let middle = low.midpoint(high);
            match run(middle).filter(|it| it.clears.is_superset(&best.clears)) {
                Some(effect) => (high, best) = (middle, effect),
                None => low = middle + 1,
            }
        }
        Some((versions[high].clone(), best))
    }
}
