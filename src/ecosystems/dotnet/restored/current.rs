//! Whether a tree that was written down is still the one that the project asks for.

use super::snapshot::{Dependency, Target};
use crate::ecosystems::dotnet::build::Build;
use crate::ecosystems::dotnet::feed::Request;
use crate::ecosystems::dotnet::msbuild::PackageReference;
use crate::ecosystems::dotnet::range;
use crate::ecosystems::dotnet::supplied::is_supplied;

/// How the names of the packages start that .NET's own SDK references for a project.
const IMPLICIT: [&str; 8] = [
    "fsharp.core",
    "microsoft.aspnetcore.all",
    "microsoft.aspnetcore.app",
    "microsoft.dotnet.ilcompiler",
    "microsoft.net.",
    "microsoft.netcore.",
    "microsoft.netframework.",
    "netstandard.library",
];

/// The references and pins of a build that the target does not answer.
pub(super) fn lacking<'a>(target: &Target, build: &'a Build) -> Vec<&'a PackageReference> {
    let root = build.root();
    let installed = |name: &str| range::version(target.library(name)?.version.as_deref()?);
    let mut lacking = Vec::new();
    for (id, member) in build.members.iter_enumerated() {
        let library = target.library(&member.project.name).filter(|_| !id.is_root());
        let recorded = library.map_or(&target.direct, |library| &library.dependencies);
        // What the SDK adds depends on its own version, and on how the restore was called.
        for reference in build.packages_of(id).filter(|reference| !reference.is_implicit) {
            let is_answered = match named(recorded, &reference.name) {
                Some(recorded) if id.is_root() || library.is_some() => {
                    is_same(reference, recorded, id.is_root())
                }
                _ if id.is_root() => false,
                _ => match (installed(&reference.name), reference.range()) {
                    (Some(version), Some(range)) => range.allows(&version) && library.is_none(),
                    (Some(_), None) => true,
                    (None, _) => is_supplied(build, &Request::of(reference)),
                },
            };
            lacking.extend((!is_answered).then_some(reference));
        }
    }
    let pins = root
        .central
        .iter()
        .filter(|pin| root.pins_transitives && root.reference(&pin.name).is_none());
    lacking.extend(pins.filter(|pin| {
        let pinned = pin.range().and_then(|range| range.preferred());
        pinned.zip(installed(&pin.name)).is_some_and(|(pinned, installed)| *pinned != installed)
    }));
    lacking
}

/// What the project asked for then, and is known not to ask for now.
pub(super) fn dropped<'a>(
    target: &'a Target,
    build: &'a Build,
) -> impl Iterator<Item = &'a Dependency> {
    let root = build.root();
    let knows_all = build.gaps.is_empty() && !root.has_other_sdk;
    target.direct.iter().filter(move |Dependency { name, .. }| {
        knows_all
            && root.reference(name).or_else(|| root.pin(name)).is_none()
            && target.library(name).is_some_and(|library| library.version.is_some())
            && !IMPLICIT.iter().any(|start| name.to_lowercase().starts_with(start))
    })
}

/// Whether a reference that was dropped had lifted a package that another still needs. The next
/// restore takes a lower version of it than the target has.
pub(super) fn has_lost_a_pin(target: &Target, build: &Build) -> bool {
    dropped(target, build).any(|dropped| {
        let asked = target
            .libraries
            .iter()
            .filter_map(|library| named(&library.dependencies, &dropped.name));
        let highest = asked.filter_map(|dependency| dependency.range()?.preferred().cloned()).max();
        let installed = target
            .library(&dropped.name)
            .and_then(|library| range::version(library.version.as_deref()?));
        highest.is_some() && highest < installed
    })
}

fn named<'a>(dependencies: &'a [Dependency], name: &str) -> Option<&'a Dependency> {
    dependencies.iter().find(|dependency| dependency.name.eq_ignore_ascii_case(name))
}

/// A range that cannot be worked out is taken to be what was recorded. Of another project's
/// floating range, only the start is recorded.
fn is_same(reference: &PackageReference, recorded: &Dependency, is_own: bool) -> bool {
    reference.range().zip(recorded.range()).is_none_or(|(now, then)| {
        now.starts_like(&then) && (*now == then || !is_own || !(now.floats() || then.floats()))
    })
}
