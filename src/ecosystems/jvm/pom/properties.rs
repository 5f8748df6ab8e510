//! Fills in `${properties}`, and traces a version back to the text that sets it.

use std::sync::Arc;

use super::document::{Coordinates, Document, Section, Value};
use super::profile::Build;
use crate::model::{VersionSource, VersionSourceKind};
use crate::syntax::InputError;
use crate::syntax::text::Span;

/// Properties that refer to each other can double at each step; real ones take under ten.
const MAX_EXPANSIONS: usize = 100;
const MAX_LENGTH: usize = 4096;

/// A POM and its ancestors, nearest first, each with its active sections.
pub(crate) struct Lineage<'a> {
    pub(crate) members: Vec<(&'a Document, Vec<&'a Section>)>,
    build: &'a Build<'a>,
}

enum Definition<'a> {
    Property(&'a Document, &'a Value),
    /// A part of the model, or an option.
    Fixed(&'a str),
}

impl<'a> Lineage<'a> {
    /// `documents` must not be empty.
    pub(crate) fn new(documents: &'a [Arc<Document>], build: &'a Build<'a>) -> Self {
        Self { members: documents.iter().map(|it| (&**it, build.sections(it))).collect(), build }
    }

    fn own(&self) -> &'a Document {
        self.members[0].0
    }

    pub(crate) fn id(&self) -> Result<Coordinates, InputError> {
        self.coordinates(&self.own().id, self.own(), self.own().version_span)
    }

    pub(crate) fn coordinates(
        &self,
        id: &Coordinates,
        document: &Document,
        span: Span,
    ) -> Result<Coordinates, InputError> {
        Ok(Coordinates {
            group: self.fill(&id.group, document, span)?,
            artifact: self.fill(&id.artifact, document, span)?,
            version: self.fill(&id.version, document, span)?,
        })
    }

    /// The text with its properties filled in. Unknown ones stay as they are, as in Maven.
    /// An error points at `span` in `document`.
    pub(crate) fn fill(
        &self,
        text: &Arc<str>,
        document: &Document,
        span: Span,
    ) -> Result<Arc<str>, InputError> {
        if !text.contains("${") {
            return Ok(text.clone());
        }
        let mut filled = String::new();
        match self.expand(text, &mut Vec::new(), &mut 0, &mut filled) {
            Ok(()) => Ok(filled.into()),
            Err(cause) => Err(super::error_at(document, span, cause)),
        }
    }

    fn expand<'t>(
        &'t self,
        mut text: &'t str,
        open: &mut Vec<&'t str>,
        count: &mut usize,
        filled: &mut String,
    ) -> Result<(), String> {
        while let Some((before, rest)) = text.split_once("${")
            && let Some((name, after)) = rest.split_once('}')
        {
            filled.push_str(before);
            if open.contains(&name) {
                return Err(format!("properties form a cycle: {} -> {name}", open.join(" -> ")));
            }
            *count += 1;
            if *count > MAX_EXPANSIONS || filled.len() > MAX_LENGTH {
                let limits = format!("{MAX_EXPANSIONS} references or {MAX_LENGTH} characters");
                return Err(format!("a property expands to more than {limits}"));
            }
            open.push(name);
            match self.define(name) {
                Some(Definition::Property(_, value)) => {
                    self.expand(&value.text, open, count, filled)?
                }
                Some(Definition::Fixed(value)) => self.expand(value, open, count, filled)?,
                None => filled.extend(["${", name, "}"]),
            }
            open.pop();
            text = after;
        }
        filled.push_str(text);
        Ok(())
    }

    fn define(&self, name: &str) -> Option<Definition<'a>> {
        let prefixed = name.strip_prefix("project.").or(name.strip_prefix("pom."));
        let option = || self.build.options.properties.get(name).map(String::as_str);
        let property = || {
            self.members.iter().find_map(|(document, sections)| {
                let value = sections.iter().rev().find_map(|it| it.properties.get(name))?;
                Some(Definition::Property(document, value))
            })
        };
        (prefixed.and_then(|it| self.model_part(it)).or_else(option).map(Definition::Fixed))
            .or_else(property)
            .or_else(|| self.model_part(name).map(Definition::Fixed))
    }

    fn model_part(&self, path: &str) -> Option<&'a str> {
        let (id, part) = match path.strip_prefix("parent.") {
            Some(part) => (&self.own().parent.as_ref()?.id, part),
            None => (&self.own().id, path),
        };
        let text = match part {
            "groupId" => &id.group,
            "artifactId" => &id.artifact,
            "version" => &id.version,
            _ => return None,
        };
        Some(&**text).filter(|text| !text.is_empty())
    }

    /// The one text in the repository that can be replaced to change `version`, which is written
    /// in `document`. There is none for a version that is put together from parts.
    pub(crate) fn setter(
        &self,
        version: &'a Value,
        document: &'a Document,
    ) -> Option<VersionSource> {
        let (mut value, mut document, mut property) = (version, document, None);
        let mut overridable = None;
        for _ in 0..MAX_EXPANSIONS {
            let whole = value.text.strip_prefix("${").and_then(|it| it.strip_suffix('}'));
            let Some(name) = whole.filter(|it| !it.contains('}')) else { break };
            let Definition::Property(holder, definition) = self.define(name)? else { return None };
            if !holder.local {
                overridable = overridable.or(Some(name));
            }
            (value, document, property) = (definition, holder, Some(name));
        }
        if value.text.is_empty() || value.text.contains("${") {
            return None;
        }
        if document.local {
            let kind = property
                .map_or(VersionSourceKind::Version, |it| VersionSourceKind::Property(it.into()));
            return Some(VersionSource { file: document.path.clone(), span: value.span, kind });
        }
        let top = self.members.iter().map(|it| it.0).take_while(|it| it.local).last()?;
        let kind = VersionSourceKind::InheritedProperty(overridable?.to_owned());
        Some(VersionSource { file: top.path.clone(), span: top.parent.as_ref()?.span, kind })
    }
}
