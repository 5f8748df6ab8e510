//! As much of MSBuild's evaluation as decides what is restored: properties, conditions, imports and
//! references. No target is run.

mod condition;
mod file;
mod files;
mod functions;
mod gap;
mod implicit;
mod imports;
mod items;
mod project;
mod properties;
mod variant;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashMap;

pub(super) use self::file::Place;
use self::files::Files;
pub(super) use self::gap::{Gap, GapCause};
pub(super) use self::implicit::RUNTIME;
use self::imports::FirstPass;
pub(super) use self::project::{PackageReference, Project};
use self::properties::Properties;
use self::variant::Consulted;
pub(super) use self::variant::Variant;
use crate::inventory::FileTree;
use crate::syntax::InputError;

/// Evaluates a repository's projects.
pub(super) struct Evaluator<'a> {
    tree: &'a FileTree,
    files: Files<'a>,
    evaluations: RefCell<HashMap<ProjectAndFramework, Vec<Evaluation>>>,
}

type ProjectAndFramework = (PathBuf, Option<String>);

/// A result, which holds for every variant that agrees on what was consulted.
struct Evaluation {
    variant: Variant,
    consulted: Consulted,
    project: Rc<Project>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(tree: &'a FileTree) -> Self {
        Self { tree, files: Files::new(tree), evaluations: RefCell::default() }
    }

    /// The project as it is for one of its frameworks, or before one is chosen. `None` if the
    /// repository has no such file.
    pub(super) fn project(
        &self,
        path: &Path,
        framework: Option<&str>,
        variant: &Variant,
    ) -> Result<Option<Rc<Project>>, InputError> {
        let key = (path.to_owned(), framework.map(str::to_owned));
        let fits = |known: &&Evaluation| known.variant.agrees_with(variant, known.consulted);
        if let Some(known) =
            self.evaluations.borrow().get(&key).and_then(|all| all.iter().find(fits))
        {
            return Ok(Some(Rc::clone(&known.project)));
        }
        let Some(root) = self.files.get(path)? else { return Ok(None) };
        let first = FirstPass::run(
            &self.files,
            path,
            &root,
            Properties::new(self.tree, path, variant, framework),
        );
        let project = Rc::new(Project::new(path, &root.content.place, &first));
        let consulted = first.properties.consulted();
        let evaluation =
            Evaluation { variant: variant.clone(), consulted, project: Rc::clone(&project) };
        self.evaluations.borrow_mut().entry(key).or_default().push(evaluation);
        Ok(Some(project))
    }
}
