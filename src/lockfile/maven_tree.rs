//! Saved `mvn dependency:tree` output.

use std::path::Path;

use super::{Graph, InputError, Reader, Source, Tree, file_name};

pub(super) struct MavenTree;

impl Reader for MavenTree {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "dependency-tree.txt"
    }

    fn read(&self, source: &Source, _tree: &Tree) -> Result<Vec<Graph>, InputError> {
        Err(source.error("this format cannot be read yet"))
    }
}
