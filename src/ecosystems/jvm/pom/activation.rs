//! A profile's `<activation>` element.
//!
//! The machine is taken to be 64-bit Linux with Java 17 and no environment variables, whatever
//! runs the check, so that a repository gets the same verdict everywhere.

use super::{accepts, is_range};
use crate::model::{Ecosystem, Requirement};
use crate::syntax::xml::Element;

const JAVA: &str = "17.0.1";

#[derive(Debug, Default)]
pub(crate) struct Activation {
    pub(super) by_default: bool,
    /// All must hold.
    pub(super) conditions: Vec<Condition>,
}

/// A test of the machine, which is decided at once, or of a property or a file.
#[derive(Debug)]
pub(super) enum Condition {
    Machine(bool),
    Property { name: String, value: Option<String> },
    File { path: String, exists: bool },
}

impl Activation {
    pub(super) fn new(element: &Element) -> Self {
        let conditions = element.children.iter().filter_map(|child| match child.name {
            "jdk" => Some(Condition::Machine(matches_java(child.text()))),
            "os" => Some(Condition::Machine(matches_system(child))),
            "property" => Some(Condition::Property {
                name: child.get("name").unwrap_or_default().to_owned(),
                value: child.get("value").map(str::to_owned),
            }),
            "file" => Some(Condition::File {
                path: child.get("exists").or(child.get("missing"))?.to_owned(),
                exists: child.get("exists").is_some(),
            }),
            _ => None,
        });
        let by_default = element.get("activeByDefault") == Some("true");
        Self { by_default, conditions: conditions.collect() }
    }
}

/// Applies `test` to `text`, where a leading `!` inverts the result.
pub(super) fn negatable(text: &str, test: impl Fn(&str) -> bool) -> bool {
    text.strip_prefix('!').map_or_else(|| test(text), |text| !test(text))
}

fn matches_java(wanted: &str) -> bool {
    if !is_range(wanted) {
        return negatable(wanted, |prefix| JAVA.starts_with(prefix));
    }
    if Requirement::parse(Ecosystem::Maven, wanted).is_some() {
        return accepts(wanted, JAVA);
    }
    // Maven takes an unclosed range such as `[9,` too.
    accepts(&format!("{},)", wanted.trim_end_matches(',')), JAVA)
}

fn matches_system(os: &Element) -> bool {
    let matches = |part: &Element| {
        negatable(&part.text().to_ascii_lowercase(), |wanted| {
            matches!(
                (part.name, wanted),
                ("family", "unix" | "linux") | ("name", "linux") | ("arch", "amd64")
            )
        })
    };
    !os.children.is_empty() && os.children.iter().all(matches)
}
