//! The Git repository around the current folder.

use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use itertools::Itertools;

use crate::system::paths::{follow_links_into, git_root, path_from_bytes};

#[derive(Clone, Debug)]
pub(crate) struct Repository {
    /// The top of the work tree; the current folder when there is no repository.
    pub(super) root: PathBuf,
    pub(super) current: PathBuf,
}

impl Repository {
    pub(crate) fn around(current: &Path) -> Self {
        let current = current.canonicalize().unwrap_or_else(|_| current.to_owned());
        let root = git_root(&current);
        Self { root: root.unwrap_or(&current).to_owned(), current }
    }

    /// The top of the work tree.
    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// A Git command that runs at the top of the work tree, and never prompts.
    pub(crate) fn command(&self) -> Command {
        git(&self.root)
    }

    /// What a Git command prints, if it succeeds.
    pub(crate) fn ask(&self, arguments: &[&str]) -> Option<String> {
        run(self.command().args(arguments)).ok()
    }

    /// A file's path as GitHub and GitLab know it: from the top of the repository, with symbolic
    /// links resolved. A file outside the repository gets a path that is still relative.
    pub(crate) fn path_of(&self, file: &Path) -> PathBuf {
        let file = self.current.join(file);
        let file = file.canonicalize().unwrap_or(file);
        relative_to(&self.root, &file)
    }

    /// The full id of the commit that a name stands for, if this clone has it.
    pub(crate) fn commit(&self, name: &str) -> anyhow::Result<String> {
        let name = format!("{name}^{{commit}}");
        run(git(&self.root).args(["rev-parse", "--verify", "--end-of-options", &name]))
    }

    /// Fails if a name stands for several commits. Git takes a tag before a branch, and whoever can
    /// push a tag called `main` must not choose the base.
    pub(crate) fn check_unambiguous(&self, revision: &str) -> anyhow::Result<()> {
        let name = revision.split(['~', '^']).next().unwrap_or(revision);
        let prefixes = ["", "refs/", "refs/tags/", "refs/heads/", "refs/remotes/"];
        let mut wanted = prefixes.map(|prefix| format!("{prefix}{name}")).to_vec();
        let list = |wanted: &[String]| -> anyhow::Result<Vec<String>> {
            let names = run(git(&self.root)
                .args(["for-each-ref", "--format=%(refname)", "--"])
                .args(wanted))?;
            let exact = names.lines().filter(|found| wanted.iter().any(|name| name == found));
            Ok(exact.map(str::to_owned).collect())
        };
        let mut found = list(&wanted)?;
        // A CI job's clone often has the branch only as the remote's.
        if found.contains(&format!("refs/tags/{name}")) && name != "HEAD" {
            wanted.push(format!("refs/remotes/origin/{name}"));
            found = list(&wanted)?;
        }
        let is_full_name = found.iter().any(|full| full == name);
        ensure!(
            is_full_name
                || found.len() < 2
                || found.iter().map(|full| self.commit(full).ok()).all_equal(),
            "`{name}` is ambiguous; name one of {}",
            found.join(", ")
        );
        Ok(())
    }

    /// The current folder as the shell reached it, from the top of the repository. It differs from
    /// the real one if a link in the repository is on the way.
    pub(crate) fn current_as_entered(&self) -> Option<PathBuf> {
        let entered = PathBuf::from(std::env::var_os("PWD")?);
        let entered = follow_links_into(&self.root, &entered)?;
        let is_linked = entered != self.current && entered.canonicalize().ok()? == self.current;
        Some(entered.strip_prefix(&self.root).ok().filter(|_| is_linked)?.to_owned())
    }

    /// A path from the top of the repository, as one from the current folder.
    pub(crate) fn seen_from_current(&self, path: &Path) -> PathBuf {
        relative_to(&self.current, &self.root.join(path))
    }

    /// Where `HEAD` branched from a commit; the commit itself if the clone is too shallow to tell.
    pub(crate) fn fork_point(&self, commit: &str) -> String {
        let merge_base = run(git(&self.root).args(["merge-base", commit, "HEAD"]));
        let base = merge_base.unwrap_or_else(|_| commit.to_owned());
        tracing::debug!("the base commit for {commit} is {base}");
        base
    }

