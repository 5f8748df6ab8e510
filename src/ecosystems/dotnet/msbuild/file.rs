//! An MSBuild file as a tree of elements that know where their text is.

use std::path::Path;
use std::rc::Rc;

use crate::syntax::text::Span;
use crate::syntax::{Document, InputError, Item, SourceFile};

/// A place in one of the repository's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) file: Rc<Path>,
    pub(crate) span: Span,
}

/// An attribute's value or an element's content.
pub(super) struct Text {
    pub(super) text: String,
    pub(super) place: Place,
}

pub(super) struct Element {
    /// In lower case, as MSBuild ignores the case of the names of properties and items.
    pub(super) name: String,
    pub(super) content: Text,
    attributes: Vec<(String, Text)>,
    pub(super) children: Vec<Rc<Element>>,
}

/// The items that decide what is restored. The others are the bulk of a project, and are dropped.
const ITEMS: [&str; 5] = [
    "packagereference",
    "packageversion",
    "globalpackagereference",
    "projectreference",
    "frameworkreference",
];

impl Element {
    /// The file's `<Project>`.
    pub(super) fn parse(source: &SourceFile) -> Result<Self, InputError> {
        let document = Document::xml(source)?;
        let project = document.root().entries()?.find(|(name, _)| *name == "Project");
        let (_, project) = project.ok_or_else(|| source.error("it has no <Project> element"))?;
        Ok(Self::new("Project", project, &source.path.as_path().into()))
    }

    fn new(name: &str, item: Item, file: &Rc<Path>) -> Self {
        // The delimiters keep a version from being found inside a name.
        let text = |text: &str, delimiters: &[(&str, &str)]| {
            let exact = delimiters.iter().find_map(|(before, after)| {
                let span = item.span_of(&format!("{before}{text}{after}"));
                let (column, end) =
                    (span.column + 1, span.end_column.saturating_sub(after.len() as u32));
                (span != item.span_of("")).then_some(Span { column, end_column: end, ..span })
            });
            let span = exact.unwrap_or_else(|| item.span_of(text));
            Text { text: text.to_owned(), place: Place { file: Rc::clone(file), span } }
        };
        let name = name.to_ascii_lowercase();
        let content = item.text().or(item.get("#text").text()).unwrap_or_default();
        let content = text(content, if content.is_empty() { &[] } else { &[(">", "")] });
        let (mut attributes, mut children) = (Vec::new(), Vec::new());
        for (key, child) in item.entries().into_iter().flatten().filter(|(key, _)| *key != "#text")
        {
            if let Some(attribute) = key.strip_prefix('@') {
                let value = text(child.text().unwrap_or_default(), &[("\"", "\""), ("'", "'")]);
                attributes.push((attribute.to_ascii_lowercase(), value));
            } else if name != "itemgroup" || ITEMS.iter().any(|kind| key.eq_ignore_ascii_case(kind))
            {
                children.push(Rc::new(Self::new(key, child, file)));
            }
        }
        Self { name, content, attributes, children }
    }

    /// `name` is in lower case.
    pub(super) fn attribute(&self, name: &str) -> Option<&Text> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    pub(super) fn attributes(&self) -> impl Iterator<Item = (&str, &Text)> {
        self.attributes.iter().map(|(name, value)| (name.as_str(), value))
    }
}
