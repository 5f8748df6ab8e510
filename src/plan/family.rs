//! Common targets for packages that are released together, in plans that span repositories.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::target::Target;
use super::{EcosystemRules, PackageHistory, PlanContext, VulnerablePackage};
use crate::model::{Package, Version};

/// Gives the vulnerable members of a family in one lockfile the same targets: those of any member
/// that suit them all. Where there is none, each keeps its own.
pub(super) fn share_targets(
    context: &PlanContext,
    rules: &EcosystemRules,
    vulnerable: &mut [VulnerablePackage],
) -> anyhow::Result<()> {
    let mut families = BTreeMap::<_, Vec<&mut VulnerablePackage>>::new();
    for package in vulnerable.iter_mut().filter(|package| !package.clears.is_empty()) {
        let installed @ Package { ecosystem, version, .. } = context.package(package.id);
        if let Some(family) = rules.family(installed) {
            let [major, ..] = version.release();
            families.entry((package.id.graph, ecosystem, family, major)).or_default().push(package);
        }
    }
    for members in families.into_values().filter(|members| members.len() > 1) {
        let histories: Vec<_> =
            members.iter().map(|member| PackageHistory::of(context, member.id)).try_collect()?;
        let suits_all = |to: &Version| {
            members.iter().zip(&histories).all(|(member, history)| {
                let installed = context.package(member.id);
                *to > installed.version
                    && rules.proposers[&installed.ecosystem].is_family_release(&installed.name, to)
                    && member.clears.iter().all(|&finding| context.fixes(to, finding))
                    && history.refusal(to).is_none()
            })
        };
        let targets = members.iter().flat_map(|member| &member.targets);
        let common: BTreeSet<_> =
            targets.map(|target| target.version.clone()).filter(suits_all).collect();
        let target = |to: &Version| {
            let introduced = histories.iter().flat_map(|history| history.introduced(to));
            Target { version: to.clone(), introduces: introduced.sorted().dedup().collect() }
        };
        for member in members.into_iter().filter(|_| !common.is_empty()) {
            member.targets = common.iter().map(target).collect();
        }
    }
    Ok(())
}
