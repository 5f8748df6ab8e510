//! Reads OpenVEX documents, and matches their statements against findings.

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::waiver_target::WaiverTarget;
use crate::model::{Ecosystem, Node, PackageId, purl};

/// A statement of an OpenVEX document. Reports show its id and reason as those of its waiver.
#[derive(Clone, Debug, Serialize)]
pub(super) struct VexStatement {
    #[serde(skip)]
    pub(super) id: String,
    #[serde(skip)]
    pub(super) reason: String,
    status: Status,
    pub(super) aliases: Vec<String>,
    products: Vec<Product>,
    #[serde(skip)]
    pub(super) timestamp: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    NotAffected,
    Fixed,
    Affected,
    UnderInvestigation,
}

#[derive(Clone, Debug, Serialize)]
struct Product {
    id: String,
    subcomponents: Vec<String>,
}

impl VexStatement {
    pub(super) fn excuses(&self) -> bool {
        matches!(self.status, Status::NotAffected | Status::Fixed)
    }

    pub(super) fn matches(&self, target: &WaiverTarget) -> bool {
        self.products.iter().any(|product| product.matches(target))
    }
}

impl Product {
    fn matches(&self, target: &WaiverTarget) -> bool {
        if self.subcomponents.is_empty() {
            return identifies(&self.id, target) || self.is_the_project(target);
        }
        self.subcomponents.iter().any(|id| identifies(id, target))
            && !self.has_other_dependants(target)
    }

    fn is_the_project(&self, target: &WaiverTarget) -> bool {
        let root = target.graph.and_then(|graph| graph.projects.first()?.name.as_deref());
        root.is_some_and(|name| names_package(&self.id, target.ecosystem, name))
    }

    /// A dependency's statement about its own use of a package says nothing of other uses.
    fn has_other_dependants(&self, target: &WaiverTarget) -> bool {
        let Some(graph) = target.graph else { return false };
        let is_product =
            |id: PackageId| names_package(&self.id, target.ecosystem, &graph.packages[id].name);
        let mut uses = graph.edges.iter().filter(|edge| {
            let package = &graph.packages[edge.to];
            package.name == target.name && Some(&package.version) == target.version
        });
        graph.packages.keys().any(is_product)
            && uses.any(|edge| !matches!(edge.from, Node::Package(from) if is_product(from)))
    }
}

/// Whether a package URL names the target's package and, if it has a version, its version.
fn identifies(id: &str, target: &WaiverTarget) -> bool {
    let version = purl::decode(id).and_then(|purl| purl.version);
    names_package(id, target.ecosystem, target.name)
        && version.is_none_or(|version| target.has_version(&version))
}

fn names_package(id: &str, ecosystem: Ecosystem, name: &str) -> bool {
    purl::decode(id).is_some_and(|purl| {
        purl.kind == ecosystem.purl_type()
            && ecosystem.normalize(&purl.name) == ecosystem.normalize(name)
    })
}

#[derive(Deserialize)]
struct Document {
    #[serde(rename = "@context")]
    context: String,
    timestamp: Timestamp,
    statements: Vec<Statement>,
}

#[derive(Deserialize)]
struct Statement {
    vulnerability: VulnerabilityRef,
    status: Status,
    #[serde(default)]
    products: Vec<Component>,
    timestamp: Option<Timestamp>,
    justification: Option<String>,
    impact_statement: Option<String>,
}

#[derive(Deserialize)]
struct VulnerabilityRef {
    name: String,
    #[serde(default)]
    aliases: Vec<String>,
}

#[derive(Deserialize)]
struct Component {
    #[serde(rename = "@id", default)]
    id: String,
    #[serde(default)]
    identifiers: Identifiers,
    #[serde(default)]
    subcomponents: Vec<Component>,
}

#[derive(Default, Deserialize)]
struct Identifiers {
    purl: Option<String>,
}

impl Component {
    fn identity(&self) -> String {
        self.identifiers.purl.as_ref().unwrap_or(&self.id).clone()
    }
}

pub(super) fn read(text: &str) -> anyhow::Result<Vec<VexStatement>> {
    let document: Document = serde_json::from_str(text).context("not an OpenVEX 0.2 document")?;
    let version = document.context.strip_prefix("https://openvex.dev/ns");
    let is_supported = version.is_some_and(|path| path.is_empty() || path.starts_with("/v0.2"));
    ensure!(is_supported, "`{}` is not OpenVEX 0.2", document.context);
    let convert = |statement: Statement| {
        let VulnerabilityRef { name: id, aliases } = statement.vulnerability;
        let reason = match statement.status {
            Status::NotAffected => {
                let grounds = statement.impact_statement.or(statement.justification);
                let Some(grounds) = grounds.filter(|text| !text.trim().is_empty()) else {
                    bail!("the statement on {id} has no justification or impact_statement");
                };
                format!("not affected ({grounds})")
            }
            Status::Fixed => "fixed".to_owned(),
            Status::Affected => "affected".to_owned(),
            Status::UnderInvestigation => "under investigation".to_owned(),
        };
        let products = statement.products.iter().map(|product| Product {
            id: product.identity(),
            subcomponents: product.subcomponents.iter().map(Component::identity).collect(),
        });
        let (status, products) = (statement.status, products.collect());
        let timestamp = statement.timestamp.unwrap_or(document.timestamp);
        Ok(VexStatement { id, reason, status, aliases, products, timestamp })
    };
    document.statements.into_iter().map(convert).collect()
}
