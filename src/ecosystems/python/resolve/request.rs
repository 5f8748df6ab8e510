//! What one project asks a fresh install for.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::rules::Rules;
use crate::ecosystems::python::conda::environment::Environment;
use crate::ecosystems::python::declaration::{Declaration, Declarations};
use crate::ecosystems::python::extract::manifest::declarations;
use crate::ecosystems::python::extract::requirements::install::{Install, Role};
use crate::ecosystems::python::extract::requirements::lines::{Statement, logical_lines};
use crate::ecosystems::python::formats::CONDA;
use crate::ecosystems::python::{folders, pep508};
use crate::inventory::{DependencySource, FileTree};
use crate::model::{Ecosystem, EdgeKind, Graph, Version};
use crate::syntax::SourceFile;

/// How many of the repository's own packages one install may take in.
const MAX_FOLDERS: usize = 256;

#[derive(Default)]
pub(super) struct Request {
    /// What the file itself asks an index for.
    pub(super) own: Vec<Declaration>,
    /// What the files and folders that it names ask for, each at the line that names them. They are
    /// projects of their own, but are installed together with this one.
    pub(super) included: Vec<Declaration>,
    pub(super) constraints: Vec<Declaration>,
    pub(super) rules: Rules,
    pub(super) requires_python: Option<String>,
    /// Some of `included` comes from a file that is not checked for itself, as when only this one is named.
    pub(super) is_only_reader: bool,
    /// The files that were read before this one was resolved, sorted.
    already_read: Vec<PathBuf>,
    /// Code or a remote file may add to it.
    pub(super) is_partial: bool,
    /// The packages of a conda environment that are not in its pip part, by their names on PyPI.
    pub(super) left_to_conda: HashSet<String>,
    /// The folders that have been taken in, each with the extras that were asked of it.
    folders: HashSet<(PathBuf, Vec<String>)>,
}

/// Whose declarations are being added.
#[derive(Clone, Copy)]
enum Origin {
    Own,
    /// Those of a file that this line of the project's own file leads to.
    Included(u32),
    Constraints,
}

impl Request {
    pub(super) fn read(tree: &FileTree, source: &SourceFile, graph: &Graph) -> Result<Self> {
        let mut request = Self { already_read: tree.files_read(), ..Self::default() };
        match declarations(source) {
            Some(declared) => request.add_manifest(tree, source, declared?, graph),
            None if graph.format == CONDA => request.add_environment(tree, source)?,
            None => request.add_list(tree, source)?,
        }
        Ok(request)
    }

    /// Adds what the manifest's graph has, since another file pins the rest.
    fn add_manifest(
        &mut self,
        tree: &FileTree,
        source: &SourceFile,
        declared: Declarations,
        graph: &Graph,
    ) {
        let pinned = graph.packages.iter().map(|package| &package.name);
        let open: HashSet<_> =
            pinned.chain(graph.unchecked.iter().flat_map(|entry| &entry.package)).collect();
        let Declarations { manifest, listed, requires_python } = declared;
        (self.requires_python, self.is_partial) = (requires_python, manifest.is_partial);
        self.supply(manifest.name.as_deref());
        for forced in manifest.overrides {
            if forced.keys.iter().any(|key| key == "constraint-dependencies") {
                self.rules.constrain(&forced.package, &forced.value);
            } else {
                self.rules.overrides.insert(forced.package, forced.value);
            }
        }
        for listed in listed {
            if listed.dependency.is_local() || open.contains(&listed.dependency.name) {
                self.add(tree, &source.path, listed, Origin::Own);
            }
        }
    }

    fn add_environment(&mut self, tree: &FileTree, source: &SourceFile) -> Result<()> {
        let environment = Environment::parse(source)?;
        self.requires_python = environment.python();
        for spec in environment.specs().filter_map(|(.., spec)| spec) {
            let Some(name) = spec.pypi_name().filter(|name| name != "pip") else { continue };
            let pin =
                spec.pinned_version().and_then(|pin| Version::parse(Ecosystem::PyPi, pin).ok());
            self.rules.installed.extend(pin.map(|version| (name.clone(), version)));
            self.left_to_conda.insert(name);
        }
        self.add_list(tree, &environment.pip)?;
        // What the pip part pins is installed over conda's package.
        for listed in self
            .own
            .iter()
            .filter(|listed| listed.dependency.range().and_then(pep508::pinned_version).is_some())
        {
            self.rules.installed.remove(&listed.dependency.name);
        }
        Ok(())
    }

