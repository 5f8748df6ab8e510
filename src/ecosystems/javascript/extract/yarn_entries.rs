//! The entries of `yarn.lock`. Yarn 1 has a syntax of its own and later versions a corner of
//! YAML; they differ only in a colon after each key, so one parser reads both.

use crate::model::EdgeKind;
use crate::syntax::{InputError, SourceFile};

#[derive(Default)]
pub(super) struct Entry<'a> {
    /// The `name@range` texts that this entry answers.
    pub(super) descriptors: Vec<&'a str>,
    pub(super) version: Option<&'a str>,
    /// Yarn 1: the address that it was fetched from.
    pub(super) resolved: Option<&'a str>,
    /// Later versions: `name@protocol:reference`.
    pub(super) resolution: Option<&'a str>,
    /// The name, specifier and kind of each.
    pub(super) dependencies: Vec<(&'a str, &'a str, EdgeKind)>,
    has_link_type: bool,
}

pub(super) fn parse(source: &SourceFile) -> Result<Vec<Entry<'_>>, InputError> {
    let mut entries = Vec::<Entry>::new();
    let (mut field_indent, mut section) = (None, None);
    for line in source.text.lines() {
        let invalid = || {
            source.error_in(line, "this is not a line of a Yarn lockfile; is the file cut short?")
        };
        // YAML writes a very long key as `? key`, with the colon on the next line.
        let content = line.strip_prefix(':').unwrap_or(line).trim_start();
        let indent = line.len() - content.len();
        let content = content.trim_end();
        if content.is_empty() || content.starts_with('#') || content == "---" {
            continue;
        }
        if indent == 0 {
            let header =
                content.strip_suffix(':').or(content.strip_prefix("? ")).ok_or_else(invalid)?;
            let descriptors =
                header.split(',').map(|part| part.trim().trim_matches(['"', '\''])).collect();
            entries.push(Entry { descriptors, ..Entry::default() });
            (field_indent, section) = (None, None);
            continue;
        }
        let entry = entries.last_mut().ok_or_else(invalid)?;
        let (key, value) = split_field(content).ok_or_else(invalid)?;
        if indent > *field_indent.get_or_insert(indent) {
            entry.dependencies.extend(section.map(|kind| (key, value, kind)));
            continue;
        }
        section = None;
        match key {
            "version" => entry.version = Some(value),
            "resolved" => entry.resolved = Some(value),
            "resolution" => entry.resolution = Some(value),
            "linkType" => entry.has_link_type = matches!(value, "hard" | "soft"),
            "dependencies" => section = Some(EdgeKind::Normal),
            "optionalDependencies" => section = Some(EdgeKind::Optional),
            "peerDependencies" => section = Some(EdgeKind::Peer),
            _ => {}
        }
    }
    let last = source.text.rsplit('\n').next().unwrap_or_default().trim();
    let half_hash = last.starts_with("integrity ") && !last.ends_with(['=', '"']);
    // Later versions end every entry with `linkType`.
    let half_entry =
        matches!(&entries[..], [.., before, last] if before.has_link_type && !last.has_link_type);
    if half_hash || half_entry {
        return Err(source.cut_short("its last entry is not whole"));
    }
    Ok(entries)
}

/// Splits `key value`, `key: value` or `key:`, where either part may be quoted.
fn split_field(content: &str) -> Option<(&str, &str)> {
    let (key, rest) = match content.chars().next()? {
        quote @ ('"' | '\'') => content[1..].split_once(quote)?,
        _ => content.split_at(content.find([' ', '\t', ':'])?),
    };
    let value = rest.trim_start();
    let value =
        value.strip_prefix(':').map(str::trim_start).or((!value.is_empty()).then_some(value))?;
    match value.chars().next() {
        Some(quote @ ('"' | '\'')) => value[1..].rsplit_once(quote).map(|(inner, _)| (key, inner)),
        _ => Some((key, value)),
    }
}
