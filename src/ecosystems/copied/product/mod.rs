//! Whole products that are copied into a repository, each known by the file that holds its version.

mod markers;
mod telerik;
mod version;

use std::io;
use std::path::Path;

use self::markers::{MARKERS, Marker};
pub(super) use self::telerik::Telerik;
use super::sighting;
use crate::inventory::{FileTree, RawFile, Recognizer};
use crate::model::Graph;
use crate::syntax::SourceFile;
use crate::system::paths::{file_name, folder_of, normalize};

pub(super) struct Products;

impl Recognizer for Products {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        MARKERS.iter().any(|marker| marker.fits(path, name))
    }

    fn consults(&self, path: &Path) -> bool {
        let mut others = MARKERS.iter().flat_map(|marker| marker.beside);
        others.any(|other| other.rsplit('/').next() == Some(file_name(path)))
    }

    fn recognize(&self, file: &RawFile, tree: &FileTree) -> io::Result<Option<Graph>> {
        let name = file_name(file.path);
        for marker in MARKERS.iter().filter(|marker| marker.fits(file.path, name)) {
            if !marker.has_its_surroundings(file.path, tree) || !file.text()?.contains(marker.sign)
            {
                continue;
            }
            let source = SourceFile::new(file.path, file.text()?.to_owned());
            if let Some(sighting) = marker.sighting(&source, tree) {
                return Ok(sighting::graph(file.path, marker.format, &[sighting]));
            }
        }
        Ok(None)
    }
}

impl Marker {
    fn fits(&self, path: &Path, name: &str) -> bool {
        let has_name = match self.file.strip_prefix('*') {
            Some(ending) => name.ends_with(ending),
            None => name == self.file,
        };
        has_name && (self.folder.is_empty() || folder_of(path).ends_with(self.folder))
    }

    fn has_its_surroundings(&self, path: &Path, tree: &FileTree) -> bool {
        let exists = |other: &&str| {
            let other = normalize(&path.with_file_name(other));
            tree.is_file(&other) || !tree.list(&other).is_empty()
        };
        self.beside.is_empty() || self.beside.iter().any(exists)
    }
}
