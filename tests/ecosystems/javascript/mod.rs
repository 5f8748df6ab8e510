//! JavaScript: npm, Yarn, pnpm and Bun.

mod fix;
mod lockfiles;
mod managers;
mod package_lock;
mod plans;
mod registry;
mod shared_manifests;
mod unchecked_parents;
