//! Go modules.

mod extract;

use self::extract::GO_MOD;
use super::table::Table;
use crate::inventory::FileTree;
use crate::plan::{Call, Change, Recipe, call};
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor(extract::GoMod);
    table.files.companions.push("go.sum");
    table.files.install_folders.push(|folder| match file_name(folder) {
        "vendor" => folder.join("modules.txt").exists(),
        "mod" => folder.ends_with("pkg/mod") && folder.join("cache/download").exists(),
        _ => false,
    });
    table.recipe(GO_MOD, GoGet);
}

struct GoGet;

impl Recipe for GoGet {
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<Call>> {
        let get = |change: &Change| {
            let module =
                format!("{}@v{}", change.package, change.to.as_str().trim_start_matches('v'));
            // Another major version is another module, and the standard library is none.
            let same_module = change
                .from
                .iter()
                .all(|from| from.release()[0].max(1) == change.to.release()[0].max(1));
            (same_module && change.package != "stdlib").then(|| call(["go", "get", &module]))
        };
        changes.iter().map(get).collect()
    }
}
