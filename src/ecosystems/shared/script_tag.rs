//! A page's script tags load npm packages, so their plans ask the npm registry.

use crate::model::Format;

pub(crate) const SCRIPT_TAG: Format =
    Format { is_editable_copy: true, ..Format::copy("script tag") };
