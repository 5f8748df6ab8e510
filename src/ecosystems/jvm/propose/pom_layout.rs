//! Finds elements of a POM again, and writes new ones.

use std::ops::Range;

use anyhow::Context;
use quick_xml::escape::escape;

use crate::syntax::xml::Element;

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

/// A range of the text, and what to put there.
pub(super) type Replacement = (Range<usize>, String);

/// Writes new elements as the file's own are laid out.
pub(super) struct Layout<'a> {
    text: &'a str,
    /// One level of indentation.
    indent_step: &'a str,
}

impl<'a> Layout<'a> {
    pub(super) fn of(text: &'a str, project: &Element) -> Self {
        let mut indents = project.children.iter().filter_map(|it| indent_at(text, it.range.start));
        Self { text, indent_step: indents.find(|indent| !indent.is_empty()).unwrap_or("  ") }
    }

    /// Sets a package's version in `dependencyManagement`, adding the entry if there is none.
    pub(super) fn manage(
        &self,
        project: &Element,
        name: &str,
        to: &str,
    ) -> anyhow::Result<Replacement> {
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
    pub(super) fn set(&self, from: &Element, path: &[&str], name: &str, text: &str) -> Replacement {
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
