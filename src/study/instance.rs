//! The planning problem that all strategies face.

use jiff::civil::Date;
use typed_index_collections::{TiVec, ti_vec};

use crate::advisory::Severity;
use crate::model::id_type;

id_type!(pub(super) VulnerabilityId);
id_type!(pub(super) ElementId);
id_type!(pub(super) FixId);

/// When a vulnerability counts as cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Model {
    /// A vulnerability is one element: one fix anywhere covers it everywhere.
    Paper,
    /// A vulnerability has an element for each version that it is installed in, and needs them all.
    Campaign,
}

/// A set cover problem: choose fixes that between them cover the elements.
pub(crate) struct Instance {
    pub(super) model: Model,
    pub(super) vulnerabilities: TiVec<VulnerabilityId, StudiedVulnerability>,
    pub(super) elements: TiVec<ElementId, Element>,
    /// Ties go to the earlier fix.
    pub(super) fixes: TiVec<FixId, Fix>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct StudiedVulnerability {
    pub(super) id: String,
    pub(super) packages: Vec<String>,
    pub(super) summary: String,
    pub(super) cvss: Option<f64>,
    pub(super) severity: Option<Severity>,
    pub(super) epss: Option<f64>,
    pub(super) malware: bool,
    pub(super) kev: Option<KevDates>,
}

/// The dates of a KEV entry. The paper's files may leave them out.
#[derive(Clone, Copy, Debug)]
pub(super) struct KevDates {
    pub(super) added: Option<Date>,
    pub(super) due: Option<Date>,
}

/// Findings of one vulnerability that the same fixes clear, which may be none.
#[derive(Clone, Debug)]
pub(super) struct Element {
    pub(super) vulnerability: VulnerabilityId,
    pub(super) ecosystem: String,
    pub(super) findings: usize,
}

/// An upgrade of one package to one version.
#[derive(Clone, Debug, Default)]
pub(super) struct Fix {
    pub(super) id: String,
    pub(super) package: String,
    /// `None` in a campaign, where it depends on the steps before this one.
    pub(super) from: Option<String>,
    pub(super) to: String,
    /// Ascending.
    pub(super) covers: Vec<ElementId>,
    /// The exact planner's last tie-break.
    pub(super) cost: u32,
}

impl Instance {
    pub(super) fn vulnerability_of(&self, element: ElementId) -> &StudiedVulnerability {
        &self.vulnerabilities[self.elements[element].vulnerability]
    }

    /// A list that has `value` for each element.
    pub(super) fn per_element<T: Clone>(&self, value: T) -> TiVec<ElementId, T> {
        ti_vec![value; self.elements.len()]
    }

    /// For each element, whether some fix covers it.
    pub(super) fn coverable(&self) -> TiVec<ElementId, bool> {
        let mut coverable = self.per_element(false);
        self.fixes.iter().flat_map(|fix| &fix.covers).for_each(|&id| coverable[id] = true);
        coverable
    }

    /// The vulnerabilities that the fixes can clear wholly, ascending. Metrics count only these.
    pub(super) fn clearable(&self) -> Vec<VulnerabilityId> {
        let mut clearable: TiVec<VulnerabilityId, _> = ti_vec![None; self.vulnerabilities.len()];
        for (element, coverable) in self.elements.iter().zip(self.coverable()) {
            *clearable[element.vulnerability].get_or_insert(true) &= coverable;
        }
        clearable.keys().filter(|&id| clearable[id] == Some(true)).collect()
    }

    /// The clearable vulnerabilities that are in KEV, ascending.
    pub(super) fn clearable_kev(&self) -> Vec<VulnerabilityId> {
        self.clearable().into_iter().filter(|&id| self.vulnerabilities[id].kev.is_some()).collect()
    }

    /// The smaller problem of only some of the elements.
    pub(super) fn subset(&self, keep: impl Fn(ElementId) -> bool) -> Self {
        // For each new id, the old one.
        let kept: TiVec<ElementId, _> = self.elements.keys().filter(|&id| keep(id)).collect();
        let fixes = self.fixes.iter().filter_map(|fix| {
            let covers = fix.covers.iter().filter_map(|id| kept.binary_search(id).ok());
            let covers: Vec<_> = covers.collect();
            (!covers.is_empty()).then(|| Fix { covers, ..fix.clone() })
        });
        Self {
            model: self.model,
            vulnerabilities: self.vulnerabilities.clone(),
            elements: kept.iter().map(|&id| self.elements[id].clone()).collect(),
            fixes: fixes.collect(),
        }
    }
}

/// Ids from their numbers.
#[cfg(test)]
pub(super) fn ids<Id: From<usize>>(numbers: &[usize]) -> Vec<Id> {
    numbers.iter().copied().map(Id::from).collect()
}

#[cfg(test)]
impl Instance {
    /// `owners` gives each element's vulnerability; the first `kev` vulnerabilities are in KEV.
    pub(super) fn sample(model: Model, owners: &[usize], kev: usize, fixes: &[&[usize]]) -> Self {
        let vulnerability = |index: usize| StudiedVulnerability {
            kev: (index < kev).then_some(KevDates { added: None, due: None }),
            ..StudiedVulnerability::default()
        };
        let element = |id| Element { vulnerability: id, ecosystem: "npm".into(), findings: 1 };
        let count = owners.iter().max().map_or(0, |last| last + 1);
        let vulnerabilities = (0..count).map(vulnerability).collect();
        let elements = ids(owners).into_iter().map(element).collect();
        let fixes = fixes.iter().map(|covers| Fix { covers: ids(covers), ..Fix::default() });
        Self { model, vulnerabilities, elements, fixes: fixes.collect() }
    }
}
