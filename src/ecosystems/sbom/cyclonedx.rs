//! CycloneDX, in JSON and XML.

use std::collections::HashMap;
use std::path::Path;

use super::component::{Component, Field};
use super::file::{self, has_ending, has_field, is_xml, without_envelope};
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId};
use crate::model::{EdgeKind, Graph, Scope};
use crate::syntax::{Document, InputError, Item, SourceFile};

const NAMESPACE: &str = "http://cyclonedx.org/schema/bom/";
const VERSIONS: [&str; 8] = ["1.0", "1.1", "1.2", "1.3", "1.4", "1.5", "1.6", "1.7"];

pub(super) struct CycloneDx;

impl Extractor for CycloneDx {
    fn claims(&self, path: &Path) -> bool {
        has_ending(path, &[".cdx.json", ".cdx.xml", ".cdx"])
    }

    fn recognizes(&self, text: &str) -> bool {
        has_field(text, "\"bomFormat\"", "CycloneDX")
            || has_field(text, "\"bom-ref\"", "")
            || (is_xml(text) && text.contains(NAMESPACE))
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let is_xml = is_xml(&source.text);
        let document = if is_xml { Document::xml(source)? } else { Document::json(source)? };
        let root = document.root();
        let bom = if is_xml { root.get("bom") } else { without_envelope(root) };
        let version = if is_xml {
            bom.entries()?.find_map(|(_, item)| Some((item.text()?.strip_prefix(NAMESPACE)?, item)))
        } else {
            bom.get("specVersion").text().zip(Some(bom.get("specVersion")))
        };
        let Some((version, item)) = version else {
            if self.claims(&source.path) || bom.get("bomFormat").exists() {
                return Err(source.error("it does not give its CycloneDX version"));
            }
            // It only mentions CycloneDX, as a schema or a build file does.
            return Ok(Vec::new());
        };
        if !VERSIONS.contains(&version) {
            return Err(source.unknown_version(item.line(), version, "CycloneDX 1.0 to 1.7"));
        }

        if bom.get("vulnerabilities").exists() && !bom.get("components").exists() {
            // A VEX document says nothing of what is installed.
            return Ok(Vec::new());
        }
        let mut reader = BomReader { graph: file::builder(source), is_xml, ids: HashMap::new() };
        reader.graph.graph.format_version = Some(version.to_owned());
        let subject = bom.at(&["metadata", "component"]);
        let root = reader.graph.project(subject.get("name").text(), None);
        reader.graph.set_project_version(subject.get("version").text());
        reader.graph.mark_scopes_mixed(root);
        reader.ids.extend(reader.attribute(subject, "bom-ref").map(|name| (name, root)));
        reader.add_components(subject)?;
        reader.add_components(bom)?;
        for dependency in reader.list(bom.get("dependencies"), "dependency")? {
            reader.link(dependency)?;
        }
        Ok(vec![file::finish(reader.graph)])
    }
}

/// Builds the graph from either syntax.
struct BomReader<'a> {
    graph: GraphBuilder,
    is_xml: bool,
    /// Components by their `bom-ref`.
    ids: HashMap<&'a str, NodeId>,
}

impl<'a> BomReader<'a> {
    fn attribute(&self, item: Item<'a>, name: &str) -> Option<&'a str> {
        if self.is_xml { item.get(&format!("@{name}")) } else { item.get(name) }.text()
    }

    /// A JSON list, or the elements that XML has in its place.
    fn list(&self, list: Item<'a>, element: &'static str) -> Result<Vec<Item<'a>>, InputError> {
        Ok(if self.is_xml { list.all(element).collect() } else { list.list()?.collect() })
    }

    fn add_components(&mut self, parent: Item<'a>) -> Result<(), InputError> {
        for entry in self.list(parent.get("components"), "component")? {
            let purl = Field::of(entry.get("purl"));
            if purl.is_some() || self.attribute(entry, "type") != Some("file") {
                let (name, version) =
                    (Field::of(entry.get("name")), Field::of(entry.get("version")));
                let scope = Some(self.scope(entry)?);
                let id = Component { name, version, purl, scope }.add(&mut self.graph);
                self.ids.extend(self.attribute(entry, "bom-ref").map(|name| (name, id)));
            }
            self.add_components(entry)?;
        }
        Ok(())
    }

    fn scope(&self, entry: Item<'a>) -> Result<Scope, InputError> {
        let is_dev = self.list(entry.get("properties"), "property")?.into_iter().any(|property| {
            let name = self.attribute(property, "name").unwrap_or_default();
            (name.ends_with(":development") || name.ends_with(":isDevRequirement"))
                && (property.get("value").is_true() || property.get("#text").is_true())
        });
        Ok(match entry.get("scope").text() {
            _ if is_dev => Scope::Dev,
            Some("excluded") => Scope::Dev,
            Some("required") => Scope::Prod,
            _ => Scope::Unknown,
        })
    }

    /// Adds the edges of one entry of `dependencies`. In XML those entries can nest.
    fn link(&mut self, dependant: Item<'a>) -> Result<(), InputError> {
        let from = self.attribute(dependant, "ref").and_then(|name| self.ids.get(name).copied());
        let targets = if self.is_xml { dependant } else { dependant.get("dependsOn") };
        for target in self.list(targets, "dependency")? {
            let name = target.text().or(self.attribute(target, "ref"));
            if let Some((from, &to)) = from.zip(name.and_then(|name| self.ids.get(name))) {
                self.graph.edge(from, to, EdgeKind::Normal, None);
            }
            self.link(target)?;
        }
        Ok(())
    }
}
