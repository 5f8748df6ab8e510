//! Steps for projects. Each changes the text that really sets a version, for all the projects that
//! share it. NuGet takes the lowest version that it may, so a transitive package moves only with
//! a parent, or when it gets a reference or a central pin.

mod forecast;
mod parents;
mod sites;
mod upgrade;

use std::collections::BTreeMap;

use itertools::Itertools;

use self::forecast::{Forecaster, NoForecast};
use self::upgrade::Upgrade;
use super::edit::Site;
use super::feed::Access;
use super::graph::PROJECT;
use super::packages_config::{self, PACKAGES_CONFIG};
use super::restored::LOCKFILE;
use crate::model::{Format, PackageRef};
use crate::plan::{
    Candidate, Candidates, JointUpgrade, PackageHistory, PlanContext, Proposer, Refusal,
    UnfixableReason, VulnerablePackage,
};

const NO_SITE: UnfixableReason =
    UnfixableReason::Ecosystem("its version is not written in one place that can be edited");

/// How many targets are tried for one package. What rules out these most likely holds for the rest.
const MAX_TARGETS: usize = 8;

/// It asks the feeds only under `--resolve` and `fix`.
pub(super) struct NuGetProposer(pub(super) Option<Access>);

impl Proposer for NuGetProposer {
    fn takes_over(&self, format: Format) -> bool {
        format == PROJECT || format == LOCKFILE
    }

    fn propose(
        &self,
        context: &PlanContext,
        vulnerable: &[&VulnerablePackage],
        out: &mut Candidates,
    ) -> anyhow::Result<()> {
        let forecaster = Forecaster::new(context, self.0.as_ref());
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for &package in vulnerable.iter().filter(|package| !package.clears.is_empty()) {
            match sites_of(&forecaster, package.id) {
                Some(sites) => {
                    let alone = sites.is_empty().then_some(package.id);
                    groups.entry((sites, alone)).or_default().push(package);
                }
                None => out.refuse(&package.clears, &NO_SITE),
            }
        }
        for ((sites, _), group) in groups {
            // Packages that share a property may have no target in common.
            if !offer(&forecaster, vulnerable, &sites, &group, out)? && group.len() > 1 {
                for one in group {
                    offer(&forecaster, vulnerable, &sites, &[one], out)?;
                }
            }
        }
        out.list.extend(parents::steps(&forecaster, vulnerable)?.into_iter().map(Candidate::new));
        Ok(())
    }

    fn add_companions(&self, upgrade: JointUpgrade) -> anyhow::Result<Option<Refusal>> {
        let is_config = upgrade.context.graph(upgrade.graph).format == PACKAGES_CONFIG;
        Ok(is_config.then(|| packages_config::plan_edits(upgrade, self.0.as_ref())).flatten())
    }
}

/// Offers the step to the lowest version that suits all of a group, or records why there is none.
/// Returns whether the group has any target in common.
fn offer(
    forecaster: &Forecaster,
    vulnerable: &[&VulnerablePackage],
    sites: &[Site],
    group: &[&VulnerablePackage],
    out: &mut Candidates,
) -> anyhow::Result<bool> {
    let context = forecaster.context;
    let upgrade = Upgrade { sites, packages: group.iter().map(|package| package.id).collect() };
    let later = PackageHistory::of(context, group[0].id)?.later_versions();
    let versions = later.iter().map(|later| &later.version);
    let targets = versions.filter(|to| group.iter().all(|package| package.target(to).is_some()));
    let targets = targets.take(MAX_TARGETS).collect_vec();
    for &to in &targets {
        let forecast = match upgrade.forecast(forecaster, to) {
            Ok(forecast) => Some(forecast),
            Err(NoForecast::Unknown) => None,
            Err(NoForecast::Refused(refusal)) => {
                let findings = group.iter().flat_map(|package| &package.clears);
                out.refuse(findings, &UnfixableReason::refused(to, refusal));
                continue;
            }
        };
        out.list.push(Candidate::new(upgrade.step(context, vulnerable, to, forecast.as_ref())?));
        break;
    }
    Ok(!targets.is_empty())
}

/// All that must be edited to move a package. Empty for a lockfile that has no project beside it.
fn sites_of(forecaster: &Forecaster, id: PackageRef) -> Option<Vec<Site>> {
    let (context, package) = (forecaster.context, forecaster.context.package(id));
    if forecaster.project(id.graph).is_none() {
        return Some(Vec::new());
    }
    let builds = forecaster.builds(id.graph)?;
    let existing = sites::existing(context.tree, &builds, &package.name, &package.version)?;
    if !existing.is_empty() {
        return Some(existing);
    }
    let ancestors = context.ancestors(id).map(|above| &*context.package(above).name);
    sites::new(context.tree, &builds, &package.name, &ancestors.collect_vec())
}
