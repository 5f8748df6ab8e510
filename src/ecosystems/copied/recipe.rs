//! How a person replaces a copy. No package manager does it, so each step is in words.

use itertools::Itertools;

use super::sighting::{ARCHIVE, ASSEMBLY_REFERENCE, LOCKED_PRODUCT, SCRIPT};
use crate::plan::{Change, Recipe};
use crate::system::paths::{file_name, slashed};

pub(super) struct Replacement;

impl Recipe for Replacement {
    fn in_words(&self, change: &Change) -> Option<String> {
        let Change { package, to, .. } = change;
        let (file, from) = (slashed(&change.lockfile), change.from.iter().join(" and "));
        Some(match change.format {
            ARCHIVE => match members(change) {
                Some(members) => format!(
                    "rebuild {file} with {package} {to} in place of {from} (in {members}), \
                     or take a release of it that has that"
                ),
                None => format!(
                    "replace {file} with the JAR that \
                     `mvn dependency:copy -Dartifact={package}:{to} -DoutputDirectory=.` fetches"
                ),
            },
            SCRIPT if file_name(&change.lockfile).to_lowercase().starts_with(package) => format!(
                "replace {file} with {} from `npm pack {package}@{to}`; \
                 if its name changes, so must the pages that load it",
                same_build(change)
            ),
            SCRIPT => format!(
                "in {file}, replace the code of {package} {from} with that from \
                 `npm pack {package}@{to}`, or build the file again with that version"
            ),
            ASSEMBLY_REFERENCE => {
                format!("install {package} {to}, and change {from} to that version in {file}")
            }
            LOCKED_PRODUCT => {
                format!("update {package} to {to} with the package manager that writes {file}")
            }
            _ => format!("replace the copy of {package} that {file} belongs to with release {to}"),
        })
    }

    fn note(&self, changes: &[Change]) -> Option<&'static str> {
        let is_loose_jar = |change: &Change| change.format == ARCHIVE && members(change).is_none();
        let note = "move the JARs of the same release to the same version";
        changes.iter().any(is_loose_jar).then_some(note)
    }
}

/// The file of the npm package that takes a copied script's place.
fn same_build(change: &Change) -> String {
    if change.package != "jquery" {
        return "the same build".to_owned();
    }
    let name = file_name(&change.lockfile).to_lowercase();
    let builds = ["slim", "min"].into_iter().filter(|build| name.contains(build));
    format!("package/dist/{}.js", ["jquery"].into_iter().chain(builds).join("."))
}

/// Where in its archive the package lies, unless it is the archive itself.
fn members(change: &Change) -> Option<String> {
    let mut members = change.declarations.iter().filter_map(|entry| entry.alias.as_deref());
    Some(members.join(", ")).filter(|members| !members.is_empty())
}
