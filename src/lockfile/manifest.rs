//! What a project asks for, as opposed to what a lockfile gives it.

use std::path::{Path, PathBuf};

use super::{EdgeKind, InputError, Override, Scope, Source, Tree, Unchecked};
use crate::ecosystem::Ecosystem;

#[derive(Debug, Default)]
pub(super) struct Manifest {
    pub(super) path: PathBuf,
    pub(super) name: Option<String>,
    pub(super) dependencies: Vec<Declared>,
    pub(super) overrides: Vec<Override>,
    /// Patterns for the folders of its workspace's members.
    pub(super) members: Vec<String>,
    /// What its workspace's members may inherit.
    pub(super) shared: Vec<Declared>,
    /// It is a program, and may declare more than could be read.
    pub(super) partial: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Declared {
    /// The name that the project uses.
    pub(super) name: String,
    /// The registry's name for it.
    pub(super) package: String,
    pub(super) wanted: Wanted,
    pub(super) kind: EdgeKind,
    /// It applies only to some platforms or on request, so a lockfile may rightly lack it.
    pub(super) conditional: bool,
    pub(super) line: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    /// A release from a registry, within the range if there is one.
    Release(Option<String>),
    /// A folder of the repository, as written.
    Local(String),
    /// A git repository, a URL or an archive, as written.
    Elsewhere(String),
}

pub(super) type Parser = fn(&Source) -> Result<Manifest, InputError>;

impl Manifest {
    pub(super) fn new(source: &Source, name: Option<&str>) -> Self {
        Self { path: source.path.clone(), name: name.map(str::to_owned), ..Self::default() }
    }

    /// The manifest that goes with a lockfile. If it is broken, that is reported and the
    /// lockfile is still read, since a failing finding outranks an unreadable input.
    pub(super) fn load(tree: &Tree, path: &Path, parse: Parser) -> Option<Self> {
        if !tree.contains(path.parent()?) {
            return None;
        }
        tree.tolerate(tree.open(path).and_then(|source| source.as_ref().map(parse).transpose()))?
    }

    pub(super) fn add_override(&mut self, keys: &[&str], package: &str, value: &str) {
        self.overrides.push(Override {
            file: self.path.clone(),
            keys: keys.iter().map(|&it| it.to_owned()).collect(),
            package: package.to_owned(),
            value: value.to_owned(),
        });
    }
}

impl Declared {
    pub(super) fn new(name: &str, wanted: Wanted, kind: EdgeKind, line: u32) -> Self {
        let conditional = matches!(kind, EdgeKind::Optional | EdgeKind::Peer);
        Self { name: name.to_owned(), package: name.to_owned(), wanted, kind, conditional, line }
    }

    pub(super) fn range(&self) -> Option<&str> {
        match &self.wanted {
            Wanted::Release(range) => range.as_deref(),
            Wanted::Local(_) | Wanted::Elsewhere(_) => None,
        }
    }

    pub(super) fn is_local(&self) -> bool {
        matches!(self.wanted, Wanted::Local(_))
    }

    pub(super) fn unchecked(
        &self,
        manifest: &Path,
        ecosystem: Ecosystem,
        reason: String,
    ) -> Unchecked {
        Unchecked {
            file: manifest.to_owned(),
            line: Some(self.line),
            ecosystem: Some(ecosystem),
            package: Some(self.package.clone()),
            requirement: self.range().map(str::to_owned),
            scope: if self.kind == EdgeKind::Dev { Scope::Dev } else { Scope::Prod },
            reason,
        }
    }
}
