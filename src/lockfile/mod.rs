//! Finds a repository's dependency files and reads each into a [`Graph`].

mod graph;

use std::fmt;
use std::path::{Path, PathBuf};

pub(crate) use graph::{
    Edge, EdgeKind, Graph, Node, Override, Package, Project, Scope, Setter, SetterKind, Unchecked,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Format {
    Npm,
    YarnClassic,
    YarnBerry,
    Pnpm,
    Bun,
    Poetry,
    Uv,
    Pylock,
    Pdm,
    Pipenv,
    Requirements,
    Pom,
    MavenTree,
    Gradle,
    Cargo,
    GoMod,
    Bundler,
    Composer,
    NuGet,
    CycloneDx,
    Spdx,
}

/// The files of one repository. Readers get every file through it, so that it can keep them
/// inside the repository and record what was read.
pub(crate) struct Tree {
    current: PathBuf,
}

impl Tree {
    /// Relative paths start at `current`: the current folder, or its twin in a checkout of
    /// another commit.
    pub(crate) fn new(current: &Path) -> Self {
        Self { current: current.to_owned() }
    }

    /// The decoded file, or `None` if there is none.
    pub(crate) fn read(&self, path: &Path) -> Result<Option<String>, InputError> {
        Ok(crate::text::read(&self.current.join(path)).ok())
    }

    /// Every file read so far, sorted.
    pub(crate) fn files_read(&self) -> Vec<PathBuf> {
        todo!()
    }
}

/// Which files to read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// Files and folders as the user gave them. Empty means the current folder.
    pub(crate) paths: Vec<PathBuf>,
    /// Patterns in `.gitignore` syntax, relative to the current folder, that a search leaves out.
    pub(crate) exclude: Vec<String>,
}

/// Everything that a [`Selection`] held, in path order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inventory {
    pub(crate) graphs: Vec<Graph>,
    /// Manifests with no lockfile, and lockfiles of a kind that cannot be read.
    pub(crate) unchecked: Vec<Unchecked>,
    pub(crate) errors: Vec<InputError>,
}

/// A file that could not be read. Displays as one line: `file:line: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct InputError {
    pub(crate) file: PathBuf,
    pub(crate) line: Option<u32>,
    pub(crate) cause: String,
    /// The text of the line at fault.
    pub(crate) excerpt: Option<String>,
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.cause)
    }
}

impl std::error::Error for InputError {}

/// Reads the selected files. One unreadable file does not stop the rest.
pub(crate) fn read(tree: &Tree, selection: &Selection) -> Inventory {
    todo!()
}
