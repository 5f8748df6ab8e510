//! One component of an SBOM, in any format.

use crate::inventory::{GraphBuilder, NodeId};
use crate::model::purl::{self, Purl};
use crate::model::{Ecosystem, Scope, UncheckedReason};
use crate::syntax::text::Span;
use crate::syntax::{Item, SourceFile};

/// A text that knows its place in the file.
#[derive(Clone, Copy)]
pub(super) enum Field<'a> {
    Item(Item<'a>),
    /// A slice of the file's text.
    Slice(&'a SourceFile, &'a str),
}

impl<'a> Field<'a> {
    pub(super) fn of(item: Item<'a>) -> Option<Self> {
        item.text().map(|_| Self::Item(item))
    }

    pub(super) fn text(self) -> &'a str {
        match self {
            Self::Item(item) => item.text().unwrap_or_default(),
            Self::Slice(_, text) => text,
        }
    }

    pub(super) fn line(self) -> u32 {
        self.span_of("").line
    }

    /// The place of `part` within the text, or else of the whole text.
    fn span_of(self, part: &str) -> Span {
        match self {
            Self::Item(item) => item.span_of(part),
            Self::Slice(source, text) => source.span_of(text.matches(part).next().unwrap_or(text)),
        }
    }
}

/// The fields of a component that tell which package it is.
pub(super) struct Component<'a> {
    pub(super) name: Option<Field<'a>>,
    pub(super) version: Option<Field<'a>>,
    pub(super) purl: Option<Field<'a>>,
    pub(super) scope: Option<Scope>,
}

impl Component<'_> {
    /// Adds it as a package, or as unchecked if it cannot be matched against advisories.
    pub(super) fn add(&self, graph: &mut GraphBuilder) -> NodeId {
        let decoded = self.purl.and_then(|field| Some((purl::decode(field.text())?, field)));
        let Some((purl, purl_field)) = decoded else {
            let name = self.name.map_or("unnamed component", Field::text);
            return self.add_unchecked(graph, name, "it has no package URL");
        };
        let Ok(ecosystem) = purl.kind.parse::<Ecosystem>() else {
            let cause = format!("packages of type `{}` are not matched", purl.kind);
            return self.add_unchecked(graph, &purl.name, &cause);
        };
        graph.ecosystem = ecosystem;
        let written = purl.version.as_deref().or(self.version.map(Field::text)).unwrap_or_default();
        let version = match ecosystem {
            _ if ["NOASSERTION", "UNKNOWN"]
                .iter()
                .any(|word| written.eq_ignore_ascii_case(word)) =>
            {
                ""
            }
            Ecosystem::Go => written.trim_start_matches("go").trim_start_matches('v'),
            Ecosystem::RubyGems => purl::without_gem_platform(written),
            _ => written,
        };
        if version.contains(['<', '>', '^', '~', '*', '=', ',', '|']) {
            let (line, reason) = (purl_field.line(), UncheckedReason::NotPinned);
            return graph.unchecked(&purl.name, Some(version), line, self.scope, reason);
        }
        let own_field = self.version.filter(|field| field.text().contains(version));
        let span = own_field.unwrap_or(purl_field).span_of(version);
        graph.package(self.package_name(&purl), version, span, self.scope)
    }

    /// The component's own name wins where it spells out the package URL. Some tools lower-case a
    /// package URL, and Go's and npm's names depend on case. Syft puts the end of a long Go module
    /// path in the subpath, which otherwise names a package inside the module.
    fn package_name<'s>(&'s self, purl: &'s Purl) -> &'s str {
        let nested = purl.subpath.as_ref().filter(|_| purl.kind == "golang");
        let nested = nested.map(|subpath| format!("{}/{subpath}", purl.name));
        let spells_it_out = |name: &&str| {
            name.to_lowercase() == purl.name
                || nested.as_ref().is_some_and(|nested| name.eq_ignore_ascii_case(nested))
        };
        self.name.map(Field::text).filter(spells_it_out).unwrap_or(&purl.name)
    }

    /// Lists it as unchecked, with no ecosystem. npm stands in, since it leaves names unchanged.
    fn add_unchecked(&self, graph: &mut GraphBuilder, name: &str, cause: &str) -> NodeId {
        graph.ecosystem = Ecosystem::Npm;
        let line = self.name.or(self.purl).map_or(0, Field::line);
        let id = graph.unchecked(name, None, line, self.scope, UncheckedReason::of_format(cause));
        if let Some(added) = graph.graph.unchecked.last_mut() {
            added.ecosystem = None;
        }
        id
    }
}
