//! conda's `environment.yml`: its pins, matched under their names on PyPI, and its pip part. conda's
//! own solver is not imitated.

pub(crate) mod environment;
pub(crate) mod spec;

use std::path::Path;

use self::environment::{Environment, is_environment};
use super::extract::requirements;
use super::formats::CONDA;
use crate::inventory::{Extractor, FileTree};
use crate::model::{Coverage, Graph, UncheckedReason};
use crate::syntax::text::Span;
use crate::syntax::{InputError, SourceFile};

const NOT_SOLVED: UncheckedReason = UncheckedReason::NoLockfile {
    problem: "the versions that conda and pip would choose are not known",
    remedy: "commit the output of `conda env export`",
};

pub(super) struct Conda;

impl Extractor for Conda {
    fn claims(&self, path: &Path) -> bool {
        is_environment(path)
    }

    /// Many other tools have files of these names.
    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        let Ok(Some(text)) = tree.read(path) else { return false };
        let starts_list =
            |line: &str| line.trim_start_matches(['{', '"', '\'']).starts_with("dependencies");
        !text.lines().any(starts_list)
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let environment = Environment::parse(source)?;
        let (mut top, mut graphs) = requirements::read_with_includes(&environment.pip, tree)?;
        let (graph, root) = top.builder();
        graph.graph.format = CONDA;
        let pinned_by_pip: Vec<_> =
            graph.graph.packages.iter().map(|pin| pin.name.clone()).collect();
        let (mut native_count, mut is_export, mut is_bare) = (0, true, true);
        for (text, whole, spec) in environment.specs() {
            let Some(spec) = spec else {
                graph.unchecked_text(
                    Some(whole.line),
                    UncheckedReason::of_format("conda would refuse this line"),
                );
                is_export = false;
                continue;
            };
            is_export &= spec.build.is_some() && spec.pinned_version().is_some();
            // pip installs its pin over conda's package.
            let is_replaced = spec.pypi_name().is_some_and(|name| pinned_by_pip.contains(&name));
            if spec.is_named("python")
                || (spec.is_named("pip") && spec.version.is_empty())
                || is_replaced
            {
                continue;
            }
            is_bare = false;
            native_count +=
                usize::from(!spec.add_to(graph, root, |part| span_within(text, whole, part)));
        }
        if native_count > 0 {
            let reason = format!(
                "{native_count} of its conda packages are not Python's, and have no advisories"
            );
            graph.unchecked_text(None, UncheckedReason::OfFormat(reason));
        }
        let is_whole = if is_bare { top.is_whole() } else { is_export && top.has_only_pins() };
        graphs.push(top.finish_as(if is_whole {
            Coverage::Complete
        } else {
            Coverage::Direct(NOT_SOLVED)
        }));
        Ok(graphs)
    }
}

/// The place of a slice of a specification's text.
fn span_within(text: &str, whole: Span, part: &str) -> Span {
    let column = whole.column + part.as_ptr().addr().saturating_sub(text.as_ptr().addr()) as u32;
    Span { column, end_column: column + part.len() as u32, ..whole }
}
