//! The lowest versions that Palantir's `versions.props` allows.

use std::path::PathBuf;

use super::{ModuleId, VersionText};
use crate::ecosystems::jvm::gradle::pattern::fits;

#[derive(Clone, Debug)]
pub(crate) struct LowerBounds {
    pub(crate) file: PathBuf,
    pub(crate) lines: Vec<LowerBound>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LowerBound {
    /// `group:name`. With `*` for any text, the modules that fit are also kept at one version.
    pub(crate) pattern: String,
    pub(crate) version: VersionText,
}

impl LowerBound {
    pub(crate) fn is_for_family(&self) -> bool {
        self.pattern.contains('*')
    }
}

impl LowerBounds {
    /// The line that names the module, or else the longest that fits it.
    pub(crate) fn of(&self, module: &ModuleId) -> Option<&LowerBound> {
        let name = module.to_string();
        let fitting = self.lines.iter().filter(|bound| fits(&bound.pattern, &name));
        fitting.max_by_key(|bound| (!bound.is_for_family(), bound.pattern.len()))
    }
}
