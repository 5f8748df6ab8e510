//! Reads an sbt build into the plain data that the engine resolves.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use itertools::Itertools;

use super::evaluate::Evaluator;
use super::files::{Files, Role};
use super::play::Play;
use super::project::{DEPENDENCY_KEYS, Gap, GapReason, ProjectReader};
use super::syntax::{Expression, Kind, Statement};
use super::value::{Deferred, Frame, Module, Project, Scope, Setting, Value};
use super::{library, parse, plugins, tokens};
use crate::ecosystems::jvm::gradle::model::{self, Assumption, Build, Location};
use crate::inventory::FileTree;
use crate::syntax::InputError;
use crate::system::paths::{folder_of, normalize};

pub(super) struct SbtBuild {
    pub(super) build: Build,
    pub(super) gaps: Vec<Gap>,
    /// About its plugins.
    pub(super) assumptions: Vec<(Location, Assumption)>,
    /// Every file that belongs to it.
    pub(super) files: Vec<PathBuf>,
}

/// The files in a project's own folder are known only once the projects are, so it may read twice.
pub(super) fn read(tree: &FileTree, main: &Path) -> Result<SbtBuild, InputError> {
    let scala = scala_of_sbt(tree, folder_of(main))?;
    let first = evaluate(&Files::load(tree, main, &[])?, scala)?;
    let folders = first.build.projects.iter().map(|project| project.folder.clone());
    let files =
        Files::load(tree, main, &folders.filter(|folder| tree.contains(folder)).collect_vec())?;
    if files.all.len() == first.files.len() { Ok(first) } else { evaluate(&files, scala) }
}

/// A build that sets no Scala version gets the one that sbt itself runs on.
fn scala_of_sbt(tree: &FileTree, root: &Path) -> Result<&'static str, InputError> {
    let properties = tree.read(&root.join("project/build.properties"))?.unwrap_or_default();
    let version = properties.lines().find_map(|line| line.trim().strip_prefix("sbt.version"));
    Ok(match version.and_then(|rest| rest.chars().find(char::is_ascii_digit)) {
        Some('0') => "2.10",
        Some('2') => "3",
        _ => "2.12",
    })
}

fn evaluate(files: &Files, default_scala: &str) -> Result<SbtBuild, InputError> {
    let tokens: Vec<_> = files.all.iter().map(|(_, source)| tokens::read(source)).try_collect()?;
    let statements = tokens.iter().map(|tokens| parse::statements(tokens)).collect_vec();
    let mut reader = BuildReader { files, evaluator: Evaluator::default(), gaps: Vec::new() };
    reader.evaluator.files = statements.iter().map(|all| Frame::of_block(all, &None)).collect();
    let build = reader.build(default_scala);

    let words = |is_of_plugins: bool| {
        let mut words = Vec::new();
        let all = files.all.iter().zip(&tokens);
        let chosen = all.filter(|((role, _), _)| (*role == Role::Plugins) == is_of_plugins);
        chosen.for_each(|(_, tokens)| tokens::words(tokens, &mut words));
        words
    };
    let assumptions = reader.unknown_plugins(&words(true));

    // Whatever touches dependencies and was not evaluated may change them.
    for word in words(false).into_iter().filter(|word| DEPENDENCY_KEYS.contains(word)) {
        if !reader.evaluator.seen_keys.contains(&word.as_ptr().addr()) {
            reader.gap(word, GapReason::Setting(word.to_owned()));
        }
    }
    if reader.evaluator.budget.is_exhausted() {
        reader.gap("", GapReason::TooComplex);
    }
    let paths = files.all.iter().map(|(_, source)| source.path.clone()).collect();
    Ok(SbtBuild { build, gaps: reader.gaps, assumptions, files: paths })
}

struct BuildReader<'a> {
    files: &'a Files,
    evaluator: Evaluator<'a>,
    gaps: Vec<Gap>,
}

impl<'a> BuildReader<'a> {
    fn gap(&mut self, at: &str, reason: GapReason) {
        let (location, scope) = (self.files.locate(at), crate::model::Scope::Prod);
        self.gaps.push(Gap { location, scope, reason });
    }

    fn build(&mut self, default_scala: &str) -> Build {
        self.evaluator.play =
            self.plugins().iter().find_map(|(_, plugin)| Play::of_plugin(plugin)).map(Rc::new);
        let projects = self.projects();
        let settings = projects.iter().map(|(_, project)| self.settings(project)).collect_vec();
        let shared = settings.iter().flatten().filter(|setting| setting.is_for_whole_build);
        let shared = shared.unique_by(|setting| setting.key.as_ptr()).collect_vec();
        let mut build = Build::default();
        for ((folder, project), own) in projects.iter().zip(&settings) {
            let own = own.iter().filter(|setting| !setting.is_for_whole_build);
            let settings = shared.iter().copied().chain(own).collect_vec();
            let assigned = settings.iter().filter(|setting| setting.operator == ":=");
            self.evaluator.keys =
                assigned.map(|setting| (setting.key, setting.value.clone())).collect();
            let mut reader =
                ProjectReader::new(self.files, &mut self.evaluator, &mut self.gaps, default_scala);
            reader.read_scala();
            project.plugins.iter().for_each(|plugin| reader.enable(plugin));
            settings.iter().for_each(|setting| reader.apply(setting));
            for dependency in &project.depends_on {
                let at = dependency.expression.at;
                for value in reader.evaluator.force(dependency).into_items() {
                    let known = match &value {
                        Value::Project(other) => {
                            let folder = normalize(&self.files.root.join(&*other.folder));
                            projects.iter().position(|(known, _)| *known == folder).zip(Some(other))
                        }
                        _ => None,
                    };
                    match known {
                        Some((id, other)) => {
                            reader.depend_on(id.into(), other.configuration.as_deref(), at)
                        }
                        None => reader.gap(at, GapReason::Project),
                    }
                }
            }
            build.projects.push(model::Project {
                path: project.folder.to_string(),
                folder: folder.clone(),
                java_target: reader.java_release(&settings),
                configurations: reader.into_configurations(),
                ..Default::default()
            });
        }
        build
    }

