//! The files of a release, as far as choosing among releases needs them.

use anyhow::Result;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use url::Url;

use super::page;
use crate::model::Version;

/// A wheel or a source archive.
#[derive(Serialize, Deserialize)]
pub(crate) struct Distribution {
    pub(crate) version: String,
    pub(crate) url: String,
    pub(crate) requires_python: Option<String>,
    /// Seconds since 1970.
    pub(crate) uploaded: Option<i64>,
    pub(crate) is_yanked: bool,
    /// Whether the index serves its metadata beside it.
    pub(crate) has_metadata: bool,
    kind: Kind,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Kind {
    /// For x86-64 Linux, or for any system. Each tag may be several, joined by dots.
    LinuxWheel {
        python: String,
        abi: String,
    },
    OtherWheel,
    Source,
}

/// How a file suits an install, in the order in which its metadata is trusted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    Wheel,
    /// It cannot be installed, but it tells what a build of the source would need.
    OtherWheel,
    Source,
}

impl Distribution {
    /// For CPython on x86-64 Linux.
    pub(crate) fn fit(&self, version: &Version) -> Fit {
        let [major, minor, _] = version.release();
        let runs = |tag: &str, abi: &str| {
            let (interpreter, numbers) = tag.split_at_checked(2)?;
            let (of_major, of_minor) = numbers.split_at_checked(1)?;
            let of_minor =
                if of_minor.is_empty() { None } else { Some(of_minor.parse::<u64>().ok()?) };
            let is_later_fine = interpreter == "py" || abi.contains("abi3");
            let fits_minor = of_minor.is_none_or(|of| of == minor || (is_later_fine && of < minor));
            // An ABI that ends in `t` is for a build without the global lock.
            let is_cpython = ["py", "cp"].contains(&interpreter) && !abi.ends_with('t');
            Some(is_cpython && of_major.parse() == Ok(major) && fits_minor)
        };
        match &self.kind {
            Kind::LinuxWheel { python, abi }
                if python.split('.').any(|tag| runs(tag, abi) == Some(true)) =>
            {
                Fit::Wheel
            }
            Kind::LinuxWheel { .. } | Kind::OtherWheel => Fit::OtherWheel,
            Kind::Source => Fit::Source,
        }
    }
}

/// The files on a package's page, less those that differ from another only in their platform.
pub(crate) fn on_page(address: &Url, name: &str, body: &[u8]) -> Result<Vec<Distribution>> {
    let files = page::files(body)?;
    let versioned =
        files.iter().filter_map(|file| Some((file.version(name)?, kind(&file.filename), file)));
    let distinct =
        versioned.unique_by(|(version, kind, file)| (*version, kind.clone(), file.is_yanked()));
    let distribution = |(version, kind, file): (&str, Kind, &page::File)| {
        Some(Distribution {
            version: version.to_owned(),
            url: file.address(address)?.into(),
            requires_python: file.requires_python.clone(),
            uploaded: file.uploaded(),
            is_yanked: file.is_yanked(),
            has_metadata: file.has_metadata(),
            kind,
        })
    };
    Ok(distinct.filter_map(distribution).collect())
}

fn kind(filename: &str) -> Kind {
    let Some(stem) = filename.strip_suffix(".whl") else { return Kind::Source };
    let is_linux = |tag: &str| {
        tag == "any"
            || (tag.ends_with("_x86_64")
                && (tag.starts_with("manylinux") || tag.starts_with("linux")))
    };
    match stem.rsplit('-').next_tuple() {
        Some((platforms, abi, python)) if platforms.split('.').any(is_linux) => {
            Kind::LinuxWheel { python: python.to_owned(), abi: abi.to_owned() }
        }
        _ => Kind::OtherWheel,
    }
}
