//! Go modules: `go.mod` is read, and a step is a `go get` command.

mod extract;

use self::extract::GO_MOD;
use super::Table;
use crate::inventory::FileTree;
use crate::plan::{Change, CommandLine, Recipe, call};
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("go", extract::GoMod);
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
    fn commands(&self, changes: &[Change], _: &FileTree) -> Option<Vec<CommandLine>> {
        let get = |Change { package, from, to, .. }: &Change| {
            let module = format!("{package}@v{}", to.as_str().trim_start_matches('v'));
            // Another major version is another module, and the standard library is not a module.
            let same_module =
                from.iter().all(|old| old.release()[0].max(1) == to.release()[0].max(1));
            (same_module && package != "stdlib").then(|| call(["go", "get", &module]))
        };
        changes.iter().map(get).collect()
    }
}
