//! The edits that move vulnerable packages themselves, worked out from the POMs alone.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::edit::{Edit, Slot};
use super::group::{EditGroup, GroupEdits, Placement};
use super::java::PublishedJava;
use super::locations::Builds;
use super::proposal::Proposal;
use super::refusal::EditRefusal;
use super::releases;
use super::simulate::Effect;
use crate::model::{Package, PackageRef, Version, VersionSourceKind};
use crate::plan::{
    Candidates, Move, PackageHistory, StepKind, UnfixableReason, VulnerablePackage, prefer,
};

const NO_LOCATION: UnfixableReason = UnfixableReason::Ecosystem(
    "a fixed version exists, but no one text in the repository sets this one; \
     declare the dependency with a version of its own",
);
const NOT_LISTED: UnfixableReason =
    UnfixableReason::Ecosystem("the repository lists no version that fixes it");

/// A name, a version and the module's Java release. Many modules share all three.
type HistoryKey<'a> = (&'a str, &'a Version, Option<&'a str>);

/// Proposes edits for the vulnerable packages of all modules.
pub(super) struct PackageEdits<'a> {
    builds: &'a Builds<'a>,
    vulnerable: &'a BTreeMap<PackageRef, &'a VulnerablePackage>,
    /// Only with `--resolve`.
    published_java: Option<PublishedJava<'a>>,
    histories: BTreeMap<HistoryKey<'a>, PackageHistory<'a>>,
}

impl<'a> PackageEdits<'a> {
    pub(super) fn new(
        builds: &'a Builds<'a>,
        vulnerable: &'a BTreeMap<PackageRef, &'a VulnerablePackage>,
        published_java: Option<PublishedJava<'a>>,
    ) -> Self {
        Self { builds, vulnerable, published_java, histories: BTreeMap::new() }
    }

    /// The nearest POM's group comes first, so that of equal plans the narrowest is chosen.
    pub(super) fn groups(&self, out: &mut Candidates) -> Vec<EditGroup> {
        let (mut groups, mut covered) = (Vec::new(), BTreeSet::new());
        let placements = |pom| [false, true].map(|always_manage| Placement { pom, always_manage });
        for (&id, vulnerable) in self.vulnerable {
            for placement in self.builds.lineage(id.graph).flat_map(placements) {
                if covered.contains(&(id, placement)) {
                    continue;
                }
                let Some(group) = EditGroup::around(self.builds, id, placement) else {
                    out.refuse(&vulnerable.clears, &NO_LOCATION);
                    break;
                };
                covered.extend(group.locations.values().flatten().map(|&id| (id, placement)));
                if !groups.contains(&group) {
                    groups.push(group);
                }
            }
        }
        groups
    }

    /// The group's best targets, lowest first: those that clear the most. Which generation of a
    /// product can be installed depends on the plan's other steps, so each has its own best.
    pub(super) fn propose(
        &mut self,
        group: &EditGroup,
        out: &mut Candidates,
    ) -> anyhow::Result<Vec<Proposal>> {
        let context = self.builds.context;
        for id in group.packages() {
            if let Entry::Vacant(entry) = self.histories.entry(self.key(id)) {
                entry.insert(PackageHistory::of(context, id)?);
            }
        }
        let members = || group.packages().filter_map(|id| self.vulnerable.get(&id));
        let (mut targets, mut seen) = (BTreeSet::new(), BTreeSet::new());
        for member in members() {
            let name = &context.package(member.id).name;
            if seen.insert(self.key(member.id)) {
                targets.extend(self.targets(member, out).into_iter().map(|to| (to, name)));
            }
        }

        let mut proposals = Vec::new();
        for (to, lead) in targets {
            match self.first_complete_release(group, lead, &to) {
                Ok(proposal) => proposals.push(proposal),
                Err(refusal) => {
                    let copies = members().filter(|it| context.package(it.id).name == *lead);
                    let findings = copies.flat_map(|copy| &copy.clears);
                    let fixed = findings.filter(|&&finding| context.fixes(&to, finding));
                    out.refuse(fixed, &refusal.into_reason(lead, &to));
                }
            }
        }
        proposals.retain(|proposal| !proposal.effect.clears.is_empty());
        let generations = proposals.into_iter().into_group_map_by(Proposal::generation);
        let best = generations.into_values().flat_map(|proposals| {
            let mut best =
                proposals.into_iter().max_set_by_key(|proposal| proposal.effect.clears.len());
            prefer(&mut best, |proposal| !self.would_fail(proposal));
            prefer(&mut best, |Proposal { package, from, to, .. }| {
                from.iter().any(|from| releases::is_same_line(package, from, to))
            });
            best
        });
        let mut best =
            best.sorted_by(|a, b| (&a.to, &a.package).cmp(&(&b.to, &b.package))).collect_vec();
        let sound = best.iter().filter(|proposal| !self.would_fail(proposal));
        let most = sound.map(|proposal| proposal.effect.clears.len()).max();
        best.retain(|proposal| {
            Some(proposal.effect.clears.len()) > most || !self.would_fail(proposal)
        });
        Ok(best)
    }

