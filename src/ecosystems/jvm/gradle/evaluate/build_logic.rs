//! `buildSrc` and included builds of plugins, whose code the scripts of other builds can use.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::state::Evaluator;
use super::value::BuildId;
use crate::ecosystems::jvm::gradle::model::GradleProjectId;
use crate::system::paths::file_name;

/// Gradle's plugins for writing plugins.
const PLUGIN_DEVELOPMENT: [&str; 3] = ["kotlin-dsl", "groovy-gradle-plugin", "java-gradle-plugin"];

impl Evaluator<'_> {
    /// Offers the plugins and constants of a build of logic to the builds that use it.
    pub(super) fn share_logic(&mut self, build: BuildId, is_logic: bool) {
        let projects = self.builds[build].projects.values().copied().collect_vec();
        let makes_plugins = |id: &GradleProjectId| {
            PLUGIN_DEVELOPMENT
                .iter()
                .any(|plugin| self.projects[*id].model.plugin(plugin).is_some())
        };
        let is_included = build != BuildId::default();
        let has_logic = is_logic || (is_included && projects.iter().any(makes_plugins));
        if !has_logic {
            return;
        }
        let logic = projects
            .iter()
            .copied()
            .filter(|id| is_logic || makes_plugins(id) || *id == self.builds[build].root)
            .collect_vec();
        for project in logic {
            self.projects[project].model.is_build_logic = true;
            self.share_plugins(project);
            let sources = self.projects[project].model.folder.join("src/main");
            for path in self.files_below(&sources, &|_| true) {
                self.share_source(path);
            }
        }
    }

    fn share_source(&mut self, path: PathBuf) {
        let name = file_name(&path);
        let read = |path: &Path| self.tree.read(path).ok().flatten().unwrap_or_default();
        if let Some(stem) = name.trim_end_matches(".kts").strip_suffix(".gradle") {
            let text = read(&path);
            let package = text.lines().find_map(|line| line.strip_prefix("package "));
            let id = package
                .map(|package| package.trim().replace('`', ""))
                .into_iter()
                .chain([stem.trim_end_matches(".settings").to_owned()])
                .join(".");
            self.logic.script_plugins.insert(id, path);
        } else if let Some(id) = name.strip_suffix(".properties") {
            let text = read(&path);
            if let Some(class) =
                text.lines().find_map(|line| line.strip_prefix("implementation-class"))
            {
                self.declare_class_plugin(id, class.trim_start_matches([' ', '=']).trim());
            }
        } else if [".kt", ".groovy", ".java"].iter().any(|end| name.ends_with(end))
            && let Some(script) = self.script(&path)
        {
            let file = self.file_frame(script.source.clone(), Vec::new());
            script.statements.iter().for_each(|statement| self.define(file, statement));
            self.share(file);
        }
    }
}
