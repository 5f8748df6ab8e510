//! Which profiles are active in a plain `mvn` run.

use std::collections::HashMap;
use std::path::Path;

use itertools::Itertools;

use super::Pom;
use super::activation::{Activation, Condition, negatable};
use super::document::Section;
use crate::inventory::FileTree;
use crate::syntax::InputError;

/// The `-D` and `-P` options in a repository's `.mvn/maven.config`.
#[derive(Debug, Default)]
pub(crate) struct MavenConfig {
    pub(super) properties: HashMap<String, String>,
    /// Whether each named profile is switched on or off.
    profiles: HashMap<String, bool>,
    /// No `<jdk>` or `<os>` condition holds.
    ignores_machine: bool,
}

impl MavenConfig {
    pub(crate) fn with_properties(properties: impl IntoIterator<Item = (String, String)>) -> Self {
        Self { properties: properties.into_iter().collect(), ..Self::default() }
    }

    /// How Gradle reads profiles.
    pub(crate) fn without_machine() -> Self {
        Self { ignores_machine: true, ..Self::default() }
    }

    pub(super) fn in_folder(tree: &FileTree, folder: &Path) -> Result<Option<Self>, InputError> {
        let Some(text) = tree.read(&folder.join(".mvn/maven.config"))? else { return Ok(None) };
        let mut config = Self::default();
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        let mut words = lines.flat_map(str::split_whitespace);
        while let Some(word) = words.next() {
            let mut argument = |names: [&str; 2]| {
                let rest = names.iter().find_map(|name| word.strip_prefix(name))?;
                if rest.is_empty() { words.next() } else { Some(rest.trim_start_matches('=')) }
            };
            if let Some(definition) = argument(["-D", "--define"]) {
                let (name, value) = definition.split_once('=').unwrap_or((definition, "true"));
                config.properties.insert(name.to_owned(), value.trim_matches('"').to_owned());
            } else if let Some(list) = argument(["-P", "--activate-profiles"]) {
                config.profiles.extend(list.split(',').map(|id| {
                    let name = id.trim_start_matches(['!', '-', '+', '?']);
                    (name.to_owned(), !id.starts_with(['!', '-']))
                }));
            }
        }
        Ok(Some(config))
    }
}

/// What the conditions of a POM's profiles are judged against.
pub(super) struct ProfileContext<'a> {
    pub(super) config: &'a MavenConfig,
    /// The module's folder. A published POM has none.
    pub(super) folder: Option<(&'a FileTree, &'a Path)>,
}

impl ProfileContext<'_> {
    /// The document's body, then those of its active profiles; a later one overrides.
    pub(super) fn sections<'d>(&self, document: &'d Pom) -> Vec<&'d Section> {
        let chosen = |id: &str| self.config.profiles.get(id).copied();
        let profiles = || document.profiles.iter();
        let mut active = profiles()
            .filter(|profile| {
                chosen(&profile.id).unwrap_or_else(|| self.triggers(&profile.activation))
            })
            .collect_vec();
        if active.is_empty() {
            let defaults = profiles().filter(|profile| profile.activation.by_default);
            active.extend(defaults.filter(|profile| chosen(&profile.id).is_none()));
        }
        std::iter::once(&document.body)
            .chain(active.into_iter().map(|profile| &profile.body))
            .collect()
    }

    fn triggers(&self, Activation { conditions, .. }: &Activation) -> bool {
        !conditions.is_empty() && conditions.iter().all(|condition| self.holds(condition))
    }

    fn holds(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Machine(holds) => *holds && !self.config.ignores_machine,
            Condition::Property { name, value } => {
                let actual = self.config.properties.get(name.trim_start_matches('!'));
                match value {
                    Some(value) => {
                        negatable(value, |value| actual.map(String::as_str) == Some(value))
                    }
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
