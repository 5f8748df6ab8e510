//! The graph of one requirements file.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::install::{Install, pinned_by_constraint};
use super::lines::{self, Line, Statement, logical_lines};
use super::{contents, names};
use crate::ecosystems::python::conda::spec::Spec;
use crate::ecosystems::python::formats::REQUIREMENTS;
use crate::ecosystems::python::{folders, pep508};
use crate::inventory::{
    DependencySource, FileTree, GraphBuilder, Manifest, NodeId, PackagesByName,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Graph, UncheckedReason};
use crate::syntax::text::Span;
use crate::syntax::{InputError, SourceFile};

const NOT_COMPILED: UncheckedReason = UncheckedReason::NoLockfile {
    problem: "it may not list all that it installs",
    remedy: "write it with `pip-compile` or `uv pip compile`",
};

/// Markers can give a dependant several pins. Only so many get edges; all are checked.
const MAX_PINS_OF_DEPENDANT: usize = 16;

pub(crate) struct FileGraph<'a> {
    source: &'a SourceFile,
    graph: GraphBuilder,
    root: NodeId,
    names: PackagesByName,
    /// Requirements that only a constraint pins.
    constrained: BTreeMap<String, Span>,
    /// The line that first names a file of constraints or of more requirements.
    first_include: Option<u32>,
    /// Nothing that it installs goes unlisted.
    is_whole: bool,
}

/// A pinned package, and the line that pins it.
struct Pin<'a> {
    id: NodeId,
    line: &'a Line<'a>,
    package: String,
    range: Option<String>,
}

impl<'a> FileGraph<'a> {
    pub(super) fn read(
        source: &'a SourceFile,
        install: &Install,
        tree: &FileTree,
    ) -> Result<Self, InputError> {
        let lines = logical_lines(source)?;
        refuse_if_all_invalid(source, &lines)?;
        let mut graph = GraphBuilder::new(&source.path, REQUIREMENTS, Ecosystem::PyPi);
        // The `.in` file that this one was compiled from.
        let input = Some(source.path.with_extension("in")).filter(|path| *path != source.path);
        let input = input.and_then(|path| Manifest::load(tree, &path, lines::manifest));
        let manifest = input.as_ref().map_or(&source.path, |input| &input.path);
        let root = graph.project(None, Some(manifest.clone()));
        graph.mark_scopes_mixed(root);

        let installs_nothing = lines.iter().all(|line| line.statement().installs_nothing());
        let mut file = Self {
            source,
            graph,
            root,
            names: PackagesByName::new(Ecosystem::PyPi),
            constrained: BTreeMap::new(),
            first_include: None,
            is_whole: installs_nothing || contents::is_whole_tree(source, &lines),
        };
        let pins: Vec<_> = lines.iter().filter_map(|line| file.add(line, install, tree)).collect();
        file.link(&pins, input.as_ref());
        input.inspect(|input| file.check_against(input));
        Ok(file)
    }

