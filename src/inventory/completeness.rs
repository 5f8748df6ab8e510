//! What a lockfile should hold and does not: it is out of date, or it was cut short.

use std::path::Path;

use super::builder::MissingEntry;
use super::{DeclaredDependency, GraphBuilder, Manifest, NodeId};
use crate::model::{Requirement, UncheckedReason};
use crate::syntax::{InputError, SourceFile};

impl GraphBuilder {
    /// Adds the project that a manifest describes, if there is one.
    pub(crate) fn project_from_manifest(
        &mut self,
        name: Option<&str>,
        manifest: Option<&Manifest>,
    ) -> NodeId {
        self.graph.overrides.extend(manifest.into_iter().flat_map(|it| it.overrides.clone()));
        let name = manifest.and_then(|manifest| manifest.name.as_deref()).or(name);
        let project = self.project(name, manifest.map(|manifest| manifest.path.clone()));
        self.set_project_version(manifest.and_then(|manifest| manifest.version.as_deref()));
        project
    }

    /// Notes that the entry at `line` depends on a package that the lockfile does not hold.
    pub(crate) fn missing_entry(&mut self, name: &str, range: Option<&str>, line: u32) {
        self.missing.push(MissingEntry {
            name: name.to_owned(),
            range: range.map(str::to_owned),
            line,
        });
    }

    /// For formats that sort their entries by name and have no end mark. If every missing
    /// entry would come after the `last` entry, the file has lost its end.
    pub(crate) fn refuse_truncated(
        &self,
        source: &SourceFile,
        last: &str,
    ) -> Result<(), InputError> {
        match self.missing.first() {
            Some(MissingEntry { name, line, .. })
                if self.missing.iter().all(|entry| *entry.name >= *last) =>
            {
                Err(source
                    .cut_short(&format!("it has no entry for {name}, which line {line} needs")))
            }
            _ => Ok(()),
        }
    }

    /// False only if `id` is a package, `range` is a range, and the one is outside the other.
    pub(crate) fn allows(&self, id: NodeId, range: Option<&str>) -> bool {
        let range = range.and_then(|text| Requirement::parse(self.ecosystem, text));
        self.package_at(id).zip(range).is_none_or(|(package, range)| range.allows(&package.version))
    }

    /// Whether this may be a few entries pasted from a lockfile: short, ended properly, and
    /// without a manifest. What it lacks is listed as unchecked, and is no sign of a cut.
    pub(crate) fn is_excerpt(&self, source: &SourceFile) -> bool {
        self.graph.packages.len() <= 20
            && source.text.ends_with('\n')
            && self.graph.projects.iter().all(|project| project.manifest.is_none())
    }

    /// Compares a declaration with what the lockfile gives it. The next install would change
    /// the lockfile, so what it would fetch is unchecked.
    pub(crate) fn check_declared(
        &mut self,
        manifest: &Path,
        declared: &DeclaredDependency,
        locked: &[NodeId],
    ) {
        let is_prerelease =
            |id| self.package_at(id).is_some_and(|package| package.version.is_prerelease());
        let fits = |id| is_prerelease(id) || self.allows(id, declared.range());
        if declared.conditional
            || declared.is_local()
            || locked.iter().copied().any(fits)
            || (!locked.is_empty()
                && self.graph.overrides.iter().any(|pin| pin.package == declared.package))
        {
            return;
        }
        let lockfile = self.graph.file.display();
        let wanted = format!("{} {}", declared.name, declared.range().unwrap_or_default());
        self.graph.warnings.push(format!(
            "{lockfile} is out of date: it lacks {}, which {} declares",
            wanted.trim_end(),
            manifest.display()
        ));
        let reason = UncheckedReason::StaleLockfile { lockfile: self.graph.file.clone() };
        self.graph.unchecked.push(declared.unchecked(manifest, self.ecosystem, reason));
    }
}
