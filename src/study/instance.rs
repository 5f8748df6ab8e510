//! The planning problem that all strategies face.

use jiff::civil::Date;

use crate::advisory::Severity;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Model {
    /// A vulnerability is one element: one fix anywhere covers it everywhere.
    Paper,
    /// A vulnerability has an element for each version that it is installed in, and needs them all.
    Campaign,
}

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub(super) model: Model,
    pub(super) vulnerabilities: Vec<StudiedVulnerability>,
    pub(super) elements: Vec<Element>,
    /// Ties go to the earlier fix.
    pub(super) fixes: Vec<Fix>,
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
    pub(super) kev: Option<Listing>,
}

/// A place in KEV. The paper's files may leave the dates out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Listing {
    pub(super) added: Option<Date>,
    pub(super) due: Option<Date>,
}

/// Findings of one vulnerability that the same fixes clear, which may be none.
#[derive(Clone, Debug)]
pub(super) struct Element {
    pub(super) vulnerability: usize,
    pub(super) ecosystem: String,
    pub(super) findings: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Fix {
    pub(super) id: String,
    pub(super) package: String,
    /// In a campaign this depends on the steps before it, so it is not the fix's to say.
    pub(super) from: Option<String>,
    pub(super) to: String,
    /// Elements, ascending.
    pub(super) covers: Vec<usize>,
    /// The exact planner's last tie-break.
    pub(super) cost: u32,
}

impl Instance {
    pub(super) fn vulnerability_of(&self, element: usize) -> &StudiedVulnerability {
        &self.vulnerabilities[self.elements[element].vulnerability]
    }

    /// For each element, whether some fix covers it.
    pub(super) fn coverable(&self) -> Vec<bool> {
        let mut coverable = vec![false; self.elements.len()];
        self.fixes.iter().flat_map(|fix| &fix.covers).for_each(|&it| coverable[it] = true);
        coverable
    }

    /// The vulnerabilities that the fixes can clear wholly, which are those that the metrics count.
    pub(super) fn universe(&self) -> Vec<usize> {
        let mut clearable = vec![None; self.vulnerabilities.len()];
        for (element, coverable) in self.elements.iter().zip(self.coverable()) {
            *clearable[element.vulnerability].get_or_insert(true) &= coverable;
        }
        (0..clearable.len()).filter(|&it| clearable[it] == Some(true)).collect()
    }

    /// The vulnerabilities of the universe that are in KEV.
    pub(super) fn kev(&self) -> Vec<usize> {
        let mut kev = self.universe();
        kev.retain(|&it| self.vulnerabilities[it].kev.is_some());
        kev
    }

    /// The problem of only some of the elements.
    pub(super) fn part(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept: Vec<usize> = (0..self.elements.len()).filter(|&it| keep(it)).collect();
        let fixes = self.fixes.iter().filter_map(|fix| {
            let covers: Vec<_> =
                fix.covers.iter().filter_map(|it| kept.binary_search(it).ok()).collect();
            (!covers.is_empty()).then(|| Fix { covers, ..fix.clone() })
        });
        Self {
            model: self.model,
            vulnerabilities: self.vulnerabilities.clone(),
            elements: kept.iter().map(|&it| self.elements[it].clone()).collect(),
            fixes: fixes.collect(),
        }
    }
}

#[cfg(test)]
impl Instance {
    /// `owners` gives each element's vulnerability; the first `kev` vulnerabilities are in KEV.
    pub(super) fn sample(model: Model, owners: &[usize], kev: usize, fixes: &[&[usize]]) -> Self {
        let vulnerability = |index: usize| StudiedVulnerability {
            kev: (index < kev).then_some(Listing { added: None, due: None }),
            ..StudiedVulnerability::default()
        };
        let element = |&vulnerability: &usize| Element {
            vulnerability,
            ecosystem: "npm".into(),
            findings: 1,
        };
        let fix = |covers: &&[usize]| Fix {
            id: String::new(),
            package: String::new(),
            from: None,
            to: String::new(),
            covers: covers.to_vec(),
            cost: 0,
        };
        let count = owners.iter().max().map_or(0, |last| last + 1);
        Self {
            model,
            vulnerabilities: (0..count).map(vulnerability).collect(),
            elements: owners.iter().map(element).collect(),
            fixes: fixes.iter().map(fix).collect(),
        }
    }
}
