//! All that is known of each ecosystem, one folder each.

mod actions;
mod copied;
mod dart;
mod dotnet;
mod elixir;
pub(crate) mod first_release;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
mod go;
mod images;
pub(crate) mod javascript;
pub(crate) mod jvm;
mod php;
pub(crate) mod python;
mod ruby;
pub(crate) mod rust;
#[cfg(test)]
mod sample;
pub(crate) mod sbom;
mod shared;
mod table;
#[cfg(test)]
mod tests;
pub(crate) mod unsupported;

use self::shared::unlocked_manifests::UnlockedManifests;
pub(crate) use self::table::{Sources, Table};
use crate::model::Format;

/// One row for each ecosystem. Where two would claim a file, the earlier one gets it.
const ECOSYSTEMS: &[fn(&mut Table)] = &[
    javascript::register,
    python::register,
    jvm::register,
    rust::register,
    go::register,
    ruby::register,
    php::register,
    dotnet::register,
    dart::register,
    elixir::register,
    sbom::register,
    copied::register,
    unsupported::register,
    actions::register,
    images::register,
];

/// A new table, with empty caches. It costs nothing until a stage uses it.
pub(crate) fn table(sources: Option<Sources>) -> Table {
    let mut table = Table { sources, ..Table::default() };
    ECOSYSTEMS.iter().for_each(|register| register(&mut table));
    let editors = std::mem::take(&mut table.manifest_editors);
    table.package_manager(Format::MANIFEST, UnlockedManifests(editors));
    table
}
