//! The range of its language's versions that a release runs on.

use crate::model::{Ecosystem, Requirement, Version};
use crate::resolve::Release;

/// That range, if it excludes this version of the language.
pub(crate) fn excluding_range(
    release: &Release,
    ecosystem: Ecosystem,
    language: &Version,
) -> Option<String> {
    let range = release.files.as_ref()?.runs_on.as_ref()?;
    (!Requirement::parse(ecosystem, range)?.allows(language)).then(|| range.clone())
}
