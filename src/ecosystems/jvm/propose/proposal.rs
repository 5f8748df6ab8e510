//! Proposed edits to POMs, and how they become a candidate step.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use super::edit::Edit;
use super::locations::Builds;
use super::products::Product;
use super::simulate::Effect;
use super::{releases, script_locks, stack};
use crate::model::{Package, Version};
use crate::plan::{Candidate, Move, PlanContext, Step, StepKind};

/// Edits, and what they are expected to do.
pub(super) struct Proposal {
    pub(super) kind: StepKind,
    pub(super) package: String,
    pub(super) from: Vec<Version>,
    pub(super) to: Version,
    pub(super) edits: Vec<Edit>,
    pub(super) effect: Effect,
}

impl Proposal {
    /// Where the generation of its target starts, if that decides what else can be installed.
    pub(super) fn generation(&self) -> Option<[u64; 3]> {
        let product = Product::of(&self.package).filter(|product| product.is_tied_to_others())?;
        Some(product.generation(&self.to)?.start)
    }

    /// `None` if it clears nothing.
    pub(super) fn into_candidate(self, builds: &Builds) -> Option<Candidate> {
        let context = builds.context;
        let Self { kind, package, from, to, mut edits, effect } = self;
        edits.extend(effect.pins);
        let finding = &context.scan.findings[*effect.clears.first()?];
        // A parent or BOM is not among the packages, so its change is modelled on one that is.
        let mut ids = effect.moves.iter().map(Move::package_ref);
        let own = ids.find(|&id| context.package(id).name == package);
        let mut change = context.change(&[own.unwrap_or(finding.package_ref())], &to);
        (change.package, change.from) = (package, from);
        let mut step = Step::new(kind, change);
        step.file.clone_from(&edits.first()?.location.file);
        step.notes = notes(context, &step.package, &effect.moves);
        step.breaking = effect.breaking
            || step.from.iter().any(|from| !releases::is_same_line(&step.package, from, &to));
        step.provisional = builds.releases.published(&step.package).is_none();
        step.notes.extend(script_locks::notes(context, &effect.moves));
        step.edit = Some(edits.iter().join("; "));
        step.introduces = effect.introduces.into_iter().collect();
        step.moves = effect.moves;
        step.file_edits = edits.into_iter().map(|edit| Arc::new(edit) as _).collect();
        step.notes.extend(stack::notes(context, &step));
        step.claim(&effect.clears);
        Some(Candidate::new(step).with_flawed_target(effect.has_flawed_target))
    }
}

/// Notes on what else a step for the package `lead` moves.
fn notes(context: &PlanContext, lead: &str, moves: &[Move]) -> Vec<String> {
    let (mut along, mut lowered, mut leaps) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    for moved in moves {
        let package @ Package { name, version, direct, .. } = context.package(moved.package_ref());
        along.extend((name != lead).then_some(name));
        let Some(to) = &moved.to else { continue };
        lowered.extend((to < version).then_some(name));
        if *direct && name != lead && !package.stays_on_line(to) {
            leaps.insert(format!("takes {name} to {to}, a new release line"));
        }
    }
    let along = in_brief(&along).map(|names| format!("also moves {names}"));
    let lowered =
        in_brief(&lowered).map(|names| format!("lowers {names}, unless pinned as `fix` does"));
    along.into_iter().chain(lowered).chain(leaps.into_iter().take(3)).collect()
}

fn in_brief(names: &BTreeSet<&String>) -> Option<String> {
    match names.len() {
        0 => None,
        1..=3 => Some(names.iter().join(", ")),
        count => Some(format!("{count} other packages")),
    }
}
