//! Another commit's files in a temporary folder. The work tree and the index are not touched.

use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, ensure};

use super::config::Overrides;
use super::policy::Policy;
use super::repository::{Repository, git, run};
use crate::inventory::FileTree;
use crate::syntax::text;
use crate::system::paths::normalize;

/// Most of a repository, and never a dependency file.
const SKIPPED_EXTENSIONS: &[&str] = &[
    "c", "cc", "class", "cpp", "cs", "css", "gif", "go", "gz", "h", "html", "ico", "jar", "java",
    "jpeg", "jpg", "js", "jsx", "kt", "map", "md", "mjs", "mp4", "pdf", "png", "py", "rb", "rs",
    "scss", "snap", "svg", "tgz", "ts", "tsx", "ttf", "vue", "webp", "woff", "woff2", "zip",
];

pub(crate) struct Checkout {
    folder: tempfile::TempDir,
    repository: Repository,
}

impl Checkout {
    pub(crate) fn new(repository: &Repository, commit: &str) -> anyhow::Result<Self> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let mut links = Vec::new();
        write_tree(&repository.root, commit, folder.path(), &mut links)?;
        let checkout = Self { folder, repository: repository.clone() };
        fs::create_dir_all(checkout.current())?;
        // Last, so that nothing is written through a link.
        for (path, target) in links {
            link(&target, &path).with_context(|| format!("cannot link to {}", target.display()))?;
        }
        Ok(checkout)
    }

    /// The twin of the current folder.
    fn current(&self) -> PathBuf {
        self.folder.path().join(self.repository.path_of(Path::new(".")))
    }

    pub(crate) fn tree(&self) -> FileTree {
        FileTree::of_commit(self.folder.path(), &self.current())
    }

    /// Where a path from the current folder lies in the checkout. `None` if it leaves the repository.
    fn twin(&self, path: &Path) -> Option<PathBuf> {
        let path = normalize(&self.repository.current.join(path));
        Some(self.folder.path().join(path.strip_prefix(&self.repository.root).ok()?))
    }

    /// Whether the commit has this file or folder.
    pub(crate) fn has(&self, path: &Path) -> bool {
        let twin = normalize(&self.current().join(path));
        twin.starts_with(self.folder.path()) && twin.symlink_metadata().is_ok()
    }

    /// Whether the work tree's file has the same text as the commit's.
    pub(crate) fn is_unchanged(&self, path: &Path) -> bool {
        let before = self.twin(path).and_then(|twin| text::read(&twin).ok());
        before.is_some() && before == text::read(path).ok()
    }

    /// How a later policy differs from the commit's.
    pub(crate) fn policy_changes(&self, overrides: &Overrides, later: &Policy) -> Vec<String> {
        match self.policy(overrides) {
            Ok(earlier) => later.changes_from(&earlier),
            Err(_) => {
                vec!["the base's policy cannot be read, so all of this one is new".to_owned()]
            }
        }
    }

    /// The commit's policy. A file that it does not have yet is done without; one outside the
    /// repository is the same for every commit.
    pub(crate) fn policy(&self, overrides: &Overrides) -> anyhow::Result<Policy> {
        Policy::load_from(overrides, &|path| match self.twin(path) {
            Some(twin) => twin.exists().then_some(twin),
            None => Some(path.to_owned()),
        })
    }
}

fn write_tree(
    clone: &Path,
    commit: &str,
    to: &Path,
    links: &mut Vec<(PathBuf, PathBuf)>,
) -> anyhow::Result<()> {
    let listing = run(git(clone).args(["ls-tree", "-r", "-z", "--full-tree", commit]))?;
    let mut blobs = git(clone)
        .args(["cat-file", "--batch"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let mut requests = blobs.stdin.take().context("no pipe to git")?;
    let mut replies = BufReader::new(blobs.stdout.take().context("no pipe from git")?);

    for (facts, name) in listing.split('\0').filter_map(|entry| entry.split_once('\t')) {
        let name = Path::new(name);
        let is_plain =
            |part| matches!(part, Component::Normal(it) if !it.eq_ignore_ascii_case(".git"));
        ensure!(name.components().all(is_plain), "it holds the path {}", name.display());
        let (mode, id) = (facts.get(..6).unwrap_or(""), facts.rsplit(' ').next().unwrap_or(""));
        let path = to.join(name);
        if mode == "160000" {
            // A submodule that is not checked out is not scanned on either side, and one that
            // lacks the old commit has all its findings counted as new.
            let submodule = clone.join(name);
            if submodule.join(".git").exists()
                && run(git(&submodule).args(["cat-file", "-e", id])).is_ok()
            {
                write_tree(&submodule, id, &path, links)?;
            }
            continue;
        }
        if name
            .extension()
            .is_some_and(|it| SKIPPED_EXTENSIONS.iter().any(|skipped| it == *skipped))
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
        if mode == "120000" {
            links.push((path, io::read_to_string(&mut content)?.into()));
        } else {
            io::copy(&mut content, &mut fs::File::create(&path)?)?;
        }
        replies
            .read_exact(&mut [0])
            .with_context(|| format!("git cut {} short", name.display()))?;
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
