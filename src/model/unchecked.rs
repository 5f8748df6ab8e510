//! What could not be matched against advisories, and why.

use std::path::{Path, PathBuf};

use super::{Ecosystem, Scope};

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
    pub(crate) reason: UncheckedReason,
    /// The package itself was matched; only its own dependencies are unchecked.
    pub(crate) is_matched: bool,
}

impl Unchecked {
    /// A whole file.
    pub(crate) fn file(file: &Path, ecosystem: Option<Ecosystem>, reason: UncheckedReason) -> Self {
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

/// No message quotes an address, which may hold a credential.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum UncheckedReason {
    #[error("it comes from a git repository, not a registry")]
    Git,
    #[error("it comes from a URL, not a registry")]
    Url,
    #[error("it comes from a local archive, not a registry")]
    Archive,
    #[error("it is not pinned to one version")]
    NotPinned,
    #[error("no version is recorded")]
    NoVersion,
    #[error("`{version}` is not a version that {ecosystem} can order")]
    InvalidVersion { version: String, ecosystem: Ecosystem },
    #[error("the lockfile needs it but has no entry for it")]
    MissingEntry,
    #[error("declared, but {} is out of date and lacks it", lockfile.display())]
    StaleLockfile { lockfile: PathBuf },
    #[error("declared, but not locked")]
    NotLocked,
    #[error("its lockfile is ignored by git; commit {lockfile}, or name it on the command line")]
    IgnoredLockfile { lockfile: &'static str },
    /// No lockfile covers a manifest. Its ecosystem words both parts.
    #[error("{problem}; {remedy}")]
    NoLockfile { problem: &'static str, remedy: &'static str },
    /// A project has no lockfile, and its tree could not be worked out in its place.
    #[error("{problem} (not resolved: {cause})")]
    ResolutionFailed { problem: Box<Self>, cause: String },
    /// A lockfile lacks what its manifest declares.
    #[error("it is out of date with {}; {remedy}", manifest.display())]
    BehindManifest { manifest: PathBuf, remedy: &'static str },
    /// Some of a tree could not be resolved. Each part that is missing has an entry of its own.
    #[error("its dependency tree is not wholly known; {remedy}")]
    UnresolvedTree { remedy: &'static str },
    #[error(
        "it is not resolved, because it lies among tests, examples or docs; name it to check it"
    )]
    NotResolved,
    /// A file that may be empty by mistake, as after a failed `pip freeze`.
    #[error("it lists no package that can be checked; if that is right, pass --allow-empty")]
    NothingListed,
    #[error("it cannot be read: {cause}")]
    Unreadable { cause: String },
    #[error("it has more than the limit of {limit} entries")]
    TooManyEntries { limit: usize },
    #[error("this submodule is not checked out; run `git submodule update --init --recursive`")]
    MissingSubmodule,
    #[error("this sparse checkout lacks it; run `git sparse-checkout disable`")]
    NotCheckedOut,
    #[error(
        "git tracks dependency files here, but it looks like a folder of installed packages; name it to search it, or add it to `exclude`"
    )]
    SkippedFolder,
    /// As `NoLockfile` or `IgnoredLockfile`, and the manifest cannot be parsed either.
    #[error("{problem} ({cause})")]
    UnreadableManifest { problem: Box<Self>, cause: String },
    #[error("the affected range of {advisory} cannot be read")]
    UnreadableRange { advisory: String },
    /// KEV has entries about a component, such as Chromium, that the curated ranges predate.
    #[error(
        "the data on its {component} is of {sorted_until}, too old to tell if it has {cves}; update kevgraph"
    )]
    UnsortedKev { component: String, cves: String, sorted_until: jiff::civil::Date },
    /// The advisories of an ecosystem without KEV entries are missing or too old.
    #[error("there is no current OSV data for its {ecosystem} packages")]
    NoAdvisoryData { ecosystem: Ecosystem },
    /// An archive, or that many archives inside it.
    #[error("{}", unidentified(*members))]
    Unidentified { members: usize },
    /// A copy that is "possibly KEV" at most.
    #[error("{0}")]
    WeakEvidence(String),
    /// An image or an Action whose version the file does not tell, as with `latest`.
    #[error("{0}")]
    HiddenVersion(String),
    /// A cause that only one format knows, and so words itself.
    #[error("{0}")]
    OfFormat(String),
}

fn unidentified(members: usize) -> String {
    match members {
        0 => "nothing in it says which package it is".to_owned(),
        _ => format!("nothing says which package {members} of the archives in it are"),
    }
}

impl UncheckedReason {
    /// Whether it is only stated, and is never a cause for exit 2.
    pub(crate) fn allows_pass(&self) -> bool {
        matches!(self, Self::Unidentified { .. } | Self::WeakEvidence(_) | Self::HiddenVersion(_))
    }

    pub(crate) fn of_format(cause: impl ToString) -> Self {
        Self::OfFormat(cause.to_string())
    }
}
