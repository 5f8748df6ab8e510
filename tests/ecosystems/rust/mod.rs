//! Rust: Cargo.

mod cargo;
mod index;
mod lockfile;
mod manifest;
