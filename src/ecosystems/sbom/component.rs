//! One component of an SBOM, in either format.

use crate::inventory::{GraphBuilder, NodeId};
use crate::model::{Ecosystem, Format, Scope, UncheckedReason, UnrecordedRange, purl};
use crate::syntax::Item;

/// The fields of a component that tell which package it is.
pub(super) struct Component<'a> {
    pub(super) name: Item<'a>,
    pub(super) version: Item<'a>,
    pub(super) purl: Option<Item<'a>>,
    pub(super) scope: Option<Scope>,
}

impl Component<'_> {
    pub(super) fn add(&self, graph: &mut GraphBuilder) -> NodeId {
        let decoded = self.purl.and_then(|it| Some((purl::decode(it.text()?)?, it)));
        let Some((purl, place)) = decoded else {
            return self.unmatched(
                graph,
                self.name.text().unwrap_or("unnamed component"),
                "it has no package URL".to_owned(),
            );
        };
        let Ok(ecosystem) = purl.kind.parse::<Ecosystem>() else {
            return self.unmatched(
                graph,
                &purl.name,
                format!("packages of type `{}` are not matched", purl.kind),
            );
        };
        graph.ecosystem = ecosystem;
        let mut version = purl.version.as_deref().or(self.version.text()).unwrap_or_default();
        if ecosystem == Ecosystem::Go {
            version = version.trim_start_matches("go").trim_start_matches('v');
        }
        if ["NOASSERTION", "UNKNOWN"].iter().any(|it| version.eq_ignore_ascii_case(it)) {
            version = "";
        }
        if version.contains(['<', '>', '^', '~', '*', '=', ',', '|']) {
            return graph.unchecked(
                &purl.name,
                Some(version),
                place.line(),
                self.scope,
                UncheckedReason::NotPinned,
            );
        }
        let place = if self.version.text().is_some_and(|it| it.contains(version)) {
            self.version
        } else {
            place
        };
        // Some tools lower-case a package URL, and Go's and npm's names depend on case.
        let lowered = self.name.text().filter(|it| it.to_lowercase() == purl.name);
        graph.package(lowered.unwrap_or(&purl.name), version, place.span_of(version), self.scope)
    }

    pub(super) fn unmatched(&self, graph: &mut GraphBuilder, name: &str, reason: String) -> NodeId {
        graph.ecosystem = Ecosystem::Npm;
        let id = graph.unchecked(
            name,
            None,
            self.name.line(),
            self.scope,
            UncheckedReason::OfFormat(reason),
        );
        if let Some(added) = graph.graph.unchecked.last_mut() {
            added.ecosystem = None;
        }
        id
    }
}

/// Whether JSON text has this key with a text value that starts so.
pub(super) fn has_field(text: &str, key: &str, start: &str) -> bool {
    let value = |at: usize| {
        text[at + key.len()..].trim_start().strip_prefix(':')?.trim_start().strip_prefix('"')
    };
    text.trim_start().starts_with('{')
        && memchr::memmem::find_iter(text.as_bytes(), key)
            .filter_map(value)
            .any(|it| it.starts_with(start))
}

/// The document itself, also when it is the predicate of an attestation or GitHub's export.
pub(super) fn unwrap(root: Item<'_>) -> Item<'_> {
    ["predicate", "sbom"].into_iter().map(|it| root.get(it)).find(|it| it.exists()).unwrap_or(root)
}

pub(super) const SBOM: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("SBOM") };
