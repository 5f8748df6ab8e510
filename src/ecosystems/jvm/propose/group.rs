//! What must be edited together to move one package: its version, and those of its family.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use itertools::Itertools;

use super::edit::{Edit, EditLocation};
use super::family;
use super::locations::Builds;
use super::refusal::EditRefusal;
use super::scripts::ScriptProject;
use crate::model::{Package, PackageRef, Version};

/// Where to set the version of a package that the repository's own text does not pin.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Placement<'a> {
    /// The POM or script that gets any new pins.
    pub(super) pom: &'a Path,
    /// Whether to use such entries even where a parent's property or a BOM could be changed.
    pub(super) always_manage: bool,
}

/// The versions in POMs that change in one step.
#[derive(Default, PartialEq)]
pub(super) struct EditGroup {
    /// Each location with the packages that it moves.
    pub(super) locations: BTreeMap<EditLocation, Vec<PackageRef>>,
    /// Family members that only the others ask for, and that therefore move without an edit.
    followers: BTreeSet<PackageRef>,
}

/// A group's edits for one target, and where they take each package.
#[derive(Default)]
pub(super) struct GroupEdits {
    pub(super) edits: Vec<Edit>,
    pub(super) moves: BTreeMap<PackageRef, Version>,
}

impl EditGroup {
    /// The group that moves `seed`. `None` if no edit reaches it.
    pub(super) fn around(builds: &Builds, seed: PackageRef, placement: Placement) -> Option<Self> {
        let context = builds.context;
        let location_of = |id: PackageRef| {
            let manageable = builds.is_manageable(id);
            let must_manage = placement.always_manage && manageable && !builds.is_platform(id);
            let lineage = || builds.lineage(id.graph);
            let file = lineage().find(|&file| file == placement.pom).or(lineage().next())?;
            let entry = manageable.then(|| builds.new_entry(id, file));
            builds.location(id).filter(|_| !must_manage).cloned().or(entry)
        };
        let mut group = Self::default();
        let mut pending = vec![location_of(seed)?];
        let mut gathered = BTreeSet::new();
        while let Some(location) = pending.pop() {
            if group.locations.contains_key(&location) {
                continue;
            }
            let moved = builds.moved_by(&location);
            let families =
                moved.iter().filter_map(|&id| Some((id.graph, family(context.package(id))?)));
            for (graph, line) in families.filter(|&family| gathered.insert(family)) {
                let packages = context.graph(graph).packages.iter_enumerated();
                for (package, _) in packages.filter(|(_, other)| family(other) == Some(line)) {
                    let member = PackageRef { graph, package };
                    if member != seed && follows(builds, member) {
                        group.followers.insert(member);
                    } else {
                        pending.extend(location_of(member));
                    }
                }
            }
            group.locations.insert(location, moved);
        }
        for id in group.locations.values().flatten() {
            group.followers.remove(id);
        }
        Some(group)
    }

    pub(super) fn packages(&self) -> impl Iterator<Item = PackageRef> {
        self.locations.values().flatten().chain(&self.followers).copied()
    }

    /// The edits that take the package called `lead` to `to`, and the rest along.
    pub(super) fn edits_for(
        &self,
        builds: &Builds,
        lead: &str,
        to: &Version,
    ) -> Result<GroupEdits, EditRefusal> {
        let Builds { context, releases, .. } = builds;
        let release = family::patched_release(lead, to);
        let (is_patch, shared) = (release.is_some(), release.as_ref().unwrap_or(to));
        let mut result = GroupEdits::default();
        for (location, moved) in &self.locations {
            let packages = || moved.iter().map(|&id| context.package(id));
            let leads = packages().any(|package| package.name == lead);
            let target = if leads { to } else { shared };
            let own_version = |package: &Package| family::version_in(&package.name, target);
            // A member may stay behind only if it is no longer released with the rest.
            let is_released = |name: &str| match family::is_jackson(name) {
                true => releases.exists(name, &family::version_in(name, target)),
                false => releases.published(name).is_none_or(|all| {
                    all.last().is_some_and(|last| last.release()[..2] >= target.release()[..2])
                }),
            };
            let must_move = |member: &Package| {
                member.version < own_version(member) && is_released(&member.name)
            };
            if !leads && !packages().any(must_move) {
                continue;
            }
            if let Some(ahead) = packages().find(|package| package.version > *target) {
                return Err(EditRefusal::Downgrades(ahead.name.clone(), ahead.version.clone()));
            }
            let is_bom = |it: &Package| it.version_source.is_some() && !location.is_new_entry();
            let lacks_release = |member: &&Package| match is_patch && leads {
                true => member.name != lead || (is_bom(member) && builds.is_manageable(moved[0])),
                false => !releases.exists(&member.name, &own_version(member)),
            };
            if let Some(member) = packages().find(lacks_release) {
                return Err(EditRefusal::NoSuchRelease(member.name.clone()));
            }
            if packages().any(|package| package.version < *target) {
                let written = packages().map(own_version).all_equal_value();
                result.edits.push(Edit::new(location, written.as_ref().unwrap_or(target)));
                result.moves.extend(moved.iter().map(|&id| (id, own_version(context.package(id)))));
            }
        }
        let behind = self.followers.iter().filter(|&&id| context.package(id).version < *shared);
        result
            .moves
            .extend(behind.map(|&id| (id, family::version_in(&context.package(id).name, shared))));
        Ok(result)
    }
}

/// A member's family and major version. An artifact that only shares the group has other numbers.
fn family(package: &Package) -> Option<(&'static str, u64)> {
    let [major, ..] = package.version.release();
    Some((family::of(&package.name)?, major))
}

/// Whether only members of its own family decide a package's version.
fn follows(builds: &Builds, id: PackageRef) -> bool {
    let (package, index) = (builds.context.package(id), builds.context.index(id.graph));
    let mut dependants = index.dependants(id.package).peekable();
    // A published parent or BOM might hold it back.
    let is_unmanaged =
        builds.models.get(&id.graph).is_some_and(|model| model.missing_poms.is_empty())
            || builds.scripts.get(&id.graph).is_some_and(ScriptProject::takes_highest);
    !package.direct
        && is_unmanaged
        && builds.location(id).is_none()
        && dependants.peek().is_some()
        && dependants.all(|(from, _)| family(&index.graph.packages[from]) == family(package))
}
