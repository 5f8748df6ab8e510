//! Pinned requirements files. No package manager owns them, so the pins are settled here, from
//! the index's metadata, and their hashes renewed.

use std::collections::BTreeSet;
use std::ops::Range;

use anyhow::{Context, Result};
use itertools::Itertools;

use super::declared_ranges;
use super::pin_resolver::{PinResolver, Pins};
use crate::ecosystems::python::extract::requirements::lines::LINE_ENDS;
use crate::ecosystems::python::formats::REQUIREMENTS;
use crate::ecosystems::python::pep508;
use crate::fix::{Job, PackageManager};
use crate::model::{Ecosystem, Requirement, Version, restyle};
use crate::plan::Recipe;
use crate::resolve::RegistryClient;
use crate::syntax::edit::splice;

/// Fetches the hashes of a new pin. Only a file that has hashes calls it.
type Hashes<'a> = &'a dyn Fn() -> Result<Vec<String>>;

pub(crate) struct Pip;

impl Recipe for Pip {
    fn afterwards(&self) -> &'static str {
        "renew its hashes, if it has any"
    }
}

impl PackageManager for Pip {
    fn apply(&self, &Job { scratch, graph, changes, registries, .. }: &Job) -> Result<()> {
        let registry = registries.and_then(|registries| registries.of(&scratch.tree(), graph));
        let registry = registry.as_deref();
        let old: Pins =
            graph.packages.iter().map(|pin| (pin.name.clone(), pin.version.clone())).collect();
        let mut pins = old.clone();
        pins.extend(changes.iter().map(|change| (change.package.clone(), change.to.clone())));
        if let Some(registry) = registry.filter(|_| !changes.is_empty()) {
            // A file of declared packages alone leaves the rest to pip.
            let is_complete = !graph.edges.iter().all(|edge| graph.packages[edge.to].direct)
                || scratch.read(&graph.file)?.contains("--hash");
            let is_complete = is_complete && graph.format == REQUIREMENTS;
            let unwritten =
                graph.packages.iter().filter(|package| package.floats && !package.direct);
            let unwritten = unwritten.map(|package| package.name.as_str()).collect();
            PinResolver { registry, old: &old, pins: &mut pins, is_complete, unwritten }
                .resolve()?;
        }

        let mut moves = Vec::new();
        for (name, pin) in &pins {
            let asked = changes.iter().filter(|change| change.package == *name).collect_vec();
            if asked.is_empty() && old.get(name) != Some(pin) {
                moves.push((name, Vec::from_iter(old.get(name).cloned()), pin));
            }
            for change in asked {
                let to = if change.others_stay { &change.to } else { pin };
                moves.push((name, change.from.clone(), to));
            }
        }
        let mut files = BTreeSet::from([&graph.file]);
        files.extend(graph.projects.iter().filter_map(|project| project.manifest.as_ref()));
        files.extend(graph.overrides.iter().map(|constraint| &constraint.file));
        for file in files {
            scratch.edit(file, |text| {
                moves.iter().try_fold(text.to_owned(), |text, (name, from, to)| {
                    let hashes = &|| hashes_of(registry, name, to);
                    if let Some(edited) = declared_ranges::repin(file, &text, name, from, to)? {
                        Ok(edited)
                    } else if from.is_empty() && *file == graph.file {
                        add(&text, name, to, hashes)
                    } else {
                        repin(&text, name, from, to, hashes)
                    }
                })
            })?;
        }
        Ok(())
    }

    fn locks(&self) -> bool {
        false
    }
}

pub(super) fn hashes_of(
    registry: Option<&RegistryClient>,
    name: &str,
    to: &Version,
) -> Result<Vec<String>> {
    let hashes = || Some(registry?.releases(name)?.get(to)?.files.as_ref()?.hashes.clone());
    let hashes = hashes().filter(|hashes| !hashes.is_empty());
    hashes.with_context(|| format!("the index gives no hashes for {name} {to}"))
}

