//! Graphs joined with advisory data: the findings.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::sync::Arc;

use typed_index_collections::TiVec;

use crate::advisory::Vulnerability;
use crate::db::Database;
use crate::inventory::Inventory;
use crate::model::{
    Coverage, Ecosystem, FindingId, Graph, GraphId, Package, PackageId, PackageRef, Requirement,
    Scope, Unchecked, UncheckedReason, Version,
};

/// One vulnerability in one installed version of a package in one lockfile.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) graph: GraphId,
    pub(crate) package: PackageId,
    pub(crate) vulnerability: Arc<Vulnerability>,
    /// The lowest later release that is free of this vulnerability.
    pub(crate) fixed_in: Option<Version>,
}

impl Finding {
    pub(crate) fn package_ref(&self) -> PackageRef {
        PackageRef { graph: self.graph, package: self.package }
    }
}

/// A dependency or file that was not checked, and the KEV vulnerabilities that it might have.
#[derive(Clone, Debug)]
pub(crate) struct UncheckedDependency {
    pub(crate) entry: Unchecked,
    pub(crate) possible_kev: Vec<Arc<Vulnerability>>,
}

/// An inventory, with what the advisories say of it.
#[derive(Clone, Debug)]
pub(crate) struct Scan {
    pub(crate) inventory: Inventory,
    /// The most urgent first.
    pub(crate) findings: TiVec<FindingId, Finding>,
    /// The inventory's unchecked entries and those of every graph.
    pub(crate) unchecked: Vec<UncheckedDependency>,
    /// KEV findings in the scopes that are left out. They are named, since a lockfile's scopes can be
    /// wrong, but they are not judged.
    pub(crate) omitted_kev: Vec<Finding>,
}

impl Scan {
    /// Matches every package. Those in the `omit` scopes give no findings.
    pub(crate) fn new(
        mut inventory: Inventory,
        db: &Database,
        omit: &[Scope],
    ) -> anyhow::Result<Self> {
        let packages = || {
            inventory.graphs.iter_enumerated().flat_map(|(graph, Graph { packages, .. })| {
                packages.iter_enumerated().map(move |(id, package)| (graph, id, package))
            })
        };
        let entries = || inventory.all_unchecked().filter(|entry| !omit.contains(&entry.scope));
        let installed = packages().map(|(.., package)| (package.ecosystem, package.name.as_str()));
        let named = entries().filter_map(|entry| entry.ecosystem.zip(entry.package.as_deref()));
        db.prefetch(installed.chain(named));

        let (mut findings, mut unchecked, mut omitted_kev) = (TiVec::new(), Vec::new(), Vec::new());
        for (graph, id, package) in packages() {
            let all = db.vulnerabilities(package.ecosystem, &package.name)?;
            if !package.is_omitted(omit) {
                unchecked.extend(UncheckedDependency::unsorted_kev(
                    &inventory.graphs[graph],
                    package,
                    db,
                ));
            }
            for vulnerability in all.iter().cloned() {
                if vulnerability.affects(&package.version) {
                    db.note_finding(package.ecosystem, &vulnerability, &package.version);
                    let fixed_in = first_fix(&vulnerability, &package.version)
                        .or_else(|| first_clean_release(&vulnerability, &all, &package.version));
                    let vulnerability =
                        as_built(&inventory.graphs[graph], &package.name, vulnerability);
                    let finding = Finding { graph, package: id, vulnerability, fixed_in };
                    if !package.is_omitted(omit) {
                        findings.push(finding);
                    } else if finding.vulnerability.kev.is_some() {
                        omitted_kev.push(finding);
                    }
                } else if !package.is_omitted(omit)
                    && vulnerability.is_unsure_about(&package.version)
                {
                    unchecked.push(UncheckedDependency::unreadable_range(
                        &inventory.graphs[graph],
                        package,
                        vulnerability,
                    ));
                }
            }
        }
        let identity = |finding: &Finding| {
            let package = &inventory.graphs[finding.graph].packages[finding.package];
            (finding.graph, &package.name, &package.version)
        };
        findings.sort_by(|a, b| {
            by_urgency(&a.vulnerability, &b.vulnerability)
                .then_with(|| identity(a).cmp(&identity(b)))
                .then_with(|| a.vulnerability.ids.cmp(&b.vulnerability.ids))
        });

        for entry in entries() {
            let mut dependency = UncheckedDependency::new(entry, db)?;
            dependency.possible_kev.retain(|vulnerability| {
                let built = inventory.graph_of(&entry.file).zip(entry.package.as_ref());
                built.is_none_or(|(graph, name)| {
                    as_built(graph, name, vulnerability.clone()).kev.is_some()
                })
            });
            unchecked.push(dependency);
        }
        // These go first, since a report may show only the start of the list.
        let files = without_data(&mut inventory, omit, |ecosystem| db.has_advisories(ecosystem));
        unchecked.splice(..0, files);
        Ok(Self { inventory, findings, unchecked, omitted_kev })
    }

