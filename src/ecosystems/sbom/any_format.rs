//! Files whose name says that they are an SBOM but not in which format, and Syft's own JSON.

use std::path::Path;

use super::component::{Component, Field};
use super::cyclonedx::CycloneDx;
use super::file::{self, has_field, is_xml};
use super::spdx::Spdx;
use crate::inventory::{Extractor, FileTree};
use crate::model::{Graph, Scope};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) struct AnyFormat;

impl Extractor for AnyFormat {
    /// `bom.json`, `SBOM.XML`, `app-sbom.json`, `app.sbom` and the like.
    fn claims(&self, path: &Path) -> bool {
        let Some((stem, extension)) = file_name(path).rsplit_once('.') else { return false };
        let is_any =
            |text: &str, names: &[&str]| names.iter().any(|name| text.eq_ignore_ascii_case(name));
        is_any(extension, &["sbom"])
            || (is_any(extension, &["json", "xml"])
                && (is_any(stem, &["bom"])
                    || is_any(stem.rsplit(['.', '-', '_']).next().unwrap_or(stem), &["sbom"])))
    }

    fn recognizes(&self, text: &str) -> bool {
        text.contains("/anchore/syft/main/schema/json/") && has_field(text, "\"foundBy\"", "")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let text = &source.text;
        if self.recognizes(text) {
            return read_syft(source);
        }
        for format in [&CycloneDx as &dyn Extractor, &Spdx] {
            let graphs =
                if format.recognizes(text) { format.read(source, tree)? } else { Vec::new() };
            if !graphs.is_empty() {
                return Ok(graphs);
            }
        }
        // A file that was cut short before it names its format is an error.
        if text.trim_start().starts_with('{') {
            Document::json(source)?;
        } else if is_xml(text) && Document::xml(source)?.root().get("project").exists() {
            // Maven has "BOMs" too.
            return Ok(Vec::new());
        }
        let problem = "it is named like an SBOM, but is neither CycloneDX nor SPDX";
        Ok(vec![file::unread(source, problem, "convert it, or add it to `exclude`")])
    }
}

fn read_syft(source: &SourceFile) -> Result<Vec<Graph>, InputError> {
    let document = Document::json(source)?;
    let mut graph = file::builder(source);
    for artifact in document.root().get("artifacts").list()? {
        let [name, version, purl] =
            ["name", "version", "purl"].map(|key| Field::of(artifact.get(key)));
        Component { name, version, purl, scope: Some(Scope::Unknown) }.add(&mut graph);
    }
    Ok(vec![file::finish(graph)])
}
