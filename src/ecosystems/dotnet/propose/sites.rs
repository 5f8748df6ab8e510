//! Where a package's version is set in a project's files, or can be.

use std::collections::BTreeSet;
use std::path::Path;

use itertools::Itertools;

use crate::ecosystems::dotnet::build::Build;
use crate::ecosystems::dotnet::edit::{Site, SiteKind};
use crate::ecosystems::dotnet::msbuild::{PackageReference, Project, RUNTIME};
use crate::ecosystems::dotnet::range::Range;
use crate::inventory::FileTree;
use crate::model::Version;
use crate::plan::prefer;

/// The texts that set an installed version. Empty if no project sets it, and `None` if one does
/// in a way that cannot be edited.
pub(super) fn existing(
    tree: &FileTree,
    builds: &[Build],
    name: &str,
    version: &Version,
) -> Option<Vec<Site>> {
    let deciding = |build| Some((build, deciding_reference(build, name, version)?));
    let mut references = builds.iter().filter_map(deciding).collect_vec();
    // Another framework's reference may allow the version too, and yet take a lower one.
    prefer(&mut references, |(_, reference)| {
        reference.range().and_then(Range::preferred) == Some(version)
    });
    let sites = references.into_iter().map(|(build, reference)| {
        match reference.is_implicit && reference.name == RUNTIME {
            true => Some(runtime_property(build)),
            false => written(tree, reference),
        }
    });
    Some(Vec::from_iter(sites.collect::<Option<BTreeSet<_>>>()?))
}

/// What gives a project its own say in a transitive package's version. It goes into the nearest
/// project that references one of `ancestors`, which passes it on to the others.
pub(super) fn new(
    tree: &FileTree,
    builds: &[Build],
    name: &str,
    ancestors: &[&str],
) -> Option<Vec<Site>> {
    let is_ancestor = |reference: &PackageReference| {
        ancestors.iter().any(|ancestor| reference.name.eq_ignore_ascii_case(ancestor))
    };
    let owner = builds.iter().find_map(|build| {
        let id = build.members.keys().find(|&id| build.packages_of(id).any(is_ancestor))?;
        Some(&*build.members[id].project)
    });
    let mut sites = new_reference(tree, owner.unwrap_or(builds.first()?.root()), name)?;
    sites.sort();
    Some(sites)
}

/// The reference or pin that sets the installed version in one build.
fn deciding_reference<'a>(
    build: &'a Build,
    name: &str,
    version: &Version,
) -> Option<&'a PackageReference> {
    let root = build.root();
    if let Some(own) = root.reference(name).or_else(|| root.pin(name)) {
        return own.range().is_none_or(|range| range.allows(version)).then_some(own);
    }
    let others = build.members.keys().flat_map(|member| build.packages_of(member));
    others.filter(|reference| reference.name.eq_ignore_ascii_case(name)).find(|reference| {
        reference.range().is_some_and(|range| {
            range.allows(version) && range.preferred().is_none_or(|lowest| lowest == version)
        })
    })
}

fn written(tree: &FileTree, reference: &PackageReference) -> Option<Site> {
    let (_, value) = reference.version.as_ref()?;
    let place = value.written.as_ref()?;
    let subject = value.property.as_ref().unwrap_or(&reference.name);
    Site::written(&place.file, &tree.read(&place.file).ok()??, place.span, subject)
}

fn runtime_property(build: &Build) -> Site {
    let framework = format!("netcoreapp{}", build.framework.version_text());
    Site { file: build.root().path.clone(), kind: SiteKind::NewRuntimeVersion { framework } }
}

fn new_reference(tree: &FileTree, project: &Project, name: &str) -> Option<Vec<Site>> {
    let new_item = |file: &Path, item, has_version| Site {
        file: file.to_owned(),
        kind: SiteKind::NewItem { item, package: name.to_owned(), has_version },
    };
    // A name from a feed goes into XML.
    name.chars().all(|next| next.is_alphanumeric() || "._-".contains(next)).then_some(())?;
    let Some(last) = project.central.last() else {
        return Some(vec![new_item(&project.path, "PackageReference", true)]);
    };
    let version = match project.central_version(name) {
        Some(central) => written(tree, central)?,
        None => new_item(&last.place.file, "PackageVersion", true),
    };
    let reference =
        (!project.pins_transitives).then(|| new_item(&project.path, "PackageReference", false));
    Some(reference.into_iter().chain([version]).collect())
}
