//! `go.mod`, and `go.sum` for modules from before Go 1.17.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::modfile::{ModFile, Replacement, Require};
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason, Version, VersionSource,
    VersionSourceKind,
};
use crate::syntax::text::Span;
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

const NO_GO_SUM: UncheckedReason = UncheckedReason::NoLockfile {
    problem: "before Go 1.17 it leaves out indirect dependencies, and there is no go.sum",
    remedy: "run `go mod tidy -go=1.17`",
};

pub(super) const GO_MOD: Format = Format::named("Go");

/// The name that advisories have for it.
pub(super) const STANDARD_LIBRARY: &str = "stdlib";

pub(super) struct GoMod;

impl Extractor for GoMod {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "go.mod"
    }

    /// An empty `go.mod` is the usual way to keep a folder out of a module.
    fn may_be_empty(&self) -> bool {
        true
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        if source.text.trim().is_empty() {
            return Ok(Vec::new());
        }
        let work = nearest_go_work(tree, &source.path);
        let module = Module::new(source, work.as_ref(), tree)?;
        let mut graph = GraphBuilder::new(&source.path, GO_MOD, Ecosystem::Go);
        let root = graph.project(module.file.name, Some(source.path.clone()));
        for &Require { path, version, is_direct } in &module.file.requires {
            let span = source.span_of(version);
            let id = match module.replacement(path, version) {
                Some(replacement) => add_replacement(&mut graph, tree, replacement, span),
                None => Some(graph.package(path, version, span, Some(Scope::Unknown))),
            };
            if let Some(id) = id.filter(|_| is_direct) {
                graph.edge(root, id, EdgeKind::Normal, None);
            }
        }
        // A workspace's own `toolchain` line takes the place of its modules'.
        if module.workspace.as_ref().and_then(ModFile::toolchain_release).is_none() {
            add_standard_library(&mut graph, root, &module.file);
        }
        if module.file.lists_indirect_modules() {
            return Ok(vec![graph.finish(Coverage::Complete)]);
        }
        let Some(sums) = tree.tolerate(tree.open(&source.path.with_extension("sum"))).flatten()
        else {
            graph.unchecked_text(None, NO_GO_SUM);
            return Ok(vec![graph.finish(Coverage::Direct(NO_GO_SUM))]);
        };
        let indirect = read_sums(&sums, &module, &mut graph, tree);
        Ok(vec![graph.finish(Coverage::Complete), indirect])
    }
}

/// A `go.mod`, with the `go.work` that uses it, if any.
pub(super) struct Module<'a> {
    file: ModFile<'a>,
    workspace: Option<ModFile<'a>>,
}

/// The only `go.work` that Go would consider for a module.
pub(super) fn nearest_go_work(tree: &FileTree, go_mod: &Path) -> Option<SourceFile> {
    let mut paths = tree.folders_from(folder_of(go_mod)).map(|folder| folder.join("go.work"));
    tree.tolerate(tree.open(&paths.find(|path| tree.is_file(path))?))?
}

impl<'a> Module<'a> {
    pub(super) fn new(
        go_mod: &'a SourceFile,
        go_work: Option<&'a SourceFile>,
        tree: &FileTree,
    ) -> Result<Self, InputError> {
        let is_member = |work: &ModFile| {
            let mut members = work.uses.iter().map(|folder| member_file(work.source, folder));
            members.any(|member| tree.on_disk(&member) == tree.on_disk(&go_mod.path))
        };
        let workspace = go_work.and_then(|work| tree.tolerate(ModFile::parse(work)));
        Ok(Self { file: ModFile::parse(go_mod)?, workspace: workspace.filter(is_member) })
    }

    pub(super) fn is_in_workspace(&self) -> bool {
        self.workspace.is_some()
    }

    /// The workspace's replacements win over the module's own.
    fn replacement(&self, path: &'a str, version: &'a str) -> Option<Replacement<'a>> {
        self.workspace.iter().chain([&self.file]).find_map(|file| file.replacement(path, version))
    }

    /// The replacements that apply, the workspace's first: those of a version that is required,
    /// and those of modules that `go.mod` does not list.
    pub(super) fn replacements(&self) -> impl Iterator<Item = Replacement<'a>> {
        let all = self.workspace.iter().chain([&self.file]).flat_map(ModFile::replacements);
        all.filter(|Replacement { old, .. }| match self.required(old.path) {
            Some(version) => {
                self.replacement(old.path, version).is_some_and(|used| used.old == *old)
            }
            None => true,
        })
    }

    pub(super) fn required(&self, path: &str) -> Option<&'a str> {
        self.file.requires.iter().find(|require| require.path == path).map(|found| found.version)
    }
}

