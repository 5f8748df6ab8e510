//! A snapshot in place of resolving a project.

use std::collections::HashMap;

use super::current;
use super::snapshot::{Dependency, Library, Snapshot, Target};
use crate::ecosystems::dotnet::build::Build;
use crate::ecosystems::dotnet::range;
use crate::ecosystems::dotnet::tree::{NodeKind, Tree, TreeId, TreeNode};

impl Snapshot {
    /// The trees of a build, for every runtime, if it has not changed since this was written.
    pub(crate) fn trees_of(&self, build: &Build) -> Option<Vec<Tree>> {
        let targets = || {
            self.targets.iter().filter(|target| {
                build.root().frameworks.is_empty() || target.framework.is_same(&build.framework)
            })
        };
        let is_current = |target: &Target| {
            current::lacking(target, build).is_empty()
                && current::dropped(target, build).next().is_none()
        };
        (!self.has_failed && targets().any(is_current))
            .then(|| targets().map(|target| target.tree(build)).collect())
    }
}

impl Target {
    fn tree(&self, build: &Build) -> Tree {
        let names = self.libraries.iter().map(|library| library.name.to_lowercase());
        let ids: HashMap<_, _> = names.zip((1..).map(TreeId::from)).collect();
        let link = |dependencies: &[Dependency]| {
            let id = |dependency: &Dependency| ids.get(&dependency.name.to_lowercase()).copied();
            dependencies
                .iter()
                .filter_map(|dependency| Some((id(dependency)?, dependency.range())))
                .collect()
        };
        let node = |Library { name, version, dependencies, .. }: &Library| {
            let kind = match version.as_deref().map(range::version) {
                None => NodeKind::Project(
                    build.members.position(|member| member.project.name.eq_ignore_ascii_case(name)),
                ),
                Some(Some(version)) => NodeKind::Package(version),
                Some(None) => NodeKind::Unresolved {
                    assumed: None,
                    cause: "its version cannot be read".into(),
                },
            };
            TreeNode { name: name.clone(), kind, dependencies: link(dependencies) }
        };
        let projects =
            build.members.raw[0].references.iter().map(|link| &build.members[link.member].project);
        let projects =
            projects.map(|project| Dependency { name: project.name.clone(), range: None });
        let direct = Vec::from_iter(self.direct.iter().cloned().chain(projects));
        let (name, kind) =
            (build.root().name.clone(), NodeKind::Project(build.members.first_key()));
        [TreeNode { name, kind, dependencies: link(&direct) }]
            .into_iter()
            .chain(self.libraries.iter().map(node))
            .collect()
    }
}
