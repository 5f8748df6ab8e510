//! One change to a POM's text. Everything around it stays byte for byte.

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use quick_xml::escape::escape;

use crate::model::Version;
use crate::plan::FileEdit;
use crate::syntax::SourceFile;
use crate::syntax::xml::Element;

/// Writes a version at one location.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Edit {
    pub(super) location: EditLocation,
    pub(super) to: Version,
}

/// A place where a version is written, or can be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct EditLocation {
    pub(super) file: PathBuf,
    pub(super) slot: Slot,
}

impl EditLocation {
    pub(super) fn new_entry(file: &Path, package: &str) -> Self {
        Self { file: file.to_owned(), slot: Slot::NewEntry(package.to_owned()) }
    }

    pub(super) fn is_existing(&self) -> bool {
        matches!(self.slot, Slot::Existing { .. })
    }

    pub(super) fn is_new_entry(&self) -> bool {
        matches!(self.slot, Slot::NewEntry(_))
    }

    pub(super) fn is_in_management(&self) -> bool {
        let Slot::Existing { path, .. } = &self.slot else { return false };
        path.iter().any(|label| label.name == "dependencyManagement")
    }
}

/// The element of a POM that holds a version.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    /// An element that is there. Its path still finds it when earlier steps have moved its line.
    Existing { line: u32, path: Vec<Label> },
    /// A property to define, over that of a published parent.
    NewProperty(String),
    /// An entry for this package in `dependencyManagement`.
    NewEntry(String),
}

/// An element's name, and what tells it from its siblings of that name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Label {
    pub(super) name: String,
    pub(super) identity: String,
}

impl Label {
    pub(super) fn of(element: &Element) -> Self {
        let parts: &[_] = match element.name {
            "dependency" | "parent" => &["groupId", "artifactId", "classifier"],
            "profile" => &["id"],
            _ => &[],
        };
        let identity: Vec<_> = parts.iter().filter_map(|part| element.get(part)).collect();
        Self { name: element.name.to_owned(), identity: identity.join(":") }
    }
}

impl FileEdit for Edit {
    fn file(&self) -> &Path {
        &self.location.file
    }

    fn contradicts(&self, other: &dyn FileEdit) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        other.is_some_and(|other| self.location == other.location && self.to != other.to)
    }

    fn apply(&self, text: &str) -> anyhow::Result<String> {
        let source = SourceFile::new(self.file(), text.to_owned());
        let project = Element::parse(&source)?;
        let layout = Layout::of(text, &project);
        let to = self.to.as_str();
        let mut changes = match &self.location.slot {
            Slot::Existing { path, .. } => {
                let found = path.iter().fold(vec![&project], |level, label| {
                    let children = level.into_iter().flat_map(|parent| &parent.children);
                    children.filter(|child| Label::of(child) == *label).collect()
                });
                let replace = |old: &Element| (old.text_range.clone(), self.restyle(old.text()));
                found.into_iter().map(replace).collect()
            }
            Slot::NewProperty(name) => {
                let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
                ensure!(name.bytes().all(is_plain), "{name:?} cannot be written as a property");
                vec![layout.set(&project, &["properties"], name, to)]
            }
            Slot::NewEntry(name) => vec![layout.manage(&project, name, to)?],
        };
        ensure!(!changes.is_empty(), "{} has changed since it was read", self.file().display());
        let mut text = text.to_owned();
        while let Some((range, new)) = changes.pop() {
            text.replace_range(range, &new);
        }
        Ok(text)
    }
}

impl Edit {
    pub(super) fn new(location: &EditLocation, to: &Version) -> Self {
        Self { location: location.clone(), to: to.clone() }
    }

    /// A range stays a range, from the target to the end of its release line.
    fn restyle(&self, old: &str) -> String {
        let to = &self.to;
        match (old.starts_with(['[', '(']), old.contains(',')) {
            (false, _) => to.to_string(),
            (true, false) => format!("[{to}]"),
            (true, true) if old.ends_with(",)") => format!("[{to},)"),
            (true, true) => format!("[{to},{})", to.release()[0].saturating_add(1)),
        }
    }
}

