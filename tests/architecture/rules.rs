//! The rules. Each takes every reference in a crate, and describes those that break it.

use std::collections::{BTreeMap, BTreeSet};

use crate::resolve::{Reference, Target};

pub(crate) type Rule = fn(&[Reference]) -> BTreeSet<String>;

/// The top-level modules. Each may import only from those before it.
const LAYERS: [&str; 18] = [
    "system",
    "syntax",
    "model",
    "advisory",
    "db",
    "inventory",
    "resolve",
    "scan",
    "gate",
    "plan",
    "fix",
    "certificate",
    "report",
    "forge",
    "study",
    "ecosystems",
    "cli",
    "fuzz",
];

/// The modules in `ecosystems` that every ecosystem may import from.
const COMMON_TO_ECOSYSTEMS: [&str; 2] = ["shared", "table"];

/// The folders and files that may name an `Ecosystem` variant.
const MAY_NAME_ECOSYSTEMS: [&str; 2] = ["model/", "ecosystems/"];

/// What reaches the terminal or ends the process. Clippy denies `println!` and its kind.
const PRINTS_OR_EXITS: [&str; 6] = [
    "std::io::stdout",
    "std::io::stderr",
    "anstream::stdout",
    "anstream::stderr",
    "std::process::exit",
    "std::process::abort",
];

pub(crate) fn layers(references: &[Reference]) -> BTreeSet<String> {
    let rank = |name: &str| LAYERS.iter().position(|&layer| layer == name);
    let mut violations = BTreeSet::new();
    for Reference { module, file, route, .. } in references {
        let Some(own) = module.first() else { continue };
        if rank(own).is_none() {
            violations.insert(format!("{own} has no place in LAYERS"));
            continue;
        }
        let imported = route.iter().filter_map(|module| module.first());
        for later in imported.filter(|imported| rank(imported) > rank(own)) {
            violations.insert(format!("{file} imports from {later}, which comes after {own}"));
        }
    }
    violations
}

/// The modules that are common to all ecosystems may not import from any one of them either.
pub(crate) fn separate_ecosystems(references: &[Reference]) -> BTreeSet<String> {
    fn ecosystem(module: &[String]) -> Option<&str> {
        match module {
            // `ecosystems::fuzz` gathers the fuzz targets of all of them.
            [top, name, ..] if top == "ecosystems" && name != "fuzz" => Some(name),
            _ => None,
        }
    }
    let mut violations = BTreeSet::new();
    for Reference { module, file, route, .. } in references {
        let Some(own) = ecosystem(module) else { continue };
        for other in route.iter().filter_map(|module| ecosystem(module)) {
            if other != own && !COMMON_TO_ECOSYSTEMS.contains(&other) {
                violations.insert(format!("{file} imports from ecosystems::{other}"));
            }
        }
    }
    violations
}

/// For each file, the other files whose items it uses, with one such item as an example.
type FileImports<'a> = BTreeMap<&'a str, BTreeMap<&'a str, &'a str>>;

/// An import counts against the file that defines the item. Re-exports do not count.
pub(crate) fn no_circles(references: &[Reference]) -> BTreeSet<String> {
    let mut imports = FileImports::new();
    for reference in references.iter().filter(|reference| !reference.is_reexport) {
        if let Target::Item { file, path } = &reference.target
            && *file != reference.file
        {
            imports.entry(&reference.file).or_default().entry(file).or_insert(&path[0]);
        }
    }
    let reachable: BTreeMap<_, _> =
        imports.keys().map(|&file| (file, reachable_from(file, &imports))).collect();
    let mut violations = BTreeSet::new();
    for (file, imported) in &imports {
        for (other, item) in imported {
            if reachable.get(other).is_some_and(|files| files.contains(file)) {
                violations.insert(format!("{file} uses {item} of {other}, which leads back to it"));
            }
        }
    }
    violations
}

fn reachable_from<'a>(start: &'a str, imports: &FileImports<'a>) -> BTreeSet<&'a str> {
    let mut reached = BTreeSet::new();
    let mut pending = vec![start];
    while let Some(file) = pending.pop() {
        let imported = imports.get(file).into_iter().flat_map(BTreeMap::keys);
        pending.extend(imported.filter(|&&other| reached.insert(other)));
    }
    reached
}

pub(crate) fn no_named_ecosystems(references: &[Reference]) -> BTreeSet<String> {
    // `Npm` is a variant and `*` is all of them, but `ALL` and `from_name` are none.
    let is_variant = |name: &str| {
        name == "*" || (name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase))
    };
    let mut violations = BTreeSet::new();
    for Reference { file, target, is_fuzz_code, .. } in references {
        if let Target::Item { path, .. } = target
            && let [item, member, ..] = path.as_slice()
            && item == "Ecosystem"
            && is_variant(member)
            && !is_fuzz_code
            && !MAY_NAME_ECOSYSTEMS.iter().any(|allowed| file.starts_with(allowed))
        {
            violations.insert(format!("{file} names Ecosystem::{member}"));
        }
    }
    violations
}

pub(crate) fn only_cli_prints(references: &[Reference]) -> BTreeSet<String> {
    let mut violations = BTreeSet::new();
    for Reference { file, target, .. } in references {
        let Target::Outside(path) = target else { continue };
        let name = path.join("::");
        if PRINTS_OR_EXITS.contains(&name.as_str()) && !file.starts_with("cli/") {
            violations.insert(format!("{file} uses {name}"));
        }
    }
    violations
}
