//! The `go` commands that move a module.

use super::extract::{Module, nearest_go_work};
use super::modfile::Replacement;
use crate::inventory::FileTree;
use crate::plan::{Change, CommandLine, Recipe, call};
use crate::system::paths::file_name;

pub(super) struct GoCommands;

impl Recipe for GoCommands {
    fn commands(&self, changes: &[Change], tree: &FileTree) -> Option<Vec<CommandLine>> {
        let scripts = changes.iter().map(|change| script(change, tree));
        Some(scripts.collect::<Option<Vec<_>>>()?.concat())
    }
}

fn script(change: &Change, tree: &FileTree) -> Option<Vec<CommandLine>> {
    let Change { package, from, to, lockfile, .. } = change;
    let target = format!("{package}@v{}", to.as_str().trim_start_matches('v'));
    // Another major version is another module, and the standard library is not a module.
    let is_same_module = from.iter().all(|old| old.release()[0].max(1) == to.release()[0].max(1));
    if !is_same_module || package == "stdlib" {
        return None;
    }
    if file_name(lockfile) == "go.work" {
        let flag = format!("-replace={package}={target}");
        return Some(vec![call(["go", "work", "edit", &flag])]);
    }
    let go_mod = tree.open(&change.folder().join("go.mod")).ok()??;
    let go_work = nearest_go_work(tree, &go_mod.path);
    let module = Module::new(&go_mod, go_work.as_ref(), tree).ok()?;
    let sets_version = |Replacement { new, .. }: &Replacement| {
        new.path == package && from.iter().any(|old| Some(old.as_str()) == new.version)
    };
    // `go get` would report an upgrade and leave the replacement in the build.
    let Some(Replacement { source, old, .. }) = module.replacements().find(sets_version) else {
        return Some(vec![call(["go", "get", &target])]);
    };
    let old_version = old.version.map(|version| format!("@v{version}")).unwrap_or_default();
    let flag = format!("-replace={}{old_version}={target}", old.path);
    Some(if source.path == go_mod.path {
        vec![call(["go", "mod", "edit", &flag]), call(["go", "mod", "tidy"])]
    } else {
        vec![call(["go", "work", "edit", &flag])]
    })
}
