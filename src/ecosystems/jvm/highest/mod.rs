//! Resolves the trees of builds in which the highest version wins: Gradle's and sbt's.
//!
//! It takes a build as plain data, and published modules from the user's Maven repositories.

mod bom;
mod choice;
mod component;
mod engine;
mod excluded;
mod graph;
mod library;
mod listing;
pub(crate) mod metadata;
mod order;
mod resolution;
mod rules;
mod selector;
mod solve;
mod spring;
mod tool;
mod walk;

pub(crate) use self::engine::Engine;
pub(crate) use self::listing::Listing;
pub(crate) use self::tool::Tool;