/// The `go.mod` in a folder that a `use` or a `replace` names.
pub(super) fn member_file(source: &SourceFile, folder: &str) -> PathBuf {
    source.sibling(Path::new(&folder.replace('\\', "/")).join("go.mod"))
}

pub(super) fn add_standard_library(graph: &mut GraphBuilder, root: NodeId, file: &ModFile) {
    if let Some(release) = file.toolchain_release() {
        let id = graph.package(
            STANDARD_LIBRARY,
            release,
            file.source.span_of(release),
            Some(Scope::Prod),
        );
        graph.edge(root, id, EdgeKind::Normal, None);
    }
}

/// Adds what is built in place of a module. `fallback` is its place in the graph's file, if the
/// directive is in another. A folder of the repository adds nothing: it is read for itself.
pub(super) fn add_replacement(
    graph: &mut GraphBuilder,
    tree: &FileTree,
    Replacement { source, old, new }: Replacement,
    fallback: Span,
) -> Option<NodeId> {
    let written = source.span_of(new.version.unwrap_or(new.path));
    let is_here = source.path == graph.graph.file;
    let span = if is_here { written } else { fallback };
    let Some(version) = new.version else {
        let reason = UncheckedReason::of_format("a folder outside the repository replaces it");
        let is_outside = !tree.contains(&member_file(source, new.path));
        return is_outside.then(|| graph.unchecked(old.path, None, span.line, None, reason));
    };
    let id = graph.package(new.path, version, span, Some(Scope::Unknown));
    if let Some(package) = graph.package_mut(id).filter(|_| !is_here) {
        let (file, kind) = (source.path.clone(), VersionSourceKind::Version);
        package.version_source = Some(Box::new(VersionSource { file, span: written, kind }));
    }
    Some(id)
}

/// The modules that `go.mod` leaves out. Go selects the highest version of each, and a line that
/// ends in `/go.mod` is for one whose code is not used. Those that are replaced go to `declared`,
/// since a `replace` sets their version.
fn read_sums(
    source: &SourceFile,
    module: &Module,
    declared: &mut GraphBuilder,
    tree: &FileTree,
) -> Graph {
    let order = |version: &str| Version::parse(Ecosystem::Go, version).ok();
    let entries = source.text.lines().filter_map(|line| line.split_whitespace().next_tuple());
    let mut highest = BTreeMap::new();
    for (path, version) in entries.filter(|(_, version)| !version.ends_with("/go.mod")) {
        let version = version.trim_start_matches('v');
        let best = highest.entry(path).or_insert(version);
        *best = std::cmp::max_by_key(*best, version, |version| order(version));
    }
    let summed = highest.clone();
    for Require { path, .. } in &module.file.requires {
        highest.remove(path);
    }
    let is_selected = |Replacement { old, new, .. }: &Replacement| {
        module.required(old.path).is_some()
            || old.version.zip(summed.get(old.path)).is_none_or(|(replaced, &seen)| {
                order(seen) <= order(replaced) || Some(seen) == new.version
            })
    };
    for replacement in module.replacements().filter(is_selected).unique_by(|found| found.old.path) {
        let Replacement { old, new, .. } = replacement;
        highest.remove(old.path);
        highest.remove(new.path);
        let is_built = summed.contains_key(old.path) || summed.contains_key(new.path);
        if is_built && module.required(old.path).is_none() {
            add_replacement(declared, tree, replacement, module.file.source.span(0..0));
        }
    }
    let mut graph = GraphBuilder::new(&source.path, GO_MOD, Ecosystem::Go);
    graph.project(module.file.name, Some(source.path.with_extension("mod")));
    for (path, version) in highest {
        graph.package(path, version, source.span_of(version), Some(Scope::Unknown));
    }
    graph.finish(Coverage::Complete)
}
