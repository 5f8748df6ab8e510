//! GraphML, for Gephi, yEd and NetworkX. Projects are nodes too.

use std::fmt::Write;

use super::project_name;
use crate::inventory::Inventory;
use crate::model::{EdgeKind, Node, Scope};
use crate::system::paths::slashed;

/// Each attribute's name, what it is for, and its type.
const KEYS: [(&str, &str, &str); 10] = [
    ("type", "node", "string"),
    ("name", "node", "string"),
    ("version", "node", "string"),
    ("ecosystem", "node", "string"),
    ("scope", "node", "string"),
    ("direct", "node", "boolean"),
    ("file", "node", "string"),
    ("line", "node", "int"),
    ("kind", "edge", "string"),
    ("requirement", "edge", "string"),
];

pub(crate) fn render(inventory: &Inventory) -> anyhow::Result<String> {
    let mut out = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
    for (name, target, kind) in KEYS {
        writeln!(
            out,
            r#"  <key id="{name}" for="{target}" attr.name="{name}" attr.type="{kind}"/>"#
        )?;
    }
    writeln!(out, r#"  <graph id="dependencies" edgedefault="directed">"#)?;
    for (number, graph) in inventory.graphs.iter().enumerate() {
        let file = slashed(&graph.file);
        for index in 0..graph.projects.len() {
            let data = data(&[
                ("type", "project"),
                ("name", &project_name(graph, index)),
                ("file", &file),
            ]);
            writeln!(
                out,
                r#"    <node id="{}">{data}</node>"#,
                node_id(number, Node::Project(index))
            )?;
        }
        for (index, package) in graph.packages.iter().enumerate() {
            let data = data(&[
                ("type", "package"),
                ("name", &package.name),
                ("version", package.version.as_str()),
                ("ecosystem", package.ecosystem.osv_name()),
                ("scope", scope_name(package.scope)),
                ("direct", &package.direct.to_string()),
                ("file", &file),
                ("line", &package.span.line.to_string()),
            ]);
            writeln!(
                out,
                r#"    <node id="{}">{data}</node>"#,
                node_id(number, Node::Package(index))
            )?;
        }
        for edge in &graph.edges {
            let kind = match edge.kind {
                EdgeKind::Normal => "normal",
                EdgeKind::Dev => "dev",
                EdgeKind::Optional => "optional",
                EdgeKind::Peer => "peer",
            };
            let data = data(&[
                ("kind", kind),
                ("requirement", edge.requirement.as_deref().unwrap_or_default()),
            ]);
            let (from, to) = (node_id(number, edge.from), node_id(number, Node::Package(edge.to)));
            writeln!(out, r#"    <edge source="{from}" target="{to}">{data}</edge>"#)?;
        }
    }
    Ok(out + "  </graph>\n</graphml>\n")
}

fn data(values: &[(&str, &str)]) -> String {
    let element = |&(key, value): &(&str, &str)| {
        // XML cannot hold these even when escaped.
        let value = value.replace(
            |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}'),
            "\u{fffd}",
        );
        format!(r#"<data key="{key}">{}</data>"#, quick_xml::escape::partial_escape(value))
    };
    values.iter().filter(|it| !it.1.is_empty()).map(element).collect()
}

/// An id that is unique among the nodes of all graphs.
fn node_id(graph: usize, node: Node) -> String {
    match node {
        Node::Project(index) => format!("f{graph}-project{index}"),
        Node::Package(index) => format!("f{graph}-package{index}"),
    }
}

fn scope_name(scope: Scope) -> &'static str {
    match scope {
        Scope::Prod => "prod",
        Scope::Unknown => "unknown",
        Scope::Dev => "dev",
    }
}
