//! The findings of many repositories as one planning problem.
//!
//! A fix takes a package, or a family that is released as one, to one version, in every lockfile
//! where that is a good target. Each copy moves once, with the first step of a plan that can take it.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use typed_index_collections::TiVec;

use super::instance::{
    Element, ElementId, Fix, Instance, KevDates, Model, StudiedVulnerability, VulnerabilityId,
};
use super::metrics::MeasuredPlan;
use super::repository::{RepositoryScan, VulnerablePackage};
use crate::model::Version;
use crate::plan::UpgradeTarget;

pub(crate) struct Campaign<'a> {
    pub(crate) instance: Instance,
    pub(super) scans: &'a [RepositoryScan],
    groups: Vec<OccurrenceGroup<'a>>,
}

/// A vulnerable package in one repository.
#[derive(Clone, Copy)]
pub(super) struct Occurrence<'a> {
    pub(super) repository: &'a str,
    pub(super) package: &'a VulnerablePackage,
}

/// The occurrences of one version of a package that have the same upgrade targets.
struct OccurrenceGroup<'a> {
    occurrences: Vec<Occurrence<'a>>,
    /// One of its elements; a fix covers all of them or none.
    element: ElementId,
}

/// What a step does to one occurrence.
pub(super) struct Upgrade<'a> {
    pub(super) repository: &'a str,
    pub(super) package: &'a VulnerablePackage,
    pub(super) target: &'a UpgradeTarget,
}

/// What taking a package or family to one version covers.
struct Effect<'a> {
    /// The package as first spelt, or its family if several members move.
    name: &'a str,
    covers: Vec<ElementId>,
}

impl<'a> Effect<'a> {
    fn on(package: &'a VulnerablePackage) -> Self {
        Self { name: &package.name, covers: Vec::new() }
    }

    fn add(&mut self, package: &VulnerablePackage, element: ElementId) {
        self.name = package.family.filter(|_| package.name != self.name).unwrap_or(self.name);
        self.covers.push(element);
    }
}

impl<'a> Campaign<'a> {
    pub(crate) fn new(scans: &'a [RepositoryScan]) -> Self {
        let vulnerabilities = merged_vulnerabilities(scans);
        let ids: BTreeMap<&str, VulnerabilityId> =
            vulnerabilities.iter_enumerated().map(|(id, merged)| (&*merged.id, id)).collect();
        let mut alike = BTreeMap::<_, Vec<Occurrence>>::new();
        let mut unfixable = BTreeMap::<_, usize>::new();
        for occurrence @ Occurrence { package, .. } in occurrences(scans) {
            for (vulnerability, _) in &package.unfixable {
                *unfixable.entry((ids[vulnerability.id()], package.ecosystem)).or_default() += 1;
            }
            if !package.clears.is_empty() {
                let name = package.ecosystem.normalize(&package.name);
                let targets = package.targets.iter().map(|target| &target.to).collect_vec();
                let clears = package.clears.iter().map(|cleared| ids[cleared.id()]).sorted();
                let key =
                    (package.ecosystem, name, &package.version, targets, clears.collect_vec());
                alike.entry(key).or_default().push(occurrence);
            }
        }

        let (mut elements, mut groups) = (TiVec::new(), Vec::new());
        // For each package or family, what each target does.
        let mut packages = BTreeMap::<_, BTreeMap<&Version, Effect>>::new();
        for ((ecosystem, name, _, targets, clears), occurrences) in alike {
            let package = occurrences[0].package;
            let effects =
                packages.entry((ecosystem, package.family.map_or(name, Cow::from))).or_default();
            let (first, findings) = (elements.next_key(), occurrences.len());
            for vulnerability in clears {
                let ecosystem = ecosystem.osv_name().to_owned();
                let id = elements.push_and_get_key(Element { vulnerability, ecosystem, findings });
                for &to in &targets {
                    effects.entry(to).or_insert_with(|| Effect::on(package)).add(package, id);
                }
            }
            groups.push(OccurrenceGroup { occurrences, element: first });
        }
        elements.extend(unfixable.into_iter().map(|((vulnerability, ecosystem), findings)| {
            Element { vulnerability, ecosystem: ecosystem.osv_name().to_owned(), findings }
        }));

        let fixes = packages.into_iter().flat_map(|((ecosystem, _), targets)| {
            // The cost makes the lower of two equally good versions win.
            (0..).zip(targets).map(move |(cost, (to, Effect { name: package, covers }))| Fix {
                id: format!("upgrade:{}:{package}@{to}", ecosystem.osv_name()),
                package: package.to_owned(),
                from: None,
                to: to.to_string(),
                covers,
                cost,
            })
        });
        let fixes = fixes.collect();
        let instance = Instance { model: Model::Campaign, vulnerabilities, elements, fixes };
        Self { instance, scans, groups }
    }

    pub(super) fn occurrences(&self) -> impl Iterator<Item = Occurrence<'a>> {
        occurrences(self.scans)
    }

    /// For each step of a plan, what it upgrades, in repository order.
    pub(super) fn upgrades(&self, plan: &MeasuredPlan) -> Vec<Vec<Upgrade<'a>>> {
        let mut steps: Vec<Vec<Upgrade>> = plan.order.iter().map(|_| Vec::new()).collect();
        for group in &self.groups {
            let Some(step) = plan.covered_at[group.element] else { continue };
            let to = &self.instance.fixes[plan.order[step - 1]].to;
            for &Occurrence { repository, package } in &group.occurrences {
                let Ok(to) = Version::parse(package.ecosystem, to) else { continue };
                let target = package.targets.iter().find(|target| target.to == to);
                steps[step - 1].extend(target.map(|target| Upgrade {
                    repository,
                    package,
                    target,
                }));
            }
        }
        for upgrades in &mut steps {
            upgrades.sort_by_key(|upgrade| (upgrade.repository, &upgrade.package.file));
        }
        steps
    }

    pub(crate) fn lockfiles(&self) -> usize {
        self.scans.iter().map(|scan| scan.lockfiles).sum()
    }
}

fn occurrences(scans: &[RepositoryScan]) -> impl Iterator<Item = Occurrence<'_>> {
    scans.iter().flat_map(|scan| {
        scan.packages.iter().map(|package| Occurrence { repository: &scan.name, package })
    })
}

/// The vulnerabilities, sorted by id. One CVE in several packages is one vulnerability.
fn merged_vulnerabilities(
    scans: &[RepositoryScan],
) -> TiVec<VulnerabilityId, StudiedVulnerability> {
    let mut found = BTreeMap::<&str, (StudiedVulnerability, BTreeSet<&str>)>::new();
    let higher = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::max);
    for package in scans.iter().flat_map(|scan| &scan.packages) {
        for vulnerability in package.vulnerabilities() {
            let (merged, packages) = found.entry(vulnerability.id()).or_default();
            packages.insert(&package.name);
            if merged.summary.is_empty() {
                merged.summary.clone_from(&vulnerability.summary);
            }
            merged.cvss = higher(merged.cvss, vulnerability.cvss);
            merged.epss = higher(merged.epss, vulnerability.epss);
            merged.severity = merged.severity.max(vulnerability.severity);
            merged.malware |= vulnerability.malware;
            if let Some(kev) = &vulnerability.kev {
                merged.kev =
                    Some(KevDates { added: Some(kev.date_added), due: Some(kev.due_date) });
            }
        }
    }
    let named = found.into_iter().map(|(id, (merged, packages))| StudiedVulnerability {
        id: id.to_owned(),
        packages: packages.into_iter().map(str::to_owned).collect(),
        ..merged
    });
    named.collect()
}
