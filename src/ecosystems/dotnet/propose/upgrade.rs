//! The step that changes some texts, and so moves a package in all the projects that share them.

use std::sync::Arc;

use itertools::Itertools;

use super::forecast::{Forecast, Forecaster, NoForecast};
use crate::ecosystems::dotnet::edit::{Edit, Site, SiteKind, settled};
use crate::ecosystems::dotnet::restored::LOCKFILE;
use crate::model::{GraphId, PackageRef, Version};
use crate::plan::{Move, PackageHistory, PlanContext, Step, StepKind, VulnerablePackage};

/// Installed packages, and the texts that set their versions.
pub(super) struct Upgrade<'a> {
    pub(super) sites: &'a [Site],
    /// The first gives the step its name.
    pub(super) packages: Vec<PackageRef>,
}

impl Upgrade<'_> {
    pub(super) fn graphs(&self) -> Vec<GraphId> {
        self.packages.iter().map(|package| package.graph).unique().collect()
    }

    pub(super) fn edits(&self, to: &Version) -> Vec<Edit> {
        self.sites.iter().map(|site| Edit::target(site.clone(), to)).collect()
    }

    pub(super) fn forecast(
        &self,
        forecaster: &Forecaster,
        to: &Version,
    ) -> Result<Forecast, NoForecast> {
        forecaster.forecast(self.edits(to), &self.graphs())
    }

    /// With a forecast, it also claims whatever else of `vulnerable` the new trees clear.
    pub(super) fn step(
        &self,
        context: &PlanContext,
        vulnerable: &[&VulnerablePackage],
        to: &Version,
        forecast: Option<&Forecast>,
    ) -> anyhow::Result<Step> {
        let installed = || self.packages.iter().map(|&id| context.package(id));
        let mut step = Step::new(self.kind(context), context.change(&self.packages[..1], to));
        let same_name = installed().filter(|package| package.name == step.package);
        step.from = same_name.map(|package| package.version.clone()).sorted().dedup().collect();
        for &id in &self.packages {
            step.introduces.extend(PackageHistory::of(context, id)?.introduced(to));
            step.moves.push(Move::new(id, Some(to)));
        }
        step.introduces = step.introduces.drain(..).sorted().dedup().collect();
        for package in vulnerable {
            if self.packages.contains(&package.id) {
                step.claim(package.clears.iter().filter(|&&finding| context.fixes(to, finding)));
            } else if let Some(moved) = forecast.and_then(|new| cleared(context, new, package)) {
                step.moves.push(moved);
                step.claim(&package.wanted);
            }
        }
        let objections = match forecast {
            Some(forecast) => Vec::from_iter(forecast.objections(&step.package)),
            None => {
                let objectors = step.changes[0].dependants.iter().filter(|other| other.objects());
                objectors.map(|dependant| dependant.objection()).collect()
            }
        };
        let edits = settled(&forecast.map_or_else(|| self.edits(to), |new| new.edits.clone()));
        step.breaking = !objections.is_empty()
            || installed().any(|package| !package.stays_on_line(to))
            || edits.iter().any(Edit::takes_another_off_its_line);
        step.notes
            .extend(objections.first().map(|first| format!("outside a declared range: {first}")));
        self.describe(context, &mut step, edits);
        Ok(step)
    }

    fn kind(&self, context: &PlanContext) -> StepKind {
        let is_new = self.sites.iter().any(|site| matches!(site.kind, SiteKind::NewItem { .. }));
        let is_direct = self.packages.iter().any(|&id| context.package(id).direct);
        if is_direct && !is_new { StepKind::Upgrade } else { StepKind::Override }
    }

    fn describe(&self, context: &PlanContext, step: &mut Step, edits: Vec<Edit>) {
        let mut words = match &edits[..] {
            [] => format!("reference {} {} in the project", step.package, step.to),
            _ => edits.iter().join("; "),
        };
        let is_locked = |id: &PackageRef| context.graph(id.graph).format == LOCKFILE;
        if self.packages.iter().any(is_locked) {
            words += "; then run `dotnet restore --force-evaluate`";
        }
        if let Some(site) = self.sites.first().filter(|_| !is_locked(&self.packages[0])) {
            step.file.clone_from(&site.file);
        }
        step.edit = Some(words);
        step.file_edits = edits.into_iter().map(|edit| Arc::new(edit) as _).collect();
    }
}

/// Where a vulnerable package goes, if the new tree has none of its findings.
pub(super) fn cleared(
    context: &PlanContext,
    forecast: &Forecast,
    package: &VulnerablePackage,
) -> Option<Move> {
    let versions = forecast.versions(package.id.graph, context.package(package.id))?;
    let is_clean = |version| package.wanted.iter().all(|&finding| context.fixes(version, finding));
    let are_all_clean = versions.iter().copied().all(is_clean);
    are_all_clean.then(|| Move::new(package.id, versions.first().copied()))
}
