//! The findings of many repositories as one planning problem.
//!
//! A fix takes a package to one version, in every lockfile where that is a good target. Each copy
//! moves once, with the first step of a plan that can take it.

use std::collections::{BTreeMap, BTreeSet};

use super::instance::{Element, Fix, Instance, Listing, Model, StudiedVulnerability};
use super::metrics::Outcome;
use super::survey::{Installed, Survey};
use crate::advisory::Vulnerability;
use crate::model::Version;
use crate::plan::UpgradeTarget;

pub(crate) struct Campaign<'a> {
    pub(crate) instance: Instance,
    pub(super) surveys: &'a [Survey],
    cohorts: Vec<Cohort<'a>>,
}

/// An installed version and its repository.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) repository: &'a str,
    pub(super) installed: &'a Installed,
}

/// The places that have the same version of a package, and the same targets for it.
struct Cohort<'a> {
    places: Vec<Place<'a>>,
    /// One of its elements; a fix covers all of them or none.
    element: usize,
}

pub(super) struct Move<'a> {
    pub(super) place: Place<'a>,
    pub(super) destination: &'a UpgradeTarget,
}

impl<'a> Campaign<'a> {
    pub(crate) fn new(surveys: &'a [Survey]) -> Self {
        let (vulnerabilities, index) = vulnerabilities(surveys);
        let mut groups = BTreeMap::<_, Vec<Place>>::new();
        let mut staying = BTreeMap::<_, usize>::new();
        for place in places(surveys) {
            let it = place.installed;
            for (vulnerability, _) in &it.stays {
                *staying.entry((index[vulnerability.id()], it.ecosystem)).or_default() += 1;
            }
            let mut vulnerabilities: Vec<usize> =
                it.clears.iter().map(|vulnerability| index[vulnerability.id()]).collect();
            vulnerabilities.sort_unstable();
            let targets: Vec<&Version> = it.destinations.iter().map(|it| &it.to).collect();
            if !vulnerabilities.is_empty() {
                let package = (it.ecosystem, it.ecosystem.normalize(&it.package));
                groups
                    .entry((package, &it.version, targets, vulnerabilities))
                    .or_default()
                    .push(place);
            }
        }

        let (mut elements, mut cohorts) = (Vec::new(), Vec::new());
        let mut packages = BTreeMap::<_, (&str, BTreeMap<&Version, Vec<usize>>)>::new();
        for ((package, _, targets, vulnerabilities), places) in groups {
            let first = elements.len();
            elements.extend(vulnerabilities.into_iter().map(|vulnerability| Element {
                vulnerability,
                ecosystem: package.0.osv_name().to_owned(),
                findings: places.len(),
            }));
            let spelt = places[0].installed.package.as_str();
            let (_, covers) = packages.entry(package).or_insert((spelt, BTreeMap::new()));
            for to in targets {
                covers.entry(to).or_default().extend(first..elements.len());
            }
            cohorts.push(Cohort { places, element: first });
        }
        elements.extend(staying.into_iter().map(|((vulnerability, ecosystem), findings)| {
            Element { vulnerability, ecosystem: ecosystem.osv_name().to_owned(), findings }
        }));

        let fixes = packages.into_iter().flat_map(|((ecosystem, _), (package, targets))| {
            // The cost makes the lower of two equally good versions win.
            (0..).zip(targets).map(move |(cost, (to, covers))| Fix {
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
        Self { instance, surveys, cohorts }
    }

    pub(super) fn places(&self) -> impl Iterator<Item = Place<'a>> {
        places(self.surveys)
    }

    /// For each step of a plan, what it moves, in repository order.
    pub(super) fn moves(&self, outcome: &Outcome) -> Vec<Vec<Move<'a>>> {
        let mut steps: Vec<Vec<Move>> = outcome.order.iter().map(|_| Vec::new()).collect();
        for cohort in &self.cohorts {
            let Some(step) = outcome.covered_at[cohort.element] else { continue };
            let target = &self.instance.fixes[outcome.order[step - 1]].to;
            steps[step - 1].extend(cohort.places.iter().filter_map(|&place| {
                let target = Version::parse(place.installed.ecosystem, target).ok()?;
                let destination = place.installed.destinations.iter().find(|it| it.to == target)?;
                Some(Move { place, destination })
            }));
        }
        for moves in &mut steps {
            moves.sort_by_key(|it| (it.place.repository, &it.place.installed.file));
        }
        steps
    }

    pub(crate) fn lockfiles(&self) -> usize {
        self.surveys.iter().map(|it| it.lockfiles).sum()
    }
}

fn places(surveys: &[Survey]) -> impl Iterator<Item = Place<'_>> {
    surveys.iter().flat_map(|survey| {
        survey.installed.iter().map(|installed| Place { repository: &survey.name, installed })
    })
}

impl Installed {
    pub(super) fn vulnerabilities(&self) -> impl Iterator<Item = &Vulnerability> {
        self.clears.iter().chain(self.stays.iter().map(|it| &it.0)).map(|it| &**it)
    }
}

/// The vulnerabilities by id, and where each id is among them. One CVE in several packages is one vulnerability.
fn vulnerabilities(surveys: &[Survey]) -> (Vec<StudiedVulnerability>, BTreeMap<&str, usize>) {
    let mut found = BTreeMap::<&str, (StudiedVulnerability, BTreeSet<&str>)>::new();
    let higher = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::max);
    for installed in surveys.iter().flat_map(|it| &it.installed) {
        for vulnerability in installed.vulnerabilities() {
            let (it, packages) = found.entry(vulnerability.id()).or_default();
            packages.insert(&installed.package);
            if it.summary.is_empty() {
                it.summary.clone_from(&vulnerability.summary);
            }
            it.cvss = higher(it.cvss, vulnerability.cvss);
            it.epss = higher(it.epss, vulnerability.epss);
            it.severity = it.severity.max(vulnerability.severity);
            it.malware |= vulnerability.malware;
            if let Some(kev) = &vulnerability.kev {
                it.kev = Some(Listing { added: Some(kev.date_added), due: Some(kev.due_date) });
            }
        }
    }
    let index = found.keys().copied().zip(0..).collect();
    let named = found.into_iter().map(|(id, (it, packages))| StudiedVulnerability {
        id: id.to_owned(),
        packages: packages.into_iter().map(str::to_owned).collect(),
        ..it
    });
    (named.collect(), index)
}
