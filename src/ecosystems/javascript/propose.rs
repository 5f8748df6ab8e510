//! The rules by which npm packages move: families, peers and overrides.

use super::peers;
use crate::plan::{Change, JointUpgrade, Proposer, Step, VulnerablePackage};

/// Each family's members share their version numbers and do not work across them.
const NPM_FAMILIES: &[&[&str]] = &[
    &[
        "react",
        "react-dom",
        "react-test-renderer",
        "react-server-dom-webpack",
        "react-server-dom-parcel",
        "react-server-dom-turbopack",
    ],
    &["vue", "vue-template-compiler", "vue-server-renderer", "@vue/compiler-sfc"],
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
];

pub(super) struct NpmProposer;

impl Proposer for NpmProposer {
    /// A refresh takes the newest version in range, and nothing refreshes what nothing needs.
    fn needs_override(&self, vulnerable: &VulnerablePackage, change: &Change) -> bool {
        change.dependants.is_empty() || vulnerable.newest_in_line_is_unsafe
    }

    fn join(&self, mut group: JointUpgrade) -> anyhow::Result<Result<(), String>> {
        add_family(&mut group)?;
        let outcome = peers::settle(&mut group)?;
        group.finish();
        Ok(outcome)
    }
}

/// The declared members of the package's family that are at the same version. One that needs
/// a later version has a step of its own, which takes this package along.
fn add_family(group: &mut JointUpgrade) -> anyhow::Result<()> {
    let Step { package: name, from, to, .. } = group.candidate.step.clone();
    let Some(family) = NPM_FAMILIES.iter().find(|it| it.contains(&name.as_str())) else {
        return Ok(());
    };
    for (package, member) in group.context.graph(group.graph).packages.iter().enumerate() {
        let belongs = member.name != name && family.contains(&member.name.as_str());
        if belongs && member.direct && from.contains(&member.version) {
            group.move_along(package, [&to])?;
        }
    }
    Ok(())
}
