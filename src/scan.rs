//! Graphs joined with advisory data: the findings.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::advisory::Flaw;
use crate::db::Database;
use crate::inventory::Inventory;
use crate::model::{Ecosystem, Graph, Package, Requirement, Scope, Unchecked, Version};

/// One flaw in one installed version of a package in one lockfile.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) graph: usize,
    pub(crate) package: usize,
    pub(crate) flaw: Arc<Flaw>,
    /// The lowest later release that is free of this flaw.
    pub(crate) fixed_in: Option<Version>,
}

/// Something that was not checked, and the KEV flaws that it might have.
#[derive(Clone, Debug)]
pub(crate) struct Doubt {
    pub(crate) unchecked: Unchecked,
    pub(crate) possible_kev: Vec<Arc<Flaw>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Scan {
    pub(crate) inventory: Inventory,
    /// The most urgent first.
    pub(crate) findings: Vec<Finding>,
    /// The inventory's unchecked entries and those of every graph.
    pub(crate) doubts: Vec<Doubt>,
}

impl Scan {
    /// Matches every package outside the `omit` scopes.
    pub(crate) fn new(inventory: Inventory, db: &Database, omit: &[Scope]) -> anyhow::Result<Self> {
        let mut packages = Vec::new();
        for (at, graph) in inventory.graphs.iter().enumerate() {
            let counted =
                graph.packages.iter().enumerate().filter(|it| !omit.contains(&it.1.scope));
            packages.extend(counted.map(|(index, package)| (at, index, package)));
        }
        let unchecked: Vec<_> =
            inventory.all_unchecked().filter(|entry| !omit.contains(&entry.scope)).collect();

        let lookups: Vec<_> = (packages.iter())
            .map(|(_, _, it)| (it.ecosystem, it.name.as_str(), Some(&it.version)))
            .chain(
                unchecked
                    .iter()
                    .filter_map(|it| Some((it.ecosystem?, it.package.as_deref()?, None))),
            )
            .collect();
        db.prefetch(&lookups)?;

        let (mut findings, mut doubts) = (Vec::new(), Vec::new());
        for (graph, index, package) in packages {
            for flaw in db.flaws(package.ecosystem, &package.name)? {
                if flaw.affects(&package.version) {
                    let fixed_in = first_fix(&flaw, &package.version);
                    findings.push(Finding { graph, package: index, flaw, fixed_in });
                } else if flaw.is_unsure_about(&package.version) {
                    doubts.push(Doubt::unreadable_range(&inventory.graphs[graph], package, flaw));
                }
            }
        }
        let identity = |finding: &Finding| {
            let package = &inventory.graphs[finding.graph].packages[finding.package];
            (finding.graph, &package.name, &package.version)
        };
        findings.sort_by(|a, b| {
            by_urgency(&a.flaw, &b.flaw)
                .then_with(|| identity(a).cmp(&identity(b)))
                .then_with(|| a.flaw.ids.cmp(&b.flaw.ids))
        });

        for unchecked in unchecked {
            doubts.push(Doubt::new(unchecked, db)?);
        }
        Ok(Self { inventory, findings, doubts })
    }

    pub(crate) fn graph(&self, finding: &Finding) -> &Graph {
        &self.inventory.graphs[finding.graph]
    }

    pub(crate) fn package(&self, finding: &Finding) -> &Package {
        &self.graph(finding).packages[finding.package]
    }
}

/// KEV by due date, then malware, severity, CVSS and EPSS.
fn by_urgency(a: &Flaw, b: &Flaw) -> Ordering {
    let due = |flaw: &Flaw| (flaw.kev.is_none(), flaw.kev.as_ref().map(|kev| kev.due_date));
    let higher = |a: Option<f64>, b: Option<f64>| b.unwrap_or(-1.0).total_cmp(&a.unwrap_or(-1.0));
    (due(a).cmp(&due(b)))
        .then(b.malware.cmp(&a.malware))
        .then(b.severity.cmp(&a.severity))
        .then(higher(a.cvss, b.cvss))
        .then(higher(a.epss, b.epss))
}

pub(crate) fn first_fix(flaw: &Flaw, installed: &Version) -> Option<Version> {
    let later = flaw.fixed_versions().into_iter().filter(|it| *it > installed && !flaw.affects(it));
    later.min_by_key(|it| (it.is_prerelease() && !installed.is_prerelease(), *it)).cloned()
}

impl Doubt {
    fn new(unchecked: &Unchecked, db: &Database) -> anyhow::Result<Self> {
        let mut possible_kev = Vec::new();
        let range = unchecked.requirement.as_deref();

        if let (Some(ecosystem), Some(name)) = (unchecked.ecosystem, &unchecked.package)
            && !unchecked.is_matched
        {
            possible_kev = db.flaws(ecosystem, name)?;
            possible_kev.retain(|flaw| {
                flaw.kev.is_some() && range.is_none_or(|range| may_affect(flaw, ecosystem, range))
            });
        }
        Ok(Self { unchecked: unchecked.clone(), possible_kev })
    }

    fn unreadable_range(graph: &Graph, package: &Package, flaw: Arc<Flaw>) -> Self {
        let unchecked = Unchecked {
            file: graph.file.clone(),
            line: Some(package.span.line),
            ecosystem: Some(package.ecosystem),
            package: Some(package.name.clone()),
            requirement: Some(package.version.to_string()),
            scope: package.scope,
            reason: format!("the affected range of {} cannot be read", flaw.id()),
            is_matched: false,
        };
        Self { unchecked, possible_kev: flaw.kev.is_some().then_some(flaw).into_iter().collect() }
    }
}

/// Whether some version in a declared range might have the flaw; in doubt, yes.
///
/// Two sets of intervals meet at or just after one of their ends, so those are all it tries.
fn may_affect(flaw: &Flaw, ecosystem: Ecosystem, range: &str) -> bool {
    let Some(requirement) = Requirement::parse(ecosystem, range) else { return true };
    let parse = |text: &str| Version::parse(ecosystem, text).ok();
    let words = range.split(|it: char| !(it.is_ascii_alphanumeric() || ".-+".contains(it)));
    let mut ends: Vec<Version> = words
        .filter_map(|word| parse(word).or_else(|| parse(word.trim_end_matches(['.', 'x', 'X']))))
        .chain(parse("0.0.0"))
        .chain(flaw.bounds().into_iter().cloned())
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
    ends.retain(|end| requirement.allows(end));
    ends.is_empty() || ends.iter().any(|end| flaw.affects(end) || flaw.is_unsure_about(end))
}
