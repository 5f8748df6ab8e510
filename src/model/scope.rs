//! Whether a dependency ships.

use serde::{Deserialize, Serialize};

/// The lower of two scopes is the one that counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Scope {
    Prod,
    /// The files do not say. Counts as production.
    Unknown,
    Dev,
}
