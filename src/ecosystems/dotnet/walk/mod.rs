//! The tree that a restore gives a [`Build`].

mod requests;
mod selection;

use anyhow::bail;
use foldhash::HashMap;
use tracing::debug;

use self::requests::Requests;
use self::selection::{Selection, WalkError};
use super::build::Build;
use super::feed::{Feeds, Request};
use super::tree::{Tree, TreeId, TreeNode};

/// The tree, and why it is not whole, if the walk was given up.
pub(super) fn resolve(build: &Build, feeds: &Feeds) -> (Tree, Option<WalkError>) {
    resolve_keeping(build, feeds, &[])
}

/// The whole tree, or why it is not known. It is resolved as if the project had the `kept`
/// references too, in place of its own for their names.
pub(super) fn resolve_wholly(
    build: &Build,
    feeds: &Feeds,
    kept: &[Request],
) -> anyhow::Result<Tree> {
    let (tree, error) = resolve_keeping(build, feeds, kept);
    match error.map(|error| error.to_string()).or_else(|| tree.iter().find_map(TreeNode::gap)) {
        Some(cause) => bail!("{cause}"),
        None => Ok(tree),
    }
}

fn resolve_keeping(build: &Build, feeds: &Feeds, kept: &[Request]) -> (Tree, Option<WalkError>) {
    let mut requests = Requests::new(build, feeds, kept);
    let (selection, error) = Selection::run(&mut requests);
    let tree = flatten(&mut requests, &selection, error.is_none());
    debug!("{}: {} nodes", build.root().path.display(), tree.len());
    (tree, error)
}

/// The chosen versions that the project reaches.
fn flatten(requests: &mut Requests, selection: &Selection, is_settled: bool) -> Tree {
    let mut tree = Tree::new();
    let mut ids = HashMap::from_iter([(requests.name(Requests::ROOT), TreeId::from(0))]);
    let mut reached = vec![Requests::ROOT];
    while let Some(&request) = reached.get(tree.len()) {
        let (mut node, name) = (requests.node(request), requests.name(request));
        for edge in requests.edges(request).iter() {
            let needed = requests.name(edge.to);
            // NuGet can lose a package whose every request was evicted. It is still checked.
            let is_lost = || is_settled && !selection.hides(name, needed);
            let Some(chosen) = selection.chosen(needed).or_else(|| is_lost().then_some(edge.to))
            else {
                continue;
            };
            let id = *ids.entry(needed).or_insert_with(|| {
                reached.push(chosen);
                TreeId::from(reached.len() - 1)
            });
            node.dependencies.push((id, edge.range.clone()));
        }
        tree.push(node);
    }
    tree
}
