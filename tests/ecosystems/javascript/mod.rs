//! JavaScript: npm, Yarn, pnpm and Bun.

mod fix;
mod fresh_install;
mod fresh_plans;
mod installed;
mod lockfiles;
mod managers;
mod package_lock;
mod plans;
mod registry;
mod release_age;
mod shared_manifests;
mod tested;
mod tool_runs;
mod unchecked_parents;
