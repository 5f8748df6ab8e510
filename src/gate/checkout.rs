//! Another commit's files in a temporary folder. The work tree and the index are not touched.

use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

use anyhow::{Context, ensure};

use super::git::{git, run};
use super::{Overrides, Policy, Repository};
use crate::inventory::{FileKinds, FileTree, ProposedChange};
use crate::syntax::text;
use crate::system::digest::digest_of_file;
use crate::system::paths::{follow_links_into, normalize};

/// Files that make up most of a repository. Those that may be manifests or copies are still written.
const SKIPPED_EXTENSIONS: &[&str] = &[
    "c", "cc", "class", "cpp", "cs", "css", "gif", "go", "gz", "h", "html", "ico", "jar", "java",
    "jpeg", "jpg", "js", "jsx", "kt", "map", "md", "mjs", "mp4", "pdf", "png", "py", "rb", "rs",
    "scss", "snap", "svg", "tgz", "ts", "tsx", "ttf", "vue", "webp", "woff", "woff2", "zip",
];

/// The modes that `git ls-tree` gives to entries that are not plain files.
const SUBMODULE_MODE: &str = "160000";
const SYMLINK_MODE: &str = "120000";

pub(crate) struct Checkout {
    folder: Arc<tempfile::TempDir>,
    repository: Repository,
    /// Where the submodules would be whose files this clone does not have.
    missing_submodules: Vec<PathBuf>,
}

/// What [`write_tree`] does not write.
#[derive(Default)]
struct Unwritten {
    /// Symbolic links, as path and target.
    links: Vec<(PathBuf, PathBuf)>,
    submodules: Vec<PathBuf>,
}

impl Checkout {
    pub(crate) fn new(
        repository: &Repository,
        commit: &str,
        kinds: &FileKinds,
    ) -> anyhow::Result<Self> {
        tracing::debug!("reading the files of commit {commit}");
        let folder = Arc::new(tempfile::tempdir().context("cannot make a temporary folder")?);
        let mut unwritten = Unwritten::default();
        write_tree(&repository.root, commit, folder.path(), kinds, &mut unwritten)?;
        let Unwritten { links, submodules: missing_submodules } = unwritten;
        let checkout = Self { folder, repository: repository.clone(), missing_submodules };
        fs::create_dir_all(checkout.current())?;
        // Last, so that nothing is written through a link.
        for (path, target) in links {
            link(&target, &path).with_context(|| format!("cannot link to {}", target.display()))?;
        }
        Ok(checkout)
    }

    /// The current folder's counterpart in the checkout.
    fn current(&self) -> PathBuf {
        self.folder.path().join(self.repository.path_of(Path::new(".")))
    }

    pub(crate) fn tree(&self) -> FileTree {
        FileTree::of_commit(self.folder.path(), &self.current())
    }

    /// The change from this commit that touches these files, named from the top of the repository.
    pub(crate) fn change(&self, files: &[PathBuf]) -> ProposedChange {
        ProposedChange {
            paths: files.iter().map(|file| self.repository.seen_from_current(file)).collect(),
            base: self.folder.clone(),
            base_current: self.current(),
        }
    }

    /// Whether the path lies in a submodule whose files at this commit are not in the clone.
    pub(crate) fn is_in_missing_submodule(&self, path: &Path) -> bool {
        let holds =
            |copy: PathBuf| self.missing_submodules.iter().any(|folder| copy.starts_with(folder));
        self.locate(path).is_some_and(holds)
    }

    /// A path's counterpart in the checkout; `None` if it is outside the repository.
    fn locate(&self, path: &Path) -> Option<PathBuf> {
        let path = normalize(&self.repository.current.join(path));
        let path = follow_links_into(&self.repository.root, &path)?;
        Some(self.folder.path().join(path.strip_prefix(&self.repository.root).ok()?))
    }

    /// Whether the commit has this file or folder.
    pub(crate) fn has(&self, path: &Path) -> bool {
        let copy = normalize(&self.current().join(path));
        copy.starts_with(self.folder.path()) && copy.symlink_metadata().is_ok()
    }

