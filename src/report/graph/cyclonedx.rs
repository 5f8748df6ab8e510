//! A CycloneDX 1.6 SBOM. It has no time or serial number, so equal inputs give equal bytes.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde_json::{Value, json};
use typed_index_collections::TiVec;

use super::project::project_name;
use crate::inventory::Inventory;
use crate::model::{Node, Package, PackageId, Scope, purl};
use crate::report::escape;
use crate::system::paths::slashed;

/// One package version, wherever it is installed.
struct Component<'a> {
    package: &'a Package,
    scope: Scope,
    occurrences: Vec<Value>,
}

pub(crate) fn render(inventory: &Inventory) -> anyhow::Result<String> {
    const ROOT: &str = "root";
    let mut packages = BTreeMap::<String, Component>::new();
    let mut needs = BTreeMap::from([(ROOT.to_owned(), BTreeSet::new())]);
    for graph in &inventory.graphs {
        let encode = |Package { ecosystem, name, version, .. }: &Package| {
            purl::encode(*ecosystem, name, version.as_str())
        };
        let purls: TiVec<PackageId, _> = graph.packages.iter().map(encode).collect();
        for (package, purl) in graph.packages.iter().zip(&purls) {
            let new = Component { package, scope: package.scope, occurrences: Vec::new() };
            let component = packages.entry(purl.clone()).or_insert(new);
            component.scope = component.scope.min(package.scope);
            let occurrence = json!({ "location": slashed(&graph.file), "line": package.span.line });
            component.occurrences.push(occurrence);
            needs.entry(purl.clone()).or_default();
        }
        for edge in &graph.edges {
            let from = match edge.from {
                Node::Project(_) => ROOT,
                Node::Package(id) => &purls[id],
            };
            needs.entry(from.to_owned()).or_default().insert(purls[edge.to].clone());
        }
    }

    let components = packages.iter().map(|(purl, Component { package, scope, occurrences })| {
        let Package { name, version, .. } = package;
        let mut component = json!({
            "type": "library", "bom-ref": purl, "name": name, "version": version, "purl": purl,
        });
        if *scope != Scope::Unknown {
            component["scope"] = json!(if *scope == Scope::Dev { "excluded" } else { "required" });
        }
        component["evidence"] = json!({ "occurrences": occurrences });
        component
    });
    let name = match inventory.graphs.raw.as_slice() {
        [only] if let Some(project) = only.projects.first() => project_name(only, project),
        _ => "repository".to_owned(),
    };
    let unchecked = inventory.all_unchecked().map(|entry| {
        let package = entry.package.as_ref().map(|name| format!("{name} in ")).unwrap_or_default();
        let value = format!("{package}{}: {}", slashed(&entry.file), entry.reason);
        json!({ "name": "kevgraph:unchecked", "value": value })
    });
    let unchecked = unchecked.collect_vec();
    let version = env!("CARGO_PKG_VERSION");
    let tool = json!({ "type": "application", "name": "kevgraph", "version": version });
    let dependencies = needs.iter().map(|(from, to)| json!({ "ref": from, "dependsOn": to }));
    let mut bom = json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": {
            "tools": { "components": [tool] },
            "component": { "type": "application", "bom-ref": ROOT, "name": name },
        },
        "components": components.collect_vec(),
        "dependencies": dependencies.collect_vec(),
    });
    if !unchecked.is_empty() || !inventory.errors.is_empty() {
        bom["compositions"] = json!([{ "aggregate": "incomplete", "assemblies": [ROOT] }]);
        bom["properties"] = json!(unchecked);
    }
    Ok(escape::json(&bom)?)
}
