//! Reads OpenVEX documents, and matches their statements against findings.

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use super::vex_product::Product;
use super::waiver_target::WaiverTarget;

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

impl VexStatement {
    pub(super) fn excuses(&self) -> bool {
        matches!(self.status, Status::NotAffected | Status::Fixed)
    }

    pub(super) fn matches(&self, target: &WaiverTarget) -> bool {
        self.products.iter().any(|product| product.matches(target))
    }
}

/// A time with or without a zone, or a date. Without a zone it is in UTC.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct LenientTimestamp(Timestamp);

impl TryFrom<String> for LenientTimestamp {
    type Error = jiff::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let in_utc = |_| Offset::UTC.to_timestamp(text.parse::<DateTime>()?);
        text.parse().or_else(in_utc).map(Self)
    }
}

#[derive(Deserialize)]
struct Document {
    #[serde(rename = "@context")]
    context: String,
    timestamp: LenientTimestamp,
    statements: Vec<Statement>,
}

#[derive(Deserialize)]
struct Statement {
    vulnerability: VulnerabilityRef,
    status: Status,
    #[serde(default)]
    products: Vec<Component>,
    timestamp: Option<LenientTimestamp>,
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

/// `own_products` are the identifiers that the policy gives to what the repository builds.
pub(super) fn read(text: &str, own_products: &[String]) -> anyhow::Result<Vec<VexStatement>> {
    let document: Document = serde_json::from_str(text).context("not an OpenVEX 0.2 document")?;
    let version = document.context.strip_prefix("https://openvex.dev/ns");
    let is_supported = version.is_some_and(|path| path.is_empty() || path.starts_with("/v0.2"));
    ensure!(is_supported, "`{}` is not OpenVEX 0.2", document.context);
    let convert = |statement: Statement| {
        let VulnerabilityRef { name: id, aliases } = statement.vulnerability;
        let reason = match statement.status {
            Status::NotAffected => {
                let grounds = [statement.impact_statement, statement.justification];
                let Some(grounds) =
                    grounds.into_iter().flatten().find(|text| !text.trim().is_empty())
                else {
                    bail!("the statement on {id} has no justification or impact_statement");
                };
                format!("not affected ({grounds})")
            }
            Status::Fixed => "fixed".to_owned(),
            Status::Affected => "affected".to_owned(),
            Status::UnderInvestigation => "under investigation".to_owned(),
        };
        let products = statement.products.iter().map(|product| {
            let subcomponents = product.subcomponents.iter().map(Component::identity).collect();
            Product::new(product.identity(), subcomponents, own_products)
        });
        let (status, products) = (statement.status, products.collect());
        let timestamp = statement.timestamp.unwrap_or(document.timestamp).0;
        Ok(VexStatement { id, reason, status, aliases, products, timestamp })
    };
    document.statements.into_iter().map(convert).collect()
}
