//! Which profiles are active in a plain `mvn` run.
//!
//! The machine is taken to be 64-bit Linux with Java 17 and no environment variables, whatever
//! runs the check, so that a repository gets the same verdict everywhere.

use std::collections::HashMap;
use std::path::Path;

use super::document::{Document, Section};
use crate::inventory::FileTree;
use crate::model::Ecosystem::Maven;
use crate::model::{Requirement, Version};
use crate::syntax::InputError;
use crate::syntax::xml::Element;

const JAVA: &str = "17.0.1";

/// The `-D` and `-P` options in a repository's `.mvn/maven.config`.
#[derive(Debug, Default)]
pub(crate) struct Options {
    pub(crate) properties: HashMap<String, String>,
    profiles: HashMap<String, bool>,
}

impl Options {
    pub(crate) fn in_folder(tree: &FileTree, folder: &Path) -> Result<Option<Self>, InputError> {
        let Some(text) = tree.read(&folder.join(".mvn/maven.config"))? else { return Ok(None) };
        let mut options = Self::default();
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        let mut words = lines.flat_map(str::split_whitespace);
        while let Some(word) = words.next() {
            let mut argument = |names: [&str; 2]| {
                let rest = names.iter().find_map(|name| word.strip_prefix(name))?;
                if rest.is_empty() { words.next() } else { Some(rest.trim_start_matches('=')) }
            };
            if let Some(definition) = argument(["-D", "--define"]) {
                let (name, value) = definition.split_once('=').unwrap_or((definition, "true"));
                options.properties.insert(name.to_owned(), value.trim_matches('"').to_owned());
            } else if let Some(list) = argument(["-P", "--activate-profiles"]) {
                options.profiles.extend(list.split(',').map(|id| {
                    let name = id.trim_start_matches(['!', '-', '+', '?']);
                    (name.to_owned(), !id.starts_with(['!', '-']))
                }));
            }
        }
        Ok(Some(options))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Activation {
    by_default: bool,
    /// All must hold.
    conditions: Vec<Condition>,
}

#[derive(Debug)]
enum Condition {
    /// One about the machine, already decided.
    Machine(bool),
    Property {
        name: String,
        value: Option<String>,
    },
    File {
        path: String,
        exists: bool,
    },
}

impl Activation {
    pub(crate) fn new(element: &Element) -> Self {
        let conditions = element.children.iter().filter_map(|it| match it.name {
            "jdk" => Some(Condition::Machine(is_our_java(it.text()))),
            "os" => Some(Condition::Machine(is_our_system(it))),
            "property" => Some(Condition::Property {
                name: it.get("name").unwrap_or_default().to_owned(),
                value: it.get("value").map(str::to_owned),
            }),
            "file" => Some(Condition::File {
                path: it.get("exists").or(it.get("missing"))?.to_owned(),
                exists: it.get("exists").is_some(),
            }),
            _ => None,
        });
        let by_default = element.get("activeByDefault") == Some("true");
        Self { by_default, conditions: conditions.collect() }
    }
}

/// What conditions are judged against.
pub(crate) struct Build<'a> {
    pub(crate) options: &'a Options,
    /// The module's folder. A published POM has none.
    pub(crate) folder: Option<(&'a FileTree, &'a Path)>,
}

impl Build<'_> {
    /// The document's body, then those of its active profiles; a later one overrides.
    pub(crate) fn sections<'d>(&self, document: &'d Document) -> Vec<&'d Section> {
        let chosen = |id: &str| self.options.profiles.get(id).copied();
        let mut active: Vec<_> = (document.profiles.iter())
            .filter(|it| chosen(&it.id).unwrap_or_else(|| self.triggers(&it.activation)))
            .collect();
        if active.is_empty() {
            let defaults = document.profiles.iter().filter(|it| it.activation.by_default);
            active.extend(defaults.filter(|it| chosen(&it.id).is_none()));
        }
        std::iter::once(&document.body).chain(active.into_iter().map(|it| &it.body)).collect()
    }

    fn triggers(&self, activation: &Activation) -> bool {
        !activation.conditions.is_empty() && activation.conditions.iter().all(|it| self.holds(it))
    }

    fn holds(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Machine(holds) => *holds,
            Condition::Property { name, value } => {
                let actual = self.options.properties.get(name.trim_start_matches('!'));
                match value {
                    Some(value) => negatable(value, |value| actual.is_some_and(|it| it == value)),
                    None => negatable(name, |_| actual.is_some()),
                }
            }
            Condition::File { path, exists } => self.folder.is_some_and(|(tree, folder)| {
                let path = path.replace("${basedir}", ".").replace("${project.basedir}", ".");
                let path = folder.join(path);
                let found = tree.is_file(&path) || tree.on_disk(&path).is_dir();
                (tree.contains(&path) && found) == *exists
            }),
        }
    }
}

fn negatable(text: &str, test: impl Fn(&str) -> bool) -> bool {
    text.strip_prefix('!').map_or_else(|| test(text), |text| !test(text))
}

fn is_our_java(wanted: &str) -> bool {
    if !wanted.starts_with(['[', '(']) {
        return negatable(wanted, |prefix| JAVA.starts_with(prefix));
    }
    // Maven takes an unclosed range such as `[9,` too.
    let range = Requirement::parse(Maven, wanted)
        .or_else(|| Requirement::parse(Maven, &format!("{},)", wanted.trim_end_matches(','))));
    range.zip(Version::parse(Maven, JAVA).ok()).is_some_and(|(range, java)| range.allows(&java))
}

fn is_our_system(os: &Element) -> bool {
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
