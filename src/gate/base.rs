//! What a change adds and clears, against the commit that it is based on.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::lineage::Lineage;
use super::{Policy, Waiver};
use crate::advisory::Vulnerability;
use crate::model::{FindingId, Package, Unchecked};
use crate::scan::{Finding, Scan};

/// The commit that a change is compared with.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Base {
    pub(crate) commit: String,
    /// The commit whose policy was applied in place of the change's own.
    pub(crate) policy_commit: Option<String>,
}

/// A finding of the base that the change removes.
#[derive(Clone, Debug)]
pub(crate) struct ClearedFinding {
    pub(crate) file: PathBuf,
    pub(crate) package: Package,
    pub(crate) vulnerability: Arc<Vulnerability>,
}

/// The result of pairing each vulnerable installed copy with one that the base had.
#[derive(Default)]
pub(super) struct BaseComparison<'a> {
    /// The findings of which every copy has a partner in the base.
    pub(super) preexisting: HashSet<FindingId>,
    pub(super) cleared: Vec<ClearedFinding>,
    /// A warning for each file that can be read now, and cannot in the base.
    pub(super) notices: Vec<String>,
    /// The base's unchecked dependencies, by file and name.
    unchecked: HashMap<(&'a Path, Option<&'a str>), Vec<&'a Unchecked>>,
}

/// The installed copies of one finding's package.
struct Copies<'a> {
    finding: FindingId,
    file: &'a Path,
    package: &'a Package,
    unpaired: u32,
}

impl<'a> BaseComparison<'a> {
    pub(super) fn new(head: &Scan, base: &'a Scan) -> Self {
        let mut groups = BTreeMap::<_, [Vec<Copies>; 2]>::new();
        for (side, scan) in [head, base].into_iter().enumerate() {
            for (id, finding) in scan.findings.iter_enumerated() {
                let (file, package) = (&*scan.graph(finding).file, scan.package(finding));
                let key = (package.ecosystem, &package.name, &finding.vulnerability.ids);
                let copies = Copies { finding: id, file, package, unpaired: package.copies.max(1) };
                groups.entry(key).or_default()[side].push(copies);
            }
        }

        let lineage = Lineage::new(&head.inventory, &base.inventory);
        let (mut preexisting, mut gone) = (HashSet::new(), BTreeSet::new());
        for [mut in_head, mut in_base] in groups.into_values() {
            pair_copies(&mut in_head, &mut in_base, &lineage);
            let paired = in_head.iter().filter(|new| new.unpaired == 0);
            preexisting.extend(paired.map(|new| new.finding));
            let unpaired = in_base.iter().filter(|old| old.unpaired == old.package.copies.max(1));
            gone.extend(unpaired.map(|old| old.finding));
        }

        let gone = gone.into_iter().map(|id| &base.findings[id]);
        let cleared = gone.filter(|finding| !is_hidden(finding, base, head));
        let cleared = cleared.map(|finding| ClearedFinding {
            file: base.graph(finding).file.clone(),
            package: base.package(finding).clone(),
            vulnerability: finding.vulnerability.clone(),
        });
        let unchecked = base.unchecked.iter().map(|old| &old.entry);
        let unchecked = unchecked.into_group_map_by(|&old| (&*old.file, old.package.as_deref()));
        Self { preexisting, cleared: cleared.collect(), notices: repairs(head, base), unchecked }
    }

    /// Whether the base has the very same unchecked dependency, so that whatever it hides is not new.
    pub(super) fn was_unchecked(&self, entry: &Unchecked) -> bool {
        let alike = self.unchecked.get(&(&*entry.file, entry.package.as_deref()));
        let is_same = |&old: &&Unchecked| Unchecked { line: entry.line, ..old.clone() } == *entry;
        alike.is_some_and(|alike| alike.iter().any(is_same))
    }
}

/// Pairs the copies of one package that have one vulnerability, the most alike first. A copy pairs
/// only within its project: otherwise a fix in one would pay for a new vulnerability in another.
fn pair_copies(in_head: &mut [Copies], in_base: &mut [Copies], lineage: &Lineage) {
    for (same_file, same_version) in [(true, true), (true, false), (false, true), (false, false)] {
        for new in in_head.iter_mut().filter(|new| new.unpaired > 0) {
            for old in in_base.iter_mut().filter(|old| old.unpaired > 0) {
                let file_fits = if same_file {
                    old.file == new.file
                } else {
                    lineage.is_same_project(new.file, old.file)
                };
                if file_fits && (!same_version || old.package.version == new.package.version) {
                    let paired = new.unpaired.min(old.unpaired);
                    new.unpaired -= paired;
                    old.unpaired -= paired;
                }
            }
        }
    }
}

/// A file that the base cannot read has no findings there, so it excuses none and stops no repair.
fn repairs(head: &Scan, base: &Scan) -> Vec<String> {
    let repaired =
        base.inventory.errors.iter().filter(|error| head.inventory.graph_of(&error.file).is_some());
    repaired
        .map(|error| format!("all findings count as new where the base cannot be read: {error}"))
        .collect()
}

/// Whether a finding of the base is only out of view in `head`. Breaking a lockfile, deleting it,
/// having its folder skipped or unpinning a package clears nothing.
fn is_hidden(finding: &Finding, base: &Scan, head: &Scan) -> bool {
    let (file, name) = (&base.graph(finding).file, &base.package(finding).name);
    let hides = |unchecked: &Unchecked| match &unchecked.package {
        Some(package) => package == name && unchecked.file == *file,
        None => {
            (unchecked.file.parent() == file.parent() || file.starts_with(&unchecked.file))
                && head.inventory.graph_of(file).is_none()
        }
    };
    head.inventory.errors.iter().any(|error| error.file == *file)
        || head.unchecked.iter().any(|unchecked| hides(&unchecked.entry))
}

impl Policy {
    /// What differs from an earlier policy. Comments and layout do not count.
    pub(super) fn changes_from(&self, earlier: &Self) -> Vec<String> {
        let settings =
            |policy: &Self| json!(Self { waivers: Default::default(), ..policy.clone() });
        let (old, new) = (settings(earlier), settings(self));
        let mut changes = Vec::new();
        // A setting that is off may be left out of either.
        let keys = [&new, &old].into_iter().filter_map(|settings| settings.as_object());
        for key in keys.flat_map(|settings| settings.keys()).unique() {
            if old[key] != new[key] {
                let setting = key.replace('_', "-");
                changes.push(format!("{setting} changes from {} to {}", old[key], new[key]));
            }
        }
        let written = |waiver: &Waiver| serde_json::to_string(waiver).unwrap_or_default();
        let [now, before] =
            [self, earlier].map(|policy| policy.waivers.iter().map(written).collect_vec());
        for (verb, policy, own, others) in
            [("added", self, &now, &before), ("removed", earlier, &before, &now)]
        {
            let others: HashSet<_> = others.iter().collect();
            for (waiver, _) in
                policy.waivers.iter().zip(own).filter(|(_, text)| !others.contains(text))
            {
                changes.push(format!("waiver {verb} in {}: {}", waiver.source, waiver.describe()));
            }
        }
        // A new timestamp alone can put an old VEX statement back in force.
        if changes.is_empty() && (old != new || now != before) {
            changes.push("the waivers change order".to_owned());
        }
        changes
    }
}
