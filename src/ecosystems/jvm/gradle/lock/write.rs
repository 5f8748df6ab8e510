//! The text of a lockfile. Gradle's own forms are as Gradle writes them; the others hold only what
//! a forecast needs.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};

use super::formats::{ANY, Contents, NEBULA, PALANTIR, Versions};
use crate::system::paths::{file_name, folder_of};

/// The comments at the top of the `old` text stay.
pub(super) fn text(file: &Path, old: &str, contents: &Contents) -> String {
    let lines = match file_name(file) {
        NEBULA => return nebula(contents),
        PALANTIR => palantir(contents),
        _ if file_name(folder_of(file)) == "dependency-locks" => {
            contents.values().flat_map(coordinates).sorted().collect()
        }
        _ => gradle(contents),
    };
    let heading = old.lines().take_while(|line| line.starts_with('#'));
    heading.chain(lines.iter().map(String::as_str)).flat_map(|line| [line, "\n"]).collect()
}

fn coordinates(versions: &Versions) -> impl Iterator<Item = String> {
    versions.iter().map(|(module, version)| format!("{module}:{version}"))
}

fn gradle(contents: &Contents) -> Vec<String> {
    let mut holders = BTreeMap::<String, Vec<&str>>::new();
    for (name, versions) in contents {
        coordinates(versions)
            .for_each(|coordinates| holders.entry(coordinates).or_default().push(name));
    }
    let lines = holders.into_iter().map(|(coordinates, names)| match names[..] {
        [ANY] => coordinates,
        _ => format!("{coordinates}={}", names.join(",")),
    });
    let mut empty =
        contents.iter().filter(|(_, versions)| versions.is_empty()).map(|(name, _)| name);
    lines.chain([format!("empty={}", empty.join(","))]).collect()
}

fn palantir(contents: &Contents) -> Vec<String> {
    let sections = contents.iter().flat_map(|(name, versions)| {
        let heading = name.starts_with("test").then(|| "[Test dependencies]".to_owned());
        heading
            .into_iter()
            .chain(coordinates(versions).map(|coordinates| format!("{coordinates} (forecast)")))
    });
    sections.collect()
}

fn nebula(contents: &Contents) -> String {
    let entry = |version: String| json!({ "locked": version, "transitive": [] });
    let modules = |versions: &Versions| {
        Value::from_iter(
            versions.iter().map(|(module, version)| (module.to_string(), entry(version.clone()))),
        )
    };
    Value::from_iter(contents.iter().map(|(name, versions)| (name.clone(), modules(versions))))
        .to_string()
}
