//! `package.json`: its dependencies, workspace members and overrides.

use std::collections::BTreeMap;
use std::path::Path;

use super::specifier::{self, split_at_arrow, split_name, unalias};
use crate::inventory::{DeclaredDependency, DependencySource, FileTree, Manifest};
use crate::model::EdgeKind;
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::normalize;

/// The tables of dependencies.
pub(crate) const SECTIONS: [(&str, EdgeKind); 4] = [
    ("dependencies", EdgeKind::Normal),
    ("devDependencies", EdgeKind::Dev),
    ("optionalDependencies", EdgeKind::Optional),
    ("peerDependencies", EdgeKind::Peer),
];

/// The `package.json` in a folder. Each package manager obeys only its own overrides, so only
/// those under the top-level `override_keys` are kept. Pass none for a workspace's member: only
/// the root's overrides apply.
pub(super) fn load(tree: &FileTree, folder: &Path, override_keys: &[&str]) -> Option<Manifest> {
    let mut manifest = Manifest::load(tree, &normalize(&folder.join("package.json")), parse)?;
    manifest.overrides.retain(|entry| override_keys.contains(&entry.keys[0].as_str()));
    Some(manifest)
}

/// The name of the registry for each package that a manifest declares as pnpm's `work:^1.0.0`.
pub(crate) fn named_registries(tree: &FileTree, path: &Path) -> BTreeMap<String, String> {
    let manifest = tree.open(path).ok().flatten().and_then(|source| parse(&source).ok());
    let entry = |declared: DeclaredDependency| {
        let DependencySource::Elsewhere(text) = &declared.source else { return None };
        let (registry, wanted) = specifier::named_registry(text)?;
        let alias = format!("npm:{wanted}");
        Some((unalias(&declared.name, &alias).0.to_owned(), registry.to_owned()))
    };
    manifest.into_iter().flat_map(|manifest| manifest.dependencies).filter_map(entry).collect()
}

pub(crate) fn parse(source: &SourceFile) -> Result<Manifest, InputError> {
    let document = Document::json(source)?;
    let root = document.root();
    let mut manifest = Manifest::new(source, root.get("name").text());
    manifest.version = root.get("version").text().map(str::to_owned);
    manifest.dependencies = declarations(root)?;

    let workspaces = root.get("workspaces");
    let members = if workspaces.is_list() { workspaces } else { workspaces.get("packages") };
    manifest.members = members.texts()?.map(str::to_owned).collect();

    add_overrides(&mut manifest, root.get("overrides"), &["overrides"])?;
    add_overrides(&mut manifest, root.get("resolutions"), &["resolutions"])?;
    add_overrides(&mut manifest, root.at(&["pnpm", "overrides"]), &["pnpm", "overrides"])?;
    Ok(manifest)
}

/// The dependencies in a table that is laid out like `package.json`.
pub(super) fn declarations(table: Item) -> Result<Vec<DeclaredDependency>, InputError> {
    let mut all = Vec::new();
    for (section, kind) in SECTIONS {
        for (name, value) in table.get(section).entries()? {
            all.push(declare(name, value.text().unwrap_or_default(), kind, value.line()));
        }
    }
    Ok(all)
}

/// The declaration `"name": "text"`, where `text` may be an alias such as `npm:other@^1`.
pub(super) fn declare(name: &str, text: &str, kind: EdgeKind, line: u32) -> DeclaredDependency {
    let (package, specifier) = unalias(name, text);
    let declared = DeclaredDependency::new(name, specifier::source(specifier), kind, line);
    DeclaredDependency { package: package.to_owned(), ..declared }
}

/// Adds the overrides in a table, which `keys` lead to from the top of the file.
pub(crate) fn add_overrides(
    manifest: &mut Manifest,
    table: Item,
    keys: &[&str],
) -> Result<(), InputError> {
    let parent = keys.last().copied().unwrap_or_default();
    for (key, value) in table.entries()? {
        let path = [keys, &[key]].concat();
        match value.text() {
            // JSON has no comments, so by convention such a key holds one.
            Some(_) if key.starts_with("//") => {}
            // In npm's nested form, `.` is the package that the table is named after.
            Some(value) if key == "." => manifest.add_override(&path, package_in(parent), value),
            Some(value) => manifest.add_override(&path, package_in(key), value),
            None if value.is_list() => {}
            None => add_overrides(manifest, value, &path)?,
        }
    }
    Ok(())
}

/// The package that a selector ends in: npm's `b@1`, Yarn's `a/**/@s/b` or pnpm's `a@1>b@<2`.
fn package_in(selector: &str) -> &str {
    let selector = split_at_arrow(selector).map_or(selector, |(_, child)| child);
    let mut parts = selector.rsplit('/');
    let last = parts.next().unwrap_or_default();
    // The length of the `@scope/` before the last part, if there is one.
    let scope = parts.next().filter(|part| part.starts_with('@')).map_or(0, |part| part.len() + 1);
    split_name(&selector[selector.len() - last.len() - scope..]).0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selectors_end_in_their_package() {
        for selector in ["@s/b", "@s/b@^1", "a/**/@s/b", "@t/a/@s/b@npm:1", "a@>1>@s/b@>=1 <2"] {
            assert_eq!(package_in(selector), "@s/b", "{selector}");
        }
        for selector in ["b", "**/b", "@t/a/b", "@t/a>b", "b@>1 || >2"] {
            assert_eq!(package_in(selector), "b", "{selector}");
        }
    }
}
