//! Steps for projects. Each changes the text that really sets a version, for all the projects that
//! share it. NuGet takes the lowest version that it may, so a transitive package moves only when
//! it gets a reference or a central pin.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::build::Build;
use super::edit::{Edit, Site, SiteKind};
use super::graph::PROJECT;
use super::msbuild::{Evaluator, PackageReference, Project};
use super::range::Range;
use super::restored::LOCKFILE;
use crate::fix::{Job, PackageManager};
use crate::inventory::FileTree;
use crate::model::{Format, Package, PackageRef};
use crate::plan::{
    Candidate, Candidates, Move, PackageHistory, PlanContext, Proposer, Recipe, Step, StepKind,
    UnfixableReason, VulnerablePackage, prefer,
};

const NO_SITE: UnfixableReason =
    UnfixableReason::Ecosystem("its version is not written in one place that can be edited");

pub(super) struct NuGetProposer;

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
        let evaluator = Evaluator::new(context.tree);
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for &package in vulnerable.iter().filter(|package| !package.clears.is_empty()) {
            match sites(context, &evaluator, package.id) {
                Some(sites) => {
                    // Each lockfile has steps of its own.
                    let alone = is_locked(context, package).then_some(package.id);
                    groups.entry((sites, alone)).or_default().push(package);
                }
                None => out.refuse(&package.clears, &NO_SITE),
            }
        }
        for ((sites, _), group) in groups {
            // Packages that share a property may have no target in common.
            let together = step(context, &sites, &group)?;
            let apart = group
                .iter()
                .filter(|_| together.is_none())
                .map(|&one| step(context, &sites, &[one]));
            let apart: Vec<_> = apart.flatten_ok().try_collect()?;
            out.list.extend(together.into_iter().chain(apart).map(Candidate::new));
        }
        Ok(())
    }
}

/// The step that takes a group to the lowest version that suits all of it.
fn step(
    context: &PlanContext,
    sites: &[Site],
    group: &[&VulnerablePackage],
) -> anyhow::Result<Option<Step>> {
    let installed = || group.iter().map(|package| context.package(package.id));
    let later = PackageHistory::of(context, group[0].id)?.later_versions();
    let mut versions = later.into_iter().map(|later| later.version);
    let Some(to) = versions.find(|to| group.iter().all(|package| package.target(to).is_some()))
    else {
        return Ok(None);
    };
    let is_new = sites.iter().any(|site| matches!(site.kind, SiteKind::NewItem { .. }));
    let kind = if is_new || !installed().any(|package| package.direct) {
        StepKind::Override
    } else {
        StepKind::Upgrade
    };
    let mut step = Step::new(kind, context.change(&[group[0].id], &to));
    let same_name = installed().filter(|package| package.name == step.package);
    step.from = same_name.map(|package| package.version.clone()).sorted().dedup().collect();
    step.breaking = installed().any(|package| !package.version.is_compatible(&to));
    for package in group {
        step.introduces.extend(PackageHistory::of(context, package.id)?.introduced(&to));
        step.moves.push(Move::new(package.id, Some(&to)));
        step.claim(&package.clears);
    }
    step.introduces = step.introduces.drain(..).sorted().dedup().collect();
    let edits = sites.iter().map(|site| Edit { site: site.clone(), to: to.clone() }).collect_vec();
    let words = match &edits[..] {
        [] => format!("reference {} {to} in the project", step.package),
        _ => edits.iter().join("; "),
    };
    if let Some(site) = sites.first().filter(|_| !is_locked(context, group[0])) {
        step.file.clone_from(&site.file);
        step.file_edits = edits.into_iter().map(|edit| Arc::new(edit) as _).collect();
        step.edit = Some(words);
    } else {
        step.edit = Some(format!("{words}; then run `dotnet restore --force-evaluate`"));
    }
    Ok(Some(step))
}

fn is_locked(context: &PlanContext, package: &VulnerablePackage) -> bool {
    context.graph(package.id.graph).format == LOCKFILE
}

/// All that must be edited to move a package. Empty for a lockfile that has no project beside it.
fn sites(context: &PlanContext, evaluator: &Evaluator, id: PackageRef) -> Option<Vec<Site>> {
    let (graph, package) = (context.graph(id.graph), context.package(id));
    let Some(manifest) = &graph.projects.first()?.manifest else { return Some(Vec::new()) };
    let builds = Build::all(evaluator, manifest).ok()?;
    let mut references =
        builds.iter().filter_map(|build| deciding_reference(build, package)).collect_vec();
    // Another framework's reference may allow the version too, and yet take a lower one.
    prefer(&mut references, |reference| {
        reference.range().and_then(Range::preferred) == Some(&package.version)
    });
    let mut sites: Vec<_> = references
        .into_iter()
        .map(|reference| written(context.tree, reference))
        .collect::<Option<_>>()?;
    if sites.is_empty() {
        // The nearest project that brings the package in passes a new reference on to the others.
        let index = context.index(id.graph);
        let owners = context.ancestors(id).flat_map(|above| index.declarations(above.package));
        let owner = owners
            .map(|(project, _)| project)
            .min()
            .and_then(|id| graph.projects[id].manifest.as_ref());
        let mut members =
            builds.iter().flat_map(|build| &build.members).map(|member| &*member.project);
        let owner =
            members.find(|project| Some(&project.path) == owner).unwrap_or(builds.first()?.root());
        sites = new_reference(context.tree, owner, &package.name)?;
    }
    Some(sites.into_iter().sorted().dedup().collect())
}

/// The reference or pin that sets the installed version in one build.
fn deciding_reference<'a>(build: &'a Build, package: &Package) -> Option<&'a PackageReference> {
    let (root, Package { name, version, .. }) = (build.root(), package);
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
    let text = tree.read(&place.file).ok()??;
    let (line, column) = (place.span.line, place.span.column);
    let characters = text.lines().nth(line as usize - 1)?.chars();
    let old =
        characters.take(place.span.end_column as usize - 1).skip(column as usize - 1).collect();
    let subject = value.property.clone().unwrap_or_else(|| reference.name.clone());
    Some(Site {
        file: place.file.to_path_buf(),
        kind: SiteKind::Written { line, column, old, subject },
    })
}

/// What gives a project its own say in a transitive package's version.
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

/// A project without a lockfile is only edited, since a restore would run its code.
pub(super) struct ProjectEditor;

impl Recipe for ProjectEditor {}

impl PackageManager for ProjectEditor {
    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let mut edits = job.steps.iter().flat_map(|step| &step.file_edits);
        edits.try_for_each(|edit| job.scratch.edit(edit.file(), |text| edit.apply(text)))
    }

    fn locks(&self) -> bool {
        false
    }
}
