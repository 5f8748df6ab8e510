//! Rust: Cargo.

mod cargo;
mod lockfile;
