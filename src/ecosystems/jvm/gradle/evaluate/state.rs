//! All that the evaluator holds. Its methods are in `language` and `dsl`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::rc::Rc;

use typed_index_collections::TiVec;

use super::draft::{
    BuildDraft, Catalog, ConfigurationDraft, Notation, PluginRequest, ProjectDraft,
};
use super::guard::{Certainty, Guard, Region};
use super::text::Text;
use super::value::{
    BuildId, CatalogId, Closure, ConfigurationId, FrameId, ListId, MapId, NotationId, Place,
    RequestId, Value,
};
use crate::ecosystems::jvm::gradle::model::{
    Gap, GapReason, GradleProjectId, Location, VersionText,
};
use crate::ecosystems::jvm::gradle::script::{Class, Dialect, Expression, Function, Variable};
use crate::ecosystems::jvm::resolve::Repository;
use crate::inventory::FileTree;
use crate::model::Scope;
use crate::syntax::SourceFile;

/// How many expressions, list items and the like one build may take, and each project adds.
const STEPS_PER_BUILD: usize = 500_000;
const STEPS_PER_PROJECT: usize = 5_000;
pub(super) const MAX_PROJECTS: usize = 5_000;

pub(super) struct Evaluator<'a> {
    pub(super) tree: &'a FileTree,
    /// Where published version catalogs come from.
    pub(super) repository: Option<&'a Repository<'a>>,
    pub(super) scripts: HashMap<PathBuf, Rc<Script>>,

    pub(super) frames: TiVec<FrameId, Frame>,
    pub(super) lists: TiVec<ListId, List>,
    pub(super) maps: TiVec<MapId, Map>,
    pub(super) logic: BuildLogic,

    pub(super) builds: TiVec<BuildId, BuildDraft>,
    pub(super) projects: TiVec<GradleProjectId, ProjectDraft>,
    pub(super) configurations: TiVec<ConfigurationId, ConfigurationDraft>,
    pub(super) notations: TiVec<NotationId, Notation>,
    pub(super) catalogs: TiVec<CatalogId, Catalog>,
    pub(super) requests: TiVec<RequestId, PluginRequest>,

    pub(super) place: Place,
    pub(super) guard: Guard,
    /// The project whose build script is running.
    pub(super) running: GradleProjectId,
    /// The Kotlin variable whose `by` is being evaluated.
    pub(super) delegating: Option<String>,
    /// The rule that is running belongs to `dependencySubstitution`, whose requests differ.
    pub(super) is_substituting: bool,
    /// The `group:version` of the Spring `dependencySet` that is running.
    pub(super) dependency_set: Text,
    /// For each version that is the default of an environment variable, where that is read.
    pub(super) environment_defaults: BTreeMap<Location, Location>,
    pub(super) call_stack: Vec<Rc<Function>>,
    pub(super) regions: usize,
    pub(super) depth: usize,
    steps: usize,
}

pub(super) struct Script {
    pub(super) source: Rc<SourceFile>,
    pub(super) statements: Vec<Expression>,
}

/// The variables of one script, class, call or block.
pub(super) struct Frame {
    pub(super) source: Rc<SourceFile>,
    pub(super) parent: Option<FrameId>,
    /// The class whose members it holds.
    pub(super) class: Option<Rc<Class>>,
    pub(super) bindings: HashMap<String, Binding>,
    /// What a bare name may be a member of, the innermost last: Groovy's delegates and Kotlin's
    /// implicit receivers.
    pub(super) receivers: Rc<[Value]>,
    /// Each imported path, under the name that it goes by.
    pub(super) imports: Vec<(String, Vec<String>)>,
    pub(super) region: Region,
}

#[derive(Clone)]
pub(super) enum Binding {
    Value(Value),
    /// A constant, which is evaluated in this frame when it is first read.
    Lazy(Rc<Variable>, FrameId),
    /// `by extra`.
    Entry(MapId),
    Overloads(Vec<Closure>),
}

#[derive(Clone, Default)]
pub(super) struct List {
    pub(super) items: Vec<Value>,
    /// Some of the items may not be in it.
    pub(super) is_uncertain: bool,
}

#[derive(Clone, Default)]
pub(super) struct Map {
    pub(super) entries: BTreeMap<String, Value>,
    /// It may have other entries.
    pub(super) is_open: bool,
    /// It holds Gradle's properties, to which the command line can add.
    pub(super) is_properties: bool,
    pub(super) region: Region,
}

