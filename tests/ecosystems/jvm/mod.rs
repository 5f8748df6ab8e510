//! The JVM: Maven's resolution, where POMs come from, saved trees, plans and fixes, and Gradle.

mod gradle;
mod gradle_fixes;
mod gradle_reading;
mod gradle_trees;
mod not_builds;
mod plans;
mod platform;
mod project;
mod ranges;
mod resolution;
mod saved_tree;
mod sbt;
mod sources;
#[cfg(unix)]
mod tested;
