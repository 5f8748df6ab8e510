//! `go.work`. Each module's graph has the workspace's replacements already. This one has what only
//! the whole workspace shows: its toolchain, modules that cannot be read, and one module's
//! `replace` of what another requires.

use std::collections::HashMap;
use std::path::Path;

use itertools::Itertools;

use super::extract::{GO_MOD, add_replacement, add_standard_library, member_file};
use super::modfile::{ModFile, Replacement};
use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, Graph, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

const MISSING_MODULE: UncheckedReason = UncheckedReason::NoLockfile {
    problem: "it uses a module that is not in the repository",
    remedy: "check that module out, or run `go work edit -dropuse FOLDER`",
};

pub(super) struct GoWork;

impl Extractor for GoWork {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "go.work"
    }

    fn may_be_empty(&self) -> bool {
        true
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let workspace = ModFile::parse(source)?;
        let mut graph = GraphBuilder::new(&source.path, GO_MOD, Ecosystem::Go);
        let root = graph.project(None, Some(source.path.clone()));
        add_standard_library(&mut graph, root, &workspace);

        let (mut coverage, mut sources) = (Coverage::Complete, Vec::new());
        for &folder in workspace.uses.iter().unique() {
            let (path, span) = (member_file(source, folder), source.span_of(folder));
            if tree.contains(&path) && tree.is_file(&path) {
                sources.extend(tree.open(&path).ok().flatten().map(|member| (member, span)));
            } else {
                graph.unchecked_text(Some(span.line), MISSING_MODULE);
                coverage = Coverage::Direct(MISSING_MODULE);
            }
        }
        // A module that cannot be parsed is reported when it is read for itself.
        let members = sources.iter();
        let members = members.filter_map(|(file, span)| Some((ModFile::parse(file).ok()?, *span)));
        let members = members.collect_vec();
        let requires = members.iter().flat_map(|(member, _)| &member.requires);
        let required: HashMap<_, _> =
            requires.map(|require| (require.path, require.version)).into_group_map();
        for (member, span) in &members {
            let affects_only_others = |Replacement { old, .. }: &Replacement| {
                let is_replaced = |&version: &&str| {
                    old.version.is_none_or(|replaced| replaced == version)
                        && workspace.replacement(old.path, version).is_none()
                };
                let mut own = member.requires.iter().filter(|require| require.path == old.path);
                required.get(old.path).is_some_and(|versions| versions.iter().any(is_replaced))
                    && !own.any(|require| is_replaced(&require.version))
            };
            for replacement in member.replacements().filter(affects_only_others) {
                add_replacement(&mut graph, tree, replacement, *span);
            }
        }
        let graph = graph.finish(coverage);
        let says_something = !graph.packages.is_empty() || !graph.unchecked.is_empty();
        Ok(Vec::from_iter(says_something.then_some(graph)))
    }
}
