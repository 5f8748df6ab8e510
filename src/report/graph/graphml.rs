//! GraphML, for Gephi, yEd and NetworkX. Projects are nodes too.

use std::fmt::Write;

use super::project::project_name;
use crate::inventory::Inventory;
use crate::model::{EdgeKind, GraphId, Node, Scope};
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
        let attribute = format!(r#"attr.name="{name}" attr.type="{kind}""#);
        writeln!(out, r#"  <key id="{name}" for="{target}" {attribute}/>"#)?;
    }
    writeln!(out, r#"  <graph id="dependencies" edgedefault="directed">"#)?;
    for (graph_id, graph) in inventory.graphs.iter_enumerated() {
        let file = slashed(&graph.file);
        let node_id = |node| node_id(graph_id, node);
        for (id, project) in graph.projects.iter_enumerated() {
            let name = project_name(graph, project);
            let data = data(&[("type", "project"), ("name", &name), ("file", &file)]);
            writeln!(out, r#"    <node id="{}">{data}</node>"#, node_id(Node::Project(id)))?;
        }
        for (id, package) in graph.packages.iter_enumerated() {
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
            writeln!(out, r#"    <node id="{}">{data}</node>"#, node_id(Node::Package(id)))?;
        }
        for edge in &graph.edges {
            let kind = match edge.kind {
                EdgeKind::Normal => "normal",
                EdgeKind::Dev => "dev",
                EdgeKind::Optional => "optional",
                EdgeKind::Peer => "peer",
            };
            let requirement = edge.requirement().unwrap_or_default();
            let data = data(&[("kind", kind), ("requirement", requirement)]);
            let (from, to) = (node_id(edge.from), node_id(Node::Package(edge.to)));
            writeln!(out, r#"    <edge source="{from}" target="{to}">{data}</edge>"#)?;
        }
    }
    Ok(out + "  </graph>\n</graphml>\n")
}

fn data(values: &[(&str, &str)]) -> String {
    let element = |&(key, value): &(&str, &str)| {
        // XML cannot hold these even when escaped.
        let is_invalid = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let value = value.replace(is_invalid, "\u{fffd}");
        format!(r#"<data key="{key}">{}</data>"#, quick_xml::escape::partial_escape(value))
    };
    values.iter().filter(|(_, value)| !value.is_empty()).map(element).collect()
}

fn node_id(graph: GraphId, node: Node) -> String {
    match node {
        Node::Project(id) => format!("f{}-project{}", usize::from(graph), usize::from(id)),
        Node::Package(id) => format!("f{}-package{}", usize::from(graph), usize::from(id)),
    }
}

fn scope_name(scope: Scope) -> &'static str {
    match scope {
        Scope::Prod => "prod",
        Scope::Unknown => "unknown",
        Scope::Dev => "dev",
    }
}
