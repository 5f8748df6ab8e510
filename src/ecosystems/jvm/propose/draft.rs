//! The edits that move vulnerable packages themselves, worked out from the POMs alone.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use super::edit::{Edit, Place};
use super::proposal::Proposal;
use super::releases;
use super::sites::{At, Sites};
use super::trial::Effect;
use super::unit::{Approach, Outcome, Unit};
use crate::model::{Package, Requirement, Version, VersionSourceKind};
use crate::plan::{Candidates, Context, Move, PackageHistory, StepKind, VulnerablePackage};

pub(crate) struct Drafts<'a> {
    context: &'a Context<'a>,
    sites: &'a Sites<'a>,
    vulnerable: &'a BTreeMap<At, &'a VulnerablePackage>,
    histories: BTreeMap<(&'a str, &'a Version), PackageHistory<'a>>,
}

impl<'a> Drafts<'a> {
    pub(crate) fn new(
        context: &'a Context<'a>,
        sites: &'a Sites<'a>,
        vulnerable: &'a BTreeMap<At, &'a VulnerablePackage>,
    ) -> Self {
        Self { context, sites, vulnerable, histories: BTreeMap::new() }
    }

    /// The nearest POM comes first, so that of equal plans the narrowest is chosen.
    pub(crate) fn units(&self, out: &mut Candidates) -> Vec<Unit> {
        let (mut units, mut covered) = (Vec::new(), BTreeSet::new());
        for (&at, vulnerable) in self.vulnerable {
            let homes = self.sites.lineage(at.0);
            for approach in
                homes.flat_map(|home| [false, true].map(|overriding| Approach { home, overriding }))
            {
                if covered.contains(&(at, approach)) {
                    continue;
                }
                let Some(unit) = Unit::around(self.context, self.sites, at, approach) else {
                    let why = "a fixed version exists, but no one text in the repository sets this one; \
                               declare the dependency with a version of its own";
                    out.refusals.extend(vulnerable.clears.iter().map(|&it| (it, why.to_owned())));
                    break;
                };
                covered.extend(unit.sites.values().flatten().map(|&it| (it, approach)));
                if !units.contains(&unit) {
                    units.push(unit);
                }
            }
        }
        units
    }

    /// The unit's best targets: those that clear the most, lowest first.
    pub(crate) fn propose(
        &mut self,
        unit: &Unit,
        out: &mut Candidates,
    ) -> anyhow::Result<Vec<Proposal>> {
        let sites = self.sites;
        for at in unit.packages() {
            let package = sites.package(at);
            if let Entry::Vacant(entry) = self.histories.entry((&package.name, &package.version)) {
                entry.insert(PackageHistory::of(self.context, at.0, at.1)?);
            }
        }
        let members = || unit.packages().filter_map(|at| Some((at, *self.vulnerable.get(&at)?)));
        let (mut aims, mut seen) = (BTreeSet::new(), BTreeSet::new());
        for (at, vulnerable) in members() {
            let package = sites.package(at);
            if seen.insert((&package.name, &package.version)) {
                aims.extend(
                    self.targets(package, vulnerable, out)
                        .into_iter()
                        .map(|it| (it, package.name.as_str())),
                );
            }
        }

        let mut proposals = Vec::new();
        for (to, lead) in aims {
            let outcome = unit.aim(sites, lead, &to);
            match outcome.and_then(|outcome| self.proposal(lead, &to, outcome)) {
                Ok(proposal) => proposals.push(proposal),
                Err(why) => {
                    let own = members()
                        .filter(|it| sites.package(it.0).name == lead)
                        .flat_map(|it| &it.1.clears);
                    let fixed = own
                        .filter(|&&it| !self.context.scan.findings[it].vulnerability.affects(&to));
                    out.refusals.extend(fixed.map(|&it| (it, format!("{to} fixes it, but {why}"))));
                }
            }
        }
        let most = proposals.iter().map(|it| it.effect.clears.len()).max();
        proposals.retain(|it| Some(it.effect.clears.len()) == most);
        let is_preferred =
            |proposal: &Proposal| members().any(|it| it.1.target(&proposal.to).is_some());
        if proposals.iter().any(is_preferred) {
            proposals.retain(is_preferred);
        }
        Ok(proposals)
    }

