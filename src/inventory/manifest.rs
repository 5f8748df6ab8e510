//! What a project asks for, as opposed to what a lockfile gives it.

use std::path::{Path, PathBuf};

use super::FileTree;
use crate::model::{Ecosystem, EdgeKind, Override, Scope, Unchecked, UncheckedReason};
use crate::syntax::{InputError, SourceFile};

#[derive(Debug, Default)]
pub(crate) struct Manifest {
    pub(crate) path: PathBuf,
    pub(crate) name: Option<String>,
    pub(crate) version: Option<String>,
    pub(crate) dependencies: Vec<DeclaredDependency>,
    pub(crate) overrides: Vec<Override>,
    /// Globs for the folders of its workspace's members. One that starts with `!` excludes.
    pub(crate) members: Vec<String>,
    /// What it declares for its whole workspace: Cargo's `[workspace.dependencies]`, and the
    /// `[patch]` entries that point to a folder.
    pub(crate) workspace_wide: Vec<DeclaredDependency>,
    /// The file is code, such as `setup.py` or a Gradle script, and may declare more than can be
    /// read without running it.
    pub(crate) is_partial: bool,
}

/// One entry of a manifest.
#[derive(Clone, Debug)]
pub(crate) struct DeclaredDependency {
    /// The name that the project uses, which differs from `package` if it is an alias.
    pub(crate) name: String,
    /// The registry's name for it.
    pub(crate) package: String,
    pub(crate) source: DependencySource,
    pub(crate) kind: EdgeKind,
    /// It applies only to some platforms or on request, so a lockfile may rightly lack it.
    pub(crate) conditional: bool,
    pub(crate) line: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum DependencySource {
    /// A release from a registry, within the range if there is one.
    Release(Option<String>),
    /// A folder of the repository, as written.
    Local(String),
    /// Anything else, as written: a git repository, a URL, an archive or a `catalog:` reference.
    Elsewhere(String),
}

pub(crate) type Parser = fn(&SourceFile) -> Result<Manifest, InputError>;

impl Manifest {
    pub(crate) fn new(source: &SourceFile, name: Option<&str>) -> Self {
        Self { path: source.path.clone(), name: name.map(str::to_owned), ..Self::default() }
    }

    /// The manifest that goes with a lockfile. `None` if it is missing, outside the repository or
    /// broken. A broken one is reported through `tree` instead of stopping the read, so that the
    /// lockfile's vulnerabilities are still found.
    pub(crate) fn load(tree: &FileTree, path: &Path, parse: Parser) -> Option<Self> {
        if !tree.contains(path.parent()?) {
            return None;
        }
        tree.tolerate(tree.open(path).and_then(|source| source.as_ref().map(parse).transpose()))?
    }

    /// `keys` lead from the top of the file down to the entry.
    pub(crate) fn add_override(&mut self, keys: &[&str], package: &str, value: &str) {
        self.overrides.push(Override {
            file: self.path.clone(),
            keys: keys.iter().map(|&key| key.to_owned()).collect(),
            package: package.to_owned(),
            value: value.to_owned(),
        });
    }
}

impl DeclaredDependency {
    pub(crate) fn new(name: &str, source: DependencySource, kind: EdgeKind, line: u32) -> Self {
        let conditional = matches!(kind, EdgeKind::Optional | EdgeKind::Peer);
        Self { name: name.to_owned(), package: name.to_owned(), source, kind, conditional, line }
    }

    pub(crate) fn range(&self) -> Option<&str> {
        match &self.source {
            DependencySource::Release(range) => range.as_deref(),
            DependencySource::Local(_) | DependencySource::Elsewhere(_) => None,
        }
    }

    pub(crate) fn is_local(&self) -> bool {
        matches!(self.source, DependencySource::Local(_))
    }

    /// Its entry in the list of what was not checked.
    pub(crate) fn unchecked(
        &self,
        manifest: &Path,
        ecosystem: Ecosystem,
        reason: UncheckedReason,
    ) -> Unchecked {
        Unchecked {
            file: manifest.to_owned(),
            line: Some(self.line),
            ecosystem: Some(ecosystem),
            package: Some(self.package.clone()),
            requirement: self.range().map(str::to_owned),
            scope: if self.kind == EdgeKind::Dev { Scope::Dev } else { Scope::Prod },
            reason,
            is_matched: false,
        }
    }
}
