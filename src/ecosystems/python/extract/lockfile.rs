//! What the readers of Python's lockfiles share.

use crate::inventory::{GraphBuilder, NodeId, PackagesByName};
use crate::syntax::{InputError, Item};

/// Whether an entry of PDM or Pipenv comes from version control.
pub(super) fn is_from_vcs(entry: Item) -> bool {
    ["git", "hg", "svn", "bzr"].iter().any(|key| entry.get(key).text().is_some())
}

/// The packages that a `{ name, version }` table refers to. The version is given where the
/// lockfile has several. A reference to nothing is noted as a gap.
pub(super) fn find_referenced(
    graph: &mut GraphBuilder,
    names: &PackagesByName,
    reference: Item,
) -> Result<Vec<NodeId>, InputError> {
    let name = reference.require("name")?;
    let pin = reference.get("version").text().map(|version| format!("=={version}"));
    let found = names.find(graph, name, pin.as_deref());
    if found.is_empty() {
        graph.missing_entry(name, pin.as_deref(), reference.line());
    }
    Ok(found)
}
