//! The lockfiles of npm, Yarn, pnpm and Bun, and `package.json`.

mod bun;
pub(super) mod catalog;
mod npm;
mod npm_entries;
pub(crate) mod package_json;
mod pnpm;
mod pnpm_keys;
pub(super) mod specifier;
mod tarball;
pub(super) mod workspace;
mod yarn;
mod yarn_entries;

pub(super) use self::bun::Bun;
pub(super) use self::npm::Npm;
pub(super) use self::pnpm::Pnpm;
pub(super) use self::yarn::Yarn;
