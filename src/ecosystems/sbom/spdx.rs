//! SPDX 2, in JSON, YAML, XML and tag-value.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::component::{Component, Field};
use super::file::{self, has_ending, has_field, is_xml, without_envelope};
use crate::inventory::{Extractor, FileTree};
use crate::model::{EdgeKind, Graph};
use crate::syntax::{Document, InputError, Item, SourceFile};

const ENDINGS: [&str; 6] =
    [".spdx.json", ".spdx.xml", ".spdx.yaml", ".spdx.yml", ".spdx", ".spdx.jsonld"];
const RDF_NAMESPACE: &str = "://spdx.org/rdf/terms";
pub(super) const RDF_PROBLEM: &str = "the RDF form of SPDX is not read";
pub(super) const CONVERT: &str = "replace it with its JSON form";

pub(super) struct Spdx;

impl Extractor for Spdx {
    fn claims(&self, path: &Path) -> bool {
        has_ending(path, &ENDINGS)
    }

    fn recognizes(&self, text: &str) -> bool {
        has_field(text, "\"spdxVersion\"", "SPDX-")
            || has_field(text, "\"SPDXID\"", "SPDXRef-")
            || has_field(text, "\"@context\"", "https://spdx.org/rdf/")
            || (is_xml(text) && ["<spdxVersion>", "<SPDXID>"].iter().any(|tag| text.contains(tag)))
            || is_rdf(text)
            || starts_a_line(text, "SPDXVersion: SPDX-")
            || starts_a_line(text, "spdxVersion:")
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let text = source.text.trim_start();
        if is_rdf(text) {
            return Ok(vec![file::unread(source, RDF_PROBLEM, CONVERT)]);
        }
        if text.starts_with('{') {
            let document = Document::json(source)?;
            let sbom = without_envelope(document.root());
            if sbom.get("@graph").exists() {
                return Err(source.unknown_version(1, "SPDX 3", "SPDX 2"));
            }
            return self.graph(source, Contents::of_tree(sbom, false)?);
        }
        let documents = match is_xml(text) {
            true => vec![Document::xml(source)?],
            false if starts_a_line(text, "spdxVersion:") => Document::yaml(source)?,
            false => Vec::new(),
        };
        let contents = match documents.first().map(Document::root) {
            Some(root) if is_xml(text) => {
                let element = root.entries()?.next().map_or(root, |(_, element)| element);
                Contents::of_tree(element, true)?
            }
            Some(root) => Contents::of_tree(root, false)?,
            None => Contents::of_tags(source),
        };
        // These forms mostly state a project's own licences, and then make no claim about packages.
        if contents.packages.iter().all(|package| package.purls.is_empty()) {
            let remedy = "if it is meant as an SBOM, generate it with them";
            return Ok(vec![file::unread(source, "it has no package URLs", remedy)]);
        }
        self.graph(source, contents)
    }
}

fn is_rdf(text: &str) -> bool {
    is_xml(text) && text.contains(RDF_NAMESPACE) && text.contains(":RDF")
}

fn starts_a_line(text: &str, start: &str) -> bool {
    let mut places = memchr::memmem::find_iter(text.as_bytes(), start);
    places.any(|place| place == 0 || text.as_bytes()[place - 1] == b'\n')
}

/// What a document says, in any of its forms.
#[derive(Default)]
struct Contents<'a> {
    version: Option<Field<'a>>,
    name: Option<&'a str>,
    packages: Vec<Package<'a>>,
    /// The ids of the packages that the document is about.
    described: HashSet<&'a str>,
    dependencies: Vec<Dependency<'a>>,
}

#[derive(Default)]
struct Package<'a> {
    id: &'a str,
    name: Option<Field<'a>>,
    version: Option<Field<'a>>,
    purls: Vec<Field<'a>>,
}

struct Dependency<'a> {
    from: &'a str,
    to: &'a str,
    kind: EdgeKind,
}

