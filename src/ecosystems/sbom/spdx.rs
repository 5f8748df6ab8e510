//! SPDX 2, in JSON.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::component::{Component, SBOM, has_field, unwrap};
use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Ecosystem, EdgeKind, Graph};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(crate) struct Spdx;

impl Extractor for Spdx {
    fn name(&self) -> &'static str {
        "spdx"
    }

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
        let sbom = unwrap(document.root());
        let mut graph = GraphBuilder::new(&source.path, SBOM, Ecosystem::Npm);
        let version = sbom.get("spdxVersion");
        match version.text() {
            Some(known) if known.starts_with("SPDX-2.") => {
                graph.graph.format_version = Some(known.to_owned())
            }
            Some(other) => return Err(source.unknown_version(version.line(), other, "SPDX 2")),
            None if sbom.get("@graph").exists() => {
                return Err(source.unknown_version(1, "SPDX 3", "SPDX 2"));
            }
            None if self.claims(&source.path) => {
                return Err(source.error("it has no `spdxVersion`"));
            }
            None => return Ok(Vec::new()),
        }

        let mut described: HashSet<_> = sbom.get("documentDescribes").texts()?.collect();
        let mut needs = Vec::new();
        for relationship in sbom.get("relationships").list()? {
            let text = |key| relationship.get(key).text().unwrap_or_default();
            let (one, other) = (text("spdxElementId"), text("relatedSpdxElement"));
            match text("relationshipType") {
                "DESCRIBES" => _ = described.insert(other),
                "DESCRIBED_BY" => _ = described.insert(one),
                "DEPENDS_ON" => needs.push((one, other, EdgeKind::Normal)),
                "DEV_DEPENDENCY_OF" | "TEST_DEPENDENCY_OF" => {
                    needs.push((other, one, EdgeKind::Dev))
                }
                "OPTIONAL_DEPENDENCY_OF" => needs.push((other, one, EdgeKind::Optional)),
                kind if kind.ends_with("DEPENDENCY_OF") => {
                    needs.push((other, one, EdgeKind::Normal))
                }
                _ => {}
            }
        }

        let root = graph.project(sbom.get("name").text(), None);
        if needs.iter().all(|it| it.2 != EdgeKind::Dev) {
            graph.mixes_scopes(root);
        }
        let mut ids = HashMap::new();
        for entry in sbom.get("packages").list()? {
            let name = entry.get("SPDXID").text().unwrap_or_default();
            let locators = entry.get("externalRefs").list()?.map(|it| it.get("referenceLocator"));
            let purls: Vec<_> =
                locators.filter(|it| it.text().is_some_and(|it| it.starts_with("pkg:"))).collect();
            // Some tools say that the document describes every package, or its only one.
            let is_subject = described.len() == 1
                && described.contains(name)
                && needs.iter().any(|it| it.0 == name);
            if is_subject {
                ids.insert(name, root);
                continue;
            }
            let component = |purl| Component {
                name: entry.get("name"),
                version: entry.get("versionInfo"),
                purl,
                scope: None,
            };
            ids.insert(name, component(purls.first().copied()).add(&mut graph));
            purls.into_iter().skip(1).for_each(|it| _ = component(Some(it)).add(&mut graph));
        }
        for (from, to, kind) in needs {
            if let Some((&from, &to)) = ids.get(from).zip(ids.get(to)) {
                graph.edge(from, to, kind, None);
            }
        }
        Ok(vec![graph.finish()])
    }
}
