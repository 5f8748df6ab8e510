//! `packages.config`, which lists every package of an older project at an exact version.

mod update;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use self::update::{NotEditable, Update};
use super::apply::write_edits;
use super::edit::Edit;
use super::feed::{Access, Feeds};
use crate::fix::{Job, PackageManager};
use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, Scope};
use crate::plan::{Change, JointUpgrade, Recipe, Refusal, Step};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) const PACKAGES_CONFIG: Format = Format::named("packages.config");

pub(super) struct PackagesConfig;

impl Extractor for PackagesConfig {
    /// Also `packages.PROJECT.config`.
    fn claims(&self, path: &Path) -> bool {
        let (start, name) = ("packages.", file_name(path));
        name.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start))
            && name.ends_with(".config")
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let document = Document::xml(source)?;
        if document.root().all("packages").next().is_none() {
            let error = source.error("it has no <packages> element");
            return if file_name(&source.path) == "packages.config" {
                Err(error)
            } else {
                Ok(Vec::new())
            };
        }
        let mut graph = GraphBuilder::new(&source.path, PACKAGES_CONFIG, Ecosystem::NuGet);
        let root = graph.project(None, Some(source.path.clone()));
        for entry in document.root().get("packages").all("package") {
            let version = entry.get("@version").text().unwrap_or_default();
            let is_dev = entry.get("@developmentDependency").is_true();
            let scope = Some(if is_dev { Scope::Dev } else { Scope::Prod });
            let id = graph.package(entry.require("@id")?, version, entry.span_of(version), scope);
            graph.edge(root, id, if is_dev { EdgeKind::Dev } else { EdgeKind::Normal }, None);
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

impl Recipe for PackagesConfig {
    fn in_words(&self, Change { lockfile, package, to, .. }: &Change) -> Option<String> {
        Some(format!(
            "for the project of {}, run `Update-Package {package} -Version {to}` in Visual Studio's \
             Package Manager Console",
            lockfile.display()
        ))
    }
}

impl PackageManager for PackagesConfig {
    fn can_apply(&self, step: &Step) -> bool {
        !step.file_edits.is_empty()
    }

    fn apply(&self, job: &Job) -> anyhow::Result<()> {
        write_edits(job)
    }

    fn locks(&self) -> bool {
        false
    }
}

/// Gives a step its edits if the feeds show that text is all that changes, or else a note on why it
/// takes Visual Studio. Returns what rules out its target, if anything does.
pub(super) fn plan_edits(upgrade: JointUpgrade, access: Option<&Access>) -> Option<Refusal> {
    let JointUpgrade { context, step, .. } = upgrade;
    context.options.registries?;
    let feeds = Feeds::beside(context.tree, &step.file, access);
    match Update::new(context.tree, &step.file, &feeds)?.edits(&step.package, &step.to) {
        Ok(edits) => {
            step.edit = Some(edits.iter().join("; "));
            step.breaking |= edits.iter().any(Edit::takes_another_off_its_line);
            step.file_edits = edits.into_iter().map(|edit| Arc::new(edit) as _).collect();
        }
        Err(NotEditable::Framework(platform)) => return Some(Refusal::Platform(platform)),
        Err(cause) => step.notes.push(format!("`fix` leaves it to you: {cause}")),
    }
    None
}
