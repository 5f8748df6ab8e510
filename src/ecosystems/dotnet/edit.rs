//! Edits to MSBuild files that leave every other byte as it is.

use std::any::Any;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::model::Version;
use crate::plan::FileEdit;
use crate::syntax::edit::splice;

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
}

#[derive(Debug)]
pub(super) struct Edit {
    pub(super) site: Site,
    pub(super) to: Version,
}

impl Edit {
    fn new_text(&self) -> String {
        let to = &self.to;
        match &self.site.kind {
            SiteKind::Written { old, .. } if old.starts_with('[') && !old.contains(',') => {
                format!("[{to}]")
            }
            SiteKind::Written { .. } => to.to_string(),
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
            SiteKind::NewItem { .. } if text.contains(&new) => Some(text.to_owned()),
            SiteKind::NewItem { .. } => append(text, &new),
        };
        edited.with_context(|| {
            format!("{} is not as it was when the step was planned", self.site.file.display())
        })
    }

    fn contradicts(&self, other: &dyn FileEdit) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        other.is_some_and(|other| other.site == self.site && other.new_text() != self.new_text())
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
fn append(text: &str, item: &str) -> Option<String> {
    let end = text.rfind("</Project>")?;
    let indents = text.lines().filter_map(|line| Some(&line[..line.find('<')?]));
    let indent = indents
        .filter(|indent| !indent.is_empty() && indent.trim().is_empty())
        .min_by_key(|indent| indent.len());
    let indent = indent.unwrap_or("  ");
    let line_break = if text[..end].ends_with('\n') { "" } else { "\n" };
    let group =
        format!("{line_break}{indent}<ItemGroup>\n{indent}{indent}{item}\n{indent}</ItemGroup>\n");
    Some(splice(text, [(end..end, group)]))
}
