//! Requesting and applying plugins and scripts.

use itertools::Itertools;
use tracing::debug;

use crate::ecosystems::jvm::gradle::evaluate::draft::{Action, Hook, PluginRequest, Subject};
use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::{Binding, Evaluator};
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Closure, Facet, Invocation, NotationId, Object, RequestId, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::{
    GapReason, GradleProjectId, OriginKind, Plugin, VersionText,
};
use crate::ecosystems::jvm::gradle::plugins::{self, Influence};

impl Evaluator<'_> {
    /// The requests that a `plugins { }` block makes.
    pub(super) fn plugin_requests(&mut self, block: &Closure) -> Vec<PluginRequest> {
        let first = self.requests.next_key();
        self.run_on(block, Object::PluginRequests.into());
        let is_in_block = |request: &&PluginRequest| request.is_requested;
        self.requests[first..].iter().filter(is_in_block).cloned().collect()
    }

    pub(super) fn plugins_block(&mut self, subject: Value, block: &Closure) -> Value {
        let requests = self.plugin_requests(block);
        let project = subject.project().unwrap_or(self.running);
        for request in &requests {
            let version = request.version.version();
            self.projects[project]
                .plugin_versions
                .extend(request.id.as_deref().map(plugins::version_key).zip(version));
        }
        for request in requests.into_iter().filter(|request| request.is_applied) {
            let outer = std::mem::replace(&mut self.place, request.place);
            self.apply_plugin(&subject, request.id.as_deref());
            self.place = outer;
        }
        Value::Null
    }

    fn request(&mut self, id: Option<String>, version: Value) -> Value {
        let request = PluginRequest {
            id,
            version,
            is_requested: true,
            is_applied: true,
            place: self.place.clone(),
        };
        Object::PluginRequest(self.requests.push_and_get_key(request)).into()
    }

    /// Kotlin's `java` and `` `java-library` ``, and the same for a plugin from build logic.
    pub(super) fn request_by_bare_name(&mut self, name: &str) -> Option<Value> {
        let is_plugin = plugins::is_core(name)
            || self.logic.script_plugins.contains_key(name)
            || self.logic.class_plugins.contains_key(name);
        is_plugin.then(|| self.request(Some(name.to_owned()), Value::Null))
    }

    pub(super) fn requests_call(&mut self, call: &Invocation) -> Option<Value> {
        let version = call.argument("version", 1).cloned().unwrap_or(Value::Null);
        Some(match (call.name, call.first()) {
            ("alias" | "id", Value::Object(Object::PluginRequest(entry))) => {
                self.request(self.requests[entry].id.clone(), self.requests[entry].version.clone())
            }
            ("alias" | "id", id) => self.request(id.as_str().map(str::to_owned), version),
            ("kotlin" | "embeddedKotlin", name) => self
                .request(name.as_str().map(|name| format!("org.jetbrains.kotlin.{name}")), version),
            _ => return None,
        })
    }

    pub(super) fn request_member(&mut self, id: RequestId, name: &str) -> Option<Value> {
        let request = &self.requests[id];
        let plugin = request.id.as_deref()?;
        Some(match name {
            "requested" | "target" => Object::PluginRequest(id).into(),
            // `requested.id.id` in `eachPlugin`.
            "id" => {
                let (namespace, name) = plugin.rsplit_once('.').unwrap_or(("", plugin));
                let parts = [("id", plugin), ("namespace", namespace), ("name", name)];
                let parts = parts.map(|(key, text)| (key.to_owned(), Value::text(text)));
                Value::Map(self.new_map(parts))
            }
            "pluginId" => Value::text(plugin),
            "version" => request.version.clone(),
            _ => return None,
        })
    }

    pub(super) fn request_call(&mut self, id: RequestId, call: &Invocation) -> Option<Value> {
        let (truth, certainty) = (self.truth(&call.first()), self.guard.certainty);
        let version = match call.name {
            "version" | "useVersion" if call.has_arguments() => call.first().to_text(),
            "useModule" => self.one_notation(call).version_text(),
            "apply" if call.has_arguments() => {
                self.requests[id].is_applied = truth != Truth::Known(false);
                return Some(Object::PluginRequest(id).into());
            }
            _ => return None,
        };
        let request = &mut self.requests[id];
        let kind = OriginKind::Plugin(request.id.clone().unwrap_or_default());
        match certainty {
            Certainty::Certain => request.version = Value::Text(version.labelled(&kind)),
            Certainty::Unknown => request.version = Value::Unknown,
            Certainty::OnRequest => {}
        }
        Some(Object::PluginRequest(id).into())
    }

    /// The plugin that a library on a script's classpath holds, with its version.
    pub(super) fn plugin_in(&self, id: NotationId) -> Option<(String, VersionText)> {
        let notation = &self.notations[id];
        let Subject::Module(module) = &notation.subject else { return None };
        let version = notation.version_text().version().filter(|version| !version.text.is_empty());
        plugins::in_module(module).map(plugins::version_key).zip(version)
    }

    /// Notes the plugins that a project of build logic defines, and those that it brings.
    pub(in super::super) fn share_plugins(&mut self, project: GradleProjectId) {
        for declaration in self.projects[project].plugin_declarations.clone() {
            let text = |key| self.maps[declaration].entries.get(key)?.as_str().map(str::to_owned);
            match text("id").zip(text("implementationClass")) {
                Some((id, class)) => self.declare_class_plugin(&id, &class),
                None => self.logic.has_unnamed_plugin = true,
            }
        }
        let configurations = self.projects[project].configurations.values();
        let entries = configurations.flat_map(|&id| &self.configurations[id].entries);
        let brought = entries.filter_map(|entry| self.plugin_in(entry.notation)).collect_vec();
        self.logic.plugin_versions.extend(brought);
    }

    pub(in super::super) fn declare_class_plugin(&mut self, id: &str, class: &str) {
        let simple_name = class.rsplit('.').next().unwrap_or(class);
        self.logic.class_plugins.insert(id.to_owned(), simple_name.to_owned());
    }

    /// `eachPlugin` beats what is requested, and that beats `pluginManagement`.
    pub(in super::super) fn plugin_version(
        &mut self,
        project: GradleProjectId,
        id: &str,
    ) -> Option<VersionText> {
        let (key, build) = (plugins::version_key(id), &self.builds[self.projects[project].build]);
        let requested = self
            .lineage(project)
            .find_map(|project| self.projects[project].plugin_versions.get(&key));
        let managed = || {
            build
                .plugin_versions
                .iter()
                .find(|(known, _)| plugins::version_key(known) == key)
                .map(|(_, version)| version)
        };
        let version = requested.or_else(|| self.logic.plugin_versions.get(&key)).or_else(managed);
        let version = version.map_or(Value::Null, |version| Value::Text(version.into()));
        let request = PluginRequest {
            id: Some(id.to_owned()),
            version,
            is_requested: false,
            is_applied: false,
            place: self.place.clone(),
        };
        let (rules, request) = (build.each_plugin.clone(), self.requests.push_and_get_key(request));
        self.run_hooks(rules, Object::PluginRequest(request).into());
        self.requests[request].version.version()
    }

    pub(super) fn plugin_version_value(&mut self, project: GradleProjectId, id: &str) -> Value {
        self.plugin_version(project, id)
            .map_or(Value::Unknown, |version| Value::Text(Text::from(&version)))
    }

    /// `apply(plugin = …)`, `apply(from = …)`, `apply<Class>()` and `apply { }`.
    pub(super) fn apply(&mut self, subject: Value, call: &Invocation) -> Value {
        if let Some(block) = &call.block {
            let target =
                subject.project().map(|project| Object::Facet(project, Facet::Plugins).into());
            self.run_on(block, target.unwrap_or(subject.clone()));
        } else if let Some(script) =
            call.named("from").or(call.positional.first().filter(|first| is_script(first)))
        {
            self.apply_script(call.named("to").cloned().unwrap_or(subject.clone()), script);
        } else {
            let plugin = call.argument("plugin", 0).or(call.named("type")).cloned();
            let plugin = plugin.or_else(|| call.type_argument.map(|class| self.look_up(class)));
            self.apply_value(&subject, &plugin.unwrap_or_default());
        }
        subject
    }

    fn apply_script(&mut self, subject: Value, script: &Value) {
        let project = subject.project().unwrap_or(self.running);
        match self.path_of(&self.projects[project].model.folder, script) {
            Some(path) => self.run_script(&path, subject),
            None => self.gap_in(project, GapReason::ComputedPlugin),
        }
    }

    fn apply_value(&mut self, subject: &Value, plugin: &Value) {
        match plugin {
            Value::Instance(_) => self.apply_class(subject, plugin),
            _ => self.apply_plugin(subject, self.plugin_id(plugin).as_deref()),
        }
    }

    fn plugin_id(&self, plugin: &Value) -> Option<String> {
        match plugin {
            Value::Foreign(class) if class.ends_with("Plugin") || class.ends_with("Wrapper") => {
                Some(plugins::of_class(class).to_owned())
            }
            Value::Object(Object::PluginRequest(request)) => self.requests[*request].id.clone(),
            _ => plugin.as_str().map(|id| plugins::canonical(id).to_owned()),
        }
    }

    fn apply_class(&mut self, subject: &Value, class: &Value) {
        let has_method = matches!(class, Value::Instance(members) if self.frames[*members].bindings.contains_key("apply"));
        if !has_method {
            return self.gap(GapReason::ComputedPlugin);
        }
        self.call_on(
            class,
            &Invocation {
                name: "apply",
                positional: vec![subject.clone()],
                ..Invocation::default()
            },
        );
    }

    /// `id` is `None` if it is computed.
    pub(in super::super) fn apply_plugin(&mut self, subject: &Value, id: Option<&str>) {
        let project = subject.project().unwrap_or(self.running);
        let Some(id) = id.map(plugins::canonical) else {
            return self.gap_in(project, GapReason::ComputedPlugin);
        };
        let is_for_project = subject.project().is_some();
        // A plugin that may have been applied is evaluated again where it surely is.
        let earlier = self.projects[project].applied.get(id).copied().filter(|_| is_for_project);
        if earlier.is_some_and(|earlier| earlier <= self.guard.certainty) {
            return;
        }
        debug!("applying the plugin {id} to {}", self.projects[project].model.path);
        let plugin = Plugin {
            id: id.to_owned(),
            version: self.plugin_version(project, id),
            location: self.location(),
        };
        if is_for_project {
            let draft = &mut self.projects[project];
            draft.applied.insert(plugin.id.clone(), self.guard.certainty);
            draft.model.plugins.extend(earlier.is_none().then(|| plugin.clone()));
        }
        let class =
            self.logic.class_plugins.get(id).map(|class| self.logic.bindings.get(class).cloned());
        match (self.logic.script_plugins.get(id).cloned(), class) {
            (Some(script), _) => self.run_script(&script, subject.clone()),
            (_, Some(Some(Binding::Value(class)))) => self.apply_class(subject, &class),
            (_, Some(_)) => self.gap_in(project, GapReason::UnreadPlugin(plugin.id)),
            _ => match plugins::influence(id) {
                Influence::Known if is_for_project => self.apply_conventions(project, &plugin),
                Influence::Known => {}
                Influence::Likely => self.gap_in(project, GapReason::UnreadPlugin(plugin.id)),
                Influence::Unknown if self.logic.has_unnamed_plugin => {
                    self.gap_in(project, GapReason::UnreadPlugin(plugin.id))
                }
                Influence::Unknown => {
                    self.builds[self.projects[project].build].has_unknown_settings_plugin |=
                        !is_for_project;
                    self.projects[project].model.unknown_plugins.push(plugin);
                }
            },
        }
        let waiting =
            self.projects[project].with_plugin.extract_if(.., |(awaited, _)| awaited == id);
        let hooks = waiting.map(|(_, hook)| hook).collect();
        self.run_hooks(hooks, Value::Unknown);
    }

    /// `plugins.…` and `pluginManager.…`.
    pub(super) fn plugin_manager_call(
        &mut self,
        project: GradleProjectId,
        call: &Invocation,
    ) -> Option<Value> {
        let subject = Value::from(Object::Project(project));
        let plugin = call
            .positional
            .first()
            .cloned()
            .or_else(|| call.type_argument.map(|class| self.look_up(class)))
            .unwrap_or_default();
        let id = self.plugin_id(&plugin);
        let model = &self.projects[project].model;
        // A plugin that is not known may have applied Java's.
        let is_doubtful = |id: &&String| {
            id.starts_with("java")
                && model.plugin(id).is_none()
                && model.plugin("java").is_none()
                && !model.unknown_plugins.is_empty()
        };
        let is_applied =
            id.as_ref().filter(|id| !is_doubtful(id)).map(|id| model.plugin(id).is_some());
        match (call.name, &call.block) {
            ("apply" | "plugin", None) if call.named.is_empty() => {
                self.apply_value(&subject, &plugin)
            }
            ("from", None) => self.apply_script(subject, &plugin),
            ("hasPlugin", None) => return Some(is_applied.map_or(Value::Unknown, Value::from)),
            ("findPlugin", None) => {
                return Some(is_applied.map_or(Value::Unknown, |is_applied| {
                    if is_applied { true.into() } else { Value::Null }
                }));
            }
            ("withId" | "withPlugin" | "withType", Some(block)) => match id
                .filter(|id| !id.ends_with("Plugin"))
            {
                None => _ = self.when(Truth::Unknown, |this| this.run(block, vec![Value::Unknown])),
                Some(_) if is_applied == Some(true) => _ = self.run(block, vec![Value::Unknown]),
                Some(id) => {
                    let hook =
                        Hook { action: Action::Function(block.clone()), guard: self.guard.clone() };
                    self.projects[project].with_plugin.push((id, hook));
                }
            },
            _ => return None,
        }
        Some(Value::Null)
    }
}

/// Kotlin's `apply("…")` takes a script, and the plugin manager's an id.
fn is_script(argument: &Value) -> bool {
    matches!(argument, Value::File(_))
        || argument.to_text().as_str().trim_end_matches(".kts").ends_with(".gradle")
}
