//! The lockfile formats of the JavaScript package managers.

use crate::model::{Format, UnrecordedRange};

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
