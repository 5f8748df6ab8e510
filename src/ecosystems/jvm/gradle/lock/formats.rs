//! Reads each kind of lockfile into one form.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::ecosystems::jvm::gradle::model::{ModuleId, Project, Target, platform_of};
use crate::ecosystems::jvm::gradle::scope::{are_android, edge_kind, is_tool, scope};
use crate::inventory::{FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, Format, Graph, Scope, UncheckedReason, UnrecordedRange};
use crate::syntax::text::Span;
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

pub(crate) const GRADLE: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("Gradle") };

/// A lockfile that is current with a build whose scripts can be edited.
pub(crate) const LOCKED_BUILD: Format = Format { shares_versions: true, ..GRADLE };

pub(crate) const NEBULA: &str = "dependencies.lock";
pub(crate) const PALANTIR: &str = "versions.lock";

/// The configuration of an entry that names none.
pub(super) const ANY: &str = "";

/// The modules of one configuration.
pub(super) type Versions = BTreeMap<ModuleId, String>;
/// By the name of the configuration.
pub(super) type Contents = BTreeMap<String, Versions>;

#[derive(Default)]
pub(crate) struct Lock {
    pub(crate) file: PathBuf,
    pub(super) entries: Vec<Locked>,
    /// All that it locks, those without dependencies too.
    pub(super) configurations: BTreeSet<String>,
    /// Nebula locks only declared dependencies, unless it is told otherwise.
    pub(crate) is_direct_only: bool,
    /// It serves a whole build, and tells only tests from the rest.
    pub(crate) is_shared: bool,
    pub(super) invalid_lines: Vec<u32>,
}

pub(super) struct Locked {
    pub(super) module: ModuleId,
    pub(super) version: String,
    pub(super) span: Span,
    pub(super) configurations: Vec<String>,
}

impl Lock {
    pub(crate) fn open(tree: &FileTree, path: &Path) -> Result<Self, InputError> {
        let source =
            tree.open(path)?.ok_or_else(|| InputError::new(path, "no such file or folder"))?;
        if source.text.trim().is_empty() {
            return Err(source.error("the file is empty"));
        }
        Self::read(&source)
    }

    pub(crate) fn read(source: &SourceFile) -> Result<Self, InputError> {
        let mut lock = Self { file: source.path.clone(), ..Self::default() };
        match file_name(&source.path) {
            NEBULA => lock.read_nebula(source)?,
            PALANTIR => lock.read_palantir(source),
            _ => lock.read_gradle(source)?,
        }
        lock.configurations
            .extend(lock.entries.iter().flat_map(|entry| entry.configurations.clone()));
        match lock.invalid_lines.first().filter(|_| lock.entries.is_empty()) {
            Some(&line) => Err(source.error_at(line, "this is not a line of a Gradle lockfile")),
            None => Ok(lock),
        }
    }

    fn add_line(&mut self, source: &SourceFile, coordinates: &str, configurations: &str) {
        let [group, name, version] = coordinates.split(':').collect::<Vec<_>>()[..] else {
            return self.invalid_lines.push(source.span_of(coordinates).line);
        };
        self.entries.push(Locked {
            module: ModuleId { group: group.to_owned(), name: name.to_owned() },
            version: version.to_owned(),
            span: source.span_of(version),
            configurations: configurations.split(',').map(str::to_owned).collect(),
        });
    }

    /// `group:name:version=configurations`. The older form has a file for each configuration.
    fn read_gradle(&mut self, source: &SourceFile) -> Result<(), InputError> {
        let is_old_form = file_name(folder_of(&source.path)) == "dependency-locks";
        let own = file_name(&source.path).strip_suffix(".lockfile").filter(|_| is_old_form);
        self.configurations.extend(own.map(str::to_owned));
        let (mut has_end, mut needs_end) = (false, false);
        for line in content_lines(source) {
            needs_end |= line.contains('=');
            match line.split_once('=').unwrap_or((line, own.unwrap_or(ANY))) {
                ("empty", configurations) => {
                    has_end = true;
                    self.configurations
                        .extend(configurations.split_terminator(',').map(str::to_owned));
                }
                (coordinates, configurations) => self.add_line(source, coordinates, configurations),
            }
        }
        if needs_end && !has_end && source.text.starts_with("# This is a Gradle generated file") {
            return Err(source.cut_short("it lacks the `empty=` line that Gradle writes last"));
        }
        Ok(())
    }