    /// The versions at which a package's vulnerabilities end. With a repository to ask, the first
    /// published one from each of those on.
    fn targets(
        &self,
        package: &'a Package,
        vulnerable: &VulnerablePackage,
        out: &mut Candidates,
    ) -> Vec<Version> {
        let history = self.history(package);
        let fixed = history.offers().into_iter().map(|it| it.version);
        let is_open = |version: &&Version| history.refusal(version).is_none();
        let Some(later) = self.sites.releases.after(&package.name, &package.version) else {
            return fixed
                .map(|it| releases::respell(&it, &package.version))
                .filter(|it| is_open(&it))
                .collect();
        };
        let open: Vec<_> = later.iter().filter(is_open).collect();
        let mut targets: Vec<_> =
            fixed.filter_map(|fixed| open.iter().find(|it| ***it >= fixed)).collect();
        for &finding in &vulnerable.wanted {
            let clear = open
                .iter()
                .find(|it| !self.context.scan.findings[finding].vulnerability.affects(it));
            if clear.is_none() {
                out.refusals
                    .push((finding, "the repository lists no version that fixes it".to_owned()));
            }
            targets.extend(clear);
        }
        targets.into_iter().map(|&it| it.clone()).collect()
    }

    fn history(&self, package: &'a Package) -> &PackageHistory<'a> {
        &self.histories[&(package.name.as_str(), &package.version)]
    }

    fn proposal(&self, lead: &str, to: &Version, outcome: Outcome) -> Result<Proposal, String> {
        let mut effect = Effect::default();
        let (mut from, mut kind) = (BTreeSet::new(), StepKind::Override);
        for (&at @ (graph, index), target) in &outcome.moves {
            let package = self.sites.package(at);
            if package.version == *target {
                continue;
            }
            let history = self.history(package);
            if let Some(why) = history.refusal(target) {
                return Err(format!("{} would move to {target}, and {why}", package.name));
            }
            let wanted = self.vulnerable.get(&at).into_iter().flat_map(|it| &it.wanted);
            effect.clears.extend(
                wanted.filter(|&&it| !self.context.scan.findings[it].vulnerability.affects(target)),
            );
            effect.introduces.extend(history.target(target).introduces);
            let ranges = self
                .context
                .links(graph)
                .dependants(index)
                .filter_map(|it| it.1.requirement.as_ref());
            let mut ranges = ranges.filter_map(|it| Requirement::parse(package.ecosystem, it));
            effect.breaking |=
                !package.version.is_compatible(target) || ranges.any(|it| !it.allows(target));
            effect.moves.push(Move { graph, package: index, to: Some(target.clone()) });
            from.extend((package.name == lead).then(|| package.version.clone()));

            // A literal that only pins a transitive package is the project's own override.
            let is_pin = !package.direct
                && package
                    .version_source
                    .as_ref()
                    .is_some_and(|it| it.kind == VersionSourceKind::Version)
                && self.sites.setter(at).is_some_and(|it| it.is_in_management());
            let is_edited = outcome.edits.iter().any(|it| Some(&it.site) == self.sites.setter(at));
            if is_edited && !is_pin {
                kind = StepKind::Upgrade;
            }
        }
        let forces_lead =
            |it: &Edit| matches!(&it.site.place, Place::Managed(name) if name == lead);
        if outcome.edits.iter().any(forces_lead) {
            kind = StepKind::Override;
        }
        let (package, from) = (lead.to_owned(), from.into_iter().collect());
        Ok(Proposal { kind, package, from, to: to.clone(), edits: outcome.edits, effect })
    }
}
