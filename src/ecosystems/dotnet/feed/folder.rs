//! A source that is a folder: of `.nupkg` files, or of `id/version/` folders as NuGet unpacks them.
//! Links in it are not followed.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::nuspec::{MAX_BYTES, Nuspec};
use crate::ecosystems::dotnet::range::{self, normalized};
use crate::model::Version;
use crate::system::paths::file_name;
use crate::system::text_file::read_bytes;

pub(super) fn versions(folder: &Path, id: &str) -> anyhow::Result<Vec<Version>> {
    let unpacked = entries(&folder.join(id)).unwrap_or_default();
    let unpacked = unpacked.iter().filter_map(|path| range::version(file_name(path)));
    Ok(archives(folder, id)?.into_iter().map(|(version, _)| version).chain(unpacked).collect())
}

pub(super) fn nuspec(folder: &Path, id: &str, version: &Version) -> anyhow::Result<Option<Nuspec>> {
    if let Some(nuspec) = unpacked(folder, id, version)? {
        return Ok(Some(nuspec));
    }
    let Some(path) = archive(folder, id, version) else { return Ok(None) };
    let read = || Nuspec::parse(nuspec_in(&read_bytes(&path)?)?, id);
    read().map(Some).with_context(|| file_name(&path).to_owned())
}

/// The `.nupkg` file of one version.
pub(super) fn archive(folder: &Path, id: &str, version: &Version) -> Option<PathBuf> {
    let name = format!("{id}.{}.nupkg", normalized(version));
    unpacked_file(folder, id, version, &name).or_else(|| {
        let mut archives = archives(folder, id).ok()?.into_iter();
        Some(archives.find(|(found, _)| found == version)?.1)
    })
}

pub(super) fn unpacked(
    folder: &Path,
    id: &str,
    version: &Version,
) -> anyhow::Result<Option<Nuspec>> {
    let path = unpacked_file(folder, id, version, &format!("{id}.nuspec"));
    path.map(|path| Nuspec::parse(read_bytes(&path)?, id)).transpose()
}

fn unpacked_file(folder: &Path, id: &str, version: &Version, name: &str) -> Option<PathBuf> {
    let path = folder.join(id).join(normalized(version)).join(name);
    let is_plain = |part: &Path| part.symlink_metadata().is_ok_and(|found| !found.is_symlink());
    path.ancestors().take(3).all(is_plain).then_some(path)
}

/// The package's `.nupkg` files, in the folder or one level down.
fn archives(folder: &Path, id: &str) -> anyhow::Result<Vec<(Version, PathBuf)>> {
    let rest_of_name =
        |path: &Path| Some(file_name(path).to_lowercase().strip_prefix(id)?.to_owned());
    let own = entries(folder).context("its folder cannot be listed")?.into_iter();
    let own = own.filter(|path| rest_of_name(path).is_some());
    let files = own.flat_map(|path| entries(&path).unwrap_or_else(|_| vec![path]));
    let archive = |path: PathBuf| {
        let version =
            range::version(rest_of_name(&path)?.strip_prefix('.')?.strip_suffix(".nupkg")?)?;
        Some((version, path))
    };
    Ok(files.filter_map(archive).collect())
}

fn entries(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let entries = folder.read_dir()?.flatten();
    let plain = entries.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_symlink()));
    Ok(itertools::sorted(plain.map(|entry| entry.path())).collect())
}

/// The manifest at the top of a package's archive.
pub(super) fn nuspec_in(archive: &[u8]) -> anyhow::Result<Vec<u8>> {
    let archive = rawzip::ZipArchive::from_slice(archive)?;
    for header in archive.entries() {
        let header = header?;
        let path = header.file_path();
        if path.as_ref().ends_with(b".nuspec") && !path.as_ref().contains(&b'/') {
            let data = archive.get_entry(header.wayfinder())?.data();
            if header.compression_method() == rawzip::CompressionMethod::STORE {
                return Ok(data.to_vec());
            }
            let mut nuspec = Vec::new();
            flate2::read::DeflateDecoder::new(data)
                .take(MAX_BYTES as u64 + 1)
                .read_to_end(&mut nuspec)?;
            return Ok(nuspec);
        }
    }
    bail!("it holds no nuspec")
}
