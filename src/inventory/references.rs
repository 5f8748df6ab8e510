//! Software that a file refers to by name and version, with no package manager in between: container
//! images and Actions. Such a file is no project, and what it hides is stated and allows a pass.

use std::ops::Range;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tracing::debug;

use super::{FileTree, GraphBuilder, Inventory};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, OptionalKind, Scope, Unchecked, UncheckedReason,
};
use crate::syntax::SourceFile;
use crate::syntax::text::Span;

/// Finds one kind of reference. Several readers may read one file.
pub(crate) trait ReferenceReader: Sync {
    /// What `--skip` calls its references.
    fn kind(&self) -> OptionalKind;

    /// Whether a file at this path is worth opening.
    fn claims(&self, path: &Path) -> bool;

    /// Whether a file that it claims is worth reading whole, going by its start and end.
    fn recognizes(&self, _path: &Path, _sample: &str) -> bool {
        true
    }

    /// `None` if the file is not of this kind after all.
    fn read(&self, source: &SourceFile, tree: &FileTree) -> Option<Vec<Reference>>;
}

/// One place where a file names an image or an Action.
#[derive(Clone, Debug)]
pub(crate) struct Reference {
    pub(crate) ecosystem: Ecosystem,
    pub(crate) name: String,
    /// The error says what hides it.
    pub(crate) version: Result<ReferencedVersion, String>,
    pub(crate) span: Span,
    pub(crate) scope: Scope,
    /// Whether it may be all that the repository depends on, as a product that it deploys is.
    pub(crate) is_deployed_product: bool,
}

/// A tag or a commit, which parses as a version of its ecosystem.
#[derive(Clone, Debug)]
pub(crate) struct ReferencedVersion {
    pub(crate) text: String,
    /// The part of `text` that an upgrade changes. The rest is a variant, such as `-alpine`.
    pub(crate) release: Range<usize>,
    /// Where that part is written. The error says why no program may change it.
    pub(crate) written: Result<WrittenText, &'static str>,
}

/// Some text of a file, and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WrittenText {
    pub(crate) file: PathBuf,
    pub(crate) line: u32,
    /// Its first byte in the decoded file.
    pub(crate) start: usize,
    pub(crate) text: String,
}

impl WrittenText {
    /// `None` unless `part` is a slice of the file's text.
    pub(crate) fn of(source: &SourceFile, part: &str) -> Option<Self> {
        let (start, line) = (source.range_of(part)?.start, source.span_of(part).line);
        Some(Self { file: source.path.clone(), line, start, text: part.to_owned() })
    }
}

/// What the readers make of one file.
pub(super) struct Referrer {
    /// `None` if it refers to nothing.
    graph: Option<Graph>,
    deploys_product: bool,
}

impl Inventory {
    /// Whether the repository has no project of its own, and only sets up a product's image. Any
    /// other image, and any Action, says nothing of what the repository depends on.
    pub(crate) fn depends_only_on_images(&self) -> bool {
        self.deploys_product && self.projects.iter().all(|project| project.is_sample)
    }

    /// Adds what one file refers to. Among tests, examples and docs, that is for development.
    pub(super) fn add_references(&mut self, referrer: Referrer, is_sample: bool) {
        let Some(mut graph) = referrer.graph else { return };
        if is_sample {
            graph.packages.iter_mut().for_each(|package| package.scope = Scope::Dev);
            graph.unchecked.iter_mut().for_each(|entry| entry.scope = Scope::Dev);
        }
        self.deploys_product |= referrer.deploys_product && !is_sample;
        self.graphs.push(graph);
    }
}

/// `None` if no reader knows the file. `sample` is its start and end, if those can be had cheaply.
pub(super) fn read(
    tree: &FileTree,
    readers: &[&dyn ReferenceReader],
    path: &Path,
    sample: Option<&str>,
) -> Option<Referrer> {
    let is_interested = |reader: &&&dyn ReferenceReader| {
        reader.claims(path) && sample.is_none_or(|sample| reader.recognizes(path, sample))
    };
    let readers = readers.iter().filter(is_interested).collect_vec();
    readers.first()?;
    let source = match tree.peek(path) {
        Ok(source) => source?,
        Err(error) => {
            return Some(Referrer {
                graph: Some(unread(path, &error.cause)),
                deploys_product: false,
            });
        }
    };
    let lists = readers.iter().filter_map(|reader| reader.read(&source, tree));
    let references = lists.reduce(|all, more| [all, more].concat())?;
    debug!("{} refers to {} images or Actions", path.display(), references.len());
    if !references.is_empty() {
        tree.note_read(path);
    }
    let deploys_product = references.iter().any(|reference| reference.is_deployed_product);
    let graph = (!references.is_empty()).then(|| graph(path, references));
    Some(Referrer { graph, deploys_product })
}

fn builder(path: &Path) -> GraphBuilder {
    // Each reference sets its own ecosystem.
    let mut builder = GraphBuilder::new(path, Format::REFERENCES, Ecosystem::ALL[0]);
    builder.graph.ecosystem = None;
    builder
}

fn unread(path: &Path, cause: &str) -> Graph {
    let mut builder = builder(path);
    let reason = format!("it may name images or Actions, but cannot be read: {cause}");
    let entry = Unchecked::file(path, None, UncheckedReason::HiddenVersion(reason));
    builder.graph.unchecked.push(entry);
    builder.finish(Coverage::Complete)
}

fn graph(path: &Path, mut references: Vec<Reference>) -> Graph {
    let mut builder = builder(path);
    let project = builder.project(None, None);
    references.sort_by(|a, b| spelling(a).cmp(&spelling(b)).then(a.span.cmp(&b.span)));
    for alike in references.chunk_by(|a, b| spelling(a) == spelling(b)) {
        // Tags that differ in their variant are equal versions, and may differ in what they have.
        builder.forget_packages();
        for Reference { ecosystem, name, version, span, scope, .. } in alike {
            builder.ecosystem = *ecosystem;
            match version {
                Ok(version) => {
                    let package = builder.package(name, &version.text, *span, Some(*scope));
                    let kind = if *scope == Scope::Dev { EdgeKind::Dev } else { EdgeKind::Normal };
                    builder.edge(project, package, kind, None);
                }
                Err(cause) => {
                    let reason = UncheckedReason::HiddenVersion(cause.clone());
                    builder.unchecked(name, None, span.line, Some(*scope), reason);
                }
            }
        }
    }
    // An unknown version is no sign of an old one, so it is not matched against every advisory.
    builder.graph.unchecked.iter_mut().for_each(|entry| entry.is_matched = true);
    builder.finish(Coverage::Complete)
}

fn spelling(reference: &Reference) -> (Ecosystem, &str, Option<&str>) {
    let version = reference.version.as_ref().ok().map(|version| version.text.as_str());
    (reference.ecosystem, &reference.name, version)
}
