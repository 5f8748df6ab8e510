//! `gradle-tree.json`: the trees that the user's own Gradle resolved, written by the init script.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::lock::GRADLE;
use super::scope::{are_android, edge_kind, scope};
use crate::inventory::{FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, Scope, UncheckedReason};
use crate::syntax::{Document, InputError, Item, SourceFile};
use crate::system::digest::digest;

pub(crate) const INIT_SCRIPT: &str = include_str!("tree.init.gradle");
pub(super) const FILE_NAME: &str = "gradle-tree.json";

/// The way out of every gap in a build's scripts.
pub(super) const REMEDY: &str = "have Gradle write the tree: \
    `kevgraph script gradle > tree.init.gradle && ./gradlew -I tree.init.gradle kevgraphTree`";

pub(super) struct SavedTree {
    pub(super) graph: Graph,
    /// The folders of its projects.
    folders: BTreeSet<PathBuf>,
    /// The build's files when it was written.
    inputs: BTreeSet<PathBuf>,
}

impl SavedTree {
    pub(super) fn read(source: &SourceFile, tree: &FileTree) -> Result<Self, InputError> {
        let document = Document::json(source)?;
        let root = document.root();
        root.require("kevgraphGradleTree")?;
        let mut graph = GraphBuilder::new(&source.path, GRADLE, Ecosystem::Maven);
        graph.graph.format_version = root.get("kevgraphGradleTree").format_version(&[1])?;
        let (mut folders, mut inputs, mut changed) = (BTreeSet::new(), BTreeSet::new(), None);
        for (path, project) in root.get("projects").entries()? {
            folders.insert(source.sibling(project.require("folder")?));
            add_project(&mut graph, path, project)?;
        }
        for (path, recorded) in root.get("inputs").entries()? {
            let path = source.sibling(path);
            // The tree may be checked far from its build.
            let text = tree.read(&path).ok().flatten();
            if text.is_some_and(|text| Some(&*text_digest(&text)) != recorded.text()) {
                changed.get_or_insert(path.clone());
            }
            inputs.insert(path);
        }
        // The scripts are read again, so that what they now declare is matched.
        folders.retain(|_| changed.is_none());
        let coverage = match changed {
            Some(manifest) => Coverage::Direct(UncheckedReason::OfFormat(format!(
                "it is out of date with {}; {REMEDY}",
                manifest.display()
            ))),
            None if graph.graph.unchecked.is_empty() => Coverage::Complete,
            None => Coverage::Direct(UncheckedReason::UnresolvedTree {
                remedy: "write it again where Gradle can reach the build's repositories",
            }),
        };
        Ok(Self { graph: graph.finish(coverage), folders, inputs })
    }

    /// Whether it was written with this project as it is.
    pub(super) fn holds(&self, folder: &Path, script: Option<&PathBuf>) -> bool {
        self.folders.contains(folder) && script.is_none_or(|script| self.inputs.contains(script))
    }
}

/// Only printable ASCII counts, so that line ends and encodings do not.
fn text_digest(text: &str) -> String {
    digest(
        &text
            .bytes()
            .filter(|byte| (b' '..=b'~').contains(byte) || *byte == b'\n')
            .collect::<Vec<_>>(),
    )
}

fn add_project(graph: &mut GraphBuilder, path: &str, project: Item) -> Result<(), InputError> {
    let root = graph.project(Some(path), None);
    let is_android = are_android(project.get("configurations").texts()?);
    let scope_of = |entry: Item| -> Result<_, InputError> {
        Ok(entry
            .get("in")
            .texts()?
            .map(|name| scope(name, is_android))
            .min()
            .unwrap_or(Scope::Unknown))
    };
    let mut nodes = HashMap::new();
    for (coordinates, entry) in project.get("modules").entries()? {
        let (name, version) = coordinates
            .rsplit_once(':')
            .ok_or_else(|| entry.error("expected `group:artifact:version`"))?;
        let scope = scope_of(entry)?;
        let node = graph.package(name, version, entry.span_of(version), Some(scope));
        if entry.get("direct").is_true() {
            graph.edge(root, node, edge_kind(scope), None);
        }
        nodes.insert(coordinates, node);
    }
    for (coordinates, entry) in project.get("modules").entries()? {
        for needed in entry.get("needs").texts()? {
            let needed =
                nodes.get(needed).ok_or_else(|| entry.error(format!("{needed} has no entry")))?;
            graph.edge(nodes[coordinates], *needed, EdgeKind::Normal, None);
        }
    }
    for (request, entry) in project.get("failed").entries()? {
        let (name, version) =
            request.rsplit_once(':').filter(|(name, _)| name.contains(':')).unzip();
        let reason = UncheckedReason::of_format("Gradle could not resolve it");
        graph.unchecked(
            name.unwrap_or(request),
            version,
            entry.line(),
            Some(scope_of(entry)?),
            reason,
        );
    }
    Ok(())
}
