//! One project's settings, as the configurations that the engine resolves.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::evaluate::Evaluator;
use super::files::Files;
use super::java;
use super::play::{OPAQUE_PLUGINS, Play};
use super::value::{Cross, Module, Setting, Text, Value};
use crate::ecosystems::jvm::gradle::model::{
    Classpath, Configuration, Declaration, Exclusion, Forced, GradleProjectId, Location, ModuleId,
    Origin, OriginKind, Target, Usage, Variant, VersionConstraint, VersionText,
};
use crate::model::Scope;

/// The keys that decide a project's tree.
pub(super) const DEPENDENCY_KEYS: [&str; 5] = [
    "libraryDependencies",
    "dependencyOverrides",
    "excludeDependencies",
    "allDependencies",
    "projectDependencies",
];

/// What could change a build's dependencies, and cannot be known without running it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum GapReason {
    #[error("this dependency is computed by code")]
    ComputedDependency,
    #[error("the version of {0} is computed by code")]
    ComputedVersion(ModuleId),
    #[error("this use of `{0}` is not understood")]
    Setting(String),
    #[error("the Scala version is computed by code")]
    ScalaVersion,
    #[error("this project is defined by code, or in another build")]
    Project,
    #[error("the plugin {0} adds dependencies that are not known")]
    Plugin(String),
    #[error("the build takes too many steps to evaluate")]
    TooComplex,
}

pub(super) struct Gap {
    pub(super) location: Location,
    pub(super) scope: Scope,
    pub(super) reason: GapReason,
}

pub(super) struct ProjectReader<'r, 'a> {
    files: &'a Files,
    pub(super) evaluator: &'r mut Evaluator<'a>,
    gaps: &'r mut Vec<Gap>,
    /// In full, or only its binary version where the build leaves it to sbt.
    scala: String,
    /// Each with the name of its configuration.
    declarations: Vec<(&'static str, Declaration)>,
    forced: Vec<Forced>,
    exclusions: Vec<Exclusion>,
}

impl<'r, 'a> ProjectReader<'r, 'a> {
    pub(super) fn new(
        files: &'a Files,
        evaluator: &'r mut Evaluator<'a>,
        gaps: &'r mut Vec<Gap>,
        scala: &str,
    ) -> Self {
        let (declarations, forced, exclusions) = Default::default();
        Self { files, evaluator, gaps, scala: scala.to_owned(), declarations, forced, exclusions }
    }

    pub(super) fn gap(&mut self, at: &str, reason: GapReason) {
        self.gaps.push(Gap { location: self.files.locate(at), scope: Scope::Prod, reason });
    }

    /// Takes the project's Scala version, and adds its standard library.
    pub(super) fn read_scala(&mut self) {
        let Some(setting) = self.evaluator.keys.get("scalaVersion").cloned() else { return };
        let at = setting.expression.at;
        let Value::Text(version) = self.evaluator.force(&setting) else {
            return self.gap(at, GapReason::ScalaVersion);
        };
        self.scala = version.text.to_string();
        // sbt keeps Scala 2's own tools at the project's version.
        let tools = ["scala-compiler", "scala-reflect", "scalap"];
        for name in tools.into_iter().filter(|_| version.text.starts_with("2.")) {
            let tool = Module::new(at, "org.scala-lang", name, Cross::Disabled);
            self.force(&Module { version: Some(Value::Text(version.clone())), ..tool }, at);
        }
        let automatic = self.evaluator.keys.get("autoScalaLibrary");
        if automatic.is_none_or(|value| value.expression.at != "false") {
            let name =
                if self.scala.starts_with("3.") { "scala3-library_3" } else { "scala-library" };
            let library = Module::new(at, "org.scala-lang", name, Cross::Disabled);
            self.declare(&Module { version: Some(Value::Text(version)), ..library }, at);
        }
    }

    pub(super) fn enable(&mut self, plugin: &'a str) {
        match self.evaluator.play.clone() {
            Some(play) if Play::is_plugin(plugin) => {
                play.additions(plugin).iter().for_each(|module| self.declare(module, plugin));
            }
            _ if Play::is_plugin(plugin) || OPAQUE_PLUGINS.contains(&plugin) => {
                self.gap(plugin, GapReason::Plugin(plugin.to_owned()));
            }
            _ => {}
        }
    }

    /// Dependencies that are set with `:=` are taken to add, which can only make the tree larger.
    pub(super) fn apply(&mut self, &Setting { key, operator, ref value, .. }: &Setting<'a>) {
        if !DEPENDENCY_KEYS.contains(&key) {
            return;
        } else if !matches!(operator, ":=" | "+=" | "++=") || key == "projectDependencies" {
            return self.gap(key, GapReason::Setting(key.to_owned()));
        }
        if (key, operator) == ("dependencyOverrides", ":=") {
            self.forced.retain(|forced| forced.module.group == "org.scala-lang");
        }
        for item in self.evaluator.force(value).into_items() {
            match (item, key) {
                (Value::Module(module), "excludeDependencies") => {
                    self.exclusions.push(self.exclusion(&module))
                }
                (Value::Text(group), "excludeDependencies") => {
                    self.exclusions
                        .push(Exclusion { group: Some(group.text.to_string()), name: None });
                }
                (Value::Module(module), "dependencyOverrides") => self.force(&module, key),
                (Value::Module(module), _) => self.declare(&module, key),
                (Value::Unknown(at) | Value::Builtin(at), _) => {
                    self.gap(at, GapReason::ComputedDependency)
                }
                _ => self.gap(key, GapReason::ComputedDependency),
            }
        }
    }

