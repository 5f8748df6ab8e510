//! Gradle's own objects, as far as they decide dependencies.

mod catalog;
mod configurations;
mod containers;
mod dependencies;
mod facets;
mod foreign;
mod java;
mod management;
mod notation;
mod objects;
mod plugins;
mod project;
mod repositories;
mod settings;
mod source_sets;
mod strategy;
