//! What every format is read into: packages, who needs them, and where that is written.
//! All paths are relative to the current folder.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::ecosystem::Ecosystem;
use super::format::Format;
use super::version::Version;
use crate::syntax::text::Span;

/// The dependencies that one lockfile (or one Maven module) installs.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) file: PathBuf,
    pub(crate) format: Format,
    /// The version of the file's format as written, such as npm's `3` or pnpm's `9.0`.
    pub(crate) format_version: Option<String>,
    /// The repository's own packages; the first is the root.
    pub(crate) projects: Vec<Project>,
    /// One entry for each distinct name and version.
    pub(crate) packages: Vec<Package>,
    /// Sorted, so by dependant first.
    pub(crate) edges: Vec<Edge>,
    pub(crate) overrides: Vec<Override>,
    pub(crate) unchecked: Vec<Unchecked>,
    pub(crate) warnings: Vec<String>,
}

impl Graph {
    /// The edges that start at a package.
    pub(crate) fn needs_of(&self, package: usize) -> &[Edge] {
        let from = Node::Package(package);
        let edges = &self.edges[self.edges.partition_point(|edge| edge.from < from)..];
        &edges[..edges.iter().take_while(|edge| edge.from == from).count()]
    }
}

/// The root package or a workspace member. Never matched against advisories.
#[derive(Clone, Debug)]
pub(crate) struct Project {
    pub(crate) name: Option<String>,
    /// The file that declares its dependencies, if it exists.
    pub(crate) manifest: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub(crate) struct Package {
    pub(crate) ecosystem: Ecosystem,
    /// The registry's name, never an alias. Normalized for PyPI.
    pub(crate) name: String,
    pub(crate) version: Version,
    pub(crate) scope: Scope,
    /// Whether a project declares it.
    pub(crate) direct: bool,
    /// The version's text in the graph's file. For a transitive Maven dependency, the
    /// declaration that brings it in.
    pub(crate) span: Span,
    /// How many times this version is installed.
    pub(crate) copies: u32,
    /// A copy ships inside another package's archive, where no override reaches it.
    pub(crate) bundled: bool,
    /// What sets the version, when that is not the entry at `span`.
    pub(crate) set_by: Option<Box<Setter>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Scope {
    Prod,
    /// The files do not say. Counts as production.
    Unknown,
    Dev,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Node {
    Project(usize),
    Package(usize),
}

/// One dependant's need for one package.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub(crate) from: Node,
    pub(crate) to: usize,
    pub(crate) kind: EdgeKind,
    /// The declared range, where the files record it, without any `npm:name@` prefix.
    /// For a pnpm or Bun catalog entry, the catalog's range.
    pub(crate) requirement: Option<String>,
    /// The name that the dependant uses, when it is not the package's own.
    pub(crate) alias: Option<String>,
    /// The catalog that holds the range; `default` for a plain `catalog:`.
    pub(crate) catalog: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum EdgeKind {
    Normal,
    Dev,
    Optional,
    Peer,
}

/// A version that the project forces: `overrides`, `resolutions`, a constraint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Override {
    pub(crate) file: PathBuf,
    /// The keys from the top of the file down to the entry, such as `["overrides", "a", "b@1"]`.
    pub(crate) keys: Vec<String>,
    pub(crate) package: String,
    pub(crate) value: String,
}

impl Override {
    /// The range that it forces, without the `npm:name@` of an alias.
    pub(crate) fn range(&self) -> &str {
        self.value
            .rsplit_once('@')
            .map_or(&*self.value, |(_, range)| range)
            .trim_start_matches("npm:")
    }
}

/// The text in the repository that decides a Maven dependency's version.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Setter {
    pub(crate) file: PathBuf,
    pub(crate) span: Span,
    pub(crate) kind: SetterKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SetterKind {
    /// A literal `<version>`, in a dependency or in `dependencyManagement`.
    Version,
    Property(String),
    /// A property of a parent outside the repository; defining it in `file` overrides it. `span`
    /// is that file's `<parent>`.
    InheritedProperty(String),
    /// The literal version of the imported BOM with this name.
    Bom(String),
}

/// A dependency, or a whole file, that could not be matched against advisories.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unchecked {
    pub(crate) file: PathBuf,
    pub(crate) line: Option<u32>,
    pub(crate) ecosystem: Option<Ecosystem>,
    /// `None` when a whole file is unchecked.
    pub(crate) package: Option<String>,
    /// The range that its version is known to lie in, if any.
    pub(crate) requirement: Option<String>,
    pub(crate) scope: Scope,
    pub(crate) reason: String,
    /// The package itself was matched; only its own dependencies are unchecked.
    pub(crate) is_matched: bool,
}

impl Unchecked {
    /// A whole file.
    pub(crate) fn file(file: &Path, ecosystem: Option<Ecosystem>, reason: String) -> Self {
        let (file, scope) = (file.to_owned(), Scope::Unknown);
        Self {
            file,
            line: None,
            ecosystem,
            package: None,
            requirement: None,
            scope,
            reason,
            is_matched: false,
        }
    }
}