    /// The files that differ between a commit and the work tree, new ones too, from the top of the
    /// repository.
    pub(crate) fn changed_files(&self, commit: &str) -> anyhow::Result<Vec<PathBuf>> {
        let list = |arguments: &[&str]| {
            output(git(&self.root).args(["-c", "core.fsmonitor=false"]).args(arguments))
        };
        // Without the last option, `.gitmodules` could have a moved submodule left out.
        let options =
            ["--name-only", "--no-renames", "--no-ext-diff", "-z", "--ignore-submodules=dirty"];
        let changed = list(&[&["diff"], &options[..], &[commit, "--"]].concat())?;
        let untracked = list(&["ls-files", "--others", "--exclude-standard", "-z"])?;
        let names = [changed, untracked].concat();
        let names = names.split(|&byte| byte == 0).filter(|name| !name.is_empty());
        Ok(names.filter_map(path_from_bytes).map(Path::to_owned).collect())
    }

    /// The parents of `HEAD`, read from the commit itself because a shallow clone hides them.
    pub(crate) fn parents(&self) -> anyhow::Result<Vec<String>> {
        let commit = run(git(&self.root).args(["cat-file", "commit", "HEAD"]))?;
        let header = commit.lines().take_while(|line| !line.is_empty());
        Ok(header.filter_map(|line| line.strip_prefix("parent ")).map(str::to_owned).collect())
    }

    /// Gets one commit from `origin`. `setting` is a Git setting for this fetch alone, passed in
    /// the environment, where other processes do not see it.
    pub(crate) fn fetch(
        &self,
        commit: &str,
        offline: bool,
        setting: Option<(String, String)>,
    ) -> anyhow::Result<()> {
        let shallow =
            run(git(&self.root).args(["rev-parse", "--is-shallow-repository"]))? == "true";
        let mut fetch = git(&self.root);
        fetch.args(["-c", "http.lowSpeedLimit=1", "-c", "http.lowSpeedTime=60"]);
        fetch.args(["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"]);
        // A depth would make a full clone shallow.
        fetch.args(shallow.then_some("--depth=1"));
        fetch.envs(offline.then_some(("GIT_ALLOW_PROTOCOL", "file")));
        if let Some((key, value)) = setting {
            fetch.env("GIT_CONFIG_COUNT", "1");
            fetch.env("GIT_CONFIG_KEY_0", key).env("GIT_CONFIG_VALUE_0", value);
        }
        run(fetch.args(["--end-of-options", "origin", commit])).map(drop)
    }
}

/// The way from one absolute path to another.
fn relative_to(folder: &Path, path: &Path) -> PathBuf {
    let shared = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(path.components().skip(shared)).collect()
}

pub(super) fn git(folder: &Path) -> Command {
    let mut git = Command::new("git");
    git.current_dir(folder).env("GIT_TERMINAL_PROMPT", "0").stdin(Stdio::null());
    // A ref under `refs/replace` would put other files in a commit's place.
    git.env("GIT_NO_REPLACE_OBJECTS", "1");
    git
}

/// Runs a Git command to its end, and returns its standard output.
pub(super) fn run(git: &mut Command) -> anyhow::Result<String> {
    Ok(String::from_utf8_lossy(&output(git)?).trim_end().to_owned())
}

fn output(git: &mut Command) -> anyhow::Result<Vec<u8>> {
    let output = git.output().context("cannot run git")?;
    let stderr = String::from_utf8_lossy(&output.stderr);
    let message = stderr.lines().next().unwrap_or("failed");
    ensure!(output.status.success(), "git: {}", without_credentials(message));
    Ok(output.stdout)
}

/// A CI job's remote often has its token in the URL.
fn without_credentials(message: &str) -> String {
    let word = |word: &str| match (word.split_once("://"), word.rsplit_once('@')) {
        (Some((scheme, _)), Some((_, host))) => format!("{scheme}://{host}"),
        _ => word.to_owned(),
    };
    message.split(' ').map(word).join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_token_in_a_remote_is_dropped() {
        let message =
            super::without_credentials("no access to 'https://ci:s3@cret@git.invalid/a.git'");
        assert_eq!(message, "no access to 'https://git.invalid/a.git'");
    }
}
