//! What a VEX statement is about. It covers only its product, version included.

use serde::Serialize;

use super::waiver_target::WaiverTarget;
use crate::model::purl::{self, Purl};
use crate::model::{Ecosystem, Node, Project, Version};

/// Types of package URL that name what a project is built into or kept in, whatever its ecosystem.
const ARTIFACT_TYPES: [&str; 6] = ["oci", "docker", "generic", "github", "gitlab", "bitbucket"];

#[derive(Clone, Debug, Serialize)]
pub(super) struct Product {
    id: Identifier,
    subcomponents: Vec<Identifier>,
    /// The policy says that this is what the scanned files make up.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_declared: bool,
}

impl Product {
    /// `declared` are the identifiers that the policy gives to the repository's own product.
    pub(super) fn new(id: String, subcomponents: Vec<String>, declared: &[String]) -> Self {
        let id = Identifier::new(id);
        let is_declared = declared.iter().any(|own| id.includes(&Identifier::new(own.clone())));
        Self {
            id,
            subcomponents: subcomponents.into_iter().map(Identifier::new).collect(),
            is_declared,
        }
    }

    pub(super) fn matches(&self, target: &WaiverTarget) -> bool {
        let is_target = |id: &Identifier| {
            id.names_release(target.ecosystem, target.name, target.version.map(Version::as_str))
        };
        let root = target.graph.and_then(|graph| graph.projects.first());
        let is_project = || {
            self.is_declared
                || root.is_some_and(|root| self.id.names_project(target.ecosystem, root))
        };
        if self.subcomponents.is_empty() {
            return is_target(&self.id) || is_project();
        }
        self.subcomponents.iter().any(is_target)
            && (is_project()
                || root.is_some_and(|root| self.id.names_artifact_of(root))
                || self.is_only_dependant(target))
    }

    /// A dependency's statement about its own use of a package says nothing of other uses.
    fn is_only_dependant(&self, target: &WaiverTarget) -> bool {
        let Some(graph) = target.graph else { return false };
        let is_product = |dependant: &Node| match *dependant {
            Node::Project(id) => self.id.names_project(target.ecosystem, &graph.projects[id]),
            Node::Package(id) => {
                let package = &graph.packages[id];
                self.id.names_release(
                    package.ecosystem,
                    &package.name,
                    Some(package.version.as_str()),
                )
            }
        };
        !target.dependants().is_empty() && target.dependants().iter().all(is_product)
    }
}

/// An IRI, which is usually a package URL.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
struct Identifier {
    text: String,
    #[serde(skip)]
    purl: Option<Purl>,
}

impl Identifier {
    fn new(text: String) -> Self {
        // A statement about a path inside a package does not cover the whole package.
        let purl = purl::decode(&text).map(|mut purl| {
            purl.name.extend(purl.subpath.take().map(|subpath| format!("/{subpath}")));
            purl
        });
        Self { text, purl }
    }

    /// Whether it is the other identifier, or names every release of what that names.
    fn includes(&self, other: &Self) -> bool {
        match self.purl.as_ref().zip(other.purl.as_ref()) {
            Some((own, other)) => {
                (&own.kind, &own.name) == (&other.kind, &other.name)
                    && (own.version.is_none() || own.version == other.version)
            }
            None => self.text == other.text,
        }
    }

    /// An identifier with a version names no release whose version is unknown.
    fn names_release(&self, ecosystem: Ecosystem, name: &str, version: Option<&str>) -> bool {
        let is_same = |wanted: &str, actual: &str| {
            let parse = |text| Version::parse(ecosystem, text).ok();
            wanted == actual || parse(wanted).is_some_and(|wanted| Some(wanted) == parse(actual))
        };
        self.purl.as_ref().is_some_and(|purl| {
            purl.kind == ecosystem.purl_type()
                && ecosystem.normalize(&purl.name) == ecosystem.normalize(name)
                && purl
                    .version
                    .as_deref()
                    .is_none_or(|wanted| version.is_some_and(|actual| is_same(wanted, actual)))
        })
    }

    fn names_project(&self, ecosystem: Ecosystem, project: &Project) -> bool {
        let version = project.version.as_deref();
        project.name.as_deref().is_some_and(|name| self.names_release(ecosystem, name, version))
    }

    /// Whether it is an image or a repository with the project's name and version.
    fn names_artifact_of(&self, project: &Project) -> bool {
        fn last_part(name: &str) -> &str {
            name.rsplit(['/', ':']).next().unwrap_or(name)
        }
        let is_version =
            |wanted: &str| Some(wanted.trim_start_matches('v')) == project.version.as_deref();
        self.purl.as_ref().zip(project.name.as_deref()).is_some_and(|(purl, name)| {
            ARTIFACT_TYPES.contains(&&*purl.kind)
                && last_part(&purl.name).eq_ignore_ascii_case(last_part(name))
                && purl.version.as_deref().is_none_or(is_version)
        })
    }
}
