//! A project with all the projects that it refers to, for one target framework.

use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

use itertools::Itertools;
use typed_index_collections::{TiVec, ti_vec};

use super::framework::Framework;
use super::msbuild::{Evaluator, Gap, GapCause, PackageReference, Place, Project, Variant};
use crate::model::id_type;
use crate::syntax::InputError;

id_type! {
    /// A project's place in a [`Build`].
    pub(super) MemberId
}

impl MemberId {
    pub(super) fn is_root(self) -> bool {
        usize::from(self) == 0
    }
}

/// What NuGet resolves as one tree.
pub(crate) struct Build {
    pub(super) framework: Framework,
    /// The project itself comes first, then the nearest of the others.
    pub(super) members: TiVec<MemberId, Member>,
    /// Those of every member, and the references that lead nowhere.
    pub(super) gaps: Vec<Gap>,
}

pub(super) struct Member {
    pub(super) project: Rc<Project>,
    pub(super) references: Vec<Link>,
}

/// A project reference that leads to another member.
pub(super) struct Link {
    pub(super) member: MemberId,
    pub(super) place: Place,
}

impl Build {
    /// One for each of the project's frameworks, and each variant that references something else.
    pub(super) fn all(evaluator: &Evaluator, path: &Path) -> Result<Vec<Self>, InputError> {
        let evaluate = |framework: Option<&str>, variant: &Variant| {
            let project = evaluator.project(path, framework, variant)?;
            project.ok_or_else(|| InputError::new(path, "no such file in the repository"))
        };
        let (mut builds, mut seen) = (Vec::<Self>::new(), HashSet::new());
        let by_default = evaluate(None, &Variant::default())?;
        for variant in &Variant::all(&by_default.configurations).collect_vec() {
            let outer = evaluate(None, variant)?;
            let names = outer.frameworks.iter().map(|name| Some(name.as_str()));
            for name in names.chain(outer.frameworks.is_empty().then_some(None)) {
                let framework = Framework::parse(name.unwrap_or_default());
                let root = evaluate(name.filter(|_| outer.is_cross_targeting), variant)?;
                let build = Self::new(evaluator, root, framework, variant);
                // The evaluator keeps its results, so an address stands for one of them.
                let addresses = build.members.iter().map(|member| Rc::as_ptr(&member.project));
                if seen.insert(addresses.collect_vec())
                    && !builds.iter().any(|known| known.is_like(&build))
                {
                    builds.push(build);
                }
            }
        }
        Ok(builds)
    }

    fn new(
        evaluator: &Evaluator,
        root: Rc<Project>,
        framework: Framework,
        variant: &Variant,
    ) -> Self {
        let members = ti_vec![Member { project: root, references: Vec::new() }];
        let mut build = Self { framework, members, gaps: Vec::new() };
        for id in (0..).map(MemberId::from) {
            let Some(member) = build.members.get(id) else { break };
            let project = Rc::clone(&member.project);
            build.gaps.extend(project.gaps.iter().cloned());
            for written in
                project.projects.iter().filter(|written| id.is_root() || !written.is_private)
            {
                match build.member_at(evaluator, &written.path, variant) {
                    Ok(member) => build.members[id]
                        .references
                        .push(Link { member, place: written.place.clone() }),
                    Err(cause) => build.gaps.push(Gap::at(&written.place, cause)),
                }
            }
        }
        build
    }

    /// Adds a referenced project, for its framework that is nearest to the build's.
    fn member_at(
        &mut self,
        evaluator: &Evaluator,
        path: &Path,
        variant: &Variant,
    ) -> Result<MemberId, GapCause> {
        let is_there = |member: &Member| member.project.path.as_os_str() == path.as_os_str();
        if let Some(known) = self.members.position(is_there) {
            return Ok(known);
        }
        let evaluate = |framework: Option<&str>| match evaluator.project(path, framework, variant) {
            Ok(project) => project.ok_or(GapCause::MissingProject),
            Err(error) => Err(GapCause::Unreadable(error.to_string())),
        };
        let outer = evaluate(None)?;
        let project = if let [_, _, ..] = outer.frameworks[..] {
            let parsed =
                outer.frameworks.iter().map(|name| (name, Framework::parse(name))).collect_vec();
            let nearest = self.framework.nearest(&parsed, |(_, framework)| framework);
            evaluate(Some(nearest.ok_or(GapCause::IncompatibleProject)?.0))?
        } else {
            evaluate(
                outer.frameworks.first().filter(|_| outer.is_cross_targeting).map(String::as_str),
            )?
        };
        Ok(self.members.push_and_get_key(Member { project, references: Vec::new() }))
    }

    pub(super) fn root(&self) -> &Project {
        &self.members.raw[0].project
    }

    /// The package references of a member that count for this build.
    pub(super) fn packages_of(&self, member: MemberId) -> impl Iterator<Item = &PackageReference> {
        let all = self.members[member].project.packages.iter();
        all.filter(move |package| member.is_root() || !package.is_private)
    }

    /// Whether the two give the same tree from the same lines.
    fn is_like(&self, other: &Self) -> bool {
        let is_alike = |(one, other): (&Member, &Member)| {
            let (one, other) = (&one.project, &other.project);
            (&one.path, &one.packages, &one.projects, &one.central)
                == (&other.path, &other.packages, &other.projects, &other.central)
                && (one.pins_transitives, one.prunes) == (other.pins_transitives, other.prunes)
        };
        (&self.framework, self.members.len(), &self.gaps)
            == (&other.framework, other.members.len(), &other.gaps)
            && self.members.iter().zip(&other.members).all(is_alike)
    }
}
