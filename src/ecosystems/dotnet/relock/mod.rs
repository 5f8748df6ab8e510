//! Writes a project's `packages.lock.json` again, as a restore would after an edit.
//!
//! It does so only if resolving the unedited project gives the versions that the file has. Entries
//! of packages that stay are kept, and so are the versions that float or that the SDK adds.

mod entries;

use anyhow::{Context, anyhow, bail, ensure};
use itertools::Itertools;
use serde_json::Value;

use self::entries::{Entries, Section, kept_references, named, resolved};
use super::build::Build;
use super::feed::Feeds;
use super::framework::Framework;
use super::msbuild::PackageReference;
use super::tree::{Tree, version_in};
use super::walk::resolve_wholly;

/// One project's builds, before and after its files were edited.
pub(super) struct Relock<'a> {
    pub(super) before: &'a [Build],
    pub(super) after: &'a [Build],
    pub(super) feeds: &'a Feeds,
}

impl Relock<'_> {
    /// Whether the edits have changed anything that the lockfile records.
    pub(super) fn is_needed(&self, lockfile: &str) -> bool {
        let lockfile = lockfile.to_lowercase();
        let is_locked = |central: &&PackageReference| {
            lockfile.contains(&format!("\"{}\"", central.name.to_lowercase()))
        };
        let recorded = |build: &Build| {
            let references = build.members.keys().flat_map(|member| build.packages_of(member));
            let all = references.chain(build.root().central.iter().filter(is_locked));
            all.map(|reference| (reference.name.clone(), reference.range().cloned())).collect_vec()
        };
        !self.before.iter().map(recorded).eq(self.after.iter().map(recorded))
    }

    pub(super) fn rewrite(&self, lockfile: &str) -> anyhow::Result<String> {
        let mut lock: Value = serde_json::from_str(lockfile)?;
        let targets = lock.get_mut("dependencies").and_then(Value::as_object_mut);
        let targets = targets.context("it has no `dependencies`")?;
        let frameworks = targets.keys().filter(|key| !key.contains('/')).cloned().collect_vec();
        for key in frameworks {
            let old = entries_of(&mut targets[&key])?.clone();
            let new = self.section(&key, &old).with_context(|| format!("for {key}"))?;
            for (other, target) in targets.iter_mut() {
                if other.strip_prefix(&key).is_some_and(|runtime| runtime.starts_with('/')) {
                    let own = entries_of(target)?;
                    *own = self
                        .for_runtime(own, &old, &new)
                        .with_context(|| format!("for {other}"))?;
                }
            }
            *entries_of(&mut targets[&key])? = new;
        }
        let ending = &lockfile[lockfile.trim_end().len()..];
        Ok(serde_json::to_string_pretty(&lock)? + ending)
    }

    /// The new entries for one framework. The variant that gives the old ones gives the new.
    fn section(&self, framework: &str, old: &Entries) -> anyhow::Result<Entries> {
        let framework = Framework::parse(framework);
        let is_for_it = |build: &&Build| build.framework.is_same(&framework);
        let mut failure = None;
        for (before, after) in
            self.before.iter().filter(is_for_it).zip(self.after.iter().filter(is_for_it))
        {
            let tree = |build| resolve_wholly(build, self.feeds, &kept_references(build, old));
            match tree(before).and_then(|tree| check_agreement(&tree, old)) {
                Ok(()) => {
                    return Section { old, before, after, feeds: self.feeds }.write(&tree(after)?);
                }
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        Err(failure.unwrap_or_else(|| anyhow!("the project has no such framework")))
    }

    /// A runtime's entries repeat those packages of its framework that have files for it.
    fn for_runtime(&self, own: &Entries, old: &Entries, new: &Entries) -> anyhow::Result<Entries> {
        if let Some(extra) = own.keys().find(|name| named(old, name).is_none()) {
            bail!("a runtime.json adds {extra}");
        }
        for (name, entry) in new {
            let (before, Some(version)) = (named(old, name), resolved(entry)) else { continue };
            if before.and_then(resolved).as_ref() != Some(&version) {
                let archive = self.feeds.archive(name, &version)?;
                let is_unsure =
                    archive.has("runtime.json") || (before.is_none() && archive.has("runtimes"));
                ensure!(!is_unsure, "what {name} {version} gives each runtime is not known");
            }
        }
        let repeated = new.iter().filter(|(name, _)| named(own, name).is_some());
        Ok(repeated.map(|(name, entry)| (name.clone(), entry.clone())).collect())
    }
}

/// Version 3 of the format nests a target's entries.
fn entries_of(target: &mut Value) -> anyhow::Result<&mut Entries> {
    let entries =
        if target["framework"].is_string() { &mut target["dependencies"] } else { target };
    entries.as_object_mut().context("a target's entries are not a table")
}

fn check_agreement(tree: &Tree, entries: &Entries) -> anyhow::Result<()> {
    let in_tree = tree.iter().filter(|node| node.version().is_some()).map(|node| &node.name);
    for name in entries.keys().chain(in_tree) {
        let (locked, today) = (named(entries, name).and_then(resolved), version_in(tree, name));
        if locked.as_ref() != today {
            let [locked, today] = [locked.as_ref(), today]
                .map(|version| version.map_or("none".to_owned(), ToString::to_string));
            bail!(
                "its version of {name} is {locked}, but the unedited project resolves to {today}"
            );
        }
    }
    Ok(())
}
