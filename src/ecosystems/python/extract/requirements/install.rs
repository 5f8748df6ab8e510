//! The files that one `pip install -r` reads, and the pins and constraints that they share.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::lines::{Line, MAX_ENTRIES, Statement, logical_lines, too_many_entries};
use crate::ecosystems::python::pep508::{self, Requirement};
use crate::inventory::FileTree;
use crate::model::{Override, UncheckedReason, VersionSource, VersionSourceKind};
use crate::syntax::{InputError, SourceFile};

pub(crate) fn pinned_by_constraint() -> UncheckedReason {
    UncheckedReason::of_format("a constraint pins it, so it is installed if anything needs it")
}

/// What pip does with the entries of a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Requirements,
    /// They limit the versions of what else is installed, and add nothing.
    Constraints,
}

#[derive(Default)]
pub(crate) struct Install {
    /// The files that the first one names, directly or not.
    pub(crate) included: Vec<(SourceFile, Role)>,
    /// The names that some requirement asks for.
    pub(super) required: HashSet<String>,
    /// Those that some requirement pins on every platform.
    pub(super) pinned: HashSet<String>,
    /// The versions that constraints pin.
    pub(super) constraint_pins: BTreeMap<String, Vec<(String, VersionSource)>>,
    /// The ranges that constraints set on every platform.
    constraint_ranges: BTreeMap<String, Vec<String>>,
    pub(super) overrides: Vec<Override>,
    /// The files that are named and cannot be read.
    pub(crate) errors: Vec<InputError>,
    /// The files opened so far.
    seen: HashSet<(PathBuf, Role)>,
    entry_count: usize,
}

impl Install {
    pub(crate) fn read(source: &SourceFile, tree: &FileTree) -> Result<Self, InputError> {
        let mut install = Self::default();
        install.seen.insert((tree.identity(&source.path), Role::Requirements));
        let mut pending = install.scan(source, Role::Requirements, tree)?;
        while let Some((file, role)) = pending.pop() {
            pending.extend(install.scan(&file, role, tree)?);
            install.included.push((file, role));
        }
        Ok(install)
    }

    /// A requirement's range, narrowed by the constraints on its package.
    pub(super) fn narrow(&self, package: &str, range: Option<&str>) -> Option<String> {
        let constraints = self.constraint_ranges.get(package).into_iter().flatten().take(8);
        let ranges = range.into_iter().chain(constraints.map(String::as_str));
        let joined = ranges.filter(|range| !range.is_empty() && !range.contains('$')).join(",");
        Some(joined).filter(|joined| !joined.is_empty())
    }

    /// Notes a file's pins, and opens the files that it names.
    fn scan(
        &mut self,
        source: &SourceFile,
        role: Role,
        tree: &FileTree,
    ) -> Result<Vec<(SourceFile, Role)>, InputError> {
        let lines = logical_lines(source)?;
        self.entry_count += lines.len();
        if self.entry_count > MAX_ENTRIES {
            return Err(too_many_entries(source));
        }
        let mut named = Vec::new();
        for line in &lines {
            let (written, role) = match (line.statement(), role) {
                (Statement::Include(path), _) => (path, Role::Requirements),
                (Statement::Constraints(path), _) => (path, Role::Constraints),
                (Statement::Requirement(constraint), Role::Constraints) => {
                    self.constrain(source, line, &constraint);
                    continue;
                }
                (Statement::Requirement(requirement), Role::Requirements) => {
                    self.require(&requirement);
                    continue;
                }
                _ => continue,
            };
            let path = source.sibling(written.replace('\\', "/"));
            if written.contains("://") || !self.seen.insert((tree.identity(&path), role)) {
                continue;
            }
            let refuse = |cause| {
                source.error_in(line.parts[0], format!("it includes {written}, which {cause}"))
            };
            match open(tree, &path, role, refuse) {
                Ok(file) => named.extend(file.map(|file| (file, role))),
                Err(error) => self.errors.push(error),
            }
        }
        Ok(named)
    }

    fn require(&mut self, requirement: &Requirement) {
        if pep508::pinned_version(requirement.range).is_some() && requirement.marker.is_none() {
            self.pinned.insert(requirement.package());
        }
        self.required.insert(requirement.package());
    }

    fn constrain(&mut self, source: &SourceFile, line: &Line, constraint: &Requirement) {
        let (package, file) = (constraint.package(), source.path.clone());
        let range = constraint.range.to_owned();
        if let Some(version) = pep508::pinned_version(&range) {
            let (span, kind) = (line.version_span(source, version), VersionSourceKind::Version);
            let set_by = VersionSource { file: file.clone(), span, kind };
            let pins = self.constraint_pins.entry(package.clone()).or_default();
            pins.push((version.to_owned(), set_by));
        } else if constraint.marker.is_none() {
            self.constraint_ranges.entry(package.clone()).or_default().push(range.clone());
        }
        self.overrides.push(Override { file, keys: vec![package.clone()], package, value: range });
    }
}

fn open(
    tree: &FileTree,
    path: &Path,
    role: Role,
    refuse: impl Fn(&'static str) -> InputError,
) -> Result<Option<SourceFile>, InputError> {
    if !tree.contains(path) {
        return Err(refuse("is outside the repository"));
    }
    match tree.open(path)? {
        // Builds often write their constraints first, so a missing file is only listed.
        None if role == Role::Requirements => Err(refuse("does not exist")),
        opened => Ok(opened),
    }
}
