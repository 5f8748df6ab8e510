//! The rules by which npm packages move: families, peers and overrides.

use super::engines::Engines;
use super::peers;
use crate::model::{NewerPlatform, PackageRef, Version};
use crate::plan::{Change, JointUpgrade, PlanContext, Proposer, Refusal, Step, VulnerablePackage};

/// Each family's members share their version numbers and do not work across them.
const NPM_FAMILIES: &[(&str, &[&str])] = &[
    (
        "React",
        &[
            "react",
            "react-dom",
            "react-test-renderer",
            "react-server-dom-webpack",
            "react-server-dom-parcel",
            "react-server-dom-turbopack",
        ],
    ),
    ("Vue", &["vue", "vue-template-compiler", "vue-server-renderer", "@vue/compiler-sfc"]),
    (
        "Angular",
        &[
            "@angular/animations",
            "@angular/common",
            "@angular/compiler",
            "@angular/compiler-cli",
            "@angular/core",
            "@angular/forms",
            "@angular/platform-browser",
            "@angular/platform-browser-dynamic",
            "@angular/platform-server",
            "@angular/router",
        ],
    ),
];

#[derive(Default)]
pub(super) struct NpmProposer {
    engines: Engines,
}

impl Proposer for NpmProposer {
    fn newer_platform(
        &self,
        context: &PlanContext,
        id: PackageRef,
        to: &Version,
    ) -> Option<NewerPlatform> {
        self.engines.newer_platform(context, id, to)
    }

    fn family(&self, name: &str) -> Option<&'static str> {
        family_of(name).map(|(family, _)| family)
    }

    /// A refresh takes the newest version in range, and nothing refreshes what nothing needs.
    fn needs_override(&self, vulnerable: &VulnerablePackage, change: &Change) -> bool {
        change.dependants.is_empty() || vulnerable.newest_in_line_is_unsafe
    }

    fn add_companions(&self, mut upgrade: JointUpgrade) -> anyhow::Result<Option<Refusal>> {
        add_family(&mut upgrade)?;
        let refusal = peers::add_peers(&mut upgrade)?;
        upgrade.finish();
        Ok(refusal)
    }
}

/// The name and the members of a package's family.
fn family_of(name: &str) -> Option<(&'static str, &'static [&'static str])> {
    NPM_FAMILIES.iter().copied().find(|(_, members)| members.contains(&name))
}

/// Adds the declared members of the package's family that are at the same version. One that needs
/// a later version has a step of its own, which takes this package along.
fn add_family(upgrade: &mut JointUpgrade) -> anyhow::Result<()> {
    let Step { package: name, from, to, .. } = upgrade.step.clone();
    let Some((_, family)) = family_of(&name) else {
        return Ok(());
    };
    for (package, member) in upgrade.context.graph(upgrade.graph).packages.iter_enumerated() {
        let belongs = member.name != name && family.contains(&member.name.as_str());
        if belongs && member.direct && from.contains(&member.version) {
            upgrade.move_along(package, [&to])?;
        }
    }
    Ok(())
}