    /// `group:name:version (2 constraints: hash)`, with those of tests under a heading.
    fn read_palantir(&mut self, source: &SourceFile) {
        self.is_shared = true;
        let mut configuration = "runtimeClasspath";
        for line in content_lines(source) {
            match line.split_once(" (") {
                _ if line == "[Test dependencies]" => configuration = "testRuntimeClasspath",
                Some((coordinates, _)) => self.add_line(source, coordinates, configuration),
                None => self.invalid_lines.push(source.span_of(line).line),
            }
        }
    }

    /// `{ configuration: { "group:name": { "locked": version } } }`.
    fn read_nebula(&mut self, source: &SourceFile) -> Result<(), InputError> {
        let document = Document::json(source)?;
        self.is_direct_only = true;
        for (configuration, modules) in document.root().entries()? {
            self.configurations.insert(configuration.to_owned());
            for (module, entry) in modules.entries()? {
                self.is_direct_only &= !entry.get("transitive").exists();
                let Some(version) = entry.get("locked").text() else { continue };
                let (group, name) = module
                    .split_once(':')
                    .ok_or_else(|| entry.error("expected `group:artifact`"))?;
                self.entries.push(Locked {
                    module: ModuleId { group: group.to_owned(), name: name.to_owned() },
                    version: version.to_owned(),
                    span: entry.get("locked").span(),
                    configurations: vec![configuration.to_owned()],
                });
            }
        }
        Ok(())
    }

    pub(crate) fn has(&self, module: &ModuleId) -> bool {
        self.entries.iter().any(|entry| entry.module == *module)
    }

    /// The modules that it has for a tool of the build.
    pub(crate) fn modules_of_tools(&self) -> impl Iterator<Item = &ModuleId> {
        let of_tools = self
            .entries
            .iter()
            .filter(|entry| entry.configurations.iter().any(|name| is_tool(name)));
        of_tools.map(|entry| &entry.module)
    }

    /// What it locks for each configuration.
    pub(super) fn contents(&self) -> Contents {
        let mut contents = Contents::from_iter(
            self.configurations.iter().map(|name| (name.clone(), Versions::new())),
        );
        for Locked { module, version, configurations, .. } in &self.entries {
            for name in configurations {
                contents.entry(name.clone()).or_default().insert(module.clone(), version.clone());
            }
        }
        contents
    }

    /// The scope of each of its configurations.
    pub(super) fn scopes(&self) -> BTreeMap<&str, Scope> {
        let names = self.configurations.iter().map(String::as_str);
        let is_android = are_android(names.clone());
        names.map(|name| (name, scope(name, is_android))).collect()
    }

    /// `projects` are those that it locks, if their build is known.
    pub(crate) fn graph(&self, projects: &[&Project]) -> Graph {
        let mut graph = GraphBuilder::new(&self.file, GRADLE, Ecosystem::Maven);
        graph.graph.platform = platform_of(projects.iter().copied());
        let mut declarers = BTreeMap::<&ModuleId, Vec<_>>::new();
        for project in projects {
            let node =
                graph.project(self.is_shared.then_some(&*project.path), project.script.clone());
            for declaration in project.configurations.values().flat_map(|own| &own.declarations) {
                if let Target::Module(module, _) = &declaration.target {
                    declarers.entry(module).or_default().push(node);
                }
            }
        }
        let scopes = self.scopes();
        for Locked { module, version, span, configurations } in &self.entries {
            let scope = configurations.iter().filter_map(|name| scopes.get(&**name).copied()).min();
            let id = graph.package(&module.to_string(), version, *span, scope);
            for &project in declarers.get(module).into_iter().flatten() {
                graph.edge(project, id, edge_kind(scope.unwrap_or(Scope::Unknown)), None);
            }
        }
        for &line in &self.invalid_lines {
            let reason = UncheckedReason::of_format("this line is not `group:artifact:version`");
            graph.unchecked_text(Some(line), reason);
        }
        let direct_only = UncheckedReason::NoLockfile {
            problem: "it locks only declared dependencies",
            remedy: "check it together with its build script",
        };
        graph.finish(if self.is_direct_only {
            Coverage::Direct(direct_only)
        } else {
            Coverage::Complete
        })
    }
}

fn content_lines(source: &SourceFile) -> impl Iterator<Item = &str> {
    source.text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}
