//! SPDX 2, in JSON.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::component::{Component, SBOM, has_field, without_envelope};
use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) struct Spdx;

impl Extractor for Spdx {
    fn claims(&self, path: &Path) -> bool {
        file_name(path).ends_with(".spdx.json")
    }

    fn recognizes(&self, text: &str) -> bool {
        has_field(text, "\"spdxVersion\"", "SPDX-")
            || has_field(text, "\"SPDXID\"", "SPDXRef-")
            || has_field(text, "\"@context\"", "https://spdx.org/rdf/")
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::json(source)?;
        let sbom = without_envelope(document.root());
        let mut graph = GraphBuilder::new(&source.path, SBOM, Ecosystem::Npm);
        let version = sbom.get("spdxVersion");
        graph.graph.format_version = match version.text() {
            Some(known) if known.starts_with("SPDX-2.") => Some(known.to_owned()),
            Some(other) => return Err(source.unknown_version(version.line(), other, "SPDX 2")),
            None if sbom.get("@graph").exists() => {
                return Err(source.unknown_version(1, "SPDX 3", "SPDX 2"));
            }
            None if !self.claims(&source.path) => return Ok(Vec::new()),
            None => return Err(source.error("it has no `spdxVersion`")),
        };

        let mut described: HashSet<_> = sbom.get("documentDescribes").texts()?.collect();
        let mut edges = Vec::new();
        for relationship in sbom.get("relationships").list()? {
            let text = |key| relationship.get(key).text().unwrap_or_default();
            let (one, other) = (text("spdxElementId"), text("relatedSpdxElement"));
            match text("relationshipType") {
                "DESCRIBES" => _ = described.insert(other),
                "DESCRIBED_BY" => _ = described.insert(one),
                "DEPENDS_ON" => edges.push((one, other, EdgeKind::Normal)),
                "DEV_DEPENDENCY_OF" | "TEST_DEPENDENCY_OF" => {
                    edges.push((other, one, EdgeKind::Dev))
                }
                "OPTIONAL_DEPENDENCY_OF" => edges.push((other, one, EdgeKind::Optional)),
                kind if kind.ends_with("DEPENDENCY_OF") => {
                    edges.push((other, one, EdgeKind::Normal))
                }
                _ => {}
            }
        }

        let root = graph.project(sbom.get("name").text(), None);
        if edges.iter().all(|&(_, _, kind)| kind != EdgeKind::Dev) {
            graph.mark_scopes_mixed(root);
        }
        let mut ids = HashMap::new();
        for entry in sbom.get("packages").list()? {
            let spdx_id = entry.get("SPDXID").text().unwrap_or_default();
            let references = entry.get("externalRefs").list()?;
            let locators = references.map(|reference| reference.get("referenceLocator"));
            let mut purls = locators.filter(|item| item.text().unwrap_or("").starts_with("pkg:"));
            // Some tools say that the document describes every package, or its only one.
            let is_subject = described.len() == 1
                && described.contains(spdx_id)
                && edges.iter().any(|&(from, _, _)| from == spdx_id);
            if is_subject {
                ids.insert(spdx_id, root);
                continue;
            }
            let (name, version) = (entry.get("name"), entry.get("versionInfo"));
            let mut add = |purl| Component { name, version, purl, scope: None }.add(&mut graph);
            ids.insert(spdx_id, add(purls.next()));
            purls.for_each(|purl| _ = add(Some(purl)));
        }
        for (from, to, kind) in edges {
            if let Some((&from, &to)) = ids.get(from).zip(ids.get(to)) {
                graph.edge(from, to, kind, None);
            }
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}
