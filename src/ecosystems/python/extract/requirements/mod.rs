//! `requirements.txt`, with the files that it includes.

pub(crate) mod contents;
pub(crate) mod file_graph;
pub(crate) mod install;
pub(crate) mod lines;
pub(crate) mod names;

use std::path::Path;

use itertools::Itertools;

use self::file_graph::FileGraph;
use self::install::{Install, Role};
use crate::inventory::{Extractor, FileTree};
use crate::model::Graph;
use crate::syntax::{InputError, SourceFile};

pub(crate) struct Requirements;

impl Extractor for Requirements {
    fn claims(&self, path: &Path) -> bool {
        names::is_list(path)
    }

    fn recognizes(&self, text: &str) -> bool {
        (contents::has_compiler_header(text) && !text.contains("\nlock-version"))
            || contents::is_list_of_pins(text)
    }

    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        let Ok(Some(text)) = tree.read(path) else { return false };
        if !names::is_list(path) {
            !contents::has_compiler_header(&text) && !names::suggests_an_install(path)
        } else if text.trim().is_empty() {
            !names::is_spelled_out(path)
        } else {
            contents::is_something_else(path, &text, tree)
        }
    }

    fn may_be_empty(&self) -> bool {
        true
    }

    /// Each file gets a graph of its own, so that every version is shown where it is written.
    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let (top, mut graphs) = read_with_includes(source, tree)?;
        graphs.push(if source.text.trim().is_empty() {
            top.finish_as(contents::coverage_of_blank(&source.path, tree))
        } else {
            top.finish()
        });
        Ok(graphs)
    }
}

/// The file's own graph, which can still be added to, and those of the files that it includes.
pub(crate) fn read_with_includes<'a>(
    source: &'a SourceFile,
    tree: &FileTree,
) -> Result<(FileGraph<'a>, Vec<Graph>), InputError> {
    let mut install = Install::read(source, tree)?;
    for error in std::mem::take(&mut install.errors) {
        tree.tolerate::<()>(Err(error));
    }
    let mut top = FileGraph::read(source, &install, tree)?;
    let included = install.included.iter().filter(|(_, role)| *role == Role::Requirements);
    let parts =
        included.filter_map(|(file, _)| tree.tolerate(FileGraph::read(file, &install, tree)));
    let mut parts = parts.collect_vec();
    top.apply_constraints(&install, &mut parts);
    Ok((top, parts.into_iter().map(FileGraph::finish).collect()))
}
