//! The lockfile formats of the JavaScript package managers.

use std::path::Path;

use crate::model::{Format, UnrecordedRange};
use crate::system::paths::file_name;

pub(super) const NPM: Format = Format {
    hides_dependants: true,
    unrecorded_range: UnrecordedRange::Unknown,
    ..Format::named("npm")
};
pub(super) const PNPM: Format = Format { name: "pnpm", ..NPM };
pub(super) const BUN: Format = Format { name: "Bun", ..NPM };
pub(super) const YARN_CLASSIC: Format =
    Format { name: "Yarn classic", installs_peers: false, ..NPM };
pub(super) const YARN_BERRY: Format = Format { name: "Yarn berry", ..YARN_CLASSIC };

pub(super) const LOCKFILES: &[&str] =
    &["npm-shrinkwrap.json", "package-lock.json", "yarn.lock", "pnpm-lock.yaml", "bun.lock"];
pub(super) const NO_LOCKFILE: &str = "it has no lockfile";
pub(super) const REMEDY: &str = "run `npm install --package-lock-only`";

/// Whether a file is a manifest. The graph of a project without a lockfile has one for its file.
pub(super) fn is_manifest(path: &Path) -> bool {
    file_name(path) == "package.json"
}
