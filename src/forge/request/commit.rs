//! The one commit of a request. It is made without touching the work tree, the index or any ref.

use std::path::Path;

use anyhow::{Context, bail, ensure};

use super::git::Git;
use crate::fix::Rewrite;
use crate::system::digest::digest;
use crate::system::paths::{normalize, slashed};

/// The trailer that tells an untouched commit of kevgraph's from one that a person made, amended
/// or rebased. Its value is a digest of the commit's tree, parent and message.
const SEAL: &str = "\n\nKevgraph-Fix: ";
const REGULAR_FILE: &str = "100644";
/// For a machine where Git has no identity.
const IDENTITY: [(&str, &str); 4] = [
    ("GIT_AUTHOR_NAME", "kevgraph"),
    ("GIT_AUTHOR_EMAIL", "kevgraph@noreply.invalid"),
    ("GIT_COMMITTER_NAME", "kevgraph"),
    ("GIT_COMMITTER_EMAIL", "kevgraph@noreply.invalid"),
];

/// What a commit holds, whoever made it and when.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Commit {
    tree: String,
    parent: String,
    message: String,
}

impl Commit {
    /// The files of `parent` with these rewrites, and no other change.
    pub(super) fn new(
        git: &Git,
        parent: &str,
        rewrites: &[Rewrite],
        message: &str,
    ) -> anyhow::Result<Self> {
        let folder = tempfile::tempdir()?;
        let in_own_index = |arguments: &[&str]| {
            git.output(git.command(arguments).env("GIT_INDEX_FILE", folder.path().join("index")))
        };
        in_own_index(&["read-tree", parent])?;
        for rewrite in rewrites {
            match index_entry(git, parent, rewrite)? {
                Some(entry) => in_own_index(&["update-index", "--add", "--cacheinfo", &entry])?,
                None => in_own_index(&[
                    "update-index",
                    "--force-remove",
                    "--",
                    &tracked_path(git, &rewrite.path),
                ])?,
            };
        }
        // A partial clone lacks the content of the files that it has not checked out.
        let tree = in_own_index(&["write-tree", "--missing-ok"])?;
        Ok(Self { tree, parent: parent.into(), message: message.trim().into() })
    }

    /// The commit with this id, if it is just as [`Self::write`] made it.
    pub(super) fn read_own(git: &Git, id: &str) -> anyhow::Result<Option<Self>> {
        let raw = git.run(&["cat-file", "commit", id])?;
        let parse = || {
            let (header, message) = raw.split_once("\n\n")?;
            let (message, seal) = message.rsplit_once(SEAL)?;
            let field =
                |name| String::from_iter(header.lines().filter_map(|line| line.strip_prefix(name)));
            let commit =
                Self { tree: field("tree "), parent: field("parent "), message: message.into() };
            (commit.seal() == seal).then_some(commit)
        };
        Ok(parse())
    }

    /// Stores the commit, and returns its id.
    pub(super) fn write(&self, git: &Git) -> anyhow::Result<String> {
        let mut command = git.command(&["commit-tree", "-p", &self.parent, &self.tree]);
        let has_identity = |role| git.run(&["-c", "user.useConfigOnly=true", "var", role]).is_ok();
        if !(has_identity("GIT_AUTHOR_IDENT") && has_identity("GIT_COMMITTER_IDENT")) {
            command.envs(IDENTITY);
        }
        git.feed(&mut command, format!("{}{SEAL}{}\n", self.message, self.seal()).as_bytes())
    }

    fn seal(&self) -> String {
        let Self { tree, parent, message } = self;
        digest(format!("{tree}\n{parent}\n{message}").as_bytes())[..32].to_owned()
    }
}

/// A path from the current folder, as Git names it.
fn tracked_path(git: &Git, path: &Path) -> String {
    slashed(&normalize(&git.repository.path_of(path)))
}

/// Fails if one of these files differs from `HEAD`. Untracked ones do not count.
pub(super) fn ensure_committed(git: &Git, files: &[&Path]) -> anyhow::Result<()> {
    let status =
        git.run(&["status", "--porcelain", "-z", "--no-renames", "--untracked-files=no"])?;
    let changed = Vec::from_iter(status.split('\0').filter_map(|entry| entry.get("XY ".len()..)));
    let mut paths = files.iter().map(|file| tracked_path(git, file));
    match paths.find(|path| changed.contains(&path.as_str())) {
        Some(path) => bail!(Uncommitted(path)),
        None => Ok(()),
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "{0} has uncommitted changes, and only the edits of `fix` may be proposed; commit or undo them"
)]
struct Uncommitted(String);

/// Stores a file's new content, and returns its `MODE,BLOB,PATH`. `None` if it is removed.
fn index_entry(git: &Git, parent: &str, rewrite: &Rewrite) -> anyhow::Result<Option<String>> {
    let path = tracked_path(git, &rewrite.path);
    ensure!(!path.starts_with("../"), "{path} is outside the repository");
    let hash = |options: &[&str], bytes: &[u8]| {
        git.feed(&mut git.command(&[&["hash-object", "--stdin"], options].concat()), bytes)
    };
    let converting = format!("--path={path}");
    let listing = git.run(&["ls-tree", parent, "--", &path])?;
    let (mode, conversion) = match (&Vec::from_iter(listing.split_whitespace())[..], &rewrite.old) {
        ([], None) => (REGULAR_FILE, converting.as_str()),
        ([], Some(_)) => {
            bail!("{path} is not committed: it is untracked, ignored or in a submodule")
        }
        // Line ends are converted only if the committed file's were.
        (&[mode, _, blob, ..], Some(old)) if hash(&["--no-filters"], old)? == blob => {
            (mode, "--no-filters")
        }
        (&[mode, _, blob, ..], Some(old)) if hash(&[&converting], old)? == blob => {
            (mode, converting.as_str())
        }
        _ => bail!(Uncommitted(path)),
    };
    let Some(new) = &rewrite.new else { return Ok(None) };
    let blob = hash(&["-w", conversion], new).with_context(|| format!("cannot store {path}"))?;
    Ok(Some(format!("{mode},{blob},{path}")))
}