/// The edit in words.
impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, to) = (self.file().display(), &self.to);
        match &self.location.slot {
            Slot::NewProperty(name) => {
                write!(f, "in {file}, add <{name}>{to}</{name}> to <properties>")
            }
            Slot::NewEntry(name) => {
                write!(f, "in {file}, add {name}:{to} to <dependencyManagement>")
            }
            Slot::Existing { line, path } => {
                write!(f, "in {file}:{line}, set ")?;
                match &path[..] {
                    [.., parent, property] if parent.name == "properties" => {
                        write!(f, "the property {}", property.name)
                    }
                    [parent, _] => write!(f, "the version of the parent {}", parent.identity),
                    [.., parent, _] => write!(f, "the version of {}", parent.identity),
                    _ => write!(f, "the version"),
                }?;
                write!(f, " to {to}")
            }
        }
    }
}

/// A range of the text, and what to put there.
type Replacement = (Range<usize>, String);

/// Writes new elements as the file's own are laid out.
struct Layout<'a> {
    text: &'a str,
    /// One level of indentation.
    indent_step: &'a str,
}

impl<'a> Layout<'a> {
    fn of(text: &'a str, project: &Element) -> Self {
        let mut indents = project.children.iter().filter_map(|it| indent_at(text, it.range.start));
        Self { text, indent_step: indents.find(|indent| !indent.is_empty()).unwrap_or("  ") }
    }

    /// Sets a package's version in `dependencyManagement`, adding the entry if there is none.
    fn manage(&self, project: &Element, name: &str, to: &str) -> anyhow::Result<Replacement> {
        let (group, artifact) = name.split_once(':').context("not a Maven package name")?;
        let management = project.child("dependencyManagement");
        let mut entries = management.into_iter().flat_map(|section| section.list("dependencies"));
        let is_plain = |entry: &Element| entry.get("type").is_none_or(|kind| kind == "jar");
        if let Some(entry) = entries.find(|old| Label::of(old).identity == name && is_plain(old)) {
            return Ok(self.set(entry, &[], "version", to));
        }
        let parts = [("groupId", group), ("artifactId", artifact), ("version", to)];
        let lines = self.wrap("dependency", parts.map(|(tag, text)| leaf(tag, text)).into());
        Ok(self.add(project, &["dependencyManagement", "dependencies"], lines))
    }

    /// Sets the text of the element `name` at the end of `path`, making what is not there.
    fn set(&self, from: &Element, path: &[&str], name: &str, text: &str) -> Replacement {
        match path.iter().chain([&name]).try_fold(from, |element, name| element.child(name)) {
            Some(old) if old.text().is_empty() => (old.range.clone(), leaf(name, text)),
            Some(old) => (old.text_range.clone(), text.to_owned()),
            None => self.add(from, path, vec![leaf(name, text)]),
        }
    }

    /// Adds lines to the element at the end of `path`, making what is not there.
    fn add(&self, parent: &Element, path: &[&str], lines: Vec<String>) -> Replacement {
        if let Some((name, rest)) = path.split_first()
            && let Some(child) = parent.child(name)
        {
            return self.add(child, rest, lines);
        }
        let lines = path.iter().rev().fold(lines, |lines, name| self.wrap(name, lines));
        let outer = indent_at(self.text, parent.range.start).unwrap_or_default();
        let sibling = parent.children.last().and_then(|it| indent_at(self.text, it.range.start));
        let indent = sibling.map_or_else(|| format!("{outer}{}", self.indent_step), str::to_owned);
        let block: String = lines.iter().map(|line| format!("\n{indent}{line}")).collect();

        // New sections go where Maven's convention has them: behind the last one that precedes.
        let later = ["dependencyManagement", "dependencies", "build", "profiles"];
        let next = parent.children.iter().position(|child| later.contains(&child.name));
        if let Some(next @ 1..) = next.filter(|_| parent.name == "project") {
            let end = parent.children[next - 1].range.end;
            return (end..end, block);
        }
        let whole = &self.text[parent.range.clone()];
        match whole.rfind("</").filter(|_| !whole.ends_with("/>")) {
            Some(closing) => {
                let content = whole[..closing].trim_end();
                let end = parent.range.start + content.len();
                let has_own_line = whole[content.len()..closing].contains('\n');
                (end..end, if has_own_line { block } else { format!("{block}\n{outer}") })
            }
            None => (
                parent.range.end - 2..parent.range.end,
                format!(">{block}\n{outer}</{}>", parent.name),
            ),
        }
    }

