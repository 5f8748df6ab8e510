//! Telerik UI for ASP.NET AJAX, which is sold as a DLL: by that file's version resource, or by a
//! reference that names its version.

use std::io;
use std::path::Path;

use itertools::Itertools;
use memchr::memmem;

use super::version::value_after;
use crate::ecosystems::copied::sighting::{
    self, ASSEMBLY_REFERENCE, PRODUCT, Sighting, has_extension,
};
use crate::inventory::{FileTree, RawFile, Recognizer};
use crate::model::{Ecosystem, Graph};
use crate::syntax::SourceFile;
use crate::system::paths::{file_name, folder_of};

const ASSEMBLY: &str = "Telerik.Web.UI";
const LIBRARY: &str = "Telerik.Web.UI.dll";
const REFERENCE: &str = "Telerik.Web.UI, Version";
const SETTINGS: [&str; 2] = ["Web.config", "web.config"];
const REFERRING_EXTENSIONS: [&str; 5] = ["csproj", "vbproj", "aspx", "ascx", "master"];
/// The version resource comes after the code, and only a signature follows it.
const RESOURCE_BYTES: u64 = 256 << 10;

pub(in crate::ecosystems::copied) struct Telerik;

impl Recognizer for Telerik {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        name.eq_ignore_ascii_case(LIBRARY)
            || SETTINGS.contains(&name)
            || has_extension(name, &REFERRING_EXTENSIONS)
    }

    fn recognize(&self, file: &RawFile, tree: &FileTree) -> io::Result<Option<Graph>> {
        if file_name(file.path).eq_ignore_ascii_case(LIBRARY) {
            let end = file.part(file.length.saturating_sub(RESOURCE_BYTES), RESOURCE_BYTES)?;
            let version = file_version(&end).unwrap_or_default();
            return Ok(sighting::graph(file.path, PRODUCT, &[release(&version)]));
        }
        if !file.text()?.contains(ASSEMBLY) {
            return Ok(None);
        }
        let source = SourceFile::new(file.path, file.text()?.to_owned());
        let version = redirect_target(&source.text).or_else(|| {
            value_after(&source.text, REFERENCE).filter(|_| !is_overruled(&source, tree))
        });
        let sighting = version.map(|version| release(version).at(&source, version));
        Ok(sighting::graph(file.path, ASSEMBLY_REFERENCE, sighting.as_slice()))
    }
}

/// The fourth number of a version is the .NET that it was built for.
fn release(version: &str) -> Sighting {
    Sighting::new(Ecosystem::NuGet, ASSEMBLY, &version.split('.').take(3).join("."))
}

/// The `FileVersion` string of a version resource, which is UTF-16.
fn file_version(bytes: &[u8]) -> Option<String> {
    let key = "FileVersion\0".encode_utf16().flat_map(u16::to_le_bytes).collect_vec();
    let after_key = &bytes[memmem::rfind(bytes, &key)? + key.len()..];
    let units = after_key.as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit));
    let characters = units.take(40).skip_while(|&unit| unit == 0);
    let characters = characters.map_while(|unit| char::from_u32(unit.into()));
    Some(characters.take_while(|next| next.is_ascii_digit() || *next == '.').collect())
}

/// The version to which a binding redirect sends every reference.
fn redirect_target(settings: &str) -> Option<&str> {
    let (_, identity) = settings.split_once(&format!("name=\"{ASSEMBLY}\""))?;
    value_after(identity.split_once("</dependentAssembly>")?.0, "newVersion")
}

/// References often keep an old version. A redirect, or the DLL itself, says what is loaded.
fn is_overruled(source: &SourceFile, tree: &FileTree) -> bool {
    let has_hinted_library = source.text.split("<HintPath>").skip(1).any(|rest| {
        let hint = rest.split('<').next().unwrap_or_default().replace('\\', "/");
        hint.ends_with(LIBRARY) && tree.is_file(&source.sibling(hint))
    });
    has_hinted_library
        || tree.folders_from(folder_of(&source.path)).any(|folder| {
            let settings = SETTINGS.iter().filter_map(|name| tree.read(&folder.join(name)).ok()?);
            settings.into_iter().any(|text| redirect_target(&text).is_some())
        })
}
