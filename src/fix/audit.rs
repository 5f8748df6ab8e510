//! Compares the scans before and after some steps with what the steps promised.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use crate::model::{Graph, GraphIndex, Node, Version};
use crate::plan::Step;
use crate::scan::{Finding, Scan};

#[derive(Default)]
pub(crate) struct Failure {
    pub(crate) why: String,
    /// The steps that look to be at fault, by their place in the batch.
    pub(crate) suspects: BTreeSet<usize>,
    /// The package manager ran and left the lockfile as it was.
    pub(crate) ignored: bool,
}

impl Failure {
    /// A package manager usually names the package that it stumbled over.
    pub(crate) fn of_tool(error: &anyhow::Error, steps: &[&Step]) -> Self {
        let why = format!("{error:#}");
        let words: BTreeSet<&str> =
            why.split(|it: char| it.is_whitespace() || "@=<>\"'`,()".contains(it)).collect();
        let named = |it: &usize| words.contains(steps[*it].package.trim_start_matches('@'));
        Self { suspects: (0..steps.len()).filter(named).collect(), why, ignored: false }
    }
}

pub(crate) fn audit(steps: &[&Step], before: &Scan, after: &Scan) -> Result<(), Failure> {
    let of_all = |why: String| Failure { why, ..Failure::default() };
    same_format(before, after).map_err(of_all)?;
    let [before_by_place, after_by_place] = [before, after].map(Places::of);
    let faults = steps.iter().map(|step| {
        undelivered(step, before, &after_by_place).or_else(|| downgrade(step, before, after))
    });
    let mut faults: BTreeMap<usize, String> =
        faults.enumerate().filter_map(|(at, why)| Some((at, why?))).collect();
    if let Some(finding) = brought_in(&before_by_place, &after_by_place) {
        let package = after.package(finding);
        let what = if finding.vulnerability.malware { "malware" } else { "being exploited" };
        let why = format!(
            "it brought in {} {}, whose {} is {what}",
            package.name,
            package.version,
            finding.vulnerability.id()
        );
        let above = names_above(after, finding);
        let leading = (0..steps.len()).filter(|&it| above.contains(steps[it].package.as_str()));
        faults.extend(leading.map(|it| (it, why.clone())));
        if faults.is_empty() {
            return Err(of_all(why));
        }
    }
    let suspects = faults.keys().copied().collect();
    faults.into_values().next().map_or(Ok(()), |why| Err(Failure { suspects, ..of_all(why) }))
}

/// Every file must still be readable, and in the format that it had.
pub(crate) fn same_format(before: &Scan, after: &Scan) -> Result<(), String> {
    let known = |file: &Path| before.inventory.errors.iter().any(|it| it.file == file);
    if let Some(error) = after.inventory.errors.iter().find(|it| !known(&it.file)) {
        return Err(format!("afterwards a file could not be read: {error}"));
    }
    for old in &before.inventory.graphs {
        let file = old.file.display();
        let new = after
            .inventory
            .graph_of(&old.file)
            .ok_or_else(|| format!("afterwards {file} was gone"))?;
        if (old.format, &old.format_version) != (new.format, &new.format_version) {
            let [from, to] = [old, new].map(|it| it.format_version.as_deref().unwrap_or("none"));
            return Err(format!(
                "the installed package manager would change the version of {file} from {from} to {to}; \
                 put the one that the project uses on PATH"
            ));
        }
    }
    Ok(())
}

/// A scan's findings by file, package and vulnerability: what stays the same when a version changes.
struct Places<'a> {
    scan: &'a Scan,
    findings: HashMap<(&'a Path, &'a str, &'a str), Vec<&'a Finding>>,
}

impl<'a> Places<'a> {
    fn of(scan: &'a Scan) -> Self {
        let mut findings = HashMap::<_, Vec<_>>::new();
        scan.findings.iter().for_each(|it| findings.entry(place(scan, it)).or_default().push(it));
        Self { scan, findings }
    }

    /// Those in the same place as a finding of any scan.
    fn like<'s>(&'s self, scan: &'s Scan, finding: &'s Finding) -> &'s [&'s Finding] {
        self.findings.get(&place(scan, finding)).map_or(&[], Vec::as_slice)
    }
}

fn place<'a>(scan: &'a Scan, finding: &'a Finding) -> (&'a Path, &'a str, &'a str) {
    (&scan.graph(finding).file, &scan.package(finding).name, finding.vulnerability.id())
}

fn names_above<'a>(scan: &'a Scan, finding: &Finding) -> BTreeSet<&'a str> {
    let graph = scan.graph(finding);
    let above = GraphIndex::new(graph).ancestors(finding.package, None);
    above.into_iter().map(|it| graph.packages[it].name.as_str()).collect()
}

/// A claimed vulnerability that is still there, in the same version or in one that is new.
fn undelivered(step: &Step, before: &Scan, places: &Places) -> Option<String> {
    let after = places.scan;
    step.claims.iter().find_map(|claim| {
        let old = &before.findings[claim.finding];
        let (packages, package) = (&before.graph(old).packages, before.package(old));
        let is_other_copy = |version: &Version| {
            *version != package.version
                && packages.iter().any(|it| it.name == package.name && it.version == *version)
        };
        let mut same = places.like(before, old).iter().copied();
        let left = same.find(|it| {
            !is_other_copy(&after.package(it).version)
                && claim.below.is_none_or(|root| {
                    names_above(after, it).contains(packages[root].name.as_str())
                })
        })?;
        Some(format!(
            "{} {} still had {}",
            package.name,
            after.package(left).version,
            old.vulnerability.id()
        ))
    })
}

/// An override can catch a dependant that was already on a later version.
fn downgrade(step: &Step, before: &Scan, after: &Scan) -> Option<String> {
    fn newest<'a>(graph: &'a Graph, name: &str) -> BTreeMap<(&'a str, &'a Version), &'a Version> {
        let mut used = BTreeMap::<_, &Version>::new();
        for edge in graph.edges.iter().filter(|it| graph.packages[it.to].name == name) {
            if let Node::Package(from) = edge.from {
                let (holder, version) = (&graph.packages[from], &graph.packages[edge.to].version);
                let known = used.entry((holder.name.as_str(), &holder.version)).or_insert(version);
                *known = version.max(known);
            }
        }
        used
    }
    step.changes.iter().find_map(|change| {
        let now = newest(after.inventory.graph_of(&change.lockfile)?, &change.package);
        newest(before.inventory.graph_of(&change.lockfile)?, &change.package).into_iter().find_map(
            |(holder, old)| {
                let new = now.get(&holder).filter(|new| **new < old)?;
                Some(format!(
                    "it would downgrade {}'s {} from {old} to {new}",
                    holder.0, change.package
                ))
            },
        )
    })
}

/// A KEV or malware finding that is one more of its kind. A parent that takes a vulnerable package to
/// another vulnerable version has brought nothing in; a later step clears that.
fn brought_in<'a>(before: &Places, after: &Places<'a>) -> Option<&'a Finding> {
    after.scan.findings.iter().filter(|it| it.vulnerability.is_kev_or_malware()).find(|finding| {
        let known = before.like(after.scan, finding);
        let version = &after.scan.package(finding).version;
        known.iter().all(|it| before.scan.package(it).version != *version)
            && after.like(after.scan, finding).len() > known.len()
    })
}
