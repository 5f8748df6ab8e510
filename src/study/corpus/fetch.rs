//! Downloads a repository's lockfiles and manifests.
//!
//! Its folder appears only when it is whole, so a folder that exists needs no request. Until then
//! the files wait in [`PARTIAL`] under their Git ids, where the next run finds them.

use std::fs;
use std::path::Path;

use anyhow::{Context, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use http::StatusCode;
use itertools::Itertools;
use serde::Deserialize;

use super::manifest::Entry;
use super::{get, status};
use crate::forge::github_api::{Api, ApiError};
use crate::inventory::FileKinds;
use crate::syntax::MAX_DEPTH;
use crate::system::paths::url_segment;

pub(in crate::study) const PARTIAL: &str = ".kevgraph-partial";

/// What fetching a repository came to.
pub(crate) enum Fetched {
    Files(usize),
    AlreadyThere,
}

#[derive(Deserialize)]
struct GitTree {
    tree: Vec<GitObject>,
    #[serde(default)]
    truncated: bool,
}

#[derive(Deserialize)]
struct GitObject {
    path: String,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    mode: String,
    sha: String,
    size: Option<u64>,
}

/// The blob endpoint serves up to 100 MB, where the contents endpoint stops at 1 MB.
#[derive(Deserialize)]
struct Blob {
    content: String,
}

/// Whether the next repository would fail the same way.
pub(crate) fn is_fatal(error: &anyhow::Error) -> bool {
    let is_general =
        |refusal: &ApiError| refusal.is_rate_limit || refusal.status == StatusCode::UNAUTHORIZED;
    error.is::<std::io::Error>() || error.downcast_ref().is_some_and(is_general)
}

pub(crate) fn fetch(
    api: &Api,
    entry: &Entry,
    out: &Path,
    kinds: &FileKinds,
) -> anyhow::Result<Fetched> {
    let folder = out.join(entry.repository.folder());
    if folder.is_dir() {
        return Ok(Fetched::AlreadyThere);
    }
    let root = format!("/repos/{}/git", entry.repository);
    let branch = entry.branch.as_deref().unwrap_or("HEAD").split('/').map(url_segment).join("/");
    let files = match dependency_files(api, kinds, &root, &branch, "") {
        // A repository with no commit has no tree.
        Err(error) if status(&error) == Some(StatusCode::CONFLICT) => Vec::new(),
        files => files?,
    };

    let partial = out.join(PARTIAL).join(entry.repository.folder());
    fs::create_dir_all(&partial).with_context(|| format!("cannot make {}", partial.display()))?;
    for file in &files {
        download(api, &root, file, &partial).with_context(|| file.path.clone())?;
    }
    assemble(&files, &partial, &folder)
        .with_context(|| format!("cannot write {}", folder.display()))?;
    // This succeeds once no other repository is waiting.
    let _ = fs::remove_dir(out.join(PARTIAL));
    Ok(Fetched::Files(files.len()))
}

/// A tree that is too large for one answer is listed a level at a time.
fn dependency_files(
    api: &Api,
    kinds: &FileKinds,
    root: &str,
    tree: &str,
    prefix: &str,
) -> anyhow::Result<Vec<GitObject>> {
    const SYMLINK_MODE: &str = "120000";
    ensure!(prefix.matches('/').count() < MAX_DEPTH, "its folders nest too deeply");
    let (_, mut listing) = get::<GitTree>(api, &format!("{root}/trees/{tree}?recursive=1"))?;
    let by_level = listing.truncated;
    if by_level {
        listing = get(api, &format!("{root}/trees/{tree}"))?.1;
        ensure!(!listing.truncated, "the folder /{prefix} holds more files than GitHub lists");
    }
    let mut files = Vec::new();
    for mut object in listing.tree {
        object.path.insert_str(0, prefix);
        let path = &object.path;
        if path.split('/').any(|part| part == "node_modules") {
            continue;
        }
        let is_file = object.kind == "blob" && object.mode != SYMLINK_MODE;
        if object.kind == "tree" && by_level {
            let (subtree, prefix) = (url_segment(&object.sha), format!("{path}/"));
            files.extend(dependency_files(api, kinds, root, &subtree, &prefix)?);
        } else if is_file && kinds.is_dependency_file(path.as_ref()) {
            ensure!(is_safe(path), "it has a file at {path:?}, which is not a safe path");
            files.push(object);
        }
    }
    Ok(files)
}

/// Whether a path stays inside the repository's folder, and out of Git's.
fn is_safe(path: &str) -> bool {
    let is_odd = |part: &str| matches!(part, "" | "." | "..") || part.eq_ignore_ascii_case(".git");
    !(path.split(['/', '\\']).any(is_odd)
        || path.contains('\0')
        || (cfg!(windows) && path.contains(':')))
}

fn download(api: &Api, root: &str, file: &GitObject, partial: &Path) -> anyhow::Result<()> {
    let GitObject { sha, size, .. } = file;
    let is_id = !sha.is_empty() && sha.bytes().all(|byte| byte.is_ascii_alphanumeric());
    ensure!(is_id, "{sha:?} is not a Git id");
    if partial.join(sha).is_file() {
        return Ok(());
    }
    let (_, Blob { mut content }) = get(api, &format!("{root}/blobs/{sha}"))?;
    content.retain(|character| !character.is_ascii_whitespace());
    let bytes = BASE64_STANDARD.decode(content).context("its content is not Base64")?;
    let (sent, size) = (bytes.len() as u64, size.unwrap_or(bytes.len() as u64));
    ensure!(sent == size, "GitHub sent {sent} of its {size} bytes");
    let unfinished = partial.join(format!("{sha}.part"));
    let saved =
        fs::write(&unfinished, bytes).and_then(|()| fs::rename(&unfinished, partial.join(sha)));
    saved.with_context(|| format!("cannot write {}", unfinished.display()))
}

/// Gives the downloaded files their paths, and moves them to `folder` in one step.
fn assemble(files: &[GitObject], partial: &Path, folder: &Path) -> anyhow::Result<()> {
    // The cause may lie with this repository alone, such as a name that is too long.
    let non_fatal = |error: std::io::Error| anyhow::anyhow!("{error}");
    let staged = partial.join("staged.d");
    if staged.exists() {
        fs::remove_dir_all(&staged)?;
    }
    fs::create_dir(&staged)?;
    for file in files {
        let path = staged.join(&file.path);
        fs::create_dir_all(path.parent().unwrap_or(&staged)).map_err(non_fatal)?;
        fs::copy(partial.join(&file.sha), path).map_err(non_fatal)?;
    }
    fs::rename(&staged, folder).map_err(non_fatal)?;
    Ok(fs::remove_dir_all(partial)?)
}
