//! The table of formats, and the trait behind each row.

use std::path::Path;

use super::{
    Graph, InputError, Source, Tree, bundler, cargo, composer, go, gradle, javascript, maven_tree,
    nuget, pom, python, sbom,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Format {
    Npm,
    YarnClassic,
    YarnBerry,
    Pnpm,
    Bun,
    Poetry,
    Uv,
    Pylock,
    Pdm,
    Pipenv,
    Requirements,
    Pom,
    MavenTree,
    Gradle,
    Cargo,
    GoMod,
    Bundler,
    Composer,
    NuGet,
    CycloneDx,
    Spdx,
}

/// Reads one kind of file.
pub(crate) trait Reader: Sync {
    /// Whether a file at this path is of this kind.
    fn claims(&self, path: &Path) -> bool;

    /// Whether a file that no reader claims is of this kind. A search asks this of `.json`,
    /// `.xml` and `.txt` files, with only the first and last few kilobytes.
    fn recognizes(&self, _text: &str) -> bool {
        false
    }

    /// Whether the package manager ignores this file for another beside it. A search skips it.
    fn is_superseded(&self, _path: &Path, _tree: &Tree) -> bool {
        false
    }

    /// Whether a blank file means "no dependencies" rather than a failed write.
    fn may_be_empty(&self) -> bool {
        false
    }

    /// The file's graph, and those of files that it takes in. A graph for another file is
    /// dropped if that file is read for itself.
    fn read(&self, source: &Source, tree: &Tree) -> Result<Vec<Graph>, InputError>;
}

/// A reader, under the name that `FORMAT:PATH` takes.
pub(super) type Row = (&'static str, &'static dyn Reader);

pub(super) const READERS: &[Row] = &[
    ("npm", &javascript::Npm),
    ("yarn", &javascript::Yarn),
    ("pnpm", &javascript::Pnpm),
    ("bun", &javascript::Bun),
    ("poetry", &python::Poetry),
    ("uv", &python::Uv),
    ("pylock", &python::Pylock),
    ("pdm", &python::Pdm),
    ("pipenv", &python::Pipenv),
    ("requirements", &python::Requirements),
    ("pom", &pom::Pom),
    ("maven-tree", &maven_tree::MavenTree),
    ("gradle", &gradle::Gradle),
    ("cargo", &cargo::Cargo),
    ("go", &go::GoMod),
    ("bundler", &bundler::Bundler),
    ("composer", &composer::Composer),
    ("nuget", &nuget::NuGet),
    ("cyclonedx", &sbom::CycloneDx),
    ("spdx", &sbom::Spdx),
];

/// Takes a reader's name, or the usual name of its file.
pub(super) fn by_name(name: &str) -> Option<Row> {
    READERS.iter().copied().find(|row| row.0 == name).or_else(|| by_path(Path::new(name)))
}

pub(super) fn by_path(path: &Path) -> Option<Row> {
    READERS.iter().copied().find(|row| row.1.claims(path))
}

pub(super) fn by_content(text: &str) -> Option<Row> {
    READERS.iter().copied().find(|row| row.1.recognizes(text))
}
