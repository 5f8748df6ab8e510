//! What a Python manifest declares, with the details that only a resolver needs.

use super::pep508::Requirement;
use crate::inventory::{DeclaredDependency, DependencySource, Manifest};
use crate::model::{Ecosystem, EdgeKind};
use crate::syntax::SourceFile;

/// One declared dependency.
#[derive(Clone, Debug)]
pub(super) struct Declaration {
    pub(super) dependency: DeclaredDependency,
    /// The extras that it asks for, normalized.
    pub(super) extras: Vec<String>,
    pub(super) marker: Option<String>,
    /// The Python versions that it is for, as Poetry writes that.
    pub(super) python: Option<String>,
    /// The extra or dependency group that lists it. `None` for what every install takes.
    pub(super) group: Option<String>,
}

impl Declaration {
    pub(super) fn new(requirement: &Requirement, kind: EdgeKind, line: u32) -> Self {
        let declared =
            DeclaredDependency::new(&requirement.package(), requirement.source(), kind, line);
        let conditional = declared.conditional || requirement.marker.is_some();
        Self {
            dependency: DeclaredDependency { conditional, ..declared },
            extras: requirement.extras().collect(),
            marker: requirement.marker.map(str::to_owned),
            python: None,
            group: None,
        }
    }

    /// A line of a requirements file that is only an address. `name` may be a guess.
    pub(super) fn of_address(name: Option<&str>, source: DependencySource, line: u32) -> Self {
        let address = if let DependencySource::Local(address) = &source { address } else { "" };
        let extras = address.rsplit_once('[').and_then(|(_, extras)| extras.strip_suffix(']'));
        let extras = extras.into_iter().flat_map(|extras| extras.split(','));
        let normalize = |name: &str| Ecosystem::PyPi.normalize(name.trim()).into_owned();
        let extras = extras.map(normalize).collect();
        let name = normalize(name.unwrap_or_default());
        let dependency = DeclaredDependency::new(&name, source, EdgeKind::Normal, line);
        Self { dependency, extras, marker: None, python: None, group: None }
    }

    pub(super) fn in_group(self, group: Option<&str>) -> Self {
        Self { group: group.map(str::to_owned), ..self }
    }
}

/// All that one manifest declares.
pub(super) struct Declarations {
    /// Everything but the dependencies.
    pub(super) manifest: Manifest,
    pub(super) listed: Vec<Declaration>,
    pub(super) requires_python: Option<String>,
}

impl Declarations {
    pub(super) fn new(source: &SourceFile, name: Option<&str>) -> Self {
        Self { manifest: Manifest::new(source, name), listed: Vec::new(), requires_python: None }
    }

    /// Adds a requirement. Text that is none makes the manifest partial.
    pub(super) fn add(&mut self, text: &str, kind: EdgeKind, group: Option<&str>, line: u32) {
        match Requirement::parse(text) {
            Some(parsed) => self.listed.push(Declaration::new(&parsed, kind, line).in_group(group)),
            None => self.manifest.is_partial = true,
        }
    }

    pub(super) fn into_manifest(self) -> Manifest {
        let dependencies = self.listed.into_iter().map(|listed| listed.dependency).collect();
        Manifest { dependencies, ..self.manifest }
    }
}
