//! The lockfiles of npm, Yarn, pnpm and Bun, and `package.json`.

mod bun;
mod catalog;
mod npm;
mod npm_entries;
pub(super) mod package_json;
mod pnpm;
mod specifier;
mod yarn;
mod yarn_entries;

pub(super) use bun::Bun;
pub(super) use npm::Npm;
pub(crate) use package_json::is_workspace_member;
pub(super) use pnpm::Pnpm;
pub(super) use yarn::Yarn;
