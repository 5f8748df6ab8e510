//! Software that is copied into a repository, or loaded by its pages, with no package manager in
//! between. docs/copied.md says how each kind is recognized.

mod archive;
mod product;
mod recipe;
mod sighting;
#[cfg(test)]
mod tests;
mod web;

use super::Table;
use super::shared::script_tag::SCRIPT_TAG;
use crate::model::Ecosystem;

pub(super) fn register(table: &mut Table) {
    table.files.recognizers.push(Box::new(archive::JavaArchives));
    table.files.recognizers.push(Box::new(web::Scripts));
    table.files.recognizers.push(Box::new(web::Pages));
    table.files.recognizers.push(Box::new(product::Products));
    table.files.recognizers.push(Box::new(product::Telerik));
    for format in sighting::FORMATS {
        table.recipe(format, recipe::Replacement);
    }
    table.planning.proposers.insert(Ecosystem::Copied, Box::new(web::ScriptTags));
    table.package_manager(SCRIPT_TAG, web::ScriptTags);
}
