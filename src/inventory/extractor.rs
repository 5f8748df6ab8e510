//! What an ecosystem tells the inventory: how to recognize and read its files.

use std::io;
use std::path::{Path, PathBuf};

use super::manifest::Parser;
use super::{FileTree, Inventory, Manifest, RawFile, ReferenceReader};
use crate::model::{Ecosystem, Graph, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

/// Reads one kind of file.
pub(crate) trait Extractor: Sync {
    /// Whether a file at this path is of this kind.
    fn claims(&self, path: &Path) -> bool;

    /// Whether a file that no extractor claims is of this kind. A search asks this of `.json`,
    /// `.xml` and `.txt` files, with only the first and last few kilobytes.
    fn recognizes(&self, _text: &str) -> bool {
        false
    }

    /// Whether a search skips this file although its name fits: the package manager would not use
    /// it, or it is plainly something else. It is still read if the user names it.
    fn is_skipped_by_search(&self, _path: &Path, _tree: &FileTree) -> bool {
        false
    }

    /// Whether a blank file means "no dependencies" rather than a failed write.
    fn may_be_empty(&self) -> bool {
        false
    }

    /// The file's graph, and those of files that it takes in. A graph for another file is
    /// dropped if that file is read for itself.
    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError>;

    /// For files that refer to each other or to published metadata, what reads them all at once.
    fn resolver(&self) -> Option<&dyn Resolver> {
        None
    }
}

/// An extractor, under the name that `FORMAT:PATH` takes.
pub(crate) struct NamedExtractor {
    pub(crate) name: &'static str,
    pub(crate) extractor: Box<dyn Extractor>,
}

/// Finds copies of other software among a repository's own files. It claims many files by name, and
/// their contents decide.
pub(crate) trait Recognizer: Sync {
    /// Whether a file at this path is worth opening.
    fn claims(&self, path: &Path) -> bool;

    /// Whether it looks for a file of this name beside one that it claims.
    fn consults(&self, _path: &Path) -> bool {
        false
    }

    /// `None` if the file is no copy after all.
    fn recognize(&self, file: &RawFile, tree: &FileTree) -> io::Result<Option<Graph>>;
}

/// Works out the dependency trees of projects that have no lockfile.
pub(crate) trait Resolver: Sync {
    /// The graphs of these manifests, and of those that they take in.
    fn resolve(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory;

    /// Like [`Self::resolve`], but only what the repository's own files declare.
    fn read_declared(&self, tree: &FileTree, manifests: &[PathBuf]) -> Inventory;

    /// The files that make a manifest part of a build without being manifests, as a solution does.
    fn builds_that_list(&self, _tree: &FileTree, _manifest: &Path) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Whether a manifest at this path, below the searched folder, is another project's data. It is
    /// treated like one among tests or examples.
    fn is_resource(&self, _path: &Path) -> bool {
        false
    }

    /// Whether this is a lockfile that it reads with the manifests. That counts wherever it lies.
    fn is_lockfile(&self, _path: &Path) -> bool {
        false
    }
}

/// Works out, from a registry's metadata alone, what a package manager would install today.
pub(crate) trait FreshInstall: Sync {
    /// Whether this is a project that it can resolve. It is asked only of graphs with direct coverage.
    fn claims(&self, declared: &Graph) -> bool;

    /// The graph that takes the place of `declared`, for the same file and with all its exact pins.
    /// A part that cannot be known is an unchecked entry, and leaves the coverage direct. After an
    /// error, `declared` stays.
    fn resolve(&self, tree: &FileTree, declared: &Graph) -> anyhow::Result<Graph>;

    /// The result for each of the projects that it claims, for an installer that shares work among
    /// them, as among the members of a workspace.
    fn resolve_together(&self, tree: &FileTree, all: &[&Graph]) -> Vec<anyhow::Result<Graph>> {
        all.iter().map(|declared| self.resolve(tree, declared)).collect()
    }
}

/// A file that says that a project has dependencies, without saying which versions.
#[derive(Clone, Copy)]
pub(crate) struct ManifestKind {
    /// Whether a file at this path is of this kind.
    pub(crate) claims: fn(&Path) -> bool,
    /// `None` if it cannot be read.
    pub(crate) parser: Option<Parser>,
    /// Fills in what the manifest takes from its workspace.
    pub(crate) inherit: fn(&FileTree, &mut Manifest),
    pub(crate) ecosystem: Option<Ecosystem>,
    /// Lockfiles that cover it from its own folder, or from a workspace's root above.
    pub(crate) lockfiles: &'static [&'static str],
    /// A lockfile that cannot be read. Where it is there, its own problem is the one reported.
    pub(crate) unreadable_lockfile: Option<&'static str>,
    /// Whether a graph that does not name the manifest may still pin what it declares.
    pub(crate) may_be_pinned_by: fn(manifest: &Path, &Graph) -> bool,
    /// Whether a build in a folder above takes the manifest in, as a workspace does its members.
    pub(crate) is_in_build_above: fn(&FileTree, manifest: &Path) -> bool,
    /// What is wrong when no lockfile covers it.
    pub(crate) problem: &'static str,
    /// The command that writes its lockfile, or brings that up to date.
    pub(crate) remedy: &'static str,
}

impl ManifestKind {
    /// The values that a kind has unless it says otherwise.
    pub(crate) const UNREADABLE: Self = Self {
        claims: |_| false,
        parser: None,
        inherit: |_, _| {},
        ecosystem: None,
        lockfiles: &[],
        unreadable_lockfile: None,
        may_be_pinned_by: |_, _| false,
        is_in_build_above: |_, _| false,
        problem: "this kind of file cannot be read",
        remedy: "`syft . -o cyclonedx-json` makes an SBOM that can",
    };

    /// Those of its lockfiles that lie beside a manifest.
    pub(super) fn lockfiles_beside(
        &self,
        tree: &FileTree,
        manifest: &Path,
    ) -> impl Iterator<Item = PathBuf> {
        let beside = self.lockfiles.iter().map(|name| manifest.with_file_name(name));
        beside.filter(|path| tree.is_file(path))
    }
}

/// The files of one ecosystem's builds that are not manifests.
pub(crate) struct BuildInputs {
    pub(crate) ecosystem: Ecosystem,
    pub(crate) claims: fn(&Path) -> bool,
}

/// Every kind of file and folder that the search knows. The first that claims a file takes it.
#[derive(Default)]
pub(crate) struct FileKinds {
    pub(crate) extractors: Vec<NamedExtractor>,
    pub(crate) manifests: Vec<ManifestKind>,
    /// Each is asked about every file that it claims, whatever else reads that file.
    pub(crate) recognizers: Vec<Box<dyn Recognizer>>,
    pub(crate) fresh_installs: Vec<Box<dyn FreshInstall>>,
    pub(crate) reference_readers: Vec<Box<dyn ReferenceReader>>,
    /// Names of other files that extractors open.
    pub(crate) companions: Vec<&'static str>,
    /// Other files that can change what a build without a lockfile installs, such as its properties.
    pub(crate) build_inputs: Vec<BuildInputs>,
    /// Packages that ship with the product, although convention declares them for development.
    pub(crate) shipped: Vec<(Ecosystem, &'static str)>,
    /// Whether a package manager filled a folder. The lockfiles in such a folder are its
    /// packages' own, and install nothing here.
    pub(crate) install_folders: Vec<fn(&Path) -> bool>,
}

impl FileKinds {
    /// Takes an extractor's name, or the usual name of its file.
    pub(super) fn by_name(&self, name: &str) -> Option<&NamedExtractor> {
        let named = self.extractors.iter().find(|named| named.name == name);
        named.or_else(|| self.by_path(Path::new(name)))
    }

    pub(super) fn by_path(&self, path: &Path) -> Option<&NamedExtractor> {
        self.extractors.iter().find(|named| named.extractor.claims(path))
    }

    pub(super) fn by_content(&self, text: &str) -> Option<&NamedExtractor> {
        self.extractors.iter().find(|named| named.extractor.recognizes(text))
    }

    pub(super) fn manifest(&self, path: &Path) -> Option<&ManifestKind> {
        self.manifests.iter().find(|kind| (kind.claims)(path))
    }

    /// Whether a file may name images or Actions, going by its name alone.
    pub(crate) fn may_refer(&self, path: &Path) -> bool {
        self.reference_readers.iter().any(|reader| reader.claims(path))
    }

    /// Whether reading a repository may open a file at this path, going by its name alone.
    pub(crate) fn is_dependency_file(&self, path: &Path) -> bool {
        self.by_path(path).is_some()
            || self.manifest(path).is_some()
            || self.companions.contains(&file_name(path))
    }

    pub(super) fn may_be_copy(&self, path: &Path) -> bool {
        self.recognizers.iter().any(|recognizer| recognizer.claims(path))
    }

    /// Whether the search for copies may look at a file at this path.
    pub(crate) fn is_evidence_of_copy(&self, path: &Path) -> bool {
        self.may_be_copy(path) || self.recognizers.iter().any(|known| known.consults(path))
    }

    /// Whether a change to this file can change what a build of the ecosystem installs.
    pub(crate) fn is_build_input(&self, ecosystem: Ecosystem, path: &Path) -> bool {
        self.manifest(path).is_some_and(|kind| kind.ecosystem == Some(ecosystem))
            || self
                .build_inputs
                .iter()
                .any(|inputs| inputs.ecosystem == ecosystem && (inputs.claims)(path))
    }

    /// Whether a search stays out of this folder: it is version control's or a package manager's.
    pub(super) fn is_installed(&self, folder: &Path) -> bool {
        matches!(file_name(folder), ".git" | ".hg" | ".svn")
            || self.install_folders.iter().any(|is_filled| is_filled(folder))
    }
}

/// Reads one file with an extractor, after the checks that all formats share.
pub(crate) fn read_file(
    tree: &FileTree,
    path: &Path,
    extractor: &dyn Extractor,
) -> Result<Vec<Graph>, InputError> {
    let source = tree.open(path)?.ok_or_else(|| InputError::new(path, "no such file or folder"))?;
    if source.text.trim_start().is_empty() && !extractor.may_be_empty() {
        return Err(source.error("the file is empty"));
    }
    let graphs = extractor.read(&source, tree);
    for graph in graphs.iter().flatten() {
        if let Some(reason @ UncheckedReason::TooManyEntries { .. }) = graph.coverage.reason() {
            return Err(InputError::new(&graph.file, reason));
        }
    }
    // The code page of a file that is not UTF-8 was a guess. It must not have decided anything.
    let is_odd = |graph: &Graph| graph.packages.iter().any(|package| !package.name.is_ascii());
    if !graphs.as_ref().is_ok_and(|graphs| !graphs.iter().any(is_odd))
        && let Some(cause) = tree.encoding_fault(path)
    {
        return Err(match graphs {
            Ok(_) => source.error(cause),
            Err(error) => InputError { cause: format!("{} ({cause})", error.cause), ..error },
        });
    }
    graphs
}
