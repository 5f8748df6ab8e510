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
    /// Adds it as a package, or as unchecked if it cannot be matched against advisories.
    pub(super) fn add(&self, graph: &mut GraphBuilder) -> NodeId {
        let decoded = self.purl.and_then(|item| Some((purl::decode(item.text()?)?, item)));
        let Some((purl, purl_item)) = decoded else {
            let name = self.name.text().unwrap_or("unnamed component");
            return self.add_unchecked(graph, name, "it has no package URL");
        };
        let Ok(ecosystem) = purl.kind.parse::<Ecosystem>() else {
            let cause = format!("packages of type `{}` are not matched", purl.kind);
            return self.add_unchecked(graph, &purl.name, &cause);
        };
        graph.ecosystem = ecosystem;
        let mut version = purl.version.as_deref().or(self.version.text()).unwrap_or_default();
        if ecosystem == Ecosystem::Go {
            version = version.trim_start_matches("go").trim_start_matches('v');
        }
        if ["NOASSERTION", "UNKNOWN"].iter().any(|word| version.eq_ignore_ascii_case(word)) {
            version = "";
        }
        if version.contains(['<', '>', '^', '~', '*', '=', ',', '|']) {
            let (line, reason) = (purl_item.line(), UncheckedReason::NotPinned);
            return graph.unchecked(&purl.name, Some(version), line, self.scope, reason);
        }
        let has_own_field = self.version.text().is_some_and(|text| text.contains(version));
        let span = if has_own_field { self.version } else { purl_item }.span_of(version);
        // Some tools lower-case a package URL, and Go's and npm's names depend on case.
        let cased_name = self.name.text().filter(|name| name.to_lowercase() == purl.name);
        graph.package(cased_name.unwrap_or(&purl.name), version, span, self.scope)
    }

    /// Lists it as unchecked, with no ecosystem. npm stands in, since it leaves names unchanged.
    fn add_unchecked(&self, graph: &mut GraphBuilder, name: &str, cause: &str) -> NodeId {
        graph.ecosystem = Ecosystem::Npm;
        let reason = UncheckedReason::of_format(cause);
        let id = graph.unchecked(name, None, self.name.line(), self.scope, reason);
        if let Some(added) = graph.graph.unchecked.last_mut() {
            added.ecosystem = None;
        }
        id
    }
}

/// Whether JSON text has this quoted key with a string value that starts with `prefix`.
pub(super) fn has_field(text: &str, key: &str, prefix: &str) -> bool {
    let starts = memchr::memmem::find_iter(text.as_bytes(), key);
    let mut values = starts.filter_map(|start| {
        text[start + key.len()..].trim_start().strip_prefix(':')?.trim_start().strip_prefix('"')
    });
    text.trim_start().starts_with('{') && values.any(|value| value.starts_with(prefix))
}

/// The SBOM itself, also when it is the predicate of an attestation or GitHub's export.
pub(super) fn without_envelope(root: Item<'_>) -> Item<'_> {
    [root.get("predicate"), root.get("sbom")].into_iter().find(|item| item.exists()).unwrap_or(root)
}

pub(super) const SBOM: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("SBOM") };
