//! The modules that are excluded below some point of a graph.

use std::sync::Arc;

use itertools::Itertools;

use super::component::{ComponentId, EVERYTHING};
use crate::ecosystems::jvm::gradle::model::Exclusion;

/// Sorted, and cheap to hand down.
#[derive(Clone, Debug, Default)]
pub(super) struct Excluded(Arc<[Exclusion]>);

impl Excluded {
    pub(super) fn contains(&self, target: &ComponentId) -> bool {
        let fits =
            |part: &Option<String>, text: &str| part.as_ref().is_none_or(|part| part == text);
        self.0.iter().any(|exclusion| match target.module() {
            Some(module) => {
                fits(&exclusion.group, &module.group) && fits(&exclusion.name, &module.name)
            }
            None => *exclusion == EVERYTHING,
        })
    }

    /// Further down one path.
    pub(super) fn with(&self, more: &[Exclusion]) -> Self {
        match more {
            [] => self.clone(),
            _ => Self(self.0.iter().chain(more).sorted().dedup().cloned().collect()),
        }
    }

    /// What both paths to a component exclude. `None` if that is all that this one does.
    pub(super) fn narrowed_by(&self, other: &Self) -> Option<Self> {
        let is_covered = |own: &Exclusion| {
            other.0.iter().any(|theirs| overlap(own, theirs).as_ref() == Some(own))
        };
        if Arc::ptr_eq(&self.0, &other.0) || self.0.iter().all(is_covered) {
            return None;
        }
        let pairs = self.0.iter().cartesian_product(other.0.iter());
        Some(Self(
            pairs.filter_map(|(own, theirs)| overlap(own, theirs)).sorted().dedup().collect(),
        ))
    }
}

/// The exclusion of what both exclude, if there is any such module.
fn overlap(left: &Exclusion, right: &Exclusion) -> Option<Exclusion> {
    let agree = |left: &Option<String>, right: &Option<String>| {
        left.is_none() || right.is_none() || left == right
    };
    (agree(&left.group, &right.group) && agree(&left.name, &right.name)).then(|| Exclusion {
        group: left.group.as_ref().or(right.group.as_ref()).cloned(),
        name: left.name.as_ref().or(right.name.as_ref()).cloned(),
    })
}
