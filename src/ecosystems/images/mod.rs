//! Container images, judged by the product and version that their name and tag give. Nothing is
//! pulled. docs/images-and-actions.md says which files are read.

mod ci;
mod compose;
mod dockerfile;
mod image;
mod kubernetes;
mod name;
mod variables;

use std::path::Path;

use self::image::Usage;
use self::variables::Variables;
use super::Table;
use super::shared::{ci_yaml, retag};
use crate::inventory::{FileTree, Reference, ReferenceReader};
use crate::model::{Ecosystem, OptionalKind};
use crate::plan::Step;
use crate::syntax::Item;
use crate::syntax::SourceFile;

pub(super) fn register(table: &mut Table) {
    retag::register(table, Ecosystem::Image, Images);
}

#[derive(Clone, Copy)]
struct Images;

impl retag::Retagged for Images {
    fn note(&self, _: &Step) -> Option<&'static str> {
        Some("no registry was asked; make sure that this tag is published")
    }
}

impl ReferenceReader for Images {
    fn kind(&self) -> OptionalKind {
        OptionalKind::Images
    }

    fn claims(&self, path: &Path) -> bool {
        ci_yaml::is_yaml(path) || dockerfile::claims(path)
    }

    fn recognizes(&self, path: &Path, sample: &str) -> bool {
        !ci_yaml::is_yaml(path) || usage_of(path, sample).is_some()
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Option<Vec<Reference>> {
        if !ci_yaml::is_yaml(&source.path) {
            return dockerfile::read(source);
        }
        let usage = usage_of(&source.path, &source.text)?;
        if !["image", "container", "docker", "services"].iter().any(|key| source.text.contains(key))
        {
            return Some(Vec::new());
        }
        let Some(documents) = ci_yaml::parse(source) else {
            return Some(read_lines(source, usage));
        };
        let roots = documents.iter().map(|document| document.root());
        Some(roots.flat_map(|root| read_document(source, root, tree)).collect())
    }
}

/// What a YAML file runs its images for; `None` if it is of no kind that has any.
fn usage_of(path: &Path, text: &str) -> Option<Usage> {
    let has_key = |key: &str| text.lines().any(|line| line.starts_with(key));
    if ci::claims(path) {
        Some(Usage::Ci)
    } else if kubernetes::claims(path) || has_key("apiVersion:") || has_key("kind:") {
        Some(Usage::Deployment)
    } else {
        (compose::claims(path) || has_key("services:")).then_some(Usage::Compose)
    }
}

fn read_document(source: &SourceFile, root: Item, tree: &FileTree) -> Vec<Reference> {
    if ci::claims(&source.path) {
        ci::read(source, root)
    } else if kubernetes::claims(&source.path) || kubernetes::is_object(root) {
        kubernetes::read(source, root)
    } else {
        compose::read(source, root, tree)
    }
}

/// The `image:` lines of a file that does not parse. Those of a template are judged; a file that is
/// only broken runs nothing, so its images are just named.
fn read_lines(source: &SourceFile, usage: Usage) -> Vec<Reference> {
    let is_template =
        usage != Usage::Ci && ["{{", "{%"].iter().any(|tag| source.text.contains(tag));
    let references = ci_yaml::scan_lines(&source.text, "image").flat_map(|value| {
        let image = Variables::default().expand(source, value);
        let site = image::Site { source, span: source.span_of(value), usage };
        match is_template {
            true => site.references(&image),
            false => Vec::from_iter(site.hidden(&image, ci_yaml::UNPARSABLE)),
        }
    });
    references.collect()
}
