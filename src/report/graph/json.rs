//! Packages in one list, and edges as pairs of places in it.

use serde::Serialize;

use crate::inventory::Inventory;
use crate::model::{Ecosystem, Node, Scope, Version};
use crate::report::escape;
use crate::system::paths::slashed;

#[derive(Serialize)]
struct Listing<'a> {
    schema: u32,
    packages: Vec<Package<'a>>,
    edges: Vec<[usize; 2]>,
    unchecked: Vec<Unchecked<'a>>,
    errors: Vec<Unreadable<'a>>,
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

#[derive(Serialize)]
struct Unchecked<'a> {
    file: String,
    line: Option<u32>,
    package: Option<&'a str>,
    requirement: Option<&'a str>,
    reason: String,
}

#[derive(Serialize)]
struct Unreadable<'a> {
    file: String,
    line: Option<u32>,
    cause: &'a str,
}

pub(crate) fn render(inventory: &Inventory) -> anyhow::Result<String> {
    let (mut packages, mut edges) = (Vec::new(), Vec::new());
    for graph in &inventory.graphs {
        let first = packages.len();
        packages.extend(graph.packages.iter().map(|it| Package {
            file: slashed(&graph.file),
            line: it.span.line,
            ecosystem: it.ecosystem,
            name: &it.name,
            version: &it.version,
            scope: it.scope,
            direct: it.direct,
        }));
        edges.extend(graph.edges.iter().filter_map(|edge| match edge.from {
            Node::Package(from) => Some([first + from, first + edge.to]),
            Node::Project(_) => None,
        }));
    }
    edges.sort_unstable();
    edges.dedup();
    let unchecked = inventory.all_unchecked().map(|it| Unchecked {
        file: slashed(&it.file),
        line: it.line,
        package: it.package.as_deref(),
        requirement: it.requirement.as_deref(),
        reason: it.reason.to_string(),
    });
    let errors = inventory.errors.iter().map(|it| Unreadable {
        file: slashed(&it.file),
        line: it.line,
        cause: &it.cause,
    });
    let listing = Listing {
        schema: 1,
        packages,
        edges,
        unchecked: unchecked.collect(),
        errors: errors.collect(),
    };
    Ok(escape::json(&listing)?)
}
