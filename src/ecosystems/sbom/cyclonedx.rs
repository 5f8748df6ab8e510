//! CycloneDX, in JSON and XML.

use std::collections::HashMap;
use std::path::Path;

use super::component::{Component, SBOM, has_field, unwrap};
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId};
use crate::model::{Ecosystem, EdgeKind, Graph, Scope};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::paths::file_name;

const NAMESPACE: &str = "http://cyclonedx.org/schema/bom/";
const VERSIONS: [&str; 8] = ["1.0", "1.1", "1.2", "1.3", "1.4", "1.5", "1.6", "1.7"];

pub(crate) struct CycloneDx;

impl Extractor for CycloneDx {
    fn name(&self) -> &'static str {
        "cyclonedx"
    }

    fn claims(&self, path: &Path) -> bool {
        file_name(path).ends_with(".cdx.json") || file_name(path).ends_with(".cdx.xml")
    }

    fn recognizes(&self, text: &str) -> bool {
        has_field(text, "\"bomFormat\"", "CycloneDX")
            || has_field(text, "\"bom-ref\"", "")
            || (text.trim_start().starts_with('<') && text.contains(NAMESPACE))
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let xml = source.text.trim_start().starts_with('<');
        let document = if xml { Document::xml(source)? } else { Document::json(source)? };
        let bom = if xml { document.root().get("bom") } else { unwrap(document.root()) };
        let version = match xml {
            true => {
                bom.entries()?.find_map(|it| it.1.text()?.strip_prefix(NAMESPACE).zip(Some(it.1)))
            }
            false => bom.get("specVersion").text().zip(Some(bom.get("specVersion"))),
        };
        let (version, place) = match version {
            Some(version) => version,
            // It only mentions CycloneDX, as a schema or a build file does.
            None if !self.claims(&source.path) && !bom.get("bomFormat").exists() => {
                return Ok(Vec::new());
            }
            None => return Err(source.error("it does not give its CycloneDX version")),
        };
        if !VERSIONS.contains(&version) {
            return Err(source.unknown_version(place.line(), version, "CycloneDX 1.0 to 1.7"));
        }

        let graph = GraphBuilder::new(&source.path, SBOM, Ecosystem::Npm);
        let mut reading = Reading { graph, xml, ids: HashMap::new() };
        reading.graph.graph.format_version = Some(version.to_owned());
        let subject = bom.at(&["metadata", "component"]);
        let root = reading.graph.project(subject.get("name").text(), None);
        reading.graph.mixes_scopes(root);
        reading.ids.extend(reading.attribute(subject, "bom-ref").map(|it| (it, root)));
        reading.add_components(subject)?;
        reading.add_components(bom)?;
        for dependency in reading.list(bom, "dependencies", "dependency")? {
            reading.link(dependency)?;
        }
        Ok(vec![reading.graph.finish()])
    }
}

struct Reading<'a> {
    graph: GraphBuilder,
    xml: bool,
    ids: HashMap<&'a str, NodeId>,
}

impl<'a> Reading<'a> {
    fn attribute(&self, item: Item<'a>, name: &str) -> Option<&'a str> {
        if self.xml { item.get(&format!("@{name}")) } else { item.get(name) }.text()
    }

    /// A JSON list, or the elements that XML has in its place.
    fn list(
        &self,
        parent: Item<'a>,
        key: &str,
        element: &'static str,
    ) -> Result<Vec<Item<'a>>, InputError> {
        Ok(if self.xml {
            parent.get(key).all(element).collect()
        } else {
            parent.get(key).list()?.collect()
        })
    }

    fn add_components(&mut self, parent: Item<'a>) -> Result<(), InputError> {
        for entry in self.list(parent, "components", "component")? {
            let purl = Some(entry.get("purl")).filter(|it| it.exists());
            if purl.is_some() || self.attribute(entry, "type") != Some("file") {
                let component = Component {
                    name: entry.get("name"),
                    version: entry.get("version"),
                    purl,
                    scope: self.scope(entry)?,
                };
                let id = component.add(&mut self.graph);
                self.ids.extend(self.attribute(entry, "bom-ref").map(|it| (it, id)));
            }
            self.add_components(entry)?;
        }
        Ok(())
    }

    fn scope(&self, entry: Item<'a>) -> Result<Option<Scope>, InputError> {
        let marked_dev = self.list(entry, "properties", "property")?.into_iter().any(|it| {
            let name = self.attribute(it, "name").unwrap_or_default();
            (name.ends_with(":development") || name.ends_with(":isDevRequirement"))
                && (it.get("value").is_true() || it.get("#text").is_true())
        });
        Ok(match entry.get("scope").text() {
            _ if marked_dev => Some(Scope::Dev),
            Some("excluded") => Some(Scope::Dev),
            Some("required") => Some(Scope::Prod),
            _ => Some(Scope::Unknown),
        })
    }

    fn link(&mut self, dependency: Item<'a>) -> Result<(), InputError> {
        let from = self.attribute(dependency, "ref").and_then(|it| self.ids.get(it).copied());
        let needs: Vec<_> = if self.xml {
            dependency.all("dependency").collect()
        } else {
            dependency.get("dependsOn").list()?.collect()
        };
        for need in needs {
            let to = need
                .text()
                .or(self.attribute(need, "ref"))
                .and_then(|it| self.ids.get(it).copied());
            if let Some((from, to)) = from.zip(to) {
                self.graph.edge(from, to, EdgeKind::Normal, None);
            }
            self.link(need)?;
        }
        Ok(())
    }
}