    /// The top-level statements of the files in one role, each with its file's folder and scope.
    fn statements(&self, wanted: Role) -> Vec<(&'a Path, &'a Statement<'a>, Scope<'a>)> {
        let files = self.files.all.iter().zip(&self.evaluator.files);
        let statements =
            files.filter(|((role, _), _)| *role == wanted).flat_map(|((_, source), scope)| {
                let statements = scope.iter().flat_map(|frame| frame.statements);
                statements.map(|statement| (folder_of(&source.path), statement, scope.clone()))
            });
        statements.collect()
    }

    /// The plugins that plain statements add, each with its `addSbtPlugin` in the source.
    fn plugins(&mut self) -> Vec<(&'a str, Rc<Module<'a>>)> {
        let statements = self.statements(Role::Plugins).into_iter();
        let plugins = statements.filter_map(|(_, statement, scope)| {
            let Statement::Evaluate(expression) = statement else { return None };
            let Kind::Call(callee, _) = &expression.kind else { return None };
            match self.evaluator.value(arguments_of(expression, "addSbtPlugin")?.first()?, &scope) {
                Value::Module(plugin) => Some((callee.at, plugin)),
                _ => None,
            }
        });
        plugins.collect()
    }

    /// `words` are all those of `project/*.sbt`, so that no way to add a plugin goes unseen.
    fn unknown_plugins(&mut self, words: &[&str]) -> Vec<(Location, Assumption)> {
        let added = self.plugins();
        let uses = words.iter().filter(|word| plugins::WAYS_IN.contains(word));
        let unknown = uses.filter_map(|word| {
            let assumption = match added.iter().find(|(at, _)| at.as_ptr() == word.as_ptr()) {
                Some((_, plugin))
                    if plugins::is_harmless(plugin) || Play::of_plugin(plugin).is_some() =>
                {
                    return None;
                }
                Some((_, plugin)) => {
                    Assumption::HarmlessPlugin(format!("{}:{}", plugin.group, plugin.name))
                }
                None => Assumption::HarmlessComputedPlugin,
            };
            Some((self.files.locate(word), assumption))
        });
        unknown.collect()
    }

    /// Each project with its folder, the root first. A file's bare statements belong to the
    /// project in its folder.
    fn projects(&mut self) -> Vec<(PathBuf, Project<'a>)> {
        let root = Project { folder: ".".into(), ..Project::default() };
        let mut projects = vec![(self.files.root.clone(), root)];
        let statements = self.statements(Role::Settings);
        for (_, statement, scope) in &statements {
            if let Statement::Define(definition) = statement
                && definition.parameters.is_empty()
                && let Value::Project(project) =
                    self.evaluator.defined(definition, scope, Vec::new())
            {
                self.evaluator.budget.spend(projects.len());
                let folder = normalize(&self.files.root.join(&*project.folder));
                match projects.iter_mut().find(|(known, _)| *known == folder) {
                    Some((_, known)) => known.absorb(&project),
                    None => projects.push((folder, Project::clone(&project))),
                }
            }
        }
        for (folder, statement, scope) in statements {
            let owner = projects.iter_mut().find(|(known, _)| known == folder);
            let (Statement::Evaluate(expression), Some((_, project))) = (statement, owner) else {
                continue;
            };
            let defer = |expression| Deferred { expression, scope: scope.clone() };
            if let Some(plugins) = arguments_of(expression, "enablePlugins") {
                project
                    .plugins
                    .extend(library::plugin_names(&self.evaluator.values(plugins, &scope)));
            } else if let Some(others) = arguments_of(expression, "dependsOn") {
                project.depends_on.extend(others.iter().map(defer));
            } else {
                project.settings.push(defer(expression));
            }
        }
        projects
    }

    fn settings(&mut self, project: &Project<'a>) -> Vec<Rc<Setting<'a>>> {
        let values = project.settings.iter().map(|list| self.evaluator.force(list)).collect();
        self.evaluator.settings_among(values)
    }
}

/// The arguments, if the expression calls this function.
fn arguments_of<'a>(
    expression: &'a Expression<'a>,
    function: &str,
) -> Option<&'a [Expression<'a>]> {
    let Kind::Call(callee, arguments) = &expression.kind else { return None };
    matches!(callee.kind, Kind::Name(name) if name == function).then_some(arguments)
}
