//! Edits to POMs, on their way to being a candidate.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::edit::Edit;
use super::releases;
use super::trial::Effect;
use crate::model::Version;
use crate::plan::{Candidate, Claim, Context, Step, StepKind};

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
    /// `None` if it clears nothing.
    pub(super) fn into_candidate(self, context: &Context) -> Option<Candidate> {
        let Self { kind, package, from, to, mut edits, effect } = self;
        edits.extend(effect.pins);
        let finding = &context.scan.findings[*effect.clears.first()?];
        // A parent or BOM is not among the packages, so its change is modelled on one that is.
        let own =
            effect.moves.iter().find(|it| context.package(it.graph, it.package).name == package);
        let (graph, index) =
            own.map_or((finding.graph, finding.package), |it| (it.graph, it.package));
        let mut change = context.change(graph, &[index], &to);
        (change.package, change.from) = (package.clone(), from.clone());
        let mut step = Step::of(kind, change);
        let moved =
            effect.moves.iter().map(|it| context.package(it.graph, it.package).name.as_str());
        let along: BTreeSet<_> = moved.filter(|&it| it != package).collect();
        step.notes.extend(in_brief(&along).map(|it| format!("also moves {it}")));
        let lowered = effect.moves.iter().filter_map(|it| {
            let old = context.package(it.graph, it.package);
            (*it.to.as_ref()? < old.version).then_some(old.name.as_str())
        });
        let lowered = in_brief(&lowered.collect());
        step.notes.extend(lowered.map(|it| format!("lowers {it}, unless pinned as `fix` does")));
        let leaps = effect.moves.iter().filter_map(|it| {
            let (old, to) = (context.package(it.graph, it.package), it.to.as_ref()?);
            let leaps = old.direct && old.name != package && !old.version.is_compatible(to);
            leaps.then(|| format!("takes {} to {to}, a new release line", old.name))
        });
        step.notes.extend(leaps.collect::<BTreeSet<_>>().into_iter().take(3));
        step.file.clone_from(&edits.first()?.site.file);
        step.breaking = effect.breaking || from.iter().any(|it| !releases::is_compatible(it, &to));
        step.edit = Some(edits.iter().map(Edit::to_string).collect::<Vec<_>>().join("; "));
        step.introduces = effect.introduces.into_iter().collect();
        step.moves = effect.moves;
        step.file_edits = edits.into_iter().map(|edit| Arc::new(edit) as _).collect();
        Some(Candidate::new(step, effect.clears.into_iter().map(Claim::whole).collect()))
    }
}

fn in_brief(names: &BTreeSet<&str>) -> Option<String> {
    match names.len() {
        0 => None,
        1..=3 => Some(Vec::from_iter(names.iter().copied()).join(", ")),
        count => Some(format!("{count} other packages")),
    }
}
