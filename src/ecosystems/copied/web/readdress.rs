//! Moving a script tag to another version: the plan's words, and the edit that `fix` makes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::integrity::{self, Hashes};
use super::{address, tags};
use crate::ecosystems::shared::script_tag::SCRIPT_TAG;
use crate::fix::{Job, PackageManager};
use crate::model::{Format, Version};
use crate::plan::{
    Candidate, Candidates, FileEdit, Move, PackageHistory, PlanContext, Proposer, Recipe, Step,
    StepKind, VulnerablePackage,
};
use crate::syntax::edit::splice;
use crate::system::paths::slashed;

const NOTE: &str = "load the page afterwards, to see that the site serves the new version";

pub(in crate::ecosystems::copied) struct ScriptTags;

impl Proposer for ScriptTags {
    fn takes_over(&self, format: Format) -> bool {
        format == SCRIPT_TAG
    }

    fn propose(
        &self,
        context: &PlanContext,
        vulnerable: &[&VulnerablePackage],
        out: &mut Candidates,
    ) -> anyhow::Result<()> {
        for package in vulnerable {
            let history = PackageHistory::of(context, package.id)?;
            let mut later = history.later_versions().into_iter().map(|later| later.version);
            let Some(to) = later.find(|to| package.target(to).is_some()) else { continue };
            let mut step = Step::new(StepKind::Upgrade, context.change(&[package.id], &to));
            step.breaking = !context.package(package.id).stays_on_line(&to);
            step.introduces = history.introduced(&to);
            step.moves.push(Move::new(package.id, Some(&to)));
            step.claim(&package.clears);
            describe(context, &mut step);
            out.list.push(Candidate::new(step));
        }
        Ok(())
    }
}

/// Gives a step its words, and its edits if all of them can be worked out.
fn describe(context: &PlanContext, step: &mut Step) {
    let Step { file, package, from, to, .. } = &*step;
    let page = context.tree.read(file).ok().flatten().unwrap_or_default();
    let registry = context.registry(step.moves[0].graph);
    let download = || registry.as_ref().map(|registry| registry.archive(package, to));
    let tarball = std::cell::LazyCell::new(download);
    let (mut edits, mut hashes, mut obstacles) = (Vec::new(), Vec::new(), Vec::new());
    for tag in tags::of_page(file, &page) {
        let Some(found) = address::library(tag.address) else { continue };
        let installed = Version::parse(step.ecosystem, &found.sighting().version).ok();
        if found.package != package || installed.is_none_or(|version| !from.contains(&version)) {
            continue;
        }
        match integrity::renew(&tag, &found, to, || (*tarball).as_ref()) {
            Ok(new) => {
                hashes.extend(new.values().cloned());
                let (old_address, new_address) =
                    (tag.address.to_owned(), address::moved(tag.address, found.version, to));
                edits.push(Readdress { file: file.clone(), old_address, new_address, hashes: new });
            }
            Err(obstacle) => obstacles.push(obstacle.to_string()),
        }
    }
    let mut words = format!(
        "in {}, change {} to {to} in the address of {package}",
        slashed(file),
        from.iter().join(" and ")
    );
    if !hashes.is_empty() {
        words += &format!(", and its integrity to {}", hashes.iter().unique().join(" "));
    }
    words.extend(obstacles.iter().unique().map(|obstacle| format!(", and {obstacle}")));
    if obstacles.is_empty() {
        step.file_edits = edits.into_iter().map(|edit| Arc::new(edit) as _).collect();
    }
    step.edit = Some(words);
    step.notes.push(NOTE.to_owned());
}

/// The change to every tag of a page that has one address.
#[derive(Debug)]
struct Readdress {
    file: PathBuf,
    old_address: String,
    new_address: String,
    hashes: Hashes,
}

impl FileEdit for Readdress {
    fn file(&self) -> &Path {
        &self.file
    }

    fn apply(&self, page: &str) -> anyhow::Result<String> {
        let place = |part: &str| {
            let start = part.as_ptr().addr() - page.as_ptr().addr();
            start..start + part.len()
        };
        let mut edits = Vec::new();
        for tag in tags::of_page(&self.file, page) {
            // A tag with hashes of other kinds has an edit of its own.
            let old = integrity::written(&tag).unwrap_or_default();
            let kinds = old.iter().map(|(algorithm, _)| algorithm).sorted().dedup();
            if tag.address == self.old_address && kinds.eq(self.hashes.keys()) {
                edits.push((place(tag.address), self.new_address.clone()));
                let renew =
                    |(algorithm, hash): &(_, &str)| (place(hash), self.hashes[algorithm].clone());
                edits.extend(old.iter().map(renew));
            }
        }
        Ok(splice(page, edits))
    }

    fn contradicts(&self, _other: &dyn FileEdit) -> bool {
        false
    }
}

impl Recipe for ScriptTags {}

impl PackageManager for ScriptTags {
    fn can_apply(&self, step: &Step) -> bool {
        !step.file_edits.is_empty()
    }

    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        let mut edits = job.steps.iter().flat_map(|step| &step.file_edits);
        edits.try_for_each(|edit| job.scratch.edit(edit.file(), |page| edit.apply(page)))
    }

    fn locks(&self) -> bool {
        false
    }
}
