//! What must be edited together to move one package: its site, and those of its family.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::edit::{Edit, Place, Site};
use super::sites::{At, Sites};
use crate::model::Ecosystem::Maven;
use crate::model::{Package, Version};
use crate::plan::Context;

/// Groups whose artifacts are released together and do not work across versions.
const FAMILIES: [&str; 13] = [
    "ch.qos.logback",
    JACKSON,
    "io.netty",
    "org.apache.activemq",
    "org.apache.logging.log4j",
    "org.apache.shiro",
    "org.apache.struts",
    "org.apache.tomcat",
    "org.apache.tomcat.embed",
    "org.eclipse.jetty",
    "org.springframework",
    "org.springframework.boot",
    "org.springframework.security",
];

/// Its four-number releases, such as 2.9.10.8, are of one artifact only.
const JACKSON: &str = "com.fasterxml.jackson.core";

/// How to move a package that the repository's own text does not pin.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Approach<'a> {
    /// The POM that gets any new `dependencyManagement` entries.
    pub(crate) home: &'a Path,
    /// Whether to use such entries even where a parent's property or a BOM could be changed.
    pub(crate) overriding: bool,
}

#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Unit {
    /// Each site with the packages that it moves.
    pub(crate) sites: BTreeMap<Site, Vec<At>>,
    /// Family members that only the others ask for, and that therefore come along unasked.
    pub(crate) followers: BTreeSet<At>,
}

/// A unit's edits for one target, and where they take each package.
pub(crate) struct Outcome {
    pub(crate) edits: Vec<Edit>,
    pub(crate) moves: BTreeMap<At, Version>,
}

impl Unit {
    /// `None` if no edit reaches the seed.
    pub(crate) fn around(
        context: &Context,
        sites: &Sites,
        seed: At,
        approach: Approach,
    ) -> Option<Self> {
        let site_of = |at: At| {
            let loose = sites.is_loose(at);
            let overriding = approach.overriding && loose && !sites.is_platform(at);
            let setter = sites.setter(at).filter(|_| !overriding);
            let mut lineage = sites.lineage(at.0);
            let file = lineage.find(|&it| it == approach.home).or(sites.lineage(at.0).next())?;
            let place = Place::Managed(sites.package(at).name.clone());
            setter.cloned().or(loose.then(|| Site { file: file.to_owned(), place }))
        };
        let mut unit = Self::default();
        let mut pending = vec![site_of(seed)?];
        let mut gathered = BTreeSet::new();
        while let Some(site) = pending.pop() {
            if unit.sites.contains_key(&site) {
                continue;
            }
            let moved = sites.governed(&site);
            for &at in &moved {
                let Some(line) =
                    family(sites.package(at)).filter(|&it| gathered.insert((at.0, it)))
                else {
                    continue;
                };
                let packages = context.graph(at.0).packages.iter().enumerate();
                for member in
                    packages.filter(|it| family(it.1) == Some(line)).map(|it| (at.0, it.0))
                {
                    if member != seed && follows(context, sites, member) {
                        unit.followers.insert(member);
                    } else {
                        pending.extend(site_of(member));
                    }
                }
            }
            unit.sites.insert(site, moved);
        }
        for at in unit.sites.values().flatten() {
            unit.followers.remove(at);
        }
        Some(unit)
    }

    pub(crate) fn packages(&self) -> impl Iterator<Item = At> {
        self.sites.values().flatten().chain(&self.followers).copied()
    }

    /// Takes the package called `lead` to `to`, and the rest along. The error says what is
    /// in the way.
    pub(crate) fn aim(&self, sites: &Sites, lead: &str, to: &Version) -> Result<Outcome, String> {
        let is_patch = lead.starts_with(JACKSON) && to.as_str().split('.').count() == 4;
        let release = to.as_str().rsplit_once('.').filter(|_| is_patch);
        let shared = release.and_then(|it| Version::parse(Maven, it.0).ok()).unwrap_or(to.clone());
        let mut outcome = Outcome { edits: Vec::new(), moves: BTreeMap::new() };
        for (site, moved) in &self.sites {
            let packages = || moved.iter().map(|&at| sites.package(at));
            let leads = packages().any(|it| it.name == lead);
            let target = if leads { to } else { &shared };
            // A member may stay behind only if it is no longer released with the rest.
            let is_released = |it: &Package| match it.name.starts_with(JACKSON) {
                true => sites.releases.exists(&it.name, target),
                false => sites.releases.published(&it.name).is_none_or(|all| {
                    all.last().is_some_and(|last| last.release()[..2] >= target.release()[..2])
                }),
            };
            let wanted = |it: &Package| it.version < *target && is_released(it);
            if !leads && !packages().any(wanted) {
                continue;
            }
            if let Some(Package { name, version, .. }) = packages().find(|it| it.version > *target)
            {
                return Err(format!("the same edit would downgrade {name} {version}"));
            }
            let is_bom = |it: &Package| {
                it.version_source.is_some() && !matches!(site.place, Place::Managed(_))
            };
            let lacks = |it: &&Package| match is_patch && leads {
                true => it.name != lead || (is_bom(it) && sites.is_loose(moved[0])),
                false => !sites.releases.exists(&it.name, target),
            };
            if let Some(Package { name, .. }) = packages().find(lacks) {
                return Err(format!("the same edit sets {name}, which has no such release"));
            }
            if packages().any(|it| it.version < *target) {
                outcome.edits.push(Edit { site: site.clone(), to: target.clone() });
                outcome.moves.extend(moved.iter().map(|&at| (at, target.clone())));
            }
        }
        let behind = self.followers.iter().filter(|&&at| sites.package(at).version < shared);
        outcome.moves.extend(behind.map(|&at| (at, shared.clone())));
        Ok(outcome)
    }
}

/// A family member's group and release line.
fn family(package: &Package) -> Option<(&str, u64, u64)> {
    let group = package.name.split(':').next().filter(|it| FAMILIES.contains(it))?;
    let [major, minor, _] = package.version.release();
    Some((group, major, minor))
}

fn follows(context: &Context, sites: &Sites, at: At) -> bool {
    let package = sites.package(at);
    let mut dependants = context.links(at.0).dependants(at.1).peekable();
    // A published parent or BOM might hold it back.
    let is_unmanaged = sites.models.get(&at.0).is_some_and(|it| it.gaps.is_empty());
    !package.direct
        && is_unmanaged
        && sites.setter(at).is_none()
        && dependants.peek().is_some()
        && dependants.all(|(from, _)| family(sites.package((at.0, from))) == family(package))
}