    /// Adds what one line installs.
    fn add<'l>(&mut self, line: &'l Line, install: &Install, tree: &FileTree) -> Option<Pin<'l>> {
        let number = line.number(self.source);
        let (name, wanted) = match line.statement() {
            Statement::Requirement(requirement) => (Some(requirement.name), requirement.source()),
            Statement::Address(name, wanted) => (name, wanted),
            Statement::Include(path) if path.contains("://") => {
                self.is_whole = false;
                (None, DependencySource::Elsewhere(path.to_owned()))
            }
            Statement::Constraints(path)
                if !self.is_whole
                    && !tree.is_file(&self.source.sibling(path.replace('\\', "/"))) =>
            {
                let reason = "these constraints are not in the repository";
                self.unchecked(None, number, UncheckedReason::of_format(reason));
                return None;
            }
            Statement::Include(_) | Statement::Constraints(_) => {
                self.first_include.get_or_insert(number);
                return None;
            }
            Statement::Invalid
                if contents::is_conda_list(&self.source.text)
                    && let Some(spec) = Spec::parse(line.parts[0]) =>
            {
                spec.add_to(&mut self.graph, self.root, |part| self.source.span_of(part));
                return None;
            }
            Statement::Invalid => {
                let text = line.text.trim_start_matches(|c: char| !c.is_ascii_alphanumeric());
                let reason = UncheckedReason::of_format("pip would refuse this line");
                self.unchecked(pep508::leading_name(text), number, reason);
                return None;
            }
            Statement::Option => return None,
        };
        match wanted {
            DependencySource::Release(range) => {
                return self.add_release(line, name?, range, install);
            }
            DependencySource::Elsewhere(address) => {
                self.unchecked(name, number, pep508::unchecked_reason(&address))
            }
            DependencySource::Local(address) => {
                if folders::locate(tree, &self.source.path, &address).is_none() {
                    self.unchecked(name, number, folders::not_in_repository());
                }
            }
        }
        None
    }

    fn add_release<'l>(
        &mut self,
        line: &'l Line,
        name: &str,
        range: Option<String>,
        install: &Install,
    ) -> Option<Pin<'l>> {
        let package = Ecosystem::PyPi.normalize(name).into_owned();
        if let Some(version) = range.as_deref().and_then(pep508::pinned_version) {
            let id =
                self.graph.package(name, version, line.version_span(self.source, version), None);
            self.names.add(name, id);
            return Some(Pin { id, line, package, range });
        }
        if install.pinned.contains(&package) {
            // The line that pins it stands for this one too.
        } else if install.constraint_pins.contains_key(&package) {
            self.constrained.entry(package).or_insert(self.source.span_of(line.parts[0].trim()));
        } else {
            self.is_whole = false;
            let (range, number) =
                (install.narrow(&package, range.as_deref()), line.number(self.source));
            self.graph.unchecked(name, range.as_deref(), number, None, UncheckedReason::NotPinned);
        }
        None
    }

    /// Adds the edges that `# via` comments tell of.
    fn link(&mut self, pins: &[Pin], input: Option<&Manifest>) {
        let declared = input.iter().flat_map(|input| &input.dependencies);
        let declared: HashMap<_, _> =
            declared.map(|wanted| (&wanted.name, wanted.range())).collect();
        for Pin { id, line, package, range } in pins {
            let mut is_direct = line.via.is_empty();
            // Any other origin is an input file or the project itself.
            for origin in line.via.iter().filter(|origin| !origin.starts_with("-c ")) {
                let parents = if origin.contains(' ') { &[] } else { self.names.get(origin) };
                for &parent in parents.iter().take(MAX_PINS_OF_DEPENDANT) {
                    self.graph.edge(parent, *id, EdgeKind::Normal, None);
                }
                is_direct |= parents.is_empty();
            }
            if is_direct {
                let range = declared.get(package).copied().unwrap_or(range.as_deref());
                self.graph.edge(self.root, *id, EdgeKind::Normal, range);
            }
        }
    }

    /// Notes what the `.in` file declares and this one lacks.
    fn check_against(&mut self, input: &Manifest) {
        let unchecked = self.graph.graph.unchecked.iter();
        let mut exempt: HashSet<_> = unchecked.filter_map(|entry| entry.package.clone()).collect();
        // pip-compile leaves these two out.
        exempt.extend(["pip", "setuptools"].map(str::to_owned));
        for declared in input.dependencies.iter().filter(|wanted| !exempt.contains(&wanted.name)) {
            self.graph.check_declared(&input.path, declared, self.names.get(&declared.name));
        }
    }

    /// The constraints are the top file's, and so is what they settle for the files it includes.
    pub(super) fn apply_constraints(&mut self, install: &Install, parts: &mut [FileGraph]) {
        let include = self.first_include.unwrap_or(1);
        for part in parts.iter_mut() {
            for name in std::mem::take(&mut part.constrained).into_keys() {
                let span = Span { line: include, column: 1, end_column: 1 };
                self.constrained.entry(name).or_insert(span);
            }
        }
        // An included file may be read for itself too, and then knows nothing of these constraints.
        let lists_all = parts.iter().all(|part| part.is_whole);
        self.is_whole &= lists_all || install.overrides.is_empty();
        for (name, pins) in &install.constraint_pins {
            for (version, set_by) in pins {
                if let Some(&span) = self.constrained.get(name) {
                    let id = self.graph.package(name, version, span, None);
                    self.graph.edge(self.root, id, EdgeKind::Normal, None);
                    if let Some(package) = self.graph.package_mut(id) {
                        package.version_source = Some(Box::new(set_by.clone()));
                    }
                } else if !self.is_whole && !install.required.contains(name) {
                    let pin = format!("=={version}");
                    self.graph.unchecked(name, Some(&pin), include, None, pinned_by_constraint());
                }
            }
        }
        self.graph.graph.overrides = install.overrides.clone();
    }

    pub(super) fn finish(self) -> Graph {
        let coverage =
            if self.is_whole { Coverage::Complete } else { Coverage::Direct(NOT_COMPILED) };
        self.finish_as(coverage)
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.is_whole
    }

    pub(crate) fn has_only_pins(&self) -> bool {
        self.graph.graph.unchecked.iter().all(|entry| entry.reason != UncheckedReason::NotPinned)
    }

    /// The graph so far and its root, for a file that holds more than requirements.
    pub(crate) fn builder(&mut self) -> (&mut GraphBuilder, NodeId) {
        (&mut self.graph, self.root)
    }

    pub(crate) fn finish_as(self, coverage: Coverage) -> Graph {
        self.graph.finish(coverage)
    }

    fn unchecked(&mut self, name: Option<&str>, line: u32, reason: UncheckedReason) {
        match name {
            Some(name) => _ = self.graph.unchecked(name, None, line, None, reason),
            None => self.graph.unchecked_text(Some(line), reason),
        }
    }
}

/// A file that is only named like a list may be anything, so its lines are just listed as unchecked.
fn refuse_if_all_invalid(source: &SourceFile, lines: &[Line]) -> Result<(), InputError> {
    let is_meant_for_pip = names::is_standard(&source.path) || !names::is_list(&source.path);
    let is_invalid = |line: &Line| matches!(line.statement(), Statement::Invalid);
    match lines.first().filter(|_| !contents::is_conda_list(&source.text)) {
        Some(first) if is_meant_for_pip && lines.iter().all(is_invalid) => {
            Err(source.error_in(first.parts[0], "no line of this file is a requirement"))
        }
        _ => Ok(()),
    }
}