/// Each requirement's place in the file, over all its continued lines, without a comment.
fn requirement_spans(text: &str) -> Vec<Range<usize>> {
    let (mut spans, mut start, mut end) = (Vec::new(), 0, 0);
    for line in text.split_inclusive(LINE_ENDS) {
        let code = line.split(" #").next().filter(|_| !line.starts_with('#'));
        let code = code.unwrap_or_default().trim_end_matches(LINE_ENDS).trim_end();
        if !code.ends_with('\\') {
            spans.push(start..end + code.len());
            start = end + line.len();
        }
        end += line.len();
    }
    spans
}

fn hash_options(hashes: &[String], separator: &str) -> String {
    hashes.iter().map(|hash| format!("--hash=sha256:{hash}")).join(separator)
}

/// Rewrites the requirements that allow one of the `from` versions and not the target.
fn repin(text: &str, name: &str, from: &[Version], to: &Version, hashes: Hashes) -> Result<String> {
    const SPACING: [char; 4] = [' ', '\t', '\\', '\n'];
    let mut edits = Vec::new();
    for span in requirement_spans(text) {
        let entry = &text[span.clone()];
        let head = entry.split("--").next().unwrap_or_default().trim_end_matches(SPACING);
        let old = pep508::Requirement::parse(head).filter(|old| old.package() == name);
        let Some(old) = old else { continue };
        let is_in_the_way = Requirement::parse(Ecosystem::PyPi, old.range)
            .is_some_and(|range| !range.allows(to) && from.iter().any(|from| range.allows(from)));
        let Some(offset) = entry.find(old.range).filter(|_| is_in_the_way) else { continue };
        let start = span.start + offset;
        edits.push((start..start + old.range.len(), restyle(Ecosystem::PyPi, old.range, to)));
        if let Some(first) = entry.find("--hash") {
            let gap = &entry[entry[..first].trim_end_matches(SPACING).len()..first];
            edits.push((span.start + first..span.end, hash_options(&hashes()?, gap)));
        }
    }
    Ok(splice(text, edits))
}

/// Inserts a new pin in alphabetical order, with hashes if the file has any.
fn add(text: &str, name: &str, version: &Version, hashes: Hashes) -> Result<String> {
    const GAP: &str = " \\\n    ";
    let hashes = if text.contains("--hash") {
        format!("{GAP}{}", hash_options(&hashes()?, GAP))
    } else {
        String::new()
    };
    let follows = |span: &Range<usize>| {
        pep508::leading_name(&text[span.clone()])
            .is_some_and(|other| *Ecosystem::PyPi.normalize(other) > *name)
    };
    let next = requirement_spans(text).into_iter().find(follows);
    let start = next.map_or(text.len(), |span| span.start);
    let line_end = if start == 0 || text[..start].ends_with('\n') { "" } else { "\n" };
    Ok(splice(text, [(start..start, format!("{line_end}{name}=={version}{hashes}\n"))]))
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str, from: &Version, to: &Version) {
    let hashes: Hashes = &|| Ok(vec!["00".to_owned()]);
    let _ = (repin(text, "a", std::slice::from_ref(from), to, hashes), add(text, "b", to, hashes));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(text: &str) -> Version {
        Version::parse(Ecosystem::PyPi, text).unwrap()
    }

    fn hashes() -> Result<Vec<String>> {
        Ok(vec!["aa".to_owned(), "bb".to_owned()])
    }

    #[test]
    fn a_pin_keeps_its_extras_marker_comment_and_layout() {
        let old =
            "# A_b==1.0\nA_b[x]==1.0 ; os_name != 'nt' \\\n  --hash=sha256:00  # why\nab==1.0\n";
        assert_eq!(
            repin(old, "a-b", &[version("1.0")], &version("2.1"), &hashes).unwrap(),
            "# A_b==1.0\nA_b[x]==2.1 ; os_name != 'nt' \\\n  --hash=sha256:aa \\\n  --hash=sha256:bb  # why\nab==1.0\n"
        );
    }

    #[test]
    fn a_new_pin_goes_in_order() {
        let with_b = |text| add(text, "b", &version("2"), &hashes).unwrap();
        assert_eq!(with_b("a==1\n  # via c\nc==1"), "a==1\n  # via c\nb==2\nc==1");
        assert_eq!(with_b("a==1"), "a==1\nb==2\n");
    }
}
