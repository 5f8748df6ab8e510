//! How the products write their versions.

use itertools::Itertools;

use crate::ecosystems::copied::sighting::{Sighting, Weakness};
use crate::inventory::FileTree;
use crate::model::Ecosystem;
use crate::syntax::text::Span;
use crate::syntax::{Document, SourceFile};

pub(super) const ADMINER: &str = "Adminer - Compact database management";
pub(super) const CACHE_WARMER: &str = "mirasvit/module-cache-warmer";

/// Longer texts are not versions.
const MAX_VERSION_BYTES: usize = 40;
/// The opening comment of a file ends within this.
const HEADER_BYTES: usize = 8 << 10;

#[derive(Clone, Copy)]
pub(super) enum VersionIn {
    /// The first value that follows this text. With no text, the one that starts the file.
    After(&'static str),
    /// The values that follow these texts, joined by dots.
    Parts(&'static [&'static str]),
    Code(fn(&SourceFile, &FileTree) -> Option<WrittenVersion>),
}

impl VersionIn {
    /// `None` if the file is not the product's after all.
    pub(super) fn read(self, source: &SourceFile, tree: &FileTree) -> Option<WrittenVersion> {
        match self {
            Self::After("") => Some(WrittenVersion::at(source, value(source.text.trim_start())?)),
            Self::After(key) => after(source, key),
            Self::Parts(keys) => {
                let parts: Option<Vec<_>> =
                    keys.iter().map(|key| value_after(&source.text, key)).collect();
                let parts = parts?;
                let text = parts.iter().join(".");
                Some(WrittenVersion { text, span: Some(source.span_of(parts.first()?)) })
            }
            Self::Code(read) => read(source, tree),
        }
    }
}

pub(super) struct WrittenVersion {
    /// Empty if the copy does not say.
    text: String,
    /// `None` if it is in another file.
    span: Option<Span>,
}

impl WrittenVersion {
    fn at(source: &SourceFile, written: &str) -> Self {
        Self { text: written.to_owned(), span: Some(source.span_of(written)) }
    }

    fn elsewhere(text: &str) -> Self {
        Self { text: text.to_owned(), span: None }
    }

    pub(super) fn sighting(self, ecosystem: Ecosystem, package: &str) -> Sighting {
        let is_unreleased = ["-dev", "-git", "-src"].iter().any(|word| self.text.contains(word));
        let version = if is_unreleased { "" } else { self.text.trim_end_matches("-fips") };
        let sighting = Sighting::new(ecosystem, package, version);
        let weakness = is_unreleased.then_some(Weakness::Unreleased).or(sighting.weakness);
        Sighting { span: self.span.unwrap_or(sighting.span), weakness, ..sighting }
    }
}

fn after(source: &SourceFile, key: &str) -> Option<WrittenVersion> {
    Some(WrittenVersion::at(source, value_after(&source.text, key)?))
}

/// The first version that follows `key` on its line, with only punctuation in between.
pub(super) fn value_after<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.match_indices(key).find_map(|(at, _)| {
        value(text[at + key.len()..].trim_start_matches([' ', '\t', '\'', '"', '=', ',', ':', '(']))
    })
}

/// The version with which a text starts.
fn value(text: &str) -> Option<&str> {
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b".-_".contains(byte);
    let length = text.bytes().take(MAX_VERSION_BYTES).take_while(is_part).count();
    text.starts_with(|first: char| first.is_ascii_digit()).then(|| &text[..length])
}

fn header(source: &SourceFile) -> &str {
    &source.text[..source.text.floor_char_boundary(HEADER_BYTES)]
}

fn neighbour(source: &SourceFile, tree: &FileTree, path: &str) -> Option<String> {
    tree.read(&source.sibling(path)).ok()?
}

/// The file itself is the vulnerability. With no version beside it, it counts as the first release
/// that had it.
pub(super) fn phpunit(source: &SourceFile, tree: &FileTree) -> Option<WrittenVersion> {
    let version_class = neighbour(source, tree, "../../Runner/Version.php").unwrap_or_default();
    Some(WrittenVersion::elsewhere(value_after(&version_class, "Version(").unwrap_or("4.8.19")))
}

pub(super) fn phpmailer(source: &SourceFile, _: &FileTree) -> Option<WrittenVersion> {
    after(source, "$Version").or_else(|| after(source, "const VERSION"))
}

/// The class has no version. Without its `package.xml`, only a copy that lacks the last fix counts.
pub(super) fn archive_tar(source: &SourceFile, tree: &FileTree) -> Option<WrittenVersion> {
    let package = neighbour(source, tree, "../package.xml");
    let package = package.filter(|package| package.contains("<name>Archive_Tar</name>"));
    match package.as_deref().and_then(|package| value_after(package, "<release>")) {
        Some(version) => Some(WrittenVersion::elsewhere(version)),
        None if source.text.contains("Out-of-path file extraction") => None,
        None => Some(WrittenVersion::elsewhere("")),
    }
}

pub(super) fn adminer(source: &SourceFile, _: &FileTree) -> Option<WrittenVersion> {
    let (comment, _) = header(source).split_once("*/")?;
    let words = comment.strip_prefix("<?php")?.trim_start_matches(['/', '*', ' ', '\n', '\r']);
    Some(WrittenVersion::at(source, value_after(words.strip_prefix(ADMINER)?, "@version")?))
}

/// ClassicPress keeps the version of the WordPress that it was forked from.
pub(super) fn wordpress(source: &SourceFile, _: &FileTree) -> Option<WrittenVersion> {
    after(source, "$wp_version").filter(|_| !source.text.contains("$cp_version"))
}

pub(super) fn plugin_header(source: &SourceFile, _: &FileTree) -> Option<WrittenVersion> {
    let fields = header(source).lines().map(|line| line.trim_start_matches([' ', '\t', '*', '#']));
    let version = fields.filter_map(|field| field.strip_prefix("Version:")).next()?;
    Some(WrittenVersion::at(source, value(version.trim_start())?))
}

/// The module's own manifest, and not one that requires it.
pub(super) fn cache_warmer(source: &SourceFile, _: &FileTree) -> Option<WrittenVersion> {
    let document = Document::json(source).ok()?;
    let is_own = document.root().get("name").text() == Some(CACHE_WARMER);
    after(source, "\"version\"").filter(|_| is_own)
}

/// Its releases are `r1605` and so on.
pub(super) fn projectsend(source: &SourceFile, _: &FileTree) -> Option<WrittenVersion> {
    after(source, "'CURRENT_VERSION', 'r")
}

/// Its releases are a year, a month and a number, with two digits each.
pub(super) fn ofbiz(source: &SourceFile, tree: &FileTree) -> Option<WrittenVersion> {
    let version = value(source.text.trim_start())?;
    let is_release = version.split('.').map(str::len).eq([2, 2, 2]);
    let has_applications = !tree.list(&source.sibling("applications")).is_empty();
    (is_release && has_applications).then(|| WrittenVersion::at(source, version))
}

/// Each entry starts with a date and `v1.13.0`.
pub(super) fn libvpx(source: &SourceFile, tree: &FileTree) -> Option<WrittenVersion> {
    let mut entries = source.text.lines().filter(|line| line.starts_with("20"));
    let version = value_after(entries.next()?, " v")?;
    (!tree.list(&source.sibling("vpx")).is_empty()).then(|| WrittenVersion::at(source, version))
}