    /// The lowest Java release that one of the settings has a compiler work for.
    pub(super) fn java_release(&mut self, settings: &[&Rc<Setting<'a>>]) -> Option<u32> {
        let of_compilers =
            settings.iter().filter(|setting| java::OPTION_KEYS.contains(&setting.key));
        let releases = of_compilers.filter_map(|setting| {
            let values = self.evaluator.force(&setting.value).into_items();
            let options: Vec<&str> =
                values.iter().map(|value| value.text().map_or("", |text| text)).collect();
            java::release_in(setting.key, &options)
        });
        releases.min()
    }

    /// `mapping` is what follows the `%` of `dependsOn(core % "test->test")`.
    pub(super) fn depend_on(&mut self, project: GradleProjectId, mapping: Option<&str>, at: &str) {
        for part in mapping.unwrap_or("compile").split(';') {
            let (own, theirs) = part.split_once("->").unwrap_or((part, "compile"));
            let mut declaration = Declaration::new(Target::Project(project), self.files.locate(at));
            if theirs.trim() != "compile" {
                declaration.options.variant = Variant::Configuration(bucket(theirs).to_owned());
            }
            self.declarations.push((bucket(own), declaration));
        }
    }

    /// Only `compile` reaches the projects that depend on this one. What is `provided` runs in
    /// production too, as in Maven.
    pub(super) fn into_configurations(self) -> BTreeMap<String, Configuration> {
        let configuration = |(name, parent, scope): (&str, Option<&str>, Option<Scope>)| {
            let own = self.declarations.iter().filter(|(bucket, _)| *bucket == name);
            let configuration = Configuration {
                name: name.to_owned(),
                extends_from: Vec::from_iter(parent.map(str::to_owned)),
                classpath: scope.map(|scope| Classpath { usage: Usage::Runtime, scope }),
                declarations: own.map(|(_, declaration)| declaration.clone()).collect(),
                exclusions: self.exclusions.clone(),
                forced: self.forced.clone(),
                ..Configuration::default()
            };
            (name.to_owned(), configuration)
        };
        let all = [
            ("compile", None, None),
            ("runtimeElements", Some("compile"), None),
            ("provided", Some("compile"), Some(Scope::Prod)),
            ("test", Some("provided"), Some(Scope::Dev)),
        ];
        all.map(configuration).into()
    }

    fn force(&mut self, module: &Module<'a>, setting: &str) {
        let location = self.location(module.at, setting);
        if let Some(version) = self.version(module, Scope::Prod) {
            self.forced.push(Forced { module: self.module_id(module), version, location });
        }
    }

    fn declare(&mut self, module: &Module<'a>, setting: &str) {
        let bucket = bucket(module.configuration.as_deref().unwrap_or("compile"));
        let scope = if bucket == "test" { Scope::Dev } else { Scope::Prod };
        let Some(version) = self.version(module, scope) else { return };
        let version = VersionConstraint { require: Some(version), ..Default::default() };
        let target = Target::Module(self.module_id(module), version.into());
        let mut declaration = Declaration::new(target, self.location(module.at, setting));
        declaration.options.exclusions =
            module.exclusions.iter().map(|excluded| self.exclusion(excluded)).collect();
        self.declarations.push((bucket, declaration));
    }

    /// Where a module is written, or if that is in another file, the setting that adds it.
    fn location(&self, module: &str, setting: &str) -> Location {
        let (_, main) = &self.files.all[0];
        self.files.locate(if main.range_of(module).is_some() { module } else { setting })
    }

    fn version(&mut self, module: &Module, scope: Scope) -> Option<VersionText> {
        let Some(Value::Text(Text { text, literal, name })) = &module.version else {
            let reason = GapReason::ComputedVersion(self.module_id(module));
            self.gaps.push(Gap { location: self.files.locate(module.at), scope, reason });
            return None;
        };
        let kind = name.map_or(OriginKind::Literal, |name| OriginKind::Property(name.to_owned()));
        let origin = literal.map(|literal| Origin { location: self.files.locate(literal), kind });
        Some(VersionText { text: text.to_string(), origin })
    }

    fn module_id(&self, Module { group, name, cross, .. }: &Module) -> ModuleId {
        let name = match (cross, binary_version(&self.scala)) {
            (Cross::Disabled, _) => name.to_string(),
            (Cross::Full, _) => format!("{name}_{}", self.scala),
            (Cross::For3Use213, "3") => format!("{name}_2.13"),
            (Cross::For213Use3, "2.13") => format!("{name}_3"),
            (_, binary) => format!("{name}_{binary}"),
        };
        ModuleId { group: group.to_string(), name }
    }

    fn exclusion(&self, module: &Module) -> Exclusion {
        let ModuleId { group, name } = self.module_id(module);
        let [group, name] = [group, name].map(|part| Some(part).filter(|part| part != "*"));
        Exclusion { group, name }
    }
}

/// The part of a Scala version that artifacts are named for.
fn binary_version(scala: &str) -> &str {
    let parts = if scala.starts_with("3.") { 1 } else { 2 };
    scala.match_indices('.').nth(parts - 1).map_or(scala, |(end, _)| &scala[..end])
}

/// Which of the three lists a mapping such as `it,test` or `compile->default` puts a module in.
fn bucket(mapping: &str) -> &'static str {
    let names = || {
        let own = mapping.split(';').map(|part| part.split("->").next().unwrap_or_default());
        own.flat_map(|list| list.split(',')).map(str::trim)
    };
    let is_for_tests =
        |name: &str| name.contains("test") || matches!(name, "it" | "protobuf" | "plugin");
    if names().all(is_for_tests) {
        "test"
    } else if names().all(|name| is_for_tests(name) || matches!(name, "provided" | "optional")) {
        "provided"
    } else {
        "compile"
    }
}
