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

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Edit {
    pub(crate) site: Site,
    pub(crate) to: Version,
}

/// A place where a version is written, or can be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Site {
    pub(crate) file: PathBuf,
    pub(crate) place: Place,
}

impl Site {
    pub(crate) fn is_in_management(&self) -> bool {
        matches!(&self.place, Place::Written { path, .. } if path.iter().any(|it| it.name == "dependencyManagement"))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Place {
    /// An element that is there. Its path still finds it when earlier steps have moved its line.
    Written { line: u32, path: Vec<Label> },
    /// A property to define, over that of a published parent.
    Property(String),
    /// An entry for this package in `dependencyManagement`.
    Managed(String),
}

/// An element's name, and what tells it from its siblings of that name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Label {
    pub(crate) name: String,
    pub(crate) identity: String,
}

impl Label {
    pub(crate) fn of(element: &Element) -> Self {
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
        &self.site.file
    }

    fn contradicts(&self, other: &dyn FileEdit) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        other.is_some_and(|other| self.site == other.site && self.to != other.to)
    }

    fn apply(&self, text: &str) -> anyhow::Result<String> {
        let source = SourceFile::new(self.file(), text.to_owned());
        let project = Element::parse(&source)?;
        let layout = Layout::of(text, &project);
        let to = self.to.as_str();
        let mut changes = match &self.site.place {
            Place::Written { path, .. } => {
                let found = path.iter().fold(vec![&project], |level, label| {
                    let children = level.into_iter().flat_map(|it| &it.children);
                    children.filter(|it| Label::of(it) == *label).collect()
                });
                found
                    .into_iter()
                    .map(|it| (it.text_range.clone(), self.restyle(it.text())))
                    .collect()
            }
            Place::Property(name) => {
                let plain =
                    name.bytes().all(|it| it.is_ascii_alphanumeric() || b".-_".contains(&it));
                ensure!(plain, "{name:?} cannot be written as a property");
                vec![layout.set(&project, &["properties"], name, to)]
            }
            Place::Managed(name) => vec![layout.manage(&project, name, to)?],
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
        match &self.site.place {
            Place::Property(name) => {
                write!(f, "in {file}, add <{name}>{to}</{name}> to <properties>")
            }
            Place::Managed(name) => {
                write!(f, "in {file}, add {name}:{to} to <dependencyManagement>")
            }
            Place::Written { line, path } => {
                write!(f, "in {file}:{line}, set ")?;
                match &path[..] {
                    [.., holder, it] if holder.name == "properties" => {
                        write!(f, "the property {}", it.name)
                    }
                    [holder, _] => write!(f, "the version of the parent {}", holder.identity),
                    [.., holder, _] => write!(f, "the version of {}", holder.identity),
                    _ => write!(f, "the version"),
                }?;
                write!(f, " to {to}")
            }
        }
    }
}

type Replacement = (Range<usize>, String);

/// Writes new elements as the file's own are laid out.
struct Layout<'a> {
    text: &'a str,
    /// One level of indentation.
    unit: &'a str,
}

impl<'a> Layout<'a> {
    fn of(text: &'a str, project: &Element) -> Self {
        let mut indents = project.children.iter().filter_map(|it| indent_at(text, it.range.start));
        Self { text, unit: indents.find(|it| !it.is_empty()).unwrap_or("  ") }
    }

    fn manage(&self, project: &Element, name: &str, to: &str) -> anyhow::Result<Replacement> {
        let (group, artifact) = name.split_once(':').context("not a Maven package name")?;
        let mut entries = project
            .child("dependencyManagement")
            .into_iter()
            .flat_map(|it| it.list("dependencies"));
        let is_plain = |it: &Element| it.get("type").is_none_or(|kind| kind == "jar");
        if let Some(entry) = entries.find(|it| Label::of(it).identity == name && is_plain(it)) {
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

    fn add(&self, holder: &Element, path: &[&str], lines: Vec<String>) -> Replacement {
        if let Some((name, rest)) = path.split_first()
            && let Some(child) = holder.child(name)
        {
            return self.add(child, rest, lines);
        }
        let lines = path.iter().rev().fold(lines, |lines, name| self.wrap(name, lines));
        let outer = indent_at(self.text, holder.range.start).unwrap_or_default();
        let sibling = holder.children.last().and_then(|it| indent_at(self.text, it.range.start));
        let indent = sibling.map_or_else(|| format!("{outer}{}", self.unit), str::to_owned);
        let block: String = lines.iter().map(|line| format!("\n{indent}{line}")).collect();

        // New sections go where Maven's convention has them: behind the last one that precedes.
        let later = ["dependencyManagement", "dependencies", "build", "profiles"];
        let next = holder.children.iter().position(|it| later.contains(&it.name));
        if let Some(before) =
            next.filter(|_| holder.name == "project").and_then(|it| it.checked_sub(1))
        {
            let end = holder.children[before].range.end;
            return (end..end, block);
        }
        let whole = &self.text[holder.range.clone()];
        match whole.rfind("</").filter(|_| !whole.ends_with("/>")) {
            Some(closing) => {
                let content = whole[..closing].trim_end();
                let end = holder.range.start + content.len();
                let has_own_line = whole[content.len()..closing].contains('\n');
                (end..end, if has_own_line { block } else { format!("{block}\n{outer}") })
            }
            None => (
                holder.range.end - 2..holder.range.end,
                format!(">{block}\n{outer}</{}>", holder.name),
            ),
        }
    }

    fn wrap(&self, name: &str, lines: Vec<String>) -> Vec<String> {
        let inner = lines.into_iter().map(|line| format!("{}{line}", self.unit));
        std::iter::once(format!("<{name}>")).chain(inner).chain([format!("</{name}>")]).collect()
    }
}

fn leaf(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", escape(text))
}

/// The indentation before `at`, if nothing else is before it on its line.
fn indent_at(text: &str, at: usize) -> Option<&str> {
    text[..at].rsplit('\n').next().filter(|it| it.trim().is_empty())
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str) {
    let Ok(to) = Version::parse(crate::model::Ecosystem::Maven, "2.0") else { return };
    for place in [Place::Property("v".into()), Place::Managed("g:a".into())] {
        let _ = Edit { site: Site { file: PathBuf::new(), place }, to: to.clone() }.apply(text);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Ecosystem::Maven;

    fn edited(place: Place, text: &str) -> String {
        let site = Site { file: "pom.xml".into(), place };
        let edit = Edit { site, to: Version::parse(Maven, "2.1").unwrap() };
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
            assert_eq!(edited(Place::Property("v".into()), &pom(before)), pom(after));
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
            edited(Place::Managed("g:a".into()), &pom("")),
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
            let place = Place::Written { line: 1, path: vec![label("properties"), label("v")] };
            let pom = |text| format!("<project><properties><v>{text}</v></properties></project>");
            assert_eq!(edited(place, &pom(before)), pom(after));
        }
    }
}