    /// The ecosystems without KEV entries whose packages went unchecked for lack of advisories.
    pub(crate) fn ecosystems_without_data(&self) -> BTreeSet<Ecosystem> {
        let ecosystem_of = |unchecked: &UncheckedDependency| match unchecked.entry.reason {
            UncheckedReason::NoAdvisoryData { ecosystem } => Some(ecosystem),
            _ => None,
        };
        self.unchecked.iter().filter_map(ecosystem_of).collect()
    }

    pub(crate) fn graph(&self, finding: &Finding) -> &Graph {
        &self.inventory.graphs[finding.graph]
    }

    pub(crate) fn package(&self, finding: &Finding) -> &Package {
        &self.graph(finding).packages[finding.package]
    }
}

/// A whole-file entry for each graph that has packages of an ecosystem with neither KEV entries nor
/// advisories, whose project becomes unread. For any other ecosystem, missing advisories are a gap
/// in the data.
pub(crate) fn without_data(
    inventory: &mut Inventory,
    omit: &[Scope],
    has_advisories: impl Fn(Ecosystem) -> bool,
) -> Vec<UncheckedDependency> {
    let mut unchecked = Vec::new();
    for graph in &inventory.graphs {
        let counted = graph.packages.iter().filter(|package| !package.is_omitted(omit));
        let ecosystems = counted.map(|package| package.ecosystem);
        let without_kev: BTreeSet<_> =
            ecosystems.filter(|ecosystem| !ecosystem.has_kev_entries()).collect();
        for ecosystem in without_kev.into_iter().filter(|&ecosystem| !has_advisories(ecosystem)) {
            let reason = UncheckedReason::NoAdvisoryData { ecosystem };
            let projects = inventory.projects.iter_mut();
            projects
                .filter(|project| {
                    project.file == graph.file && project.ecosystem == Some(ecosystem)
                })
                .for_each(|project| project.coverage = Coverage::Unread(reason.clone()));
            let entry = Unchecked::file(&graph.file, Some(ecosystem), reason);
            unchecked.push(UncheckedDependency { entry, possible_kev: Vec::new() });
        }
    }
    unchecked
}

/// A vulnerability as it concerns this graph's build of a package: see [`crate::model::SharedLibrary`].
fn as_built(
    graph: &Graph,
    package: &str,
    mut vulnerability: Arc<Vulnerability>,
) -> Arc<Vulnerability> {
    if vulnerability.kev.as_ref().is_some_and(|kev| graph.links_to_library_of(package, &kev.cve)) {
        let Vulnerability { kev, possibly_kev, .. } = Arc::make_mut(&mut vulnerability);
        possibly_kev.extend(kev.take().map(|kev| kev.cve));
    }
    vulnerability
}

/// KEV by due date, then malware, severity, CVSS and EPSS.
fn by_urgency(a: &Vulnerability, b: &Vulnerability) -> Ordering {
    let due = |vulnerability: &Vulnerability| {
        (vulnerability.kev.is_none(), vulnerability.kev.as_ref().map(|kev| kev.due_date))
    };
    let higher = |a: Option<f64>, b: Option<f64>| b.unwrap_or(-1.0).total_cmp(&a.unwrap_or(-1.0));
    (due(a).cmp(&due(b)))
        .then(b.malware.cmp(&a.malware))
        .then(b.severity.cmp(&a.severity))
        .then(higher(a.cvss, b.cvss))
        .then(higher(a.epss, b.epss))
}

/// The lowest later version that is free of the vulnerability, a stable one if there is any.
pub(crate) fn first_fix(vulnerability: &Vulnerability, installed: &Version) -> Option<Version> {
    lowest_free(vulnerability, vulnerability.fixed_versions(), installed)
}

/// For a record that names only the last affected version: the lowest later release that is free
/// of it, among those that the package's other records name.
fn first_clean_release(
    vulnerability: &Vulnerability,
    all: &[Arc<Vulnerability>],
    installed: &Version,
) -> Option<Version> {
    let named = all.iter().flat_map(|other| other.fixed_versions());
    let named = named.filter(|release| !vulnerability.is_unsure_about(release));
    lowest_free(vulnerability, named.collect(), installed)
}

