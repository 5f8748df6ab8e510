//! Pinned requirements files. No package manager owns them, so the pins are settled here, from
//! the index's metadata, and their hashes renewed.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::repeat;
use std::ops::Range;

use anyhow::{Context, Result, bail};
use itertools::Itertools;

use crate::ecosystems::python::extract::requirements::lines::LINE_ENDS;
use crate::ecosystems::python::pep508;
use crate::fix::{Job, PackageManager};
use crate::model::{Ecosystem, Requirement, Version, restyle};
use crate::plan::Recipe;
use crate::resolve::{Presence, RegistryClient, ReleaseDependency, THREADS};
use crate::syntax::edit::splice;
use crate::system::threads::in_parallel;

/// The pinned version of each package.
type Pins = BTreeMap<String, Version>;
/// Fetches the hashes of a new pin. Only a file that has hashes calls it.
type Hashes<'a> = &'a dyn Fn() -> Result<Vec<String>>;

/// A bound on the pins that one batch of steps may drag along.
const MAX_MOVES: usize = 200;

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
            PinResolver { registry, old: &old, pins: &mut pins, is_complete }.resolve()?;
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
                    if from.is_empty() && *file == graph.file {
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

fn hashes_of(registry: Option<&RegistryClient>, name: &str, to: &Version) -> Result<Vec<String>> {
    let hashes = || Some(registry?.releases(name)?.get(to)?.files.as_ref()?.hashes.clone());
    let hashes = hashes().filter(|hashes| !hashes.is_empty());
    hashes.with_context(|| format!("the index gives no hashes for {name} {to}"))
}

/// Moves further pins until every range that held before holds again.
///
/// `pubgrub` wants every range met: it finds no solution for a file with a conflict that was there
/// before the change, which is left alone here.
struct PinResolver<'a> {
    registry: &'a RegistryClient,
    old: &'a Pins,
    pins: &'a mut Pins,
    /// The file pins transitive dependencies too, so a new one has to be added.
    is_complete: bool,
}

impl PinResolver<'_> {
    fn resolve(self) -> Result<()> {
        let all: Vec<_> = self.old.iter().collect();
        in_parallel(&all, THREADS, |(name, version)| {
            drop(self.registry.dependencies(name, version))
        });
        let before = self.conflicts(self.old).map(|(dependant, need)| (dependant, need.name));
        let before: BTreeSet<_> = before.collect();
        for _ in 0..MAX_MOVES {
            let pins = &*self.pins;
            let new = self.conflicts(pins).find(|(dependant, need)| {
                !before.contains(&(dependant.clone(), need.name.clone()))
            });
            let Some((dependant, need)) = new else { return Ok(()) };
            let ReleaseDependency { name, range, .. } = &need;
            let accepts_pin = |version: &Version| {
                self.registry.dependencies(&dependant, version).is_some()
                    && self.unmet(&dependant, version, pins).iter().all(|other| other.name != *name)
            };
            if let Some(version) = self.first_release(name, |version| allows(&need, version)) {
                self.pins.insert(need.name, version);
            } else if let Some(version) = self.first_release(&dependant, accepts_pin) {
                self.pins.insert(dependant, version);
            } else {
                let release = format!("{dependant} {}", pins[&dependant]);
                bail!("{release} asks for {name} {range}, and no later release lifts that");
            }
        }
        bail!("too many other pins would have to move")
    }

    /// Each dependency that the pins do not meet, after the name of its dependant.
    fn conflicts(&self, pins: &Pins) -> impl Iterator<Item = (String, ReleaseDependency)> {
        pins.iter().flat_map(|(name, pin)| repeat(name.clone()).zip(self.unmet(name, pin, pins)))
    }

    /// The dependencies of a release that the pins do not meet. Where it asks for several ranges
    /// under different markers, one must be met.
    fn unmet(&self, dependant: &str, version: &Version, pins: &Pins) -> Vec<ReleaseDependency> {
        let needs = self.registry.dependencies(dependant, version).unwrap_or_default();
        let counted = || needs.iter().filter(|need| need.presence != Presence::Requested);
        let is_met = |need: &ReleaseDependency| match pins.get(&need.name) {
            Some(pin) => counted().any(|other| other.name == need.name && allows(other, pin)),
            None => {
                !self.is_complete
                    || need.presence != Presence::Always
                    || ["pip", "setuptools"].contains(&need.name.as_str())
            }
        };
        counted().filter(|need| !is_met(need)).cloned().collect()
    }

    /// The lowest release above a pin that will do, or for a new package the newest.
    fn first_release(&self, name: &str, will_do: impl Fn(&Version) -> bool) -> Option<Version> {
        let releases = self.registry.releases(name)?;
        let pin = self.pins.get(name);
        let later = pin.map_or(releases.all(), |pin| releases.after(pin));
        let mut usable = later.iter().map(|release| &release.version).filter(|to| {
            !to.is_prerelease() && self.registry.refusal(name, to, pin).is_none() && will_do(to)
        });
        if pin.is_some() { usable.next() } else { usable.next_back() }.cloned()
    }
}

fn allows(need: &ReleaseDependency, version: &Version) -> bool {
    Requirement::parse(Ecosystem::PyPi, &need.range).is_none_or(|range| range.allows(version))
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
