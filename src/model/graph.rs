//! What every format is read into: packages, who needs them, and where that is written.
//! All paths are relative to the current folder.

use std::path::PathBuf;
use std::sync::Arc;

use typed_index_collections::TiVec;

use super::{
    Coverage, Ecosystem, Format, PackageId, ProjectId, Scope, Unchecked, Version,
    is_same_release_line,
};
use crate::syntax::text::Span;

/// The dependencies that one lockfile (or one Maven module) installs.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) file: PathBuf,
    pub(crate) format: Format,
    /// That of its packages. `None` for an SBOM, which may hold any.
    pub(crate) ecosystem: Option<Ecosystem>,
    pub(crate) coverage: Coverage,
    /// Its versions were worked out from a registry's metadata, and are not written in a lockfile.
    pub(crate) is_resolved: bool,
    /// The version of the file's format as written, such as npm's `3` or pnpm's `9.0`.
    pub(crate) format_version: Option<String>,
    /// The release of the platform that the project is built for, such as `17` for Java, where
    /// reading the files has shown it.
    pub(crate) platform: Option<String>,
    /// The repository's own packages; the first is the root.
    pub(crate) projects: TiVec<ProjectId, Project>,
    /// One entry for each distinct name and version.
    pub(crate) packages: TiVec<PackageId, Package>,
    /// Sorted, so by dependant first.
    pub(crate) edges: Vec<Edge>,
    pub(crate) overrides: Vec<Override>,
    pub(crate) shared_libraries: Vec<SharedLibrary>,
    pub(crate) unchecked: Vec<Unchecked>,
    pub(crate) warnings: Vec<String>,
}

impl Graph {
    /// Whether a CVE is in a library that this build of a package does not bundle.
    pub(crate) fn links_to_library_of(&self, package: &str, cve: &str) -> bool {
        let mut libraries = self.shared_libraries.iter();
        libraries.any(|library| library.package == package && library.cves.contains(&cve))
    }

    /// The edges that start at a package.
    pub(crate) fn edges_from(&self, package: PackageId) -> &[Edge] {
        let from = Node::Package(package);
        let edges = &self.edges[self.edges.partition_point(|edge| edge.from < from)..];
        &edges[..edges.iter().take_while(|edge| edge.from == from).count()]
    }
}

/// A package that is built to use the system's copy of libraries which the registry's build bundles.
/// That copy may well be newer, so their KEV entries are only "possibly KEV" here.
#[derive(Clone, Debug)]
pub(crate) struct SharedLibrary {
    pub(crate) package: String,
    pub(crate) cves: &'static [&'static str],
}

/// The root package or a workspace member. Never matched against advisories.
#[derive(Clone, Debug)]
pub(crate) struct Project {
    pub(crate) name: Option<String>,
    /// Its own version, as written, where the files state one.
    pub(crate) version: Option<String>,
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
    /// It ships with the product even when it is declared for development, as Electron does.
    pub(crate) ships: bool,
    /// Nothing in the repository pins this version: it is what a fresh install takes today.
    pub(crate) floats: bool,
    /// What sets the version, when that is not the entry at `span`.
    pub(crate) version_source: Option<Box<VersionSource>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Node {
    Project(ProjectId),
    Package(PackageId),
}

/// One dependant's dependency on one package.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub(crate) from: Node,
    pub(crate) to: PackageId,
    pub(crate) kind: EdgeKind,
    /// Shared, since a monorepo has a million edges and few distinct ranges.
    pub(crate) specifier: Option<Arc<Specifier>>,
}

impl Edge {
    pub(crate) fn requirement(&self) -> Option<&str> {
        self.specifier.as_ref()?.requirement.as_deref()
    }

    pub(crate) fn alias(&self) -> Option<&str> {
        self.specifier.as_ref()?.alias.as_deref()
    }

    pub(crate) fn catalog(&self) -> Option<&str> {
        self.specifier.as_ref()?.catalog.as_deref()
    }
}

/// How a dependant asks for a package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Specifier {
    /// The declared range, where the files record it, without any `npm:name@` prefix.
    /// For a pnpm or Bun catalog entry, the catalog's range.
    pub(crate) requirement: Option<Arc<str>>,
    /// The name that the dependant uses, when it is not the package's own.
    pub(crate) alias: Option<Box<str>>,
    /// The catalog that holds the range; `default` for a plain `catalog:`.
    pub(crate) catalog: Option<Box<str>>,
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
pub(crate) struct VersionSource {
    pub(crate) file: PathBuf,
    pub(crate) span: Span,
    pub(crate) kind: VersionSourceKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VersionSourceKind {
    /// A literal `<version>`, in a dependency or in `dependencyManagement`.
    Version,
    Property(String),
    /// A property of a parent outside the repository; defining it in `file` overrides it. `span`
    /// is that file's `<parent>`.
    InheritedProperty(String),
    /// The literal version of the imported BOM with this name.
    Bom(String),
}

impl Package {
    /// Whether a version is on the installed release line, so that moving to it is not breaking.
    pub(crate) fn stays_on_line(&self, to: &Version) -> bool {
        is_same_release_line(self.ecosystem, &self.name, &self.version, to)
    }

    /// Whether `--omit` leaves it out.
    pub(crate) fn is_omitted(&self, omit: &[Scope]) -> bool {
        !self.ships && omit.contains(&self.scope)
    }
}
