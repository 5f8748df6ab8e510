//! OpenVEX statements as waivers.

use anyhow::{Context, ensure};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::waiver::{Subject, Waiver};
use crate::model::{Node, purl};

/// What a statement says beyond an ordinary waiver.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Claim {
    status: Status,
    pub(super) aliases: Vec<String>,
    products: Vec<Product>,
    #[serde(skip)]
    pub(super) made: Timestamp,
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

impl Claim {
    pub(super) fn excuses(&self) -> bool {
        matches!(self.status, Status::NotAffected | Status::Fixed)
    }

    pub(super) fn concerns(&self, subject: &Subject) -> bool {
        self.products.iter().any(|product| product.concerns(subject))
    }
}

impl Product {
    fn concerns(&self, subject: &Subject) -> bool {
        if self.subcomponents.is_empty() {
            return identifies(&self.id, subject) || self.is_the_project(subject);
        }
        self.subcomponents.iter().any(|id| identifies(id, subject))
            && !self.is_one_of_several(subject)
    }

    fn is_the_project(&self, subject: &Subject) -> bool {
        let root = subject.graph.and_then(|graph| graph.projects.first()?.name.as_deref());
        root.is_some_and(|name| identifies_name(&self.id, &Subject { name, ..*subject }))
    }

    /// A dependency's statement about its own use of a package says nothing of other uses.
    fn is_one_of_several(&self, subject: &Subject) -> bool {
        let Some(graph) = subject.graph else { return false };
        let is_product = |index: usize| {
            identifies_name(&self.id, &Subject { name: &graph.packages[index].name, ..*subject })
        };
        let mut uses = graph.edges.iter().filter(|edge| {
            let package = &graph.packages[edge.to];
            package.name == subject.name && Some(&package.version) == subject.version
        });
        (0..graph.packages.len()).any(is_product)
            && uses.any(|edge| !matches!(edge.from, Node::Package(from) if is_product(from)))
    }
}

fn identifies(id: &str, subject: &Subject) -> bool {
    let version = purl::decode(id).and_then(|purl| purl.version);
    identifies_name(id, subject) && version.is_none_or(|version| subject.is_at(&version))
}

fn identifies_name(id: &str, subject: &Subject) -> bool {
    purl::decode(id).is_some_and(|purl| {
        purl.kind == subject.ecosystem.purl_type() && subject.is_named(&purl.name)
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

pub(super) fn read(source: &str, text: &str) -> anyhow::Result<Vec<Waiver>> {
    let document: Document = serde_json::from_str(text).context("not an OpenVEX 0.2 document")?;
    let version = document.context.strip_prefix("https://openvex.dev/ns");
    ensure!(
        version.is_some_and(|it| it.is_empty() || it.starts_with("/v0.2")),
        "`{}` is not OpenVEX 0.2",
        document.context
    );
    let waiver = |statement: Statement| {
        let id = statement.vulnerability.name;
        let grounds = statement.impact_statement.or(statement.justification);
        let reason = match statement.status {
            Status::NotAffected => {
                let grounds = grounds.filter(|it| !it.trim().is_empty());
                let lack =
                    || format!("the statement on {id} has no justification or impact_statement");
                format!("not affected ({})", grounds.with_context(lack)?)
            }
            Status::Fixed => "fixed".to_owned(),
            Status::Affected => "affected".to_owned(),
            Status::UnderInvestigation => "under investigation".to_owned(),
        };
        let products = statement.products.iter().map(|product| Product {
            id: product.identity(),
            subcomponents: product.subcomponents.iter().map(Component::identity).collect(),
        });
        let vex = Some(Claim {
            status: statement.status,
            aliases: statement.vulnerability.aliases,
            products: products.collect(),
            made: statement.timestamp.unwrap_or(document.timestamp),
        });
        Ok(Waiver { source: source.to_owned(), id, reason, vex, ..Waiver::default() })
    };
    document.statements.into_iter().map(waiver).collect()
}