    /// Adds a requirements file, with those that it includes.
    fn add_list(&mut self, tree: &FileTree, source: &SourceFile) -> Result<()> {
        let install = Install::read(source, tree)?;
        install.errors.into_iter().next().map_or(Ok(()), Err)?;
        let first_include = self.add_lines(tree, source, Origin::Own)?;
        for (file, role) in &install.included {
            let origin = match role {
                Role::Requirements => {
                    Origin::Included(first_include.context("no line includes it")?)
                }
                Role::Constraints => Origin::Constraints,
            };
            self.add_lines(tree, file, origin)?;
        }
        Ok(())
    }

    /// Returns the first line that names another file.
    fn add_lines(
        &mut self,
        tree: &FileTree,
        source: &SourceFile,
        origin: Origin,
    ) -> Result<Option<u32>> {
        let mut first_include = None;
        for line in logical_lines(source)? {
            let number = line.number(source);
            match line.statement() {
                Statement::Requirement(requirement) => {
                    let listed = Declaration::new(&requirement, EdgeKind::Normal, number);
                    self.add(tree, &source.path, listed, origin);
                }
                Statement::Address(name, wanted) => self.add(
                    tree,
                    &source.path,
                    Declaration::of_address(name, wanted, number),
                    origin,
                ),
                Statement::Include(path) | Statement::Constraints(path) => {
                    self.is_partial |= path.contains("://");
                    _ = first_include.get_or_insert(number)
                }
                Statement::Option => self.rules.takes_prereleases |= line.text.trim() == "--pre",
                Statement::Invalid => self.is_partial = true,
            }
        }
        Ok(first_include)
    }

    fn add(&mut self, tree: &FileTree, file: &Path, mut listed: Declaration, origin: Origin) {
        let line = if let Origin::Included(line) = origin { line } else { listed.dependency.line };
        listed.dependency.line = line;
        match (&listed.dependency.source, origin) {
            (DependencySource::Release(_), Origin::Own) => self.own.push(listed),
            (DependencySource::Release(_), Origin::Included(_)) => {
                self.is_only_reader |= self.already_read.binary_search(&file.to_owned()).is_err();
                self.included.push(listed)
            }
            (DependencySource::Release(_), Origin::Constraints) => self.constraints.push(listed),
            // The name in a folder's address is only a guess, so its manifest is asked.
            (DependencySource::Local(address), _) if !address.is_empty() => {
                if let Some(folder) = folders::locate(tree, file, address) {
                    self.add_folder(tree, folder, &listed, line);
                }
            }
            _ => self.supply(Some(&listed.dependency.name)),
        }
    }

    /// Adds what one of the repository's own packages needs.
    fn add_folder(&mut self, tree: &FileTree, folder: PathBuf, wanted: &Declaration, line: u32) {
        self.is_partial |= self.folders.len() >= MAX_FOLDERS;
        if self.folders.len() >= MAX_FOLDERS
            || !self.folders.insert((folder.clone(), wanted.extras.clone()))
        {
            return;
        }
        for name in ["pyproject.toml", "setup.cfg", "setup.py"] {
            let Ok(Some(source)) = tree.open(&folder.join(name)) else { continue };
            // One that cannot be read is a gap of its own.
            let Some(Ok(declared)) = declarations(&source) else { continue };
            self.supply(declared.manifest.name.as_deref());
            let is_asked = |extra: &String| {
                wanted.extras.iter().any(|name| *name == Ecosystem::PyPi.normalize(extra))
            };
            for mut listed in declared.listed {
                if listed.dependency.kind != EdgeKind::Dev
                    && listed.group.as_ref().is_none_or(is_asked)
                {
                    (listed.dependency.kind, listed.group) =
                        (wanted.dependency.kind, wanted.group.clone());
                    self.add(tree, &source.path, listed, Origin::Included(line));
                }
            }
        }
    }

    fn supply(&mut self, name: Option<&str>) {
        self.rules.supplied.extend(name.map(|name| Ecosystem::PyPi.normalize(name).into_owned()));
    }
}