    /// Whether the work tree's file has the same text, or else the same bytes, as the commit's.
    pub(crate) fn is_unchanged(&self, path: &Path) -> bool {
        let content = |file: &Path| text::read(file).or_else(|_| digest_of_file(file)).ok();
        let before = self.locate(path).and_then(|copy| content(&copy));
        before.is_some() && before == content(path)
    }

    /// How a later policy differs from the commit's.
    pub(crate) fn policy_changes(&self, overrides: &Overrides, later: &Policy) -> Vec<String> {
        match self.policy(overrides) {
            Ok(earlier) => later.changes_from(&earlier),
            Err(_) => vec!["the base's policy cannot be read, so all of this one is new".into()],
        }
    }

    /// The commit's policy. A file that the commit does not have is skipped; one outside the
    /// repository is the same for every commit.
    pub(crate) fn policy(&self, overrides: &Overrides) -> anyhow::Result<Policy> {
        Policy::load_from(overrides, &|path| match self.locate(path) {
            // Reading it fails: the commit may well have it.
            Some(copy) if self.is_in_missing_submodule(path) => Some(copy),
            Some(copy) => copy.symlink_metadata().is_ok().then_some(copy),
            None => Some(path.to_owned()),
        })
    }
}

/// Writes a commit's files into `to`.
fn write_tree(
    clone: &Path,
    commit: &str,
    to: &Path,
    kinds: &FileKinds,
    unwritten: &mut Unwritten,
) -> anyhow::Result<()> {
    let listing = run(git(clone).args(["ls-tree", "-r", "-z", "--full-tree", commit]))?;
    let mut cat_file = git(clone);
    cat_file.args(["cat-file", "--batch"]).stderr(Stdio::null());
    let mut blobs = cat_file.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let mut requests = blobs.stdin.take().context("no pipe to git")?;
    let mut replies = BufReader::new(blobs.stdout.take().context("no pipe from git")?);

    for (metadata, name) in listing.split('\0').filter_map(|entry| entry.split_once('\t')) {
        let name = Path::new(name);
        let is_plain =
            |part| matches!(part, Component::Normal(name) if !name.eq_ignore_ascii_case(".git"));
        ensure!(name.components().all(is_plain), "it holds the path {}", name.display());
        // Git writes a mode as six octal digits.
        let mode = metadata.get(..6).unwrap_or("");
        let id = metadata.rsplit(' ').next().unwrap_or("");
        let path = to.join(name);
        if mode == SUBMODULE_MODE {
            // A submodule that is not checked out is not scanned on either side, and one that
            // lacks the old commit has all its findings counted as new.
            let submodule = clone.join(name);
            if submodule.join(".git").exists()
                && run(git(&submodule).args(["cat-file", "-e", id])).is_ok()
            {
                write_tree(&submodule, id, &path, kinds, unwritten)?;
            } else {
                unwritten.submodules.push(path);
            }
            continue;
        }
        let extension = name.extension().unwrap_or_default();
        if SKIPPED_EXTENSIONS.iter().any(|&skipped| extension == skipped)
            && !kinds.is_dependency_file(name)
            && !kinds.may_refer(name)
            && !kinds.is_evidence_of_copy(name)
        {
            continue;
        }

        requests.write_all(format!("{id}\n").as_bytes())?;
        let mut header = String::new();
        replies.read_line(&mut header)?;
        let size = header.split_whitespace().nth(2).and_then(|size| size.parse().ok());
        let size: u64 = size.with_context(|| format!("git does not have {}", name.display()))?;
        let mut content = replies.by_ref().take(size);
        fs::create_dir_all(path.parent().unwrap_or(to))?;
        if mode == SYMLINK_MODE {
            unwritten.links.push((path, io::read_to_string(&mut content)?.into()));
        } else {
            io::copy(&mut content, &mut fs::File::create(&path)?)?;
        }
        let newline = replies.read_exact(&mut [0]);
        newline.with_context(|| format!("git cut {} short", name.display()))?;
    }
    drop(requests);
    blobs.wait()?;
    Ok(())
}

#[cfg(unix)]
fn link(target: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)
}

/// As Git itself does where links need a privilege.
#[cfg(not(unix))]
fn link(target: &Path, path: &Path) -> io::Result<()> {
    fs::write(path, target.to_string_lossy().as_bytes())
}
