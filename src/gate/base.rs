//! What a change adds and clears, against the commit that it is based on.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Policy;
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
pub(super) struct BaseComparison {
    /// The findings of which every copy has a partner in the base.
    pub(super) preexisting: HashSet<FindingId>,
    pub(super) cleared: Vec<ClearedFinding>,
}

/// The installed copies of one finding's package.
struct Copies<'a> {
    finding: FindingId,
    file: &'a Path,
    package: &'a Package,
    unpaired: u32,
}

impl BaseComparison {
    pub(super) fn new(head: &Scan, base: &Scan) -> Self {
        let mut groups = BTreeMap::<_, [Vec<Copies>; 2]>::new();
        for (side, scan) in [head, base].into_iter().enumerate() {
            for (id, finding) in scan.findings.iter_enumerated() {
                let (file, package) = (&*scan.graph(finding).file, scan.package(finding));
                let key = (package.ecosystem, &package.name, &finding.vulnerability.ids);
                let copies = Copies { finding: id, file, package, unpaired: package.copies.max(1) };
                groups.entry(key).or_default()[side].push(copies);
            }
        }

        let head_files = files(head);
        let (mut preexisting, mut gone) = (HashSet::new(), BTreeSet::new());
        for [mut in_head, mut in_base] in groups.into_values() {
            pair_copies(&mut in_head, &mut in_base, &head_files);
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
        Self { preexisting, cleared: cleared.collect() }
    }
}

/// Pairs the copies of one package that have one vulnerability, the most alike first.
fn pair_copies(in_head: &mut [Copies], in_base: &mut [Copies], head_files: &HashSet<&Path>) {
    for (same_file, same_version) in [(true, true), (true, false), (false, true), (false, false)] {
        for new in &mut *in_head {
            for old in &mut *in_base {
                // A copy can have come from another file only if that file is gone. Otherwise a
                // fix in one application would pay for a new vulnerability in another.
                let file_fits =
                    if same_file { old.file == new.file } else { !head_files.contains(old.file) };
                if file_fits && (!same_version || old.package.version == new.package.version) {
                    let paired = new.unpaired.min(old.unpaired);
                    new.unpaired -= paired;
                    old.unpaired -= paired;
                }
            }
        }
    }
}

fn files(scan: &Scan) -> HashSet<&Path> {
    let unreadable = scan.inventory.errors.iter().map(|error| &*error.file);
    scan.inventory.graphs.iter().map(|graph| &*graph.file).chain(unreadable).collect()
}

/// Whether a finding of the base is only out of view in `head`. Breaking a lockfile, deleting it
/// or unpinning a package clears nothing.
fn is_hidden(finding: &Finding, base: &Scan, head: &Scan) -> bool {
    let (file, name) = (&base.graph(finding).file, &base.package(finding).name);
    let hides = |unchecked: &Unchecked| match &unchecked.package {
        Some(package) => package == name && unchecked.file == *file,
        None => unchecked.file.parent() == file.parent() && head.inventory.graph_of(file).is_none(),
    };
    head.inventory.errors.iter().any(|error| error.file == *file)
        || head.unchecked.iter().any(|unchecked| hides(&unchecked.entry))
}

/// Whether the base has the very same unchecked dependency, so that whatever it hides is not new.
pub(super) fn was_unchecked(base: &Scan, unchecked: &Unchecked) -> bool {
    let without_line = |entry: &Unchecked| Unchecked { line: None, ..entry.clone() };
    base.unchecked.iter().any(|old| without_line(&old.entry) == without_line(unchecked))
}

impl Policy {
    /// What differs from an earlier policy. Comments and layout do not count.
    pub(super) fn changes_from(&self, earlier: &Self) -> Vec<String> {
        let (old, new) = (json!(earlier), json!(self));
        let mut changes = Vec::new();
        for (key, value) in new.as_object().into_iter().flatten() {
            if key != "waivers" && old[key] != *value {
                let setting = key.replace('_', "-");
                changes.push(format!("{setting} changes from {} to {value}", old[key]));
            }
        }
        for (verb, policy, other) in [("added", self, &old), ("removed", earlier, &new)] {
            let others = other["waivers"].as_array().map_or(&[][..], Vec::as_slice);
            for waiver in policy.waivers.iter().filter(|waiver| !others.contains(&json!(waiver))) {
                changes.push(format!("waiver {verb} in {}: {}", waiver.source, waiver.describe()));
            }
        }
        // A new timestamp alone can put an old VEX statement back in force.
        if changes.is_empty() && old != new {
            changes.push("the waivers change order".to_owned());
        }
        changes
    }
}
