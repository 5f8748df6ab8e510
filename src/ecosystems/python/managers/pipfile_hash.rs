//! The hash of a `Pipfile` that its lockfile records, by which Pipenv tells that it is current.

use itertools::Itertools;
use serde_json::{Map, Value, json};

use crate::model::Ecosystem;
use crate::system::digest::digest;

/// The tables that are no category of packages.
const SETTINGS: [&str; 5] = ["source", "requires", "scripts", "pipfile", "pipenv"];

/// How a release of Pipenv spells the names that it hashes.
#[derive(Clone, Copy)]
enum Names {
    AsWritten,
    Normalized,
}

/// The hash of the `new` Pipfile, made in the way that gives the lockfile's hash for the `old` one.
/// `None` if no way does: the lockfile was out of date, and must not come to look current.
pub(super) fn renewed_hash(meta: &Value, old: &str, new: &str) -> Option<String> {
    let recorded = meta["hash"]["sha256"].as_str()?;
    let mut ways = [Names::Normalized, Names::AsWritten].into_iter();
    let names = ways.find(|&names| hash(old, meta, names).as_deref() == Some(recorded))?;
    hash(new, meta, names)
}

fn hash(pipfile: &str, meta: &Value, names: Names) -> Option<String> {
    let tables: Map<String, Value> = toml::from_str(pipfile).ok()?;
    // A Pipfile without a source gets the default one, which the lockfile has.
    let sources = tables.get("source").unwrap_or(&meta["sources"]);
    let requires = tables.get("requires").cloned().unwrap_or(json!({}));
    let mut data = json!({ "_meta": { "sources": sources, "requires": requires }, "default": {}, "develop": {} });
    for (title, packages) in tables.iter().filter(|(title, _)| !SETTINGS.contains(&title.as_str()))
    {
        let category = match title.as_str() {
            "packages" => "default",
            "dev-packages" => "develop",
            other => other,
        };
        let spell = |(name, entry): (&String, &Value)| match names {
            Names::AsWritten => (name.clone(), entry.clone()),
            Names::Normalized => (Ecosystem::PyPi.normalize(name).into_owned(), entry.clone()),
        };
        data[category] = Value::Object(packages.as_object()?.iter().map(spell).collect());
    }
    data.sort_all_objects();
    // Python's JSON is ASCII.
    let escape = |unit: u16| match u8::try_from(unit).ok().filter(u8::is_ascii) {
        Some(byte) => char::from(byte).to_string(),
        None => format!("\\u{unit:04x}"),
    };
    Some(digest(data.to_string().encode_utf16().map(escape).join("").as_bytes()))
}
