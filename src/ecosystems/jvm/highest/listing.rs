//! A resolved classpath as plain data, as a lockfile would have it.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{GapInTree, ProjectTree};
use crate::ecosystems::jvm::gradle::model::ModuleId;

#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) modules: BTreeMap<ModuleId, Listed>,
    /// What is not known, by the name of the module or the file that it is about.
    pub(crate) unknown: BTreeMap<String, String>,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Listed {
    pub(crate) version: String,
    /// `None` if they are not all known.
    pub(crate) needs: Option<BTreeSet<ModuleId>>,
}

impl Listing {
    /// The tree has at most one classpath.
    pub(super) fn of(tree: &ProjectTree) -> Self {
        let mut listing = Self::default();
        listing.unknown.extend(tree.gaps.iter().map(|(_, gap)| match gap {
            GapInTree::Bom(import, missing) => (import.module.to_string(), missing.to_string()),
            GapInTree::Property(gap) => {
                (gap.location.file.display().to_string(), gap.reason.to_string())
            }
            GapInTree::Limit(limit) => ("the project".to_owned(), limit.to_string()),
        }));
        for (_, resolution) in &tree.classpaths {
            for member in &resolution.members {
                let Some(module) = member.id.module() else { continue };
                listing.unknown.extend(
                    member.missing.iter().map(|missing| (module.to_string(), missing.to_string())),
                );
                let Some(choice) = &member.choice else { continue };
                let needs = member.missing.is_none().then(BTreeSet::new);
                listing.modules.insert(
                    (**module).clone(),
                    Listed { version: choice.version.to_string(), needs },
                );
            }
            for edge in &resolution.edges {
                let [from, to] = [edge.from, edge.to].map(|id| resolution.members[id].id.module());
                let needs = from.and_then(|from| listing.modules.get_mut(&**from)?.needs.as_mut());
                if let Some((needs, to)) = needs.zip(to) {
                    needs.insert((**to).clone());
                }
            }
        }
        listing
    }
}
