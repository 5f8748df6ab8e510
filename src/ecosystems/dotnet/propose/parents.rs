//! Upgrades of the referenced packages that bring in a vulnerable one.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tracing::debug;

use super::forecast::{Forecaster, NoForecast};
use super::sites;
use super::upgrade::{Upgrade, cleared};
use crate::ecosystems::dotnet::edit::Site;
use crate::model::{PackageRef, Version};
use crate::plan::{PackageHistory, Step, VulnerablePackage};

/// A parent in all the projects that share the text of its version.
#[derive(Default)]
struct Parent<'a> {
    installed: BTreeSet<PackageRef>,
    /// One of each name below it, with the parent in the same project.
    below: BTreeMap<&'a str, (PackageRef, &'a VulnerablePackage)>,
}

pub(super) fn steps(
    forecaster: &Forecaster,
    vulnerable: &[&VulnerablePackage],
) -> anyhow::Result<Vec<Step>> {
    let (context, mut steps) = (forecaster.context, Vec::new());
    for (sites, Parent { installed, below }) in parents(forecaster, vulnerable) {
        let mut targets = BTreeSet::new();
        for (parent, package) in below.into_values() {
            let in_one_project = Upgrade { sites: &sites, packages: vec![parent] };
            targets.extend(lowest_that_clears(forecaster, &in_one_project, package)?);
        }
        let upgrade = Upgrade { sites: &sites, packages: Vec::from_iter(installed) };
        for to in targets {
            if let Ok(forecast) = upgrade.forecast(forecaster, &to) {
                steps.push(upgrade.step(context, vulnerable, &to, Some(&forecast))?);
            }
        }
    }
    Ok(steps)
}

fn parents<'a>(
    forecaster: &Forecaster<'a>,
    vulnerable: &[&'a VulnerablePackage],
) -> BTreeMap<Vec<Site>, Parent<'a>> {
    let (context, mut parents) = (forecaster.context, BTreeMap::<_, Parent>::new());
    for &package in vulnerable.iter().filter(|_| context.options.registries.is_some()) {
        let (own, builds) = (context.package(package.id), forecaster.builds(package.id.graph));
        let sites_of = |id: PackageRef| {
            let installed = context.package(id);
            sites::existing(context.tree, builds.as_ref()?, &installed.name, &installed.version)
        };
        // No parent moves a version that a project sets.
        if sites_of(package.id).is_none_or(|sites| !sites.is_empty()) {
            continue;
        }
        for id in context.ancestors(package.id) {
            if let Some(sites) = sites_of(id).filter(|sites| !sites.is_empty()) {
                let parent = parents.entry(sites).or_default();
                parent.installed.insert(id);
                parent.below.entry(&own.name).or_insert((id, package));
            }
        }
    }
    parents
}

/// By bisection: once a parent has a clean dependency, its later releases are taken to keep it.
fn lowest_that_clears(
    forecaster: &Forecaster,
    upgrade: &Upgrade,
    package: &VulnerablePackage,
) -> anyhow::Result<Option<Version>> {
    let context = forecaster.context;
    let history = PackageHistory::of(context, upgrade.packages[0])?;
    let later = history.later_versions().into_iter().map(|later| later.version);
    let later = later.filter(|version| history.refusal(version).is_none()).collect_vec();
    let clears = |to: &Version| {
        let forecast = upgrade.forecast(forecaster, to)?;
        Ok::<_, NoForecast>(cleared(context, &forecast, package).is_some())
    };
    // A release that needs a newer framework is too high, not too low.
    let first = later.partition_point(|to| matches!(clears(to), Ok(false)));
    let found = later.get(first).filter(|to| matches!(clears(to), Ok(true)));
    let [parent, name] = [upgrade.packages[0], package.id].map(|id| &context.package(id).name);
    debug!("the lowest {parent} that clears {name}: {:?}", found.map(Version::as_str));
    Ok(found.cloned())
}