    fn wrap(&self, name: &str, lines: Vec<String>) -> Vec<String> {
        let inner = lines.into_iter().map(|line| format!("{}{line}", self.indent_step));
        std::iter::once(format!("<{name}>")).chain(inner).chain([format!("</{name}>")]).collect()
    }
}

fn leaf(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", escape(text))
}

/// The indentation before `at`, if nothing else is before it on its line.
fn indent_at(text: &str, at: usize) -> Option<&str> {
    text[..at].rsplit('\n').next().filter(|start| start.trim().is_empty())
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let Ok(to) = Version::parse(crate::model::Ecosystem::Maven, "2.0") else { return };
    for slot in [Slot::NewProperty("v".into()), Slot::NewEntry("g:a".into())] {
        let _ = Edit::new(&EditLocation { file: PathBuf::new(), slot }, &to).apply(text);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Ecosystem::Maven;

    fn edited(slot: Slot, text: &str) -> String {
        let location = EditLocation { file: "pom.xml".into(), slot };
        let edit = Edit { location, to: Version::parse(Maven, "2.1").unwrap() };
        let once = edit.apply(text).unwrap();
        assert_eq!(edit.apply(&once).unwrap(), once);
        once
    }

    #[test]
    fn a_property_is_added_whatever_is_there() {
        for (before, after) in [
            ("<properties/>", "<properties>\n\t\t<v>2.1</v>\n\t</properties>"),
            ("<properties></properties>", "<properties>\n\t\t<v>2.1</v>\n\t</properties>"),
            ("<properties><v/></properties>", "<properties><v>2.1</v></properties>"),
            (
                "<properties>\n   <a>1</a> <!-- </a> -->\n\t</properties>",
                "<properties>\n   <a>1</a> <!-- </a> -->\n   <v>2.1</v>\n\t</properties>",
            ),
            (
                "<name/>\n\n\t<!-- Needs -->\n\t<dependencies/>",
                "<name/>\n\t<properties>\n\t\t<v>2.1</v>\n\t</properties>\n\n\t<!-- Needs -->\n\t<dependencies/>",
            ),
        ] {
            let pom = |body| format!("<project>\n\t{body}\n</project>\n");
            assert_eq!(edited(Slot::NewProperty("v".into()), &pom(before)), pom(after));
        }
    }

    #[test]
    fn an_entry_with_no_version_gets_one() {
        let pom = |more| {
            format!(
                "<project><dependencyManagement><dependencies>\n  <dependency>\n    <groupId>g</groupId>\n    \
                 <artifactId>a</artifactId>{more}\n  </dependency></dependencies></dependencyManagement></project>"
            )
        };
        assert_eq!(
            edited(Slot::NewEntry("g:a".into()), &pom("")),
            pom("\n    <version>2.1</version>")
        );
    }

    #[test]
    fn a_written_version_keeps_its_style() {
        let label = |name: &str| Label { name: name.into(), identity: String::new() };
        for (before, after) in [
            (" 1.0 <!-- old -->", " 2.1 <!-- old -->"),
            ("<![CDATA[1.0]]>", "<![CDATA[2.1]]>"),
            ("[1.0]", "[2.1]"),
            ("[1.0,2.0)", "[2.1,3)"),
        ] {
            let slot = Slot::Existing { line: 1, path: vec![label("properties"), label("v")] };
            let pom = |text| format!("<project><properties><v>{text}</v></properties></project>");
            assert_eq!(edited(slot, &pom(before)), pom(after));
        }
    }
}
