//! What a change adds and clears, against the commit that it is based on.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::policy::Policy;
use crate::model::Package;
use crate::scan::{Finding, Scan, UncheckedDependency};

/// The commit that a change is compared with.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Base {
    pub(crate) commit: String,
    /// The commit whose policy was applied in place of the change's own.
    pub(crate) policy_commit: Option<String>,
}

/// A finding of the base that the change does away with.
#[derive(Clone, Debug)]
pub(crate) struct Cleared {
    pub(crate) file: PathBuf,
    pub(crate) package: Package,
    pub(crate) vulnerability: std::sync::Arc<crate::advisory::Vulnerability>,
}

/// Pairs each installed copy that has a vulnerability with one that had it in the base.
pub(super) struct Pairing {
    /// For each finding, whether every copy has a partner.
    pub(super) preexisting: Vec<bool>,
    pub(super) cleared: Vec<Cleared>,
}

struct Copies<'a> {
    index: usize,
    file: &'a Path,
    package: &'a Package,
    unpaired: u32,
}

impl Pairing {
    pub(super) fn new(head: &Scan, base: &Scan) -> Self {
        let mut groups = BTreeMap::<_, [Vec<Copies>; 2]>::new();
        for (side, scan) in [head, base].into_iter().enumerate() {
            for (index, finding) in scan.findings.iter().enumerate() {
                let (file, package) = (&*scan.graph(finding).file, scan.package(finding));
                let key = (package.ecosystem, &package.name, &finding.vulnerability.ids);
                let copies = Copies { index, file, package, unpaired: package.copies.max(1) };
                groups.entry(key).or_default()[side].push(copies);
            }
        }

        // A copy can have come from another file only if that file is gone. Otherwise a fix in
        // one application would pay for a new vulnerability in another.
        let kept = files(head);
        let mut preexisting = vec![false; head.findings.len()];
        let mut gone = vec![false; base.findings.len()];
        for [mut now, mut before] in groups.into_values() {
            for (same_file, same_version) in
                [(true, true), (true, false), (false, true), (false, false)]
            {
                for new in &mut now {
                    for old in &mut before {
                        if (if same_file { old.file == new.file } else { !kept.contains(old.file) })
                            && (!same_version || old.package.version == new.package.version)
                        {
                            let paired = new.unpaired.min(old.unpaired);
                            new.unpaired -= paired;
                            old.unpaired -= paired;
                        }
                    }
                }
            }
            now.iter().for_each(|it| preexisting[it.index] = it.unpaired == 0);
            before.iter().for_each(|it| gone[it.index] = it.unpaired == it.package.copies.max(1));
        }

        let findings = base.findings.iter().zip(gone);
        let cleared =
            findings.filter(|(finding, gone)| *gone && !out_of_sight(finding, base, head));
        let cleared = cleared.map(|(finding, _)| Cleared {
            file: base.graph(finding).file.clone(),
            package: base.package(finding).clone(),
            vulnerability: finding.vulnerability.clone(),
        });
        Self { preexisting, cleared: cleared.collect() }
    }
}

fn files(scan: &Scan) -> HashSet<&Path> {
    let unreadable = scan.inventory.errors.iter().map(|error| &*error.file);
    scan.inventory.graphs.iter().map(|graph| &*graph.file).chain(unreadable).collect()
}

/// Breaking a lockfile, deleting it or unpinning a package earns no credit.
fn out_of_sight(finding: &Finding, base: &Scan, head: &Scan) -> bool {
    let (file, name) = (&base.graph(finding).file, &base.package(finding).name);
    let is_read = || head.inventory.graph_of(file).is_some();
    head.inventory.errors.iter().any(|error| error.file == *file)
        || head.unchecked.iter().any(
            |UncheckedDependency { entry: unchecked, .. }| match &unchecked.package {
                Some(package) => package == name && unchecked.file == *file,
                None => unchecked.file.parent() == file.parent() && !is_read(),
            },
        )
}

/// Whether the base has the very same unchecked dependency, so that whatever it hides is not new.
pub(super) fn had_doubt(base: &Scan, doubt: &UncheckedDependency) -> bool {
    let identity =
        |doubt: &UncheckedDependency| crate::model::Unchecked { line: None, ..doubt.entry.clone() };
    base.unchecked.iter().any(|old| identity(old) == identity(doubt))
}

impl Policy {
    /// What differs from an earlier policy. Comments and layout do not count.
    pub(super) fn changes_from(&self, earlier: &Self) -> Vec<String> {
        let (old, new) = (serde_json::json!(earlier), serde_json::json!(self));
        let mut changes = Vec::new();
        for (key, value) in new.as_object().into_iter().flatten() {
            if key != "waivers" && old[key] != *value {
                changes.push(format!(
                    "{} changes from {} to {value}",
                    key.replace('_', "-"),
                    old[key]
                ));
            }
        }
        for (verb, policy, own, other) in
            [("added", self, &new, &old), ("removed", earlier, &old, &new)]
        {
            let others = other["waivers"].as_array().map_or(&[][..], Vec::as_slice);
            for (index, waiver) in policy.waivers.iter().enumerate() {
                if !others.contains(&own["waivers"][index]) {
                    changes.push(format!(
                        "waiver {verb} in {}: {}",
                        waiver.source,
                        waiver.describe()
                    ));
                }
            }
        }
        // A new timestamp alone can put an old VEX statement back in force.
        if changes.is_empty() && old != new {
            changes.push("the waivers change order".to_owned());
        }
        changes
    }
}
