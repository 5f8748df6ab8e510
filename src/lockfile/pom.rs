//! `pom.xml`.

use std::path::Path;

use super::{Graph, InputError, Reader, Source, Tree, file_name};

pub(super) struct Pom;

impl Reader for Pom {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "pom.xml"
    }

    fn read(&self, source: &Source, _tree: &Tree) -> Result<Vec<Graph>, InputError> {
        Err(source.error("this format cannot be read yet"))
    }
}
