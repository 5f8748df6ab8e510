//! Kubernetes objects, Kustomize's image overrides and Helm's values.

use std::path::Path;

use super::image::{self, Site, Usage};
use super::variables::{Expanded, Variables};
use crate::ecosystems::shared::ci_yaml::{entries, field, items};
use crate::inventory::Reference;
use crate::syntax::Item;
use crate::syntax::SourceFile;
use crate::system::paths::file_name;

/// Keys under which an object holds descriptions or other tools' data, and runs nothing.
const INERT_KEYS: [&str; 4] = ["metadata", "status", "openAPIV3Schema", "data"];

/// Helm's values and Kustomize's file, which need not say what they are.
pub(super) fn claims(path: &Path) -> bool {
    file_name(path).split(['.', '-', '_']).any(|word| matches!(word, "values" | "kustomization"))
}

pub(super) fn is_object(root: Item) -> bool {
    root.get("apiVersion").exists() && root.get("kind").exists()
}

pub(super) fn read(source: &SourceFile, root: Item) -> Vec<Reference> {
    let mut references = Vec::new();
    // A policy's `image` is a pattern to match.
    if !root.get("kind").text().is_some_and(|kind| kind.ends_with("Policy")) {
        visit(source, root, &mut references);
    }
    for entry in items(root.get("images")).filter(|entry| entry.get("newTag").exists()) {
        let name = first_of(entry, &["newName", "name"]);
        references.extend(read_parts(source, name, entry.get("newTag"), entry));
    }
    references
}

/// Finds each `image` at any depth, which takes in custom resources. The parser limits that depth.
fn visit(source: &SourceFile, value: Item, references: &mut Vec<Reference>) {
    if value.get("enabled").text() == Some("false") {
        return;
    }
    items(value).for_each(|item| visit(source, item, references));
    for (key, child) in entries(value).filter(|(key, _)| !INERT_KEYS.contains(key)) {
        let tag_beside = || first_of(value, &["imageTag", "tag"]);
        match (key == "image", child.text()) {
            (true, Some(image)) if !image.contains(':') && tag_beside().exists() => {
                references.extend(read_parts(source, child, tag_beside(), value));
            }
            (true, Some(_)) => references.extend(read_whole(source, child)),
            (true, None) if first_of(child, &["repository", "name"]).exists() => {
                let name = first_of(child, &["repository", "name"]);
                references.extend(read_parts(source, name, field(child, "tag"), child));
            }
            _ => visit(source, child, references),
        }
    }
}

fn first_of<'a>(table: Item<'a>, keys: &[&str; 2]) -> Item<'a> {
    let [first, second] = keys.map(|key| field(table, key));
    if first.exists() { first } else { second }
}

fn read_whole(source: &SourceFile, image: Item) -> Vec<Reference> {
    image::read_value(source, image, &Variables::default(), Usage::Deployment)
}

/// An image whose name and tag are separate values. `table` may have its registry and digest.
fn read_parts(source: &SourceFile, name: Item, tag: Item, table: Item) -> Vec<Reference> {
    let mut image = Expanded::default();
    let parts = [
        ("", table.get("registry"), "/"),
        ("", name, ""),
        (":", tag, ""),
        ("@", table.get("digest"), ""),
    ];
    for (before, part, after) in parts {
        if let Some(text) = part.text_as_written().filter(|text| !text.is_empty()) {
            image.append(&Expanded::of(before));
            image.append(&Variables::default().expand(source, text));
            image.append(&Expanded::of(after));
        }
    }
    Site { source, span: name.span(), usage: Usage::Deployment }.references(&image)
}
