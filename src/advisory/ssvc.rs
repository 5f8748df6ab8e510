//! CISA's SSVC values, from its Vulnrichment records or from a table of them.

use std::collections::BTreeMap;

use anyhow::Context;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::text::parse_flag;

/// CISA's SSVC values for a CVE, where it has published them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Ssvc {
    pub(crate) automatable: Option<bool>,
    pub(crate) total_impact: Option<bool>,
}

impl Ssvc {
    fn of_words(automatable: &str, impact: &str) -> Self {
        Self {
            automatable: parse_flag(automatable, "yes", "no"),
            total_impact: parse_flag(impact, "total", "partial"),
        }
    }

    /// These values, with `other`'s where one is missing.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            automatable: self.automatable.or(other.automatable),
            total_impact: self.total_impact.or(other.total_impact),
        }
    }
}

/// Reads a CVE record. Others may add SSVC values to it too; only CISA's count.
pub(crate) fn parse_record(json: Vec<u8>) -> anyhow::Result<Ssvc> {
    fn items(value: &Value) -> impl Iterator<Item = &Value> {
        value.as_array().into_iter().flatten()
    }
    let record: Value =
        serde_json::from_str(&crate::syntax::text::decode(json)?).context("not a CVE record")?;
    let options: Vec<_> = items(&record["containers"]["adp"])
        .filter(|container| container["providerMetadata"]["shortName"] == "CISA-ADP")
        .flat_map(|container| items(&container["metrics"]))
        .filter(|metric| metric["other"]["type"] == "ssvc")
        .flat_map(|metric| items(&metric["other"]["content"]["options"]))
        .filter_map(Value::as_object)
        .flatten()
        .collect();
    let word = |name: &str| {
        let option = options.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        option.and_then(|(_, value)| value.as_str()).unwrap_or_default()
    };
    Ok(Ssvc::of_words(word("Automatable"), word("Technical Impact")))
}

/// Reads a CSV file with the columns `cve`, `automatable` and `technical_impact`.
pub(crate) fn parse_table(csv: Vec<u8>) -> anyhow::Result<BTreeMap<String, Ssvc>> {
    #[derive(Deserialize)]
    struct Row {
        cve: String,
        automatable: String,
        technical_impact: String,
    }
    let text = crate::syntax::text::decode(csv)?;
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize::<Row>().flatten();
    Ok(rows.map(|row| (row.cve, Ssvc::of_words(&row.automatable, &row.technical_impact))).collect())
}
