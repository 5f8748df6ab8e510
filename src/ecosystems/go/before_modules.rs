//! The lockfiles of dep and Glide, which Go's modules replaced.

use std::path::Path;

use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, Format, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

pub(super) const LOCKFILES: [&str; 2] = ["Gopkg.lock", "glide.lock"];

pub(super) struct DepOrGlide;

impl Extractor for DepOrGlide {
    fn claims(&self, path: &Path) -> bool {
        LOCKFILES.contains(&file_name(path))
    }

    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        tree.is_file(&path.with_file_name("go.mod"))
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut graph = GraphBuilder::new(&source.path, Format::named("dep"), Ecosystem::Go);
        if source.text.contains("[solve-meta]") || file_name(&source.path) == "Gopkg.lock" {
            let document = Document::toml(source)?;
            if !document.root().get("solve-meta").exists() {
                return Err(source.cut_short("it has no [solve-meta]"));
            }
            add(&mut graph, document.root().get("projects"), Scope::Unknown)?;
        } else {
            for document in Document::yaml(source)? {
                document.root().require("hash")?;
                add(&mut graph, document.root().get("imports"), Scope::Prod)?;
                add(&mut graph, document.root().get("testImports"), Scope::Dev)?;
            }
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// An entry without a release's tag is at a bare commit, which no advisory's range can place.
fn add(graph: &mut GraphBuilder, entries: Item, scope: Scope) -> Result<(), InputError> {
    for entry in entries.list()? {
        let (name, version) = (entry.require("name")?, entry.get("version"));
        match version.text().filter(|text| text.contains('.')) {
            Some(tag) => {
                let release = tag.trim_start_matches('v');
                graph.package(name, release, version.span_of(release), Some(scope))
            }
            None => {
                let cause = "it is locked to a commit; `go mod init` gives it a version";
                let line = entry.get("name").line();
                graph.unchecked(name, None, line, Some(scope), UncheckedReason::of_format(cause))
            }
        };
    }
    Ok(())
}
