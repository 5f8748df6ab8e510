//! Findings that share a row: those in one component of a package, such as Electron's Chromium.

use itertools::Itertools;

use super::contents::Entry;
use super::wording;

/// One finding, or several with the same package, component, status and waiver.
pub(super) struct Bundle<'a> {
    /// The most urgent first. Never empty.
    entries: Vec<&'a Entry<'a>>,
}

impl<'a> Bundle<'a> {
    /// In the order of their first findings. With `apart`, each finding has a row of its own.
    pub(super) fn all(entries: &[&'a Entry<'a>], apart: bool) -> Vec<Self> {
        let key = |entry: &Entry<'a>| {
            let component = entry.vulnerability.component().filter(|_| !apart)?;
            let (decision, is_kev) = (entry.decision, entry.vulnerability.kev.is_some());
            Some((entry.finding.package_ref(), component, decision.status, decision.waiver, is_kev))
        };
        let mut bundles = Vec::<Self>::new();
        for &entry in entries {
            let shared = key(entry)
                .and_then(|own| bundles.iter_mut().find(|bundle| key(bundle.first()) == Some(own)));
            match shared {
                Some(bundle) => bundle.entries.push(entry),
                None => bundles.push(Self { entries: vec![entry] }),
            }
        }
        bundles
    }

    pub(super) fn first(&self) -> &'a Entry<'a> {
        self.entries[0]
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// `CVE-2020-11023`, or `19 in Chromium`.
    pub(super) fn name(&self) -> String {
        let vulnerability = self.first().vulnerability;
        match vulnerability.component().filter(|_| self.len() > 1) {
            Some(component) => format!("{} in {component}", self.len()),
            None => vulnerability.id().to_owned(),
        }
    }

    /// The lowest stable release that is free of them all.
    pub(super) fn fix(&self) -> String {
        if self.len() == 1 {
            return wording::fix(self.first());
        }
        let vulnerabilities = self.entries.iter().map(|entry| entry.vulnerability);
        let named =
            vulnerabilities.clone().flat_map(|vulnerability| vulnerability.fixed_versions());
        let later =
            named.filter(|&fixed| *fixed > self.first().package.version && !fixed.is_prerelease());
        let clean =
            later.sorted().find(|fixed| !vulnerabilities.clone().any(|each| each.affects(fixed)));
        clean.map_or("no fix for all".to_owned(), |version| format!("fixed in {version}"))
    }
}
