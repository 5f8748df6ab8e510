//! The lockfiles of npm, Yarn, pnpm and Bun, and `package.json`.

mod npm;
mod npm_entries;
pub(super) mod package_json;
mod specifier;

pub(super) use npm::Npm;
