//! The parts of an `environment.yml`.

use std::path::Path;

use super::spec::Spec;
use crate::syntax::text::Span;
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::{file_name, folder_of};

/// Whether a file is named as conda's environments are.
pub(crate) fn is_environment(path: &Path) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let Some(stem) = name.strip_suffix(".yml").or(name.strip_suffix(".yaml")) else { return false };
    let has = |wanted: &[&str]| stem.split(['-', '_', '.']).any(|word| wanted.contains(&word));
    let folder = file_name(folder_of(path));
    (has(&["environment", "env", "conda"]) || ["conda", "requirements"].contains(&folder))
        && !has(&["lock", "compose"])
        && folder != "workflows"
}

pub(crate) struct Environment {
    /// Each of conda's own specifications, with its place.
    specs: Vec<(String, Span)>,
    /// The `pip:` list as a requirements file, with each entry at its own line and column.
    pub(crate) pip: SourceFile,
}

impl Environment {
    pub(crate) fn parse(source: &SourceFile) -> Result<Self, InputError> {
        let documents = Document::yaml(source)?;
        let (mut specs, mut pip) = (Vec::new(), Vec::new());
        let placed = |item: Item| Some((item.text()?.to_owned(), item.span()));
        for document in &documents {
            for item in document.root().get("dependencies").list()? {
                specs.extend(placed(item));
                pip.extend(item.get("pip").list()?.filter_map(placed));
            }
        }
        Ok(Self { specs, pip: SourceFile::new(&source.path, laid_out(&pip)) })
    }

    /// Each specification's text and place, and its parts if it can be read.
    pub(crate) fn specs(&self) -> impl Iterator<Item = (&str, Span, Option<Spec<'_>>)> {
        self.specs.iter().map(|(text, span)| (text.as_str(), *span, Spec::parse(text)))
    }

    /// The range of Pythons that it asks for.
    pub(crate) fn python(&self) -> Option<String> {
        self.specs().filter_map(|(.., spec)| spec).find(|spec| spec.is_named("python"))?.range()
    }
}

fn laid_out(entries: &[(String, Span)]) -> String {
    let (mut text, mut line, mut column) = (String::new(), 1, 1);
    for (entry, span) in entries {
        if span.line > line {
            text.extend(std::iter::repeat_n('\n', (span.line - line) as usize));
            (line, column) = (span.line, 1);
        }
        text.extend(std::iter::repeat_n(' ', span.column.saturating_sub(column) as usize));
        // A form feed ends an entry for pip, and leaves the next one on the same line.
        text.extend([&entry.replace('\n', "\x0c"), "\x0c"]);
        column = span.column.max(column) + entry.chars().count() as u32 + 1;
    }
    text
}
