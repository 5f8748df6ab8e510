//! `Pipfile.lock`. Its pins are settled here, from the index's metadata, as a requirements file's are.
//!
//! Pipenv has no command that moves one package alone: `pipenv lock` moves all, and `pipenv upgrade`
//! takes versions from a lock of the newest of everything, which the other pins need not fit.

use anyhow::{Context, Result};
use itertools::Itertools;
use serde::Serialize;
use serde_json::ser::{PrettyFormatter, Serializer};
use serde_json::{Map, Value, json};

use super::declared_ranges;
use super::pin_resolver::{PinResolver, Pins, allows};
use super::pip::hashes_of;
use super::pipfile_hash::renewed_hash;
use crate::fix::{Job, PackageManager};
use crate::model::{Ecosystem, Version};
use crate::plan::Recipe;
use crate::resolve::{Presence, RegistryClient, ReleaseDependency};

/// The packages of `default`, `develop` or a category of the project's own.
type Category = Map<String, Value>;

pub(crate) struct Pipenv;

impl Recipe for Pipenv {
    fn afterwards(&self) -> &'static str {
        "run `pipenv lock`, which moves every package that it may"
    }
}

impl PackageManager for Pipenv {
    fn apply(&self, &Job { scratch, graph, changes, registries, .. }: &Job) -> Result<()> {
        let registry = registries.and_then(|registries| registries.of(&scratch.tree(), graph));
        let registry = &*registry.context("no index is set up for it")?;
        let old: Pins =
            graph.packages.iter().map(|pin| (pin.name.clone(), pin.version.clone())).collect();
        let mut pins = old.clone();
        pins.extend(changes.iter().map(|change| (change.package.clone(), change.to.clone())));
        if pins == old {
            return Ok(());
        }
        let unwritten = Default::default();
        PinResolver { registry, old: &old, pins: &mut pins, is_complete: true, unwritten }
            .resolve()?;

        let pipfile = graph.file.with_file_name("Pipfile");
        let declared_before = scratch.read(&pipfile)?;
        for (name, from) in old.iter().filter(|(name, from)| pins[*name] != **from) {
            if !declared_before.is_empty() {
                scratch.edit(&pipfile, |text| {
                    let from = std::slice::from_ref(from);
                    declared_ranges::repin(&pipfile, text, name, from, &pins[name])?
                        .context("it is no Pipfile")
                })?;
            }
        }
        let declared_now = scratch.read(&pipfile)?;
        scratch.edit(&graph.file, |text| {
            let mut lock: Map<String, Value> = serde_json::from_str(text)?;
            let mut repinner = Repinner { registry, old: &old, pins };
            for (_, category) in lock.iter_mut().filter(|(name, _)| *name != "_meta") {
                category.as_object_mut().map(|category| repinner.repin(category)).transpose()?;
            }
            if let Some(meta) = lock.get_mut("_meta")
                && let Some(hash) = renewed_hash(meta, &declared_before, &declared_now)
            {
                meta["hash"]["sha256"] = hash.into();
            }
            let mut bytes = Vec::new();
            lock.serialize(&mut Serializer::with_formatter(
                &mut bytes,
                PrettyFormatter::with_indent(b"    "),
            ))?;
            Ok(String::from_utf8(bytes)? + "\n")
        })
    }

    fn locks(&self) -> bool {
        false
    }
}

struct Repinner<'a> {
    registry: &'a RegistryClient,
    old: &'a Pins,
    pins: Pins,
}

impl Repinner<'_> {
    /// Moves a category's entries to their pins, and adds what the new versions need.
    fn repin(&mut self, category: &mut Category) -> Result<()> {
        let mut pending = Vec::new();
        for (key, entry) in category.iter_mut().filter(|(_, entry)| entry["version"].is_string()) {
            let name = Ecosystem::PyPi.normalize(key).into_owned();
            if let Some(pin) = self.pins.get(&name).filter(|&pin| self.old.get(&name) != Some(pin))
            {
                entry["hashes"] = self.hashes(&name, pin)?;
                entry["version"] = format!("=={pin}").into();
                pending.extend(self.new_needs(&name, pin, self.old.get(&name))?);
            }
        }
        while let Some(need) = pending.pop() {
            let is_there = category.keys().any(|key| Ecosystem::PyPi.normalize(key) == need.name);
            if is_there || ["pip", "setuptools"].contains(&need.name.as_str()) {
                continue;
            }
            let pin = self.pin_for(&need)?;
            let mut entry = json!({ "hashes": self.hashes(&need.name, &pin)? });
            if let Some(marker) = &need.marker {
                entry["markers"] = marker.as_str().into();
            }
            entry["version"] = format!("=={pin}").into();
            category.insert(need.name.clone(), entry);
            category.sort_keys();
            // What a conditional package needs is installed under the same condition.
            pending.extend(self.new_needs(&need.name, &pin, None)?.into_iter().map(|own| {
                let markers = [&need.marker, &own.marker].into_iter().flatten();
                let marker = markers
                    .map(|marker| format!("({marker})"))
                    .reduce(|a, b| format!("{a} and {b}"));
                ReleaseDependency { marker, ..own }
            }));
            // A package that is needed always must not get another dependant's condition.
            pending.sort_by_key(|need| need.marker.is_none());
        }
        Ok(())
    }

    /// A release's dependencies, without its extras'. Pipenv has already judged the conditional ones
    /// that the `old` release has too. Those without a condition come last.
    fn new_needs(
        &self,
        name: &str,
        version: &Version,
        old: Option<&Version>,
    ) -> Result<Vec<ReleaseDependency>> {
        let needs = self.registry.dependencies(name, version);
        let needs =
            needs.with_context(|| format!("the index does not say what {name} {version} needs"))?;
        let before = old.and_then(|old| self.registry.dependencies(name, old)).unwrap_or_default();
        let is_new = |need: &&ReleaseDependency| match need.presence {
            Presence::Always => true,
            Presence::Conditional => {
                !before.iter().any(|old| (&old.name, &old.marker) == (&need.name, &need.marker))
            }
            Presence::Requested => false,
        };
        Ok(needs.iter().filter(is_new).cloned().collect_vec())
    }

    /// The version that another category has, else the newest that fits.
    fn pin_for(
        &mut self,
        need @ ReleaseDependency { name, range, .. }: &ReleaseDependency,
    ) -> Result<Version> {
        let newest = || {
            let releases = self.registry.releases(name)?;
            let mut versions = releases.all().iter().map(|release| &release.version);
            let fits = |to: &&Version| {
                !to.is_prerelease()
                    && allows(need, to)
                    && self.registry.refusal(name, to, None).is_none()
            };
            versions.rfind(fits).cloned()
        };
        let pin = self.pins.get(name).cloned().or_else(newest);
        let pin = pin.with_context(|| format!("the index has no {name} {range}"))?;
        self.pins.insert(name.clone(), pin.clone());
        Ok(pin)
    }

    fn hashes(&self, name: &str, version: &Version) -> Result<Value> {
        let hashes = hashes_of(Some(self.registry), name, version)?;
        Ok(hashes.iter().map(|hash| format!("sha256:{hash}")).collect())
    }
}
