//! `paket.lock`.

use std::path::Path;

use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId, PackagesByName};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) struct Paket;

impl Extractor for Paket {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "paket.lock"
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut graph = GraphBuilder::new(&source.path, Format::named("Paket"), Ecosystem::NuGet);
        let root = graph.project(None, None);
        // Each group is resolved apart from the others.
        for group in source.text.split("\nGROUP ") {
            add_group(&mut graph, source, group)?;
        }
        graph.adopt_orphans(root);
        let graph = graph.finish(Coverage::Complete);
        if graph.packages.is_empty() && graph.unchecked.is_empty() {
            return Ok(vec![Graph {
                coverage: Coverage::Unread(UncheckedReason::NothingListed),
                ..graph
            }]);
        }
        Ok(vec![graph])
    }
}

fn add_group(graph: &mut GraphBuilder, source: &SourceFile, group: &str) -> Result<(), InputError> {
    let mut names = PackagesByName::new(Ecosystem::NuGet);
    let (mut section, mut current, mut edges) = ("", None::<NodeId>, Vec::new());
    for line in group.lines().filter(|line| !line.trim().is_empty()) {
        // `Name (version or range) - settings`
        let entry = line.trim().split(" - ").next().unwrap_or_default();
        let (name, detail) = entry.split_once(" (").unwrap_or((entry, ""));
        match (section, line.len() - line.trim_start().len()) {
            (_, 0) => (section, current) = (entry, None),
            (_, 2) => {}
            ("NUGET", 4) => {
                let error = || source.error_in(line, "this package has no version");
                let version = detail.strip_suffix(')').ok_or_else(error)?;
                let id = graph.package(name, version, source.span_of(version), None);
                names.add(name, id);
                current = Some(id);
            }
            ("NUGET", 6) => edges.extend(current.map(|id| (id, name))),
            ("NUGET", _) => {
                return Err(source.error_in(line, "this line is not indented as Paket writes it"));
            }
            (_, 4) => {
                let reason =
                    if section == "HTTP" { UncheckedReason::Url } else { UncheckedReason::Git };
                graph.unchecked_text(Some(source.span_of(line).line), reason);
            }
            _ => {}
        }
    }
    for (from, name) in edges {
        names.link(graph, from, name, EdgeKind::Normal, None);
    }
    Ok(())
}