    /// The proposal for `to`. If the repository lacks that release of some member, the one for the
    /// next release of the same series that it has of all.
    fn first_complete_release(
        &self,
        group: &EditGroup,
        lead: &str,
        to: &Version,
    ) -> Result<Proposal, EditRefusal> {
        let exact = self.proposal(group, lead, to);
        let Err(EditRefusal::NoSuchRelease(_)) = exact else { return exact };
        let later = self.builds.releases.after(lead, to).into_iter().flatten();
        let mut series = later.take_while(|later| later.release()[..2] == to.release()[..2]);
        series.find_map(|later| self.proposal(group, lead, &later).ok()).map_or(exact, Ok)
    }

    fn key(&self, id: PackageRef) -> HistoryKey<'a> {
        let context = self.builds.context;
        let Package { name, version, .. } = context.package(id);
        (name, version, context.graph(id.graph).platform.as_deref())
    }

    /// Whether a proposal brings in a vulnerability that fails the gate.
    fn would_fail(&self, proposal: &Proposal) -> bool {
        proposal.effect.moves.iter().any(|moved| {
            let history = &self.histories[&self.key(moved.package_ref())];
            moved.to.iter().any(|to| history.would_fail(to))
        })
    }

    /// The versions at which a package's vulnerabilities end. With a repository to ask, the first
    /// published one from each of those on.
    fn targets(&self, vulnerable: &VulnerablePackage, out: &mut Candidates) -> Vec<Version> {
        let context = self.builds.context;
        let Package { name, version: installed, .. } = context.package(vulnerable.id);
        let history = &self.histories[&self.key(vulnerable.id)];
        let fixed = history.later_versions().into_iter().map(|later| later.version);
        let is_allowed = |version: &Version| history.refusal(version).is_none();
        let Some(mut published) = self.builds.releases.after(name, installed) else {
            return fixed
                .map(|to| releases::respell(name, &to, installed))
                .filter(is_allowed)
                .collect();
        };
        published.retain(is_allowed);
        let mut targets =
            fixed.filter_map(|fix| published.iter().find(|&to| *to >= fix)).collect_vec();
        for finding in &vulnerable.wanted {
            match published.iter().find(|to| context.fixes(to, *finding)) {
                Some(to) => targets.push(to),
                None => out.refuse([finding], &NOT_LISTED),
            }
        }
        targets.into_iter().cloned().collect()
    }

    /// The edits that take the group's package `lead` to `to`, and what they are expected to do.
    fn proposal(
        &self,
        group: &EditGroup,
        lead: &str,
        to: &Version,
    ) -> Result<Proposal, EditRefusal> {
        let context = self.builds.context;
        let GroupEdits { edits, moves } = group.edits_for(self.builds, lead, to)?;
        let mut effect = Effect::default();
        let (mut from, mut upgrades) = (BTreeSet::new(), false);
        for (id, target) in moves.into_iter().filter(|(id, to)| context.package(*id).version != *to)
        {
            let package @ Package { ecosystem, name, version, .. } = context.package(id);
            let history = &self.histories[&self.key(id)];
            if let Some(refusal) = history.refusal(&target) {
                return Err(EditRefusal::MemberRefused(name.clone(), target, refusal));
            }
            let graph = context.graph(id.graph);
            let published = self.published_java.filter(|_| name == lead);
            if let Some(platform) =
                published.and_then(|java| java.newer(graph, name, version, &target))
            {
                return Err(EditRefusal::Platform(platform));
            }
            let wanted = self.vulnerable.get(&id).into_iter().flat_map(|package| &package.wanted);
            effect.clears.extend(wanted.filter(|&&finding| context.fixes(&target, finding)));
            effect.introduces.extend(history.introduced(&target));
            let edges = context.index(id.graph).dependants(id.package);
            let mut ranges =
                edges.filter_map(|(_, edge)| context.range(*ecosystem, edge.requirement()?));
            effect.breaking |=
                !package.stays_on_line(&target) || ranges.any(|range| !range.allows(&target));
            effect.moves.push(Move::new(id, Some(&target)));
            from.extend((name == lead).then(|| version.clone()));

            let Some(location) = self.builds.location(id) else { continue };
            let source = package.version_source.as_ref();
            let is_literal = source.is_some_and(|source| source.kind == VersionSourceKind::Version);
            // A literal that only pins a transitive package is the project's own override.
            let is_pin = !package.direct && is_literal && location.is_in_management();
            upgrades |= !is_pin && edits.iter().any(|edit| edit.location == *location);
        }
        effect.has_flawed_target = !effect.introduces.is_empty();
        let forces_lead = |edit: &Edit| matches!(&edit.location.slot, Slot::NewEntry { package, .. } if package == lead);
        let is_upgrade = upgrades && !edits.iter().any(forces_lead);
        let kind = if is_upgrade { StepKind::Upgrade } else { StepKind::Override };
        let (package, from) = (lead.to_owned(), from.into_iter().collect());
        Ok(Proposal { kind, package, from, to: to.clone(), edits, effect })
    }
}
