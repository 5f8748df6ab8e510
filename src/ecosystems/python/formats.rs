//! The lockfile formats of the Python package managers.

use crate::model::Format;

pub(super) const PYLOCK: Format = Format { installs_one_version: true, ..Format::named("pylock") };
pub(super) const POETRY: Format = Format { name: "Poetry", ..PYLOCK };
pub(super) const UV: Format = Format { name: "uv", ..PYLOCK };
pub(super) const PDM: Format = Format { name: "PDM", ..PYLOCK };
pub(super) const PIPENV: Format = Format { name: "Pipenv", ..PYLOCK };
pub(super) const CONDA: Format = Format { name: "conda", ..PYLOCK };
/// A project without a lockfile, once it is resolved.
pub(super) const FRESH_INSTALL: Format = Format { name: "pip", ..PYLOCK };
pub(super) const REQUIREMENTS: Format = Format { name: "pip", keeps_unused_pins: true, ..PYLOCK };
