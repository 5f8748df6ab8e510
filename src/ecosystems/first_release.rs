//! What the first release read. Its certificates cannot cover the kinds of file that came later.

use std::path::Path;

use crate::system::paths::file_name;

/// This list never grows.
const LOCKFILES: [&str; 18] = [
    "package-lock.json",
    "npm-shrinkwrap.json",
    "yarn.lock",
    "pnpm-lock.yaml",
    "bun.lock",
    "poetry.lock",
    "uv.lock",
    "pdm.lock",
    "pylock.toml",
    "Pipfile.lock",
    "requirements.txt",
    "pom.xml",
    "gradle.lockfile",
    "Cargo.lock",
    "go.mod",
    "Gemfile.lock",
    "composer.lock",
    "packages.lock.json",
];

/// Whether the first release's search was sure to read a file of this name.
pub(crate) fn has_read(path: &Path) -> bool {
    LOCKFILES.contains(&file_name(path))
}
