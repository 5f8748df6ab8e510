//! A release's requirements, from its core metadata in a wheel or a source archive.

use std::io::{self, Read};

use anyhow::{Context, Result, anyhow};
use rawzip::{CompressionMethod, RangeReader, ReaderAt, ZipLocator};
use serde::{Deserialize, Serialize};

use super::remote_file::RemoteFile;
use crate::ecosystems::shared::tar;

const MAX_METADATA_BYTES: u64 = 16 << 20;
/// How much of a source archive is unpacked in search of its metadata.
const MAX_UNPACKED_BYTES: u64 = 256 << 20;
/// A larger source archive is searched only this far.
const MAX_SOURCE_BYTES: u64 = 32 << 20;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Metadata {
    /// The `Requires-Dist` values.
    pub(crate) requires: Vec<String>,
    /// Whether they are all. A build of an old source archive may add others.
    pub(crate) is_binding: bool,
}

impl Metadata {
    pub(super) fn parse(bytes: &[u8], is_of_wheel: bool) -> Self {
        let text = String::from_utf8_lossy(bytes);
        let headers = text.lines().take_while(|line| !line.is_empty());
        let headers: Vec<_> = headers.filter_map(|line| line.split_once(':')).collect();
        let values = |wanted: &'static str| {
            let named = headers.iter().filter(move |(name, _)| name.eq_ignore_ascii_case(wanted));
            named.map(|(_, value)| value.trim())
        };
        let is_modern =
            |version: &str| !version.starts_with("1.") && !["2.0", "2.1"].contains(&version);
        let is_static = values("Metadata-Version").any(is_modern)
            && !values("Dynamic").any(|field| field.eq_ignore_ascii_case("Requires-Dist"));
        Self {
            requires: values("Requires-Dist").map(str::to_owned).collect(),
            is_binding: is_of_wheel || is_static,
        }
    }
}

pub(super) fn in_wheel(file: &RemoteFile) -> Result<Metadata> {
    let is_metadata = |path: &str| {
        path.split_once('/')
            .is_some_and(|(folder, name)| folder.ends_with(".dist-info") && name == "METADATA")
    };
    let text = zip_member(file, file.length, is_metadata)?.context("a wheel has no metadata")?;
    Ok(Metadata::parse(&text, true))
}

/// Where `PKG-INFO` is not binding, what setuptools last wrote down is the best guess.
pub(super) fn in_source_archive(file: &RemoteFile, path: &str) -> Result<Metadata> {
    let member = |is_wanted: fn(&str) -> bool| {
        if path.ends_with(".zip") {
            zip_member(file, file.length, is_wanted)
        } else if path.ends_with(".gz") || path.ends_with(".tgz") {
            let packed = RangeReader::new(file, 0..file.length.min(MAX_SOURCE_BYTES));
            match tar_member(
                flate2::read::GzDecoder::new(packed).take(MAX_UNPACKED_BYTES),
                is_wanted,
            ) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
                found => Ok(found?),
            }
        } else {
            Ok(None)
        }
    };
    let stated = member(|path| path.split_once('/').is_some_and(|(_, name)| name == "PKG-INFO"))?;
    let mut metadata = stated.map(|text| Metadata::parse(&text, false)).unwrap_or_default();
    if !metadata.is_binding && metadata.requires.is_empty() {
        let noted = member(|path| {
            path.ends_with(".egg-info/requires.txt") && path.matches('/').count() <= 3
        })?;
        metadata.requires = egg_requirements(&String::from_utf8_lossy(&noted.unwrap_or_default()));
    }
    Ok(metadata)
}

/// The lines of `requires.txt`, each with the marker that its `[extra:marker]` heading stands for.
fn egg_requirements(text: &str) -> Vec<String> {
    let (mut requirements, mut marker) = (Vec::new(), String::new());
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let Some(heading) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
            requirements.push(format!("{line}{marker}"));
            continue;
        };
        marker = match heading.split_once(':') {
            Some(("", condition)) => format!("; {condition}"),
            Some((extra, condition)) => format!("; extra == '{extra}' and ({condition})"),
            None => format!("; extra == '{heading}'"),
        };
    }
    requirements
}

fn zip_member(
    file: impl ReaderAt,
    length: u64,
    is_wanted: fn(&str) -> bool,
) -> Result<Option<Vec<u8>>> {
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let archive =
        ZipLocator::new().max_search_space(128 << 10).locate_in_reader(file, &mut buffer, length);
    let archive = archive.map_err(|(_, error)| anyhow!("an archive cannot be read: {error}"))?;
    let mut headers = archive.entries(&mut buffer);
    while let Some(header) = headers.next_entry()? {
        if is_wanted(&String::from_utf8_lossy(header.file_path().as_ref())) {
            let member = archive.get_entry(header.wayfinder())?;
            return Ok(Some(match header.compression_method() {
                CompressionMethod::STORE => read_within_limit(member.reader())?,
                _ => read_within_limit(flate2::read::DeflateDecoder::new(member.reader()))?,
            }));
        }
    }
    Ok(None)
}

fn tar_member(archive: impl Read, is_wanted: fn(&str) -> bool) -> io::Result<Option<Vec<u8>>> {
    tar::member(archive, is_wanted)?.map(read_within_limit).transpose()
}

fn read_within_limit(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if reader.take(MAX_METADATA_BYTES).read_to_end(&mut bytes)? as u64 == MAX_METADATA_BYTES {
        return Err(io::Error::other(format!(
            "metadata is over the limit of {} MiB",
            MAX_METADATA_BYTES >> 20
        )));
    }
    Ok(bytes)
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(bytes: &[u8]) {
    let _ = (Metadata::parse(bytes, false), egg_requirements(&String::from_utf8_lossy(bytes)));
    let _ =
        (zip_member(bytes, bytes.len() as u64, |_| true), tar_member(bytes, |path| path.len() > 8));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tar(members: &[(&str, u8, &str)]) -> Vec<u8> {
        let mut archive = Vec::new();
        for (path, kind, text) in members {
            let mut header = [0; 512];
            header[..path.len()].copy_from_slice(path.as_bytes());
            header[124..135].copy_from_slice(format!("{:011o}", text.len()).as_bytes());
            header[156] = *kind;
            archive.extend(header.iter().chain(text.as_bytes()));
            archive.resize(archive.len().next_multiple_of(512), 0);
        }
        archive.extend([0; 1024]);
        archive
    }

    #[test]
    fn a_file_is_found_among_the_other_members_of_a_tar_archive() {
        let archive = tar(&[
            ("a/PKG-INFO", b'x', "30 mtime=1"),
            ("a/b", b'0', "b"),
            ("a/PKG-INFO", b'0', "it"),
        ]);
        assert_eq!(tar_member(&archive[..], |path| path == "a/PKG-INFO").unwrap().unwrap(), b"it");
        assert_eq!(tar_member(&archive[..], |path| path == "a/c").unwrap(), None);
    }

    #[test]
    fn the_headings_of_requires_txt_become_markers() {
        let found = egg_requirements("a>=1\n\n[:os_name == 'nt']\nb\n[x]\nc\n");
        assert_eq!(found, ["a>=1", "b; os_name == 'nt'", "c; extra == 'x'"]);
    }
}
