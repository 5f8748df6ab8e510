//! A script tag's `integrity` hashes, and those of the same file in another release.
//!
//! A CDN serves the files of the npm package, so the new hashes come from the registry's tarball.
//! A wrong hash stops the page from loading the script, so any doubt is left to a person.

use std::collections::BTreeMap;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256, Sha384, Sha512};

use super::address;
use super::mention::Mention;
use super::tags::Tag;
use crate::ecosystems::shared::tar;
use crate::model::Version;

/// How much of a tarball is unpacked in search of a script.
const MAX_UNPACKED_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Algorithm {
    Sha256,
    Sha384,
    Sha512,
}

/// Each as a tag has it, such as `sha384-…`.
pub(super) type Hashes = BTreeMap<Algorithm, String>;

impl Algorithm {
    const ALL: [Self; 3] = [Self::Sha256, Self::Sha384, Self::Sha512];

    fn prefix(self) -> &'static str {
        match self {
            Self::Sha256 => "sha256-",
            Self::Sha384 => "sha384-",
            Self::Sha512 => "sha512-",
        }
    }

    fn hash(self, bytes: &[u8]) -> String {
        let digest = match self {
            Self::Sha256 => STANDARD.encode(Sha256::digest(bytes)),
            Self::Sha384 => STANDARD.encode(Sha384::digest(bytes)),
            Self::Sha512 => STANDARD.encode(Sha512::digest(bytes)),
        };
        format!("{}{digest}", self.prefix())
    }
}

/// What is left for a person to do, and why. Each follows "change the address, and".
#[derive(Debug, thiserror::Error)]
pub(super) enum Obstacle {
    #[error("renew its integrity hash, which `fix` and --resolve work out")]
    NotAsked,
    #[error("renew its integrity hash (it is not written in the tag)")]
    NotWritten,
    #[error("renew its integrity hash (the address does not name one file of the npm package)")]
    UnknownFile,
    #[error("renew its integrity hash (the npm package cannot be had: {0})")]
    NoTarball(String),
    #[error("find the file that replaces {0}, which that release of the npm package lacks")]
    FileGone(String),
}

/// The hashes in a tag, as slices of it. `None` if it has the attribute but they are not there.
pub(super) fn written<'a>(tag: &Tag<'a>) -> Option<Vec<(Algorithm, &'a str)>> {
    let Some(value) = tag.after_attribute("integrity") else { return Some(Vec::new()) };
    let hash = |word: &'a str| {
        let algorithm =
            Algorithm::ALL.into_iter().find(|known| word.starts_with(known.prefix()))?;
        let is_part = |next: char| next.is_ascii_alphanumeric() || "+/=_-".contains(next);
        let length = word.find(|next| !is_part(next)).unwrap_or(word.len());
        (length > algorithm.prefix().len()).then_some((algorithm, &word[..length]))
    };
    let words = value.split(['"', '\'']).next().unwrap_or_default().split_whitespace();
    let hashes = Vec::from_iter(words.map_while(hash));
    (!hashes.is_empty()).then_some(hashes)
}

/// The hashes that a tag needs once it loads the version `to`. `tarball` gives `None` if the
/// registry is not to be asked.
pub(super) fn renew<'a>(
    tag: &Tag,
    library: &Mention,
    to: &Version,
    tarball: impl FnOnce() -> Option<&'a anyhow::Result<Vec<u8>>>,
) -> Result<Hashes, Obstacle> {
    let old = written(tag).ok_or(Obstacle::NotWritten)?;
    let path = address::path_in_package(tag.address, library, to);
    if old.is_empty() {
        // jQuery's files keep their names. Other CDNs make a `.min.js` that the package lacks.
        let path = path.filter(|_| library.package != "jquery");
        let lacks = |tarball: &[u8], path: &str| matches!(file_in(tarball, path), Ok(None));
        if let Some(path) = path
            && let Some(Ok(tarball)) = tarball()
            && lacks(tarball, &path)
            && lacks(tarball, &path.replace(".min.js", ".js"))
        {
            return Err(Obstacle::FileGone(path));
        }
        return Ok(Hashes::new());
    }
    let path = path.ok_or(Obstacle::UnknownFile)?;
    let tarball = tarball().ok_or(Obstacle::NotAsked)?.as_ref();
    let tarball = tarball.map_err(|error| Obstacle::NoTarball(format!("{error:#}")))?;
    let script = file_in(tarball, &path).map_err(|error| Obstacle::NoTarball(error.to_string()))?;
    let script = script.ok_or(Obstacle::UnknownFile)?;
    Ok(old.into_iter().map(|(algorithm, _)| (algorithm, algorithm.hash(&script))).collect())
}

/// All files of a package lie in one folder of its tarball.
fn file_in(tarball: &[u8], path: &str) -> std::io::Result<Option<Vec<u8>>> {
    let unpacked = flate2::read::GzDecoder::new(tarball).take(MAX_UNPACKED_BYTES);
    let is_wanted = |name: &str| name.split_once('/').is_some_and(|(_, rest)| rest == path);
    let Some(mut file) = tar::member(unpacked, is_wanted)? else { return Ok(None) };
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    if file.limit() > 0 {
        return Err(std::io::ErrorKind::UnexpectedEof.into());
    }
    Ok(Some(bytes))
}
