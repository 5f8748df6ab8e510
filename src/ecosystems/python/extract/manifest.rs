//! Any of Python's manifests, by its name.

use super::{pipenv, pyproject, setup};
use crate::ecosystems::python::declaration::Declarations;
use crate::inventory::Manifest;
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

/// `None` for a file of another name.
pub(in crate::ecosystems::python) fn declarations(
    source: &SourceFile,
) -> Option<Result<Declarations, InputError>> {
    Some(match file_name(&source.path) {
        "pyproject.toml" => pyproject::declarations(source),
        "Pipfile" => pipenv::declarations(source),
        "setup.py" => setup::script(source),
        "setup.cfg" => Ok(setup::config(source)),
        _ => return None,
    })
}

pub(crate) fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    let declared = declarations(source).ok_or_else(|| source.error("it is no Python manifest"))?;
    declared.map(Declarations::into_manifest)
}