fn lowest_free(
    vulnerability: &Vulnerability,
    releases: Vec<&Version>,
    installed: &Version,
) -> Option<Version> {
    let later =
        releases.into_iter().filter(|fixed| *fixed > installed && !vulnerability.affects(fixed));
    later.min_by_key(|fixed| (fixed.is_prerelease() && !installed.is_prerelease(), *fixed)).cloned()
}

impl UncheckedDependency {
    fn new(entry: &Unchecked, db: &Database) -> anyhow::Result<Self> {
        let mut possible_kev = Vec::new();
        let range = entry.requirement.as_deref();

        if let (Some(ecosystem), Some(name)) = (entry.ecosystem, &entry.package)
            && !entry.is_matched
        {
            let takes_newest =
                entry.reason == UncheckedReason::NotLocked && ecosystem.judges_range_by_newest();
            possible_kev = db.vulnerabilities(ecosystem, name)?;
            possible_kev.retain(|vulnerability| {
                vulnerability.kev.is_some()
                    && range.is_none_or(|range| {
                        may_affect(vulnerability, ecosystem, range, takes_newest)
                    })
            });
        }
        Ok(Self { entry: entry.clone(), possible_kev })
    }

    /// For a package that ships a component of which KEV has entries that are newer than its ranges.
    fn unsorted_kev(graph: &Graph, package: &Package, db: &Database) -> Option<Self> {
        let (component, cves) = db.unsorted_in_component(package.ecosystem, &package.name)?;
        let sorted_until = db.curated().sorted_until;
        let reason =
            UncheckedReason::UnsortedKev { component, cves: cves.join(", "), sorted_until };
        let entry = Unchecked { is_matched: true, ..entry_of(graph, package, reason) };
        Some(Self { entry, possible_kev: Vec::new() })
    }

    /// For a package of which an advisory cannot say whether it is affected.
    fn unreadable_range(
        graph: &Graph,
        package: &Package,
        vulnerability: Arc<Vulnerability>,
    ) -> Self {
        let reason = UncheckedReason::UnreadableRange { advisory: vulnerability.id().to_owned() };
        Self {
            entry: entry_of(graph, package, reason),
            possible_kev: Vec::from_iter(Some(vulnerability).filter(|it| it.kev.is_some())),
        }
    }
}

fn entry_of(graph: &Graph, package: &Package, reason: UncheckedReason) -> Unchecked {
    Unchecked {
        line: Some(package.span.line),
        package: Some(package.name.clone()),
        requirement: Some(package.version.to_string()),
        scope: package.scope,
        ..Unchecked::file(&graph.file, Some(package.ecosystem), reason)
    }
}

/// Whether some version in a declared range might have the vulnerability; if unsure, yes. Where an
/// install `takes_newest`, it takes at least the last fixed release in the range.
///
/// Two sets of intervals meet at or just after one of their ends, so those are all it tries.
fn may_affect(
    vulnerability: &Vulnerability,
    ecosystem: Ecosystem,
    range: &str,
    takes_newest: bool,
) -> bool {
    let Some(requirement) = Requirement::parse(ecosystem, range) else { return true };
    let parse = |text: &str| Version::parse(ecosystem, text).ok();
    let words = range.split(|c: char| !(c.is_ascii_alphanumeric() || ".-+".contains(c)));
    let mut ends: Vec<Version> = words
        .filter_map(|word| parse(word).or_else(|| parse(word.trim_end_matches(['.', 'x', 'X']))))
        .chain(parse("0.0.0"))
        .chain(vulnerability.bounds().into_iter().cloned())
        .collect();
    let after = ends.iter().flat_map(|end| {
        let [major, minor, patch] = end.release();
        let next = |number: u64| number.saturating_add(1);
        [
            format!("{major}.{minor}.{patch}"),
            format!("{major}.{minor}.{patch}.0.1"),
            format!("{major}.{minor}.{}", next(patch)),
            format!("{major}.{}.0", next(minor)),
            format!("{}.0.0", next(major)),
        ]
    });
    ends.extend(after.filter_map(|text| parse(&text)).collect::<Vec<_>>());
    let fixes = vulnerability.fixed_versions().into_iter();
    let least =
        fixes.filter(|fix| takes_newest && !fix.is_prerelease() && requirement.allows(fix)).max();
    ends.retain(|end| requirement.allows(end) && least.is_none_or(|least| end >= least));
    ends.is_empty()
        || ends.iter().any(|end| vulnerability.affects(end) || vulnerability.is_unsure_about(end))
}
