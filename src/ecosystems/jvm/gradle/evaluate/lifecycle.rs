//! The order in which Gradle runs a build's scripts: settings, build logic, then each project.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use itertools::Itertools;
use tracing::debug;

use super::draft::{Action, BuildDraft, Hook, ProjectDraft};
use super::guard::Guard;
use super::state::{Evaluator, MAX_PROJECTS};
use super::value::{BuildId, Closure, MapId, Object, Place, Value};
use crate::ecosystems::jvm::gradle::layout::{self, BUILD_SCRIPTS, SETTINGS_SCRIPTS};
use crate::ecosystems::jvm::gradle::model::{GapReason, GradleProjectId, Project};
use crate::ecosystems::jvm::gradle::script::{Expression, Kind};
use crate::syntax::SourceFile;
use crate::system::paths::{file_name, folder_of, normalize};

/// How deeply folders are searched for projects and for the sources of build logic.
const MAX_FOLDER_DEPTH: usize = 16;

impl Evaluator<'_> {
    /// Evaluates a build once. `is_logic` says that it exists only to serve another's scripts.
    pub(super) fn load_build(&mut self, folder: &Path, is_logic: bool) {
        let identity = self.tree.identity(folder);
        if self.builds.iter().any(|build| self.tree.identity(&build.folder) == identity) {
            return;
        }
        debug!("evaluating the Gradle build in {}", folder.display());
        let settings = layout::first_file(self.tree, folder, &SETTINGS_SCRIPTS);
        let own_file =
            settings.clone().or_else(|| layout::first_file(self.tree, folder, &BUILD_SCRIPTS));
        // What goes wrong before a script runs is placed at the top of the build's own file.
        let start = SourceFile::new(own_file.as_deref().unwrap_or(folder), String::new());
        let frame = self.file_frame(Rc::new(start), Vec::new());
        let outer =
            (std::mem::replace(&mut self.place, Place { frame, bytes: 0..0 }), self.running);
        self.under(Guard::default(), |this| {
            let build = this.add_build(folder);
            this.run_settings(build, settings.as_deref());
            this.run_projects(build);
            this.share_logic(build, is_logic);
        });
        (self.place, self.running) = outer;
    }

    fn add_build(&mut self, folder: &Path) -> BuildId {
        let (properties, shared_properties) = (self.new_properties(), self.new_properties());
        let (folder, root) = (folder.to_owned(), self.projects.next_key());
        let draft =
            BuildDraft { folder, root, properties, shared_properties, ..BuildDraft::default() };
        let build = self.builds.push_and_get_key(draft);
        let name = file_name(&self.tree.on_disk(&self.builds[build].folder)).to_owned();
        self.running = self.add_project(build, None, &name);
        self.read_properties(&self.builds[build].folder.clone(), properties);
        build
    }

    fn new_properties(&mut self) -> MapId {
        let map = self.new_map([]);
        self.maps[map].is_properties = true;
        self.maps[map].region = Guard::default().region;
        map
    }

    fn read_properties(&mut self, folder: &Path, map: MapId) {
        match self.properties_in(&folder.join("gradle.properties")) {
            Ok(entries) => self.maps[map].entries.extend(entries),
            Err(error) => self.unreadable(error),
        }
    }

    fn add_project(
        &mut self,
        build: BuildId,
        parent: Option<GradleProjectId>,
        name: &str,
    ) -> GradleProjectId {
        let (path, folder) = match parent.map(|parent| &self.projects[parent].model) {
            Some(parent) => (
                format!("{}:{name}", parent.path.trim_end_matches(':')),
                self.builds[build]
                    .folder
                    .join(parent.path.trim_start_matches(':').replace(':', "/"))
                    .join(name),
            ),
            None => (":".to_owned(), self.builds[build].folder.clone()),
        };
        let model = Project {
            path: path.clone(),
            name: name.to_owned(),
            folder: normalize(&folder),
            ..Project::default()
        };
        let (properties, tool_versions) = (self.new_properties(), self.new_properties());
        let id = self.projects.push_and_get_key(ProjectDraft {
            model,
            build,
            parent,
            properties,
            tool_versions,
            ..ProjectDraft::default()
        });
        self.builds[build].projects.insert(path, id);
        if let Some(parent) = parent {
            self.projects[parent].children.push(id);
        }
        id
    }

    /// Adds the project at a path such as `a:b`, and those above it.
    pub(super) fn include(&mut self, build: BuildId, path: &str) -> GradleProjectId {
        let mut project = self.builds[build].root;
        for name in path.split(':').filter(|name| !name.is_empty()) {
            let path =
                format!("{}:{name}", self.projects[project].model.path.trim_end_matches(':'));
            project = match self.builds[build].projects.get(&path) {
                Some(&known) => known,
                None if self.projects.len() < MAX_PROJECTS => {
                    self.add_project(build, Some(project), name)
                }
                None => {
                    self.gap(GapReason::PastLimit(MAX_PROJECTS, "projects"));
                    break;
                }
            };
        }
        project
    }

    fn run_settings(&mut self, build: BuildId, settings: Option<&Path>) {
        let (folder, properties) =
            (self.builds[build].folder.clone(), self.builds[build].properties);
        let shared = self.maps[properties].entries.clone();
        let catalog = folder.join("gradle/libs.versions.toml");
        if self.tree.is_file(&catalog) {
            let libs = self.catalog_named(build, "libs");
            self.import_catalog(libs, &catalog);
        }
        if let Some(settings) = settings {
            self.run_script(settings, Object::Settings(build).into());
        }
        self.include_computed(build);
        for id in self.builds[build].projects.values().copied().collect_vec() {
            let ProjectDraft { model, script_name, properties, .. } = &self.projects[id];
            let (own_folder, properties) = (model.folder.clone(), *properties);
            let names = script_name.as_deref().map_or(BUILD_SCRIPTS.to_vec(), |name| vec![name]);
            self.projects[id].model.script = layout::first_file(self.tree, &own_folder, &names);
            if self.spend(shared.len() / 8) {
                self.maps[properties].entries.clone_from(&shared);
            }
            if own_folder != folder {
                self.read_properties(&own_folder, properties);
            }
            let inherited =
                |key| self.maps[properties].entries.get(key).cloned().unwrap_or_default();
            (self.projects[id].group, self.projects[id].version) =
                (inherited("group"), inherited("version"));
        }
        let logic = folder.join("buildSrc");
        if !self.tree.list(&logic).is_empty() {
            self.load_build(&logic, true);
        }
    }

    /// Settings that compute their projects take, in practice, every folder that has a script.
    fn include_computed(&mut self, build: BuildId) {
        let draft = &mut self.builds[build];
        let location = draft.computed_include.clone();
        let is_left_to_plugin = draft.has_unknown_settings_plugin && draft.projects.len() == 1;
        if location.is_none() && !is_left_to_plugin {
            return;
        }
        let (root, count) = (self.builds[build].folder.clone(), self.projects.len());
        let tree = self.tree;
        let is_other_build = |folder: &Path| {
            matches!(file_name(folder), "buildSrc" | "src" | "build" | "node_modules")
                || layout::first_file(tree, folder, &SETTINGS_SCRIPTS).is_some()
        };
        for file in self.files_below(&root, &|folder| !is_other_build(folder)) {
            let (folder, name) = (folder_of(&file), file_name(&file));
            let stem = name.trim_end_matches(".kts").strip_suffix(".gradle");
            let is_known = self.projects.iter().any(|project| project.model.folder == folder);
            if !is_known && stem.is_some_and(|stem| stem == "build" || stem == file_name(folder)) {
                let path = folder
                    .strip_prefix(&root)
                    .unwrap_or(folder)
                    .iter()
                    .filter_map(|part| part.to_str())
                    .join(":");
                let project = self.include(build, &path);
                self.projects[project].script_name = Some(name.to_owned());
            }
        }
        if let Some(location) = location.filter(|_| self.projects.len() == count) {
            self.gap_at(self.builds[build].root, location, GapReason::ComputedInclude);
        }
    }

    pub(super) fn files_below(
        &mut self,
        folder: &Path,
        enters: &dyn Fn(&Path) -> bool,
    ) -> Vec<PathBuf> {
        let (mut files, mut pending) = (Vec::new(), vec![(folder.to_owned(), 0)]);
        while let Some((folder, depth)) = pending.pop() {
            for (name, is_folder) in self.tree.list(&folder) {
                let path = folder.join(&name);
                if !is_folder {
                    files.push(path);
                } else if depth < MAX_FOLDER_DEPTH && !name.starts_with('.') && enters(&path) {
                    pending.push((path, depth + 1));
                }
            }
        }
        files
    }

    /// A parent's path sorts before its children's, which is the order that matters.
    fn run_projects(&mut self, build: BuildId) {
        let projects = self.builds[build].projects.values().copied().collect_vec();
        for &project in &projects {
            self.run_hooks(
                self.builds[build].before_project.clone(),
                Object::Project(project).into(),
            );
        }
        projects.into_iter().for_each(|project| self.evaluate_project(project));
        let last = std::mem::take(&mut self.builds[build].last);
        self.run_hooks(last, Object::Gradle(build).into());
    }

    pub(super) fn evaluate_project(&mut self, project: GradleProjectId) {
        if std::mem::replace(&mut self.projects[project].is_evaluated, true) {
            return;
        }
        let outer = std::mem::replace(&mut self.running, project);
        let subject = Value::from(Object::Project(project));
        let frame = self.file_frame(self.frame().source.clone(), vec![subject.clone()]);
        self.in_frame(frame, |this| {
            if let Some(script) = this.projects[project].model.script.clone() {
                this.under(Guard::default(), |this| this.run_script(&script, subject.clone()));
            }
            this.run_hooks(
                this.builds[this.projects[project].build].after_project.clone(),
                subject.clone(),
            );
            while !this.projects[project].after_evaluate.is_empty() && this.spend(1) {
                let hooks = std::mem::take(&mut this.projects[project].after_evaluate);
                this.run_hooks(hooks, subject.clone());
            }
        });
        self.running = outer;
    }

    /// As in Gradle, the blocks that set up plugins run before the rest.
    pub(super) fn run_script(&mut self, path: &Path, subject: Value) {
        let Some(script) = self.script(path) else { return };
        let frame = self.file_frame(script.source.clone(), vec![subject]);
        self.note_way_into(frame);
        let stage = |statement: &&Expression| {
            let Kind::Call(call) = &statement.kind else { return usize::MAX };
            let is_called = |block| matches!(&call.callee.kind, Kind::Name(name) if name == block);
            let first =
                ["pluginManagement", "buildscript", "plugins"].into_iter().position(is_called);
            first.unwrap_or(usize::MAX)
        };
        let statements = script.statements.iter().sorted_by_key(stage);
        self.under(self.guard.clone(), |this| {
            this.in_frame(frame, |this| _ = this.statements(statements))
        });
    }

    pub(super) fn hook(&self, block: &Closure) -> Hook {
        Hook { action: Action::Block(block.clone()), guard: self.guard.clone() }
    }

    pub(super) fn run_hooks(&mut self, hooks: Vec<Hook>, subject: Value) {
        for Hook { action, guard } in hooks {
            self.under(guard, |this| match (action, &subject) {
                (Action::Function(block), _) => _ = this.run(&block, vec![subject.clone()]),
                (Action::Block(block), _) => _ = this.run_on(&block, subject.clone()),
                (Action::Exclude(exclusion), Value::Object(Object::Configuration(id, _))) => {
                    this.exclude(*id, exclusion)
                }
                (Action::Exclude(_), _) => {}
            });
        }
    }
}
