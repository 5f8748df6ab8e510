//! Pinned requirements files. No package manager owns them, so the pins are settled here, from
//! the index's metadata, and their hashes renewed.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use anyhow::{Context, bail};

use crate::ecosystems::python::pep508;
use crate::fix::{Job, PackageManager};
use crate::model::{Ecosystem, Requirement, Version, restyle};
use crate::plan::Recipe;
use crate::resolve::{Presence, RegistryClient, ReleaseDependency, THREADS};
use crate::syntax::edit::splice;
use crate::system::threads::in_parallel;

type Pins = BTreeMap<String, Version>;

/// A bound on the pins that one batch of steps may drag along.
const MOST_MOVES: usize = 200;

pub(crate) struct Pip;

impl Recipe for Pip {
    fn afterwards(&self) -> &'static str {
        "renew its hashes, if it has any"
    }
}

impl PackageManager for Pip {
    fn apply(&self, &Job { scratch, graph, changes, registries, .. }: &Job) -> anyhow::Result<()> {
        let registry = registries.and_then(|it| it.of(&scratch.tree(), graph));
        let registry = registry.as_deref();
        let old: Pins =
            graph.packages.iter().map(|it| (it.name.clone(), it.version.clone())).collect();
        let mut pins = old.clone();
        pins.extend(changes.iter().map(|it| (it.package.clone(), it.to.clone())));
        if let Some(registry) = registry.filter(|_| !changes.is_empty()) {
            // A file of declared packages alone leaves the rest to pip.
            let complete = !graph.edges.iter().all(|it| graph.packages[it.to].direct)
                || scratch.read(&graph.file)?.contains("--hash");
            Settler { registry, old: &old, complete }.settle(&mut pins)?;
        }

        let mut moves: Vec<(&str, Vec<Version>, &Version)> = Vec::new();
        for (name, to) in &pins {
            let asked = changes.iter().filter(|it| it.package == *name);
            let before = moves.len();
            moves.extend(asked.map(|it| {
                (name.as_str(), it.from.clone(), if it.others_stay { &it.to } else { to })
            }));
            if moves.len() == before && old.get(name) != Some(to) {
                moves.push((name, old.get(name).into_iter().cloned().collect(), to));
            }
        }
        let mut files = BTreeSet::from([&graph.file]);
        files.extend(graph.projects.iter().filter_map(|it| it.manifest.as_ref()));
        files.extend(graph.overrides.iter().map(|it| &it.file));
        for file in files {
            scratch.edit(file, |text| {
                moves.iter().try_fold(text.to_owned(), |text, (name, from, to)| {
                    let hashes = || {
                        let releases = registry.and_then(|it| it.releases(name));
                        let hashes = releases
                            .and_then(|it| Some(it.get(to)?.files.as_ref()?.hashes.clone()));
                        hashes
                            .filter(|it| !it.is_empty())
                            .with_context(|| format!("the index gives no hashes for {name} {to}"))
                    };
                    match from.is_empty() {
                        true if *file == graph.file => add(&text, name, to, hashes),
                        _ => repin(&text, name, from, to, hashes),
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

/// Moves further pins until every range that held before holds again.
struct Settler<'a> {
    registry: &'a RegistryClient,
    old: &'a Pins,
    complete: bool,
}

impl Settler<'_> {
    fn settle(&self, pins: &mut Pins) -> anyhow::Result<()> {
        let all: Vec<_> = self.old.iter().collect();
        in_parallel(&all, THREADS, |(name, version)| drop(self.registry.needs(name, version)));
        let unmet_before: BTreeSet<_> = all
            .iter()
            .flat_map(|it| self.unmet(it.0, it.1, self.old))
            .map(|it| (it.0, it.1.name))
            .collect();
        for _ in 0..MOST_MOVES {
            let mut unmet = pins.iter().flat_map(|it| self.unmet(it.0, it.1, pins));
            let Some((holder, need)) =
                unmet.find(|it| !unmet_before.contains(&(it.0.clone(), it.1.name.clone())))
            else {
                return Ok(());
            };
            let raised = self
                .first_release(&need.name, pins, |it| allows(&need, it))
                .map(|it| (need.name.clone(), it));
            let accepts = |it: &Version| {
                self.registry.needs(&holder, it).is_some()
                    && self.unmet(&holder, it, pins).iter().all(|it| it.1.name != need.name)
            };
            let Some((name, version)) = raised
                .or_else(|| Some((holder.clone(), self.first_release(&holder, pins, accepts)?)))
            else {
                bail!(
                    "{holder} {} asks for {} {}, and no later release lifts that",
                    pins[&holder],
                    need.name,
                    need.range
                );
            };
            pins.insert(name, version);
        }
        bail!("too many other pins would have to move")
    }

    /// Where a release asks for several ranges under different markers, one must be met.
    fn unmet(
        &self,
        holder: &str,
        version: &Version,
        pins: &Pins,
    ) -> Vec<(String, ReleaseDependency)> {
        let needs = self.registry.needs(holder, version).unwrap_or_default();
        let counted = || needs.iter().filter(|it| it.presence != Presence::Requested);
        let is_met = |need: &ReleaseDependency| match pins.get(&need.name) {
            Some(pin) => counted().any(|it| it.name == need.name && allows(it, pin)),
            None => {
                !self.complete
                    || need.presence != Presence::Always
                    || ["pip", "setuptools"].contains(&need.name.as_str())
            }
        };
        counted().filter(|it| !is_met(it)).map(|it| (holder.to_owned(), it.clone())).collect()
    }

    /// The lowest release above a pin that will do, or for a new package the newest.
    fn first_release(
        &self,
        name: &str,
        pins: &Pins,
        will_do: impl Fn(&Version) -> bool,
    ) -> Option<Version> {
        let releases = self.registry.releases(name)?;
        let pin = pins.get(name);
        let later =
            pin.map_or(releases.all(), |it| releases.after(it)).iter().map(|it| &it.version);
        let mut open = later.filter(|it| {
            !it.is_prerelease() && self.registry.refusal(name, it, pin).is_none() && will_do(it)
        });
        if pin.is_some() { open.next() } else { open.next_back() }.cloned()
    }
}

fn allows(need: &ReleaseDependency, version: &Version) -> bool {
    Requirement::parse(Ecosystem::PyPi, &need.range).is_none_or(|it| it.allows(version))
}

/// Each requirement's place in the file, over all its continued lines, without a comment.
fn entries(text: &str) -> Vec<Range<usize>> {
    let (mut entries, mut start, mut end) = (Vec::new(), 0, 0);
    for line in text.split_inclusive('\n') {
        let code = line
            .split(" #")
            .next()
            .filter(|_| !line.starts_with('#'))
            .unwrap_or_default()
            .trim_end();
        if !code.ends_with('\\') {
            entries.push(start..end + code.len());
            start = end + line.len();
        }
        end += line.len();
    }
    entries
}

fn hash_options(hashes: &[String], separator: &str) -> String {
    hashes.iter().map(|it| format!("--hash=sha256:{it}")).collect::<Vec<_>>().join(separator)
}

/// Rewrites the entries that hold a package at one of the `from` versions and bar the target.
fn repin(
    text: &str,
    name: &str,
    from: &[Version],
    to: &Version,
    hashes: impl Fn() -> anyhow::Result<Vec<String>>,
) -> anyhow::Result<String> {
    let mut edits = Vec::new();
    for place in entries(text) {
        let entry = &text[place.clone()];
        let head =
            entry.split("--").next().unwrap_or_default().trim_end_matches([' ', '\t', '\\', '\n']);
        let Some(old) = pep508::Requirement::parse(head)
            .filter(|it| Ecosystem::PyPi.normalize(it.name) == name)
        else {
            continue;
        };
        let range = Requirement::parse(Ecosystem::PyPi, old.range);
        let is_in_the_way =
            range.is_some_and(|range| !range.allows(to) && from.iter().any(|it| range.allows(it)));
        let Some(at) = entry.find(old.range).filter(|_| is_in_the_way).map(|at| place.start + at)
        else {
            continue;
        };
        edits.push((at..at + old.range.len(), restyle(Ecosystem::PyPi, old.range, to)));
        if let Some(first) = entry.find("--hash") {
            let gap = &entry[entry[..first].trim_end_matches([' ', '\t', '\\', '\n']).len()..first];
            edits.push((place.start + first..place.end, hash_options(&hashes()?, gap)));
        }
    }
    Ok(splice(text, edits))
}

fn add(
    text: &str,
    name: &str,
    version: &Version,
    hashes: impl Fn() -> anyhow::Result<Vec<String>>,
) -> anyhow::Result<String> {
    const GAP: &str = " \\\n    ";
    let hashes = if text.contains("--hash") {
        format!("{GAP}{}", hash_options(&hashes()?, GAP))
    } else {
        String::new()
    };
    let follows = |place: &Range<usize>| {
        pep508::split_name(&text[place.clone()])
            .is_some_and(|it| *Ecosystem::PyPi.normalize(it.0) > *name)
    };
    let at = entries(text).into_iter().find(follows).map_or(text.len(), |it| it.start);
    let line_end = if at == 0 || text[..at].ends_with('\n') { "" } else { "\n" };
    Ok(splice(text, [(at..at, format!("{line_end}{name}=={version}{hashes}\n"))]))
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(text: &str, from: &Version, to: &Version) {
    let hashes = || Ok(vec!["00".to_owned()]);
    let _ = (repin(text, "a", std::slice::from_ref(from), to, hashes), add(text, "b", to, hashes));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(text: &str) -> Version {
        Version::parse(Ecosystem::PyPi, text).unwrap()
    }

    fn hashes() -> anyhow::Result<Vec<String>> {
        Ok(vec!["aa".to_owned(), "bb".to_owned()])
    }

    #[test]
    fn a_pin_keeps_its_extras_marker_comment_and_layout() {
        let old =
            "# A_b==1.0\nA_b[x]==1.0 ; os_name != 'nt' \\\n  --hash=sha256:00  # why\nab==1.0\n";
        assert_eq!(
            repin(old, "a-b", &[version("1.0")], &version("2.1"), hashes).unwrap(),
            "# A_b==1.0\nA_b[x]==2.1 ; os_name != 'nt' \\\n  --hash=sha256:aa \\\n  --hash=sha256:bb  # why\nab==1.0\n"
        );
    }

    #[test]
    fn a_new_pin_goes_in_order() {
        assert_eq!(
            add("a==1\n  # via c\nc==1", "b", &version("2"), hashes).unwrap(),
            "a==1\n  # via c\nb==2\nc==1"
        );
        assert_eq!(add("a==1", "b", &version("2"), hashes).unwrap(), "a==1\nb==2\n");
    }
}
