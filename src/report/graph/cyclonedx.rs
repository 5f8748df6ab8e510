//! A CycloneDX 1.6 SBOM. It has no time or serial number, so equal inputs give equal bytes.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::project_name;
use crate::inventory::Inventory;
use crate::model::{Node, Package, Scope, purl};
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
        let purls: Vec<_> = graph
            .packages
            .iter()
            .map(|it| purl::encode(it.ecosystem, &it.name, it.version.as_str()))
            .collect();
        for (package, purl) in graph.packages.iter().zip(&purls) {
            let new = Component { package, scope: package.scope, occurrences: Vec::new() };
            let component = packages.entry(purl.clone()).or_insert(new);
            component.scope = component.scope.min(package.scope);
            component
                .occurrences
                .push(json!({ "location": slashed(&graph.file), "line": package.span.line }));
            needs.entry(purl.clone()).or_default();
        }
        for edge in &graph.edges {
            let from = match edge.from {
                Node::Project(_) => ROOT,
                Node::Package(index) => &purls[index],
            };
            needs.entry(from.to_owned()).or_default().insert(purls[edge.to].clone());
        }
    }

    let components = packages.iter().map(|(purl, Component { package, scope, occurrences })| {
        let mut component = json!({ "type": "library", "bom-ref": purl, "name": package.name, "version": package.version, "purl": purl });
        if *scope != Scope::Unknown {
            component["scope"] = json!(if *scope == Scope::Dev { "excluded" } else { "required" });
        }
        component["evidence"] = json!({ "occurrences": occurrences });
        component
    });
    let name = match inventory.graphs.raw.as_slice() {
        [only] if !only.projects.is_empty() => project_name(only, 0),
        _ => "repository".to_owned(),
    };
    let unchecked = inventory.all_unchecked().map(|it| {
        let subject = it.package.as_ref().map(|name| format!("{name} in ")).unwrap_or_default();
        json!({ "name": "kevgraph:unchecked", "value": format!("{subject}{}: {}", slashed(&it.file), it.reason) })
    });
    let unchecked: Vec<_> = unchecked.collect();
    let mut bom = json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": {
            "tools": { "components": [{ "type": "application", "name": "kevgraph", "version": env!("CARGO_PKG_VERSION") }] },
            "component": { "type": "application", "bom-ref": ROOT, "name": name },
        },
        "components": components.collect::<Vec<_>>(),
        "dependencies": needs.iter().map(|(from, to)| json!({ "ref": from, "dependsOn": to })).collect::<Vec<_>>(),
    });
    if !unchecked.is_empty() || !inventory.errors.is_empty() {
        bom["compositions"] = json!([{ "aggregate": "incomplete", "assemblies": [ROOT] }]);
        bom["properties"] = json!(unchecked);
    }
    Ok(escape::json(&bom)?)
}
