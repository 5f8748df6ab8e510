//! The lockfiles of npm, Yarn, pnpm and Bun, and `package.json`.

mod bun;
mod catalog;
mod npm;
pub(crate) mod npm_entries;
pub(crate) mod package_json;
mod pnpm;
mod specifier;
mod yarn;
mod yarn_entries;

pub(crate) use self::bun::Bun;
pub(crate) use self::npm::Npm;
pub(crate) use self::package_json::is_workspace_member;
pub(crate) use self::pnpm::Pnpm;
pub(crate) use self::yarn::Yarn;
