//! YAML that configures a service and may be a template. Nothing in it is an error.

use std::path::Path;

use crate::syntax::SourceFile;
use crate::syntax::{Document, Item};
use crate::system::paths::{file_name, folder_of};

/// The words for a file that only [`scan_lines`] can read.
pub(crate) const UNPARSABLE: &str = "the file is not valid YAML";

pub(crate) fn is_yaml(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("yml") || extension.eq_ignore_ascii_case("yaml")
}

/// Whether the file is a workflow of GitHub or a forge like it, or an Action's own definition.
pub(crate) fn is_workflow_or_action(path: &Path) -> bool {
    let is_in_workflows = || {
        let folders = [".github/workflows", ".gitea/workflows", ".forgejo/workflows"];
        folders.iter().any(|folder| folder_of(path).ends_with(folder))
    };
    is_yaml(path) && (matches!(file_name(path), "action.yml" | "action.yaml") || is_in_workflows())
}

/// `None` if the file does not parse.
pub(crate) fn parse(source: &SourceFile) -> Option<Vec<Document<'_>>> {
    let documents = source.check_item_limit().and_then(|()| Document::yaml(source));
    documents.inspect_err(|error| tracing::debug!("read line by line: {error}")).ok()
}

/// The value under a key, or under that key in a table that `<<` merges in.
pub(crate) fn field<'a>(table: Item<'a>, key: &str) -> Item<'a> {
    let (own, merged) = (table.get(key), table.get("<<"));
    if own.exists() || !merged.exists() {
        return own;
    }
    let mut values = items(merged).chain([merged]).map(|table| field(table, key));
    values.find(|value| value.exists()).unwrap_or(own)
}

/// A list's items; none for any other value.
pub(crate) fn items(list: Item<'_>) -> impl Iterator<Item = Item<'_>> {
    list.list().into_iter().flatten()
}

/// A table's keys and values; none for any other value.
pub(crate) fn entries(table: Item<'_>) -> impl Iterator<Item = (&str, Item<'_>)> {
    table.entries().into_iter().flatten()
}

pub(crate) fn jobs(workflow: Item<'_>) -> impl Iterator<Item = Item<'_>> {
    entries(workflow.get("jobs")).map(|(_, job)| job)
}

/// The `uses` of each job and step of a workflow, and of each step of a composite Action.
pub(crate) fn uses(root: Item<'_>) -> impl Iterator<Item = Item<'_>> {
    let steps = jobs(root).chain([root.get("runs")]).flat_map(|job| items(field(job, "steps")));
    jobs(root).chain(steps).map(|user| field(user, "uses"))
}

/// The values of the lines that start with this key, as slices of the text.
pub(crate) fn scan_lines<'a>(text: &'a str, key: &'a str) -> impl Iterator<Item = &'a str> {
    text.lines().filter_map(move |line| {
        let value =
            line.trim_start_matches([' ', '\t', '-']).strip_prefix(key)?.strip_prefix(':')?;
        let value = value.split(" #").next()?;
        Some(value.trim().trim_matches(['"', '\'']))
    })
}
