//! Edits to MSBuild files that leave every other byte as it is.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::range;
use crate::inventory::FileTree;
use crate::model::Version;
use crate::plan::FileEdit;
use crate::syntax::edit::splice;
use crate::syntax::text::Span;

/// Where a version is written, or is to be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub(super) file: PathBuf,
    pub(super) kind: SiteKind,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SiteKind {
    /// A version or a range. `subject` is the package or the property.
    Written { line: u32, column: u32, old: String, subject: String },
    /// A new item of this type for this package.
    NewItem { item: &'static str, package: String, has_version: bool },
    /// A new `RuntimeFrameworkVersion` for this framework.
    NewRuntimeVersion { framework: String },
    /// Every path into the folder in which a `packages.config` project has this package.
    PackageFolder { package: String, old: String },
}

impl Site {
    /// The part of a file's text at `span`.
    pub(super) fn written(file: &Path, text: &str, span: Span, subject: &str) -> Option<Self> {
        let Span { line, column, end_column } = span;
        let characters = text.lines().nth(line as usize - 1)?.chars();
        let old = characters
            .take((end_column as usize).checked_sub(1)?)
            .skip(column as usize - 1)
            .collect();
        let kind = SiteKind::Written { line, column, old, subject: subject.to_owned() };
        Some(Self { file: file.to_owned(), kind })
    }

    pub(super) fn old_text(&self) -> Option<&str> {
        match &self.kind {
            SiteKind::Written { old, .. } => Some(old),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Edit {
    site: Site,
    to: Version,
    /// Another package needs this much, and more will do.
    is_minimum: bool,
}

/// One edit for each site, to the highest of its versions, in the order of the first.
pub(super) fn settled(edits: &[Edit]) -> Vec<Edit> {
    let mut settled = Vec::<Edit>::new();
    for edit in edits {
        match settled.iter_mut().find(|earlier| earlier.site == edit.site) {
            Some(earlier) if earlier.to < edit.to => earlier.to = edit.to.clone(),
            Some(_) => {}
            None => settled.push(edit.clone()),
        }
    }
    settled
}

/// The repository as it would be with these edits.
pub(super) fn edited_tree(tree: &FileTree, edits: &[Edit]) -> anyhow::Result<FileTree> {
    let (edits, mut texts) = (settled(edits), BTreeMap::new());
    for edit in &edits {
        let text = match texts.remove(edit.file()) {
            Some(text) => text,
            None => tree.read(edit.file())?.unwrap_or_default(),
        };
        texts.insert(edit.file(), edit.apply(&text)?);
    }
    Ok(tree.with_edits(texts))
}

impl Edit {
    pub(super) fn target(site: Site, to: &Version) -> Self {
        Self { site, to: to.clone(), is_minimum: false }
    }

    pub(super) fn minimum(site: Site, to: &Version) -> Self {
        Self { site, to: range::as_published(to), is_minimum: true }
    }

    /// Whether it raises a package that only moves along to another release line.
    pub(super) fn takes_another_off_its_line(&self) -> bool {
        let old = self.site.old_text().and_then(range::Range::parse);
        let old = old.as_ref().and_then(range::Range::preferred);
        self.is_minimum && old.is_some_and(|old| !old.is_compatible(&self.to))
    }

    fn new_text(&self) -> String {
        let to = &self.to;
        match &self.site.kind {
            SiteKind::Written { old, .. } if old.starts_with('[') && !old.contains(',') => {
                format!("[{to}]")
            }
            SiteKind::Written { .. } | SiteKind::PackageFolder { .. } => to.to_string(),
            SiteKind::NewRuntimeVersion { framework } => format!(
                "<RuntimeFrameworkVersion Condition=\"'$(TargetFramework)' == '{framework}'\">\
                 {to}</RuntimeFrameworkVersion>"
            ),
            SiteKind::NewItem { item, package, has_version: true } => {
                format!(r#"<{item} Include="{package}" Version="{to}" />"#)
            }
            SiteKind::NewItem { item, package, .. } => format!(r#"<{item} Include="{package}" />"#),
        }
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, new) = (self.site.file.display(), self.new_text());
        match &self.site.kind {
            SiteKind::Written { line, old, subject, .. } => {
                write!(f, "in {file}:{line}, change {subject} from {old} to {new}")
            }
            SiteKind::NewItem { .. } => write!(f, "in {file}, add {new} to an <ItemGroup>"),
            SiteKind::NewRuntimeVersion { .. } => {
                write!(f, "in {file}, add {new} to a <PropertyGroup>")
            }
            SiteKind::PackageFolder { package, old } => write!(
                f,
                "in {file}, change the paths into {package}.{old} to {package}.{new}, \
                 and take the version out of the references that have them"
            ),
        }
    }
}

impl FileEdit for Edit {
    fn file(&self) -> &Path {
        &self.site.file
    }

    fn apply(&self, text: &str) -> anyhow::Result<String> {
        let new = self.new_text();
        let edited = match &self.site.kind {
            SiteKind::Written { line, column, old, .. } => replace(text, *line, *column, old, new),
            SiteKind::PackageFolder { package, old } => Some(move_folder(text, package, old, &new)),
            _ if text.contains(&new) => Some(text.to_owned()),
            SiteKind::NewItem { .. } => append(text, "ItemGroup", &new),
            SiteKind::NewRuntimeVersion { .. } => append(text, "PropertyGroup", &new),
        };
        edited.with_context(|| {
            format!("{} is not as it was when the step was planned", self.site.file.display())
        })
    }

    fn contradicts(&self, other: &dyn FileEdit) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        other.is_some_and(|other| {
            let lower = if self.to < other.to { self } else { other };
            other.site == self.site && other.new_text() != self.new_text() && !lower.is_minimum
        })
    }
}

/// Another edit on the same line may have moved the text, so the occurrence nearest to the column
/// counts.
fn replace(text: &str, line: u32, column: u32, old: &str, new: String) -> Option<String> {
    let start: usize = text.split_inclusive('\n').take(line as usize - 1).map(str::len).sum();
    let line = text[start..].lines().next()?;
    let places = [old, &new].into_iter().flat_map(|part| line.match_indices(part));
    let is_whole = |&(offset, part): &(usize, &str)| {
        let is_outside = |next: Option<char>| next.is_none_or(|next| "\"'<> \t".contains(next));
        is_outside(line[..offset].chars().next_back())
            && is_outside(line[offset + part.len()..].chars().next())
    };
    let distance = |&(offset, _): &(usize, &str)| {
        (line[..offset].chars().count() + 1).abs_diff(column as usize)
    };
    let (offset, found) = places.filter(is_whole).min_by_key(distance)?;
    Some(splice(text, [(start + offset..start + offset + found.len(), new.clone())]))
}

/// Adds a group at the end of the file, where it moves no line that another edit refers to.
fn append(text: &str, group: &str, item: &str) -> Option<String> {
    let end = text.rfind("</Project>")?;
    let indents = text.lines().filter_map(|line| Some(&line[..line.find('<')?]));
    let indent = indents
        .filter(|indent| !indent.is_empty() && indent.trim().is_empty())
        .min_by_key(|indent| indent.len());
    let indent = indent.unwrap_or("  ");
    let line_break = if text[..end].ends_with('\n') { "" } else { "\n" };
    let new =
        format!("{line_break}{indent}<{group}>\n{indent}{indent}{item}\n{indent}</{group}>\n");
    Some(splice(text, [(end..end, new)]))
}

/// Each path of a project into the folder `PACKAGE.VERSION`: where the version is, and what follows
/// the folder.
pub(super) fn paths_into<'a>(
    text: &'a str,
    package: &str,
    version: &str,
) -> impl Iterator<Item = (Range<usize>, &'a str)> + use<'a> {
    let (folder, length) = (format!("{package}.{version}").to_ascii_lowercase(), version.len());
    let lower_case = text.to_ascii_lowercase();
    let starts = Vec::from_iter(lower_case.match_indices(&folder).map(|(start, _)| start));
    starts.into_iter().filter_map(move |start| {
        let end = start + folder.len();
        let path =
            text[end..].strip_prefix(['\\', '/'])?.split(['<', '"', '\'', ';', '\n']).next()?;
        text[..start].ends_with(['\\', '/', ')']).then_some((end - length..end, path))
    })
}

/// A reference that names its assembly's version would not take the new file, so it keeps only the
/// assembly's name.
fn move_folder(text: &str, package: &str, old: &str, new: &str) -> String {
    const REFERENCE: &str = "<Reference Include=\"";
    let identity = |inside: usize| {
        let start = text[..inside].rfind(REFERENCE)? + REFERENCE.len();
        let element = Some(&text[start..inside]).filter(|part| !part.contains("</Reference>"))?;
        let (include, rest) = element.split_once('"')?;
        let is_open = !rest.split('>').next()?.ends_with('/');
        is_open.then_some(start + include.find(',')?..start + include.len())
    };
    let mut edits = Vec::new();
    for (version, _) in paths_into(text, package, old) {
        let identity = identity(version.start).map(|identity| (identity, String::new()));
        edits.extend(identity.filter(|edit| !edits.contains(edit)));
        edits.push((version, new.to_owned()));
    }
    splice(text, edits)
}
