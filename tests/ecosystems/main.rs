//! What is particular to one ecosystem, in a folder for each, as in `src/ecosystems`.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../support/mod.rs"]
mod support;

mod actions;
mod copied;
mod dart;
mod dotnet;
mod elixir;
mod exports;
mod go;
mod images;
mod javascript;
mod jvm;
mod other_tools;
mod php;
mod python;
mod recall;
mod references;
mod ruby;
mod rust;
mod sbom;
mod scenario;
mod unlocked_manifests;
