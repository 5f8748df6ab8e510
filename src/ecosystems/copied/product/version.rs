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
                Some(WrittenVersion {
                    text,
                    span: Some(source.span_of(parts.first()?)),
                    is_guess: false,
                })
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
    /// The copy does not say it, but its code is like that release's.
    is_guess: bool,
}

impl WrittenVersion {
    fn at(source: &SourceFile, written: &str) -> Self {
        Self { text: written.to_owned(), span: Some(source.span_of(written)), is_guess: false }
    }

    fn elsewhere(text: &str) -> Self {
        Self { text: text.to_owned(), span: None, is_guess: false }
    }

    pub(super) fn sighting(self, ecosystem: Ecosystem, package: &str) -> Sighting {
        let is_unreleased = ["-dev", "-git", "-src"].iter().any(|word| self.text.contains(word));
        let version = if is_unreleased { "" } else { self.text.trim_end_matches("-fips") };
        let sighting = Sighting::new(ecosystem, package, version);
        let weakness = is_unreleased.then_some(Weakness::Unreleased).or(sighting.weakness);
        let weakness = weakness.or(self.is_guess.then_some(Weakness::NoVersion));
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

/// Code by which a release of Archive_Tar differs from those before it, the latest first. The last
/// sign is in some releases before 1.4.10 too.
const ARCHIVE_TAR_SIGNS: [(&str, &str); 3] = [
    ("Out-of-path file extraction", "1.4.12"),
    ("_isMaliciousFilename", "1.4.11"),
    ("_maliciousFilename", "1.4.10"),
];
/// From 1.4.13, which has the last of the fixes.
const ARCHIVE_TAR_FIX: &str = "$link_depth";

/// The class has no version. Without its `package.xml`, the fixes that it has suggest the release.
pub(super) fn archive_tar(source: &SourceFile, tree: &FileTree) -> Option<WrittenVersion> {
    let package = neighbour(source, tree, "../package.xml");
    let package = package.filter(|package| package.contains("<name>Archive_Tar</name>"));
    if let Some(version) = package.as_deref().and_then(|package| value_after(package, "<release>"))
    {
        return Some(WrittenVersion::elsewhere(version));
    }
    let sign = ARCHIVE_TAR_SIGNS.iter().find(|(sign, _)| source.text.contains(sign));
    let guess = WrittenVersion::elsewhere(sign.map_or("", |&(_, version)| version));
    (!source.text.contains(ARCHIVE_TAR_FIX)).then_some(WrittenVersion { is_guess: true, ..guess })
}

/// A pin of Apple's own repository, in either form of the file. One of a branch has no version.
pub(super) fn swift_nio_http2(source: &SourceFile, _: &FileTree) -> Option<WrittenVersion> {
    let document = Document::json(source).ok()?;
    let lists = [document.root().get("pins"), document.root().at(&["object", "pins"])];
    let mut pins = lists.into_iter().filter_map(|pins| pins.list().ok()).flatten();
    let pin = pins.find(|pin| {
        let address = pin.get("location").text().or(pin.get("repositoryURL").text());
        address.is_some_and(|address| {
            address.trim_end_matches(".git").ends_with("apple/swift-nio-http2")
        })
    })?;
    let version = pin.at(&["state", "version"]);
    let text = version.text().and_then(value).unwrap_or_default().to_owned();
    Some(WrittenVersion { text, span: Some(version.span()), is_guess: false })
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