impl<'a> Contents<'a> {
    /// From JSON, YAML or XML, which have the same keys. XML repeats a key in place of a list.
    fn of_tree(sbom: Item<'a>, is_xml: bool) -> Result<Self, InputError> {
        let list = |parent: Item<'a>, key: &'static str| -> Result<Vec<Item<'a>>, InputError> {
            Ok(if is_xml { parent.all(key).collect() } else { parent.get(key).list()?.collect() })
        };
        let mut contents = Self {
            version: Field::of(sbom.get("spdxVersion")),
            name: sbom.get("name").text(),
            described: list(sbom, "documentDescribes")?
                .into_iter()
                .filter_map(Item::text)
                .collect(),
            ..Self::default()
        };
        for relationship in list(sbom, "relationships")? {
            let text = |key| relationship.get(key).text().unwrap_or_default();
            let kind = text("relationshipType");
            contents.relate(text("spdxElementId"), kind, text("relatedSpdxElement"));
        }
        for entry in list(sbom, "packages")? {
            let references = list(entry, "externalRefs")?.into_iter();
            let locators = references.filter_map(|entry| Field::of(entry.get("referenceLocator")));
            contents.packages.push(Package {
                id: entry.get("SPDXID").text().unwrap_or_default(),
                name: Field::of(entry.get("name")),
                version: Field::of(entry.get("versionInfo")),
                purls: locators.filter(|locator| locator.text().starts_with("pkg:")).collect(),
            });
        }
        Ok(contents)
    }

    /// From lines of `Tag: value`. A value between `<text>` and `</text>` may span lines.
    fn of_tags(source: &'a SourceFile) -> Self {
        let mut contents = Self::default();
        let (mut is_in_text, mut is_in_package) = (false, false);
        for line in source.text.lines() {
            if is_in_text || line.contains("<text>") {
                is_in_text = !line.contains("</text>");
                continue;
            }
            let Some((tag, value)) = line.split_once(':') else { continue };
            let field = |text| Field::Slice(source, text);
            let (value, words) = (value.trim(), Vec::from_iter(value.split_whitespace()));
            let package = contents.packages.last_mut().filter(|_| is_in_package);
            match (tag.trim(), package, &words[..]) {
                ("SPDXVersion", ..) => contents.version = Some(field(value)),
                ("DocumentName", ..) => contents.name = Some(value),
                ("PackageName", ..) => {
                    is_in_package = true;
                    contents
                        .packages
                        .push(Package { name: Some(field(value)), ..Package::default() });
                }
                ("FileName" | "SnippetSPDXID", ..) => is_in_package = false,
                ("SPDXID", Some(package), _) => package.id = value,
                ("PackageVersion", Some(package), _) => package.version = Some(field(value)),
                ("ExternalRef", Some(package), [.., purl]) if purl.starts_with("pkg:") => {
                    package.purls.push(field(purl));
                }
                ("Relationship", _, &[one, kind, other]) => contents.relate(one, kind, other),
                _ => {}
            }
        }
        contents
    }

    fn relate(&mut self, one: &'a str, relationship: &str, other: &'a str) {
        let mut depends = |from, to, kind| self.dependencies.push(Dependency { from, to, kind });
        match relationship {
            "DESCRIBES" => _ = self.described.insert(other),
            "DESCRIBED_BY" => _ = self.described.insert(one),
            "DEPENDS_ON" => depends(one, other, EdgeKind::Normal),
            "DEV_DEPENDENCY_OF" | "TEST_DEPENDENCY_OF" => depends(other, one, EdgeKind::Dev),
            "OPTIONAL_DEPENDENCY_OF" => depends(other, one, EdgeKind::Optional),
            kind if kind.ends_with("DEPENDENCY_OF") => depends(other, one, EdgeKind::Normal),
            _ => {}
        }
    }
}

impl Spdx {
    fn graph(&self, source: &SourceFile, contents: Contents) -> Result<Vec<Graph>, InputError> {
        let Contents { version, name, packages, described, dependencies } = contents;
        let mut graph = file::builder(source);
        graph.graph.format_version = match version {
            Some(known) if known.text().starts_with("SPDX-2.") => Some(known.text().to_owned()),
            Some(other) => {
                return Err(source.unknown_version(other.line(), other.text(), "SPDX 2"));
            }
            None if !self.claims(&source.path) => return Ok(Vec::new()),
            None => return Err(source.error("it has no `spdxVersion`")),
        };
        let root = graph.project(name, None);
        if dependencies.iter().all(|dependency| dependency.kind != EdgeKind::Dev) {
            graph.mark_scopes_mixed(root);
        }
        let mut ids = HashMap::new();
        for Package { id, name, version, purls } in packages {
            // Some tools say that the document describes every package, or its only one.
            let is_subject = described.len() == 1
                && described.contains(id)
                && dependencies.iter().any(|dependency| dependency.from == id);
            if is_subject {
                ids.insert(id, root);
                continue;
            }
            let mut purls = purls.into_iter();
            let mut add = |purl| Component { name, version, purl, scope: None }.add(&mut graph);
            ids.insert(id, add(purls.next()));
            purls.for_each(|purl| _ = add(Some(purl)));
        }
        for Dependency { from, to, kind } in dependencies {
            if let Some((&from, &to)) = ids.get(from).zip(ids.get(to)) {
                graph.edge(from, to, kind, None);
            }
        }
        Ok(vec![file::finish(graph)])
    }
}
