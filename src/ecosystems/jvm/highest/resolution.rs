//! The resolved graph of one classpath.

use std::collections::VecDeque;
use std::sync::Arc;

use itertools::Itertools;
use typed_index_collections::{TiVec, ti_vec};

use super::choice::Choice;
use super::component::{ComponentId, Missing, Need};
use super::excluded::Excluded;
use super::spring::Managed;
use crate::ecosystems::jvm::gradle::model::{Exclusion, Location, ModuleId};
use crate::model::id_type;

id_type! {
    /// A component's place in a [`Resolution`]. The default is the root project's.
    pub(super) MemberId
}

#[derive(Default)]
pub(super) struct Resolution {
    /// Nearest the root first.
    pub(super) members: TiVec<MemberId, Member>,
    pub(super) edges: Vec<Edge>,
}

pub(super) struct Member {
    pub(super) id: ComponentId,
    /// `None` for a project, and for a module whose version is not known.
    pub(super) choice: Option<Choice>,
    pub(super) missing: Option<Missing>,
    /// The root project's declaration that leads to it.
    pub(super) location: Option<Location>,
}

pub(super) struct Edge {
    pub(super) from: MemberId,
    pub(super) to: MemberId,
    pub(super) need: Arc<Need>,
}

impl Resolution {
    pub(super) fn has(&self, module: &ModuleId) -> bool {
        self.members.iter().any(|member| member.id.module().is_some_and(|own| **own == *module))
    }

    /// The modules that Spring's plugin takes out. As in Maven, only the nearest path to a module
    /// decides what is excluded below it.
    pub(super) fn excluded_by_maven(&self, managed: &Managed) -> Vec<Exclusion> {
        let edges = self.edges.iter().into_group_map_by(|edge| edge.from);
        let mut is_kept = ti_vec![false; self.members.len()];
        is_kept[MemberId::default()] = true;
        let mut pending = VecDeque::from([(MemberId::default(), Excluded::default())]);
        while let Some((from, excluded)) = pending.pop_front() {
            for &&Edge { to, ref need, .. } in edges.get(&from).into_iter().flatten() {
                if excluded.contains(&need.target) || std::mem::replace(&mut is_kept[to], true) {
                    continue;
                }
                let of_pom = need.location.is_none().then_some(&need.exclusions[..]);
                let of_bom = need.target.module().into_iter().flat_map(|id| managed.exclusions(id));
                let below = of_bom.chain(of_pom).fold(excluded.clone(), |all, more| all.with(more));
                pending.push_back((to, below));
            }
        }
        let dropped = self.members.iter().zip(is_kept).filter(|(_, is_kept)| !is_kept);
        let modules = dropped.filter_map(|(member, _)| member.id.module());
        modules
            .map(|module| Exclusion {
                group: Some(module.group.clone()),
                name: Some(module.name.clone()),
            })
            .collect()
    }
}
