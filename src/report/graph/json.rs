//! Packages in one list, and edges as pairs of positions in it.

use serde::Serialize;
use serde_json::{Value, json};
use typed_index_collections::TiVec;

use crate::inventory::Inventory;
use crate::model::{Ecosystem, Node, PackageId, Scope, Version};
use crate::report::escape;
use crate::system::paths::slashed;

#[derive(Serialize)]
struct Listing<'a> {
    schema: u32,
    packages: Vec<Package<'a>>,
    edges: Vec<[usize; 2]>,
    unchecked: Vec<Value>,
    errors: Vec<Value>,
}

#[derive(Serialize)]
struct Package<'a> {
    file: String,
    line: u32,
    ecosystem: Ecosystem,
    name: &'a str,
    version: &'a Version,
    scope: Scope,
    direct: bool,
}

pub(crate) fn render(inventory: &Inventory) -> anyhow::Result<String> {
    let (mut packages, mut edges) = (Vec::new(), Vec::new());
    for graph in &inventory.graphs {
        // Each package's position in the one list.
        let positions: TiVec<PackageId, usize> =
            (packages.len()..).take(graph.packages.len()).collect();
        packages.extend(graph.packages.iter().map(|package| Package {
            file: slashed(&graph.file),
            line: package.span.line,
            ecosystem: package.ecosystem,
            name: &package.name,
            version: &package.version,
            scope: package.scope,
            direct: package.direct,
        }));
        edges.extend(graph.edges.iter().filter_map(|edge| match edge.from {
            Node::Package(from) => Some([positions[from], positions[edge.to]]),
            Node::Project(_) => None,
        }));
    }
    edges.sort_unstable();
    edges.dedup();
    let unchecked = inventory.all_unchecked().map(|entry| {
        json!({
            "file": slashed(&entry.file),
            "line": entry.line,
            "package": entry.package,
            "requirement": entry.requirement,
            "reason": entry.reason.to_string(),
        })
    });
    let errors = inventory.errors.iter().map(|error| {
        let file = slashed(&error.file);
        json!({ "file": file, "line": error.line, "cause": error.cause })
    });
    let (unchecked, errors) = (unchecked.collect(), errors.collect());
    Ok(escape::json(&Listing { schema: 1, packages, edges, unchecked, errors })?)
}