/// What `buildSrc` and included builds of plugins offer to scripts.
#[derive(Default)]
pub(super) struct BuildLogic {
    /// Top-level classes, functions and constants.
    pub(super) bindings: HashMap<String, Binding>,
    /// Precompiled script plugins, by id.
    pub(super) script_plugins: HashMap<String, PathBuf>,
    /// The simple name of each plugin's class, by id.
    pub(super) class_plugins: HashMap<String, String>,
    /// It defines a plugin whose id or class is computed, so any unknown plugin may be that one.
    pub(super) has_unnamed_plugin: bool,
    /// The versions of the plugins that it depends on.
    pub(super) plugin_versions: HashMap<String, VersionText>,
    /// The names of methods whose code speaks of dependencies.
    pub(super) dependency_methods: HashSet<String>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(tree: &'a FileTree, repository: Option<&'a Repository<'a>>) -> Self {
        Self {
            tree,
            repository,
            scripts: HashMap::new(),
            frames: TiVec::new(),
            lists: TiVec::new(),
            maps: TiVec::new(),
            logic: BuildLogic::default(),
            builds: TiVec::new(),
            projects: TiVec::new(),
            configurations: TiVec::new(),
            notations: TiVec::new(),
            catalogs: TiVec::new(),
            requests: TiVec::new(),
            place: Place::default(),
            guard: Guard::default(),
            running: GradleProjectId::default(),
            delegating: None,
            is_substituting: false,
            dependency_set: Text::default(),
            environment_defaults: BTreeMap::new(),
            call_stack: Vec::new(),
            regions: 0,
            depth: 0,
            steps: 0,
        }
    }

    pub(super) fn frame(&self) -> &Frame {
        &self.frames[self.place.frame]
    }

    pub(super) fn is_kotlin(&self) -> bool {
        Dialect::of(&self.frame().source.path) == Dialect::Kotlin
    }

    /// Notes which statement of the running script leads to the code of `frame`.
    pub(super) fn note_way_into(&mut self, frame: FrameId) {
        let (from, to) = (&self.frame().source, &self.frames[frame].source);
        if Rc::ptr_eq(from, to) {
            return;
        }
        let (here, to) = (self.location(), to.path.as_path().into());
        let project = &mut self.projects[self.running].model;
        let span = project.span_in_script(&here);
        project.ways_in.entry(to).or_insert(span);
    }

    pub(super) fn location(&self) -> Location {
        let source = &self.frame().source;
        Location { file: source.path.as_path().into(), span: source.span(self.place.bytes.clone()) }
    }

    /// The project that a bare `dependencies` would mean here.
    pub(super) fn nearest_project(&self) -> GradleProjectId {
        self.frame().receivers.iter().rev().find_map(Value::project).unwrap_or(self.running)
    }

    /// Records a gap here, in the nearest project.
    pub(super) fn gap(&mut self, reason: GapReason) {
        self.gap_in(self.nearest_project(), reason);
    }

    /// Code that runs only if the command line asks for it makes no gap.
    pub(super) fn gap_in(&mut self, project: GradleProjectId, reason: GapReason) {
        if self.guard.certainty != Certainty::OnRequest {
            self.gap_at(project, self.location(), reason);
        }
    }

    pub(super) fn gap_at(
        &mut self,
        project: GradleProjectId,
        location: Location,
        reason: GapReason,
    ) {
        self.projects[project].model.gaps.push(Gap { location, scope: Scope::Prod, reason });
    }

    /// Counts work, and tells whether the limit allows it.
    pub(super) fn spend(&mut self, steps: usize) -> bool {
        let limit = STEPS_PER_BUILD + STEPS_PER_PROJECT * self.projects.len();
        if self.steps == usize::MAX {
            return false;
        }
        self.steps += steps;
        if self.steps > limit {
            self.steps = usize::MAX;
            let location = self.location();
            for project in self.projects.keys() {
                self.gap_at(project, location.clone(), GapReason::PastLimit(limit, "steps"));
            }
        }
        self.steps <= limit
    }

    pub(super) fn new_list(&mut self, items: Vec<Value>) -> Value {
        self.store_list(List { items, is_uncertain: false })
    }

    pub(super) fn store_list(&mut self, list: List) -> Value {
        if !self.spend(list.items.len()) {
            return Value::Unknown;
        }
        Value::List(self.lists.push_and_get_key(list))
    }

    pub(super) fn new_map(&mut self, entries: impl IntoIterator<Item = (String, Value)>) -> MapId {
        let entries = entries.into_iter().map(|(key, value)| (key.clone(), value.stored_as(&key)));
        let map = Map { entries: entries.collect(), region: self.guard.region, ..Map::default() };
        self.maps.push_and_get_key(map)
    }
}
