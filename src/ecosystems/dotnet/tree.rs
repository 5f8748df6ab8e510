//! The packages of one [`super::build::Build`], whether resolved here or by an earlier restore.

use typed_index_collections::TiVec;

use super::build::MemberId;
use super::range::Range;
use crate::model::{Version, id_type};

id_type! {
    /// A place in a [`Tree`].
    pub(crate) TreeId
}

/// The project itself comes first.
pub(super) type Tree = TiVec<TreeId, TreeNode>;

pub(crate) struct TreeNode {
    pub(super) name: String,
    pub(super) kind: NodeKind,
    /// Each with its range, if that is known.
    pub(super) dependencies: Vec<(TreeId, Option<Range>)>,
}

impl TreeNode {
    /// That of a package that was found.
    pub(super) fn version(&self) -> Option<&Version> {
        match &self.kind {
            NodeKind::Package(version) => Some(version),
            _ => None,
        }
    }

    /// Why what it needs is not known, if it is not.
    pub(super) fn gap(&self) -> Option<String> {
        match &self.kind {
            NodeKind::Unresolved { cause, .. } => Some(format!("{}: {cause}", self.name)),
            _ => None,
        }
    }
}

/// The version of a package in a tree.
pub(super) fn version_in<'a>(tree: &'a Tree, name: &str) -> Option<&'a Version> {
    tree.iter().filter(|node| node.name.eq_ignore_ascii_case(name)).find_map(TreeNode::version)
}

pub(super) enum NodeKind {
    /// `None` for one that only a restore knows of.
    Project(Option<MemberId>),
    Package(Version),
    /// What it needs is not known. `assumed` is the version that any feed which has it would give.
    Unresolved {
        assumed: Option<Version>,
        cause: String,
    },
}
