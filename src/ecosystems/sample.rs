//! The samples in `fixtures/formats`, for tests of what the command line does not show.

use std::path::{Path, PathBuf};

use crate::inventory::{FileTree, Selection};
use crate::model::{Graph, Node};

pub(crate) fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/formats").join(name)
}

pub(crate) fn graph(name: &str, file: &str) -> Graph {
    let tree = FileTree::new(&folder(name));
    let inventory = crate::inventory::read(
        &tree,
        &Selection { paths: vec![file.into()], ..Selection::default() },
        &super::table(None).files,
    );
    assert_eq!(inventory.errors, []);
    inventory.graphs.into_iter().find(|graph| graph.file == Path::new(file)).unwrap()
}

pub(crate) fn edges(graph: &Graph) -> Vec<String> {
    let edges = graph.edges.iter().map(|edge| {
        let from = match edge.from {
            Node::Project(index) => graph.projects[index].name.as_deref().unwrap_or("."),
            Node::Package(index) => &graph.packages[index].name,
        };
        let to = &graph.packages[edge.to];
        let mut line = format!("{from} > {} {} {:?}", to.name, to.version, edge.kind);
        for (word, value) in
            [("", edge.requirement()), ("as ", edge.alias()), ("in ", edge.catalog())]
        {
            line.extend(value.iter().map(|text| format!(" {word}{text}")));
        }
        line
    });
    edges.collect()
}

pub(crate) fn overrides(graph: &Graph) -> Vec<String> {
    graph
        .overrides
        .iter()
        .map(|pin| format!("{} {} {}", pin.keys.join("/"), pin.package, pin.value))
        .collect()
}
