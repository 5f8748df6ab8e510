//! A row of a report: one vulnerability, in every package and file that has it.

use foldhash::HashMap;
use itertools::Itertools;

use super::contents::Entry;
use super::wording;
use crate::advisory::Vulnerability;
use crate::gate::Status;
use crate::system::paths::slashed;

/// Findings with one status and waiver. They have one vulnerability, or lie in one component of a
/// package, such as Electron's Chromium.
pub(super) struct Row<'a> {
    /// The most urgent first. Never empty.
    entries: Vec<&'a Entry<'a>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Subject<'a> {
    Vulnerability(&'a str),
    Component { package: &'a str, name: &'a str, is_kev: bool },
}

impl<'a> Row<'a> {
    /// In the order of their first findings.
    pub(super) fn all(entries: impl IntoIterator<Item = &'a Entry<'a>>) -> Vec<Self> {
        let key = |entry: &&'a Entry<'a>| {
            let Entry { vulnerability, package, decision, .. } = entry;
            let is_kev = vulnerability.kev.is_some();
            let subject = match vulnerability.component() {
                Some(name) => Subject::Component { package: &package.name, name, is_kev },
                None => Subject::Vulnerability(vulnerability.id()),
            };
            (subject, wording::status(decision.status), decision.waiver)
        };
        group_by(entries, key).into_iter().map(|entries| Self { entries }).collect()
    }

    /// The same findings, with a row for each version of each package.
    pub(super) fn by_package(&self) -> Vec<Self> {
        let key = |entry: &&'a Entry<'a>| (&entry.package.name, entry.package.version.as_str());
        let groups = group_by(self.entries.iter().copied(), key);
        groups.into_iter().map(|entries| Self { entries }).collect()
    }

    /// The finding that speaks for the row. A package that only brings in another with the same
    /// vulnerability, as a starter does, says less about it.
    pub(super) fn lead(&self) -> &'a Entry<'a> {
        let first = self.entries[0];
        let is_below_first = |entry: &&Entry| {
            entry.vulnerability.id() == first.vulnerability.id()
                && entry.package.name != first.package.name
                && entry.route.iter().any(|above| above.name == first.package.name)
        };
        self.entries.iter().copied().find(is_below_first).unwrap_or(first)
    }

    /// One finding for each vulnerability.
    pub(super) fn members(&self) -> Vec<&'a Entry<'a>> {
        self.entries.iter().copied().unique_by(|entry| entry.vulnerability.id()).collect()
    }

    /// The component, if the row holds several of its vulnerabilities.
    pub(super) fn component(&self) -> Option<&'a str> {
        let mut ids = self.entries.iter().map(|entry| entry.vulnerability.id());
        self.entries[0].vulnerability.component().filter(|_| !ids.all_equal())
    }

    /// `CVE-2020-11023`, or `19 in Chromium`.
    pub(super) fn title(&self) -> String {
        match self.component() {
            Some(component) => format!("{} in {component}", self.members().len()),
            None => self.lead().vulnerability.id().to_owned(),
        }
    }

    /// KEV's name for it in short, else the advisory's summary. A component has neither.
    pub(super) fn name(&self) -> &'a str {
        let lead = self.lead();
        match self.component() {
            Some(_) => "",
            None => lead.kev_name.unwrap_or(&lead.vulnerability.summary),
        }
    }

    /// `waived` or `pre-existing`.
    pub(super) fn excuse(&self) -> Option<&'static str> {
        let status = self.entries[0].decision.status;
        matches!(status, Status::Waived | Status::Preexisting).then(|| wording::status(status))
    }

    /// The files that have it, the lead's first.
    pub(super) fn files(&self) -> Vec<String> {
        self.one_per_file().map(|entry| slashed(&entry.graph.file)).collect()
    }

    /// [`Self::files`], each with its line.
    pub(super) fn locations(&self) -> Vec<String> {
        self.one_per_file().map(wording::location).collect()
    }

    fn one_per_file(&self) -> impl Iterator<Item = &'a Entry<'a>> {
        let entries = std::iter::once(self.lead()).chain(self.entries.iter().copied());
        entries.unique_by(|entry| entry.finding.graph)
    }

    /// How the lead's package is brought in. `dev` is said only if it holds for the whole row.
    pub(super) fn origin(&self, name: fn(&str) -> &str) -> String {
        let is_dev = self.entries.iter().all(|entry| entry.is_dev());
        wording::origin_of(self.lead(), is_dev, name)
    }

    /// Whether a step clears all of it.
    pub(super) fn has_steps(&self) -> bool {
        self.entries.iter().all(|entry| entry.step.is_some())
    }

    /// The lowest release of the lead's package that is free of it; for a component, a stable one.
    pub(super) fn fix(&self) -> String {
        let lead = self.lead();
        if self.component().is_none() {
            return wording::fix(lead);
        }
        let all = self.members().iter().map(|entry| entry.vulnerability).collect_vec();
        let named = all.iter().copied().flat_map(Vulnerability::fixed_versions);
        let later = named.filter(|&fixed| *fixed > lead.package.version && !fixed.is_prerelease());
        let clean = later.sorted().find(|fixed| !all.iter().any(|each| each.affects(fixed)));
        clean.map_or("no fix for all".to_owned(), |version| format!("fixed in {version}"))
    }
}

/// The items that share a key, in the order of each key's first item.
pub(crate) fn group_by<T, K: Eq + std::hash::Hash>(
    items: impl IntoIterator<Item = T>,
    mut key: impl FnMut(&T) -> K,
) -> Vec<Vec<T>> {
    let (mut groups, mut positions) = (Vec::new(), HashMap::default());
    for item in items {
        let position = *positions.entry(key(&item)).or_insert(groups.len());
        match groups.get_mut(position) {
            None => groups.push(vec![item]),
            Some(group) => group.push(item),
        }
    }
    groups
}
