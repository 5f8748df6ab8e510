//! Fills in `${properties}`, and traces a version back to the text that sets it.

use std::sync::Arc;

use super::document::{Section, Value};
use super::profile::{MavenConfig, ProfileContext};
use super::{Coordinates, Pom};
use crate::model::{VersionSource, VersionSourceKind};
use crate::syntax::InputError;
use crate::syntax::text::Span;

/// Properties that refer to each other can double at each step; real ones take under ten.
const MAX_EXPANSIONS: usize = 100;
const MAX_LENGTH: usize = 4096;

/// A POM and its ancestors, in which properties are looked up.
pub(super) struct Lineage<'a> {
    /// Nearest first, each with its active sections.
    pub(super) members: Vec<(&'a Pom, Vec<&'a Section>)>,
    config: &'a MavenConfig,
}

/// Where a `${property}` gets its value.
enum Definition<'a> {
    Property(&'a Pom, &'a Value),
    /// A part of the model such as `project.version`, or a `-D` option.
    Fixed(&'a str),
}

#[derive(Debug, thiserror::Error)]
enum ExpansionError {
    #[error("properties form a cycle: {0}")]
    Cycle(String),
    #[error(
        "a property expands to more than {MAX_EXPANSIONS} references or {MAX_LENGTH} characters"
    )]
    TooLarge,
}

impl<'a> Lineage<'a> {
    /// `documents` must not be empty.
    pub(super) fn new(documents: &'a [Arc<Pom>], context: &ProfileContext<'a>) -> Self {
        let members = documents.iter().map(|pom| (&**pom, context.sections(pom))).collect();
        Self { members, config: context.config }
    }

    /// The POM itself.
    pub(super) fn own(&self) -> &'a Pom {
        self.members[0].0
    }

    pub(super) fn id(&self) -> Result<Coordinates, InputError> {
        self.coordinates(&self.own().id, self.own(), self.own().version_span)
    }

    pub(super) fn coordinates(
        &self,
        id: &Coordinates,
        document: &Pom,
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
    pub(super) fn fill(
        &self,
        text: &Arc<str>,
        document: &Pom,
        span: Span,
    ) -> Result<Arc<str>, InputError> {
        if !text.contains("${") {
            return Ok(text.clone());
        }
        let mut filled = String::new();
        let expanded = self.expand(text, &mut Vec::new(), &mut 0, &mut filled);
        expanded.map(|()| filled.into()).map_err(|cause| document.error_at(span, cause))
    }

    /// Appends `text` to `filled`. `open` names the properties that are being expanded.
    fn expand<'t>(
        &'t self,
        mut text: &'t str,
        open: &mut Vec<&'t str>,
        count: &mut usize,
        filled: &mut String,
    ) -> Result<(), ExpansionError> {
        while let Some((before, rest)) = text.split_once("${")
            && let Some((name, after)) = rest.split_once('}')
        {
            filled.push_str(before);
            if open.contains(&name) {
                return Err(ExpansionError::Cycle(format!("{} -> {name}", open.join(" -> "))));
            }
            *count += 1;
            if *count > MAX_EXPANSIONS || filled.len() > MAX_LENGTH {
                return Err(ExpansionError::TooLarge);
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
        let option = || self.config.properties.get(name).map(String::as_str);
        let property = || {
            self.members.iter().find_map(|(document, sections)| {
                let value = sections.iter().rev().find_map(|body| body.properties.get(name))?;
                Some(Definition::Property(document, value))
            })
        };
        let fixed = prefixed.and_then(|path| self.model_part(path)).or_else(option);
        let unprefixed = || self.model_part(name).map(Definition::Fixed);
        fixed.map(Definition::Fixed).or_else(property).or_else(unprefixed)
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

    /// The one text in the scanned files that can be replaced to change `version`, which is
    /// written in `document`. There is none for a version that is put together from parts.
    pub(super) fn version_source(
        &self,
        version: &'a Value,
        document: &'a Pom,
    ) -> Option<VersionSource> {
        let (mut value, mut document, mut property) = (version, document, None);
        // The first property that a published POM defines, which a scanned one can override.
        let mut overridable = None;
        for _ in 0..MAX_EXPANSIONS {
            let whole = value.text.strip_prefix("${").and_then(|rest| rest.strip_suffix('}'));
            let Some(name) = whole.filter(|name| !name.contains('}')) else { break };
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
            let property = property.map(str::to_owned);
            let kind = property.map_or(VersionSourceKind::Version, VersionSourceKind::Property);
            return Some(VersionSource { file: document.path.clone(), span: value.span, kind });
        }
        let (top, _) = self.members.iter().take_while(|(pom, _)| pom.local).last()?;
        let kind = VersionSourceKind::InheritedProperty(overridable?.to_owned());
        Some(VersionSource { file: top.path.clone(), span: top.parent.as_ref()?.span, kind })
    }
}
