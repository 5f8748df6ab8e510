//! What an expression gives, as far as that can be known without running the build.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use super::text::{CURRENT_FOLDER, Text};
use crate::ecosystems::jvm::gradle::model::{Condition, GradleProjectId, OriginKind, VersionText};
use crate::ecosystems::jvm::gradle::script::Function;
use crate::model::id_type;
use crate::system::paths::slashed;

id_type! { pub(super) BuildId }
id_type! { pub(super) CatalogId }
id_type! { pub(super) ConfigurationId }
id_type! { pub(super) FrameId }
id_type! { pub(super) ListId }
id_type! { pub(super) MapId }
id_type! { pub(super) NotationId }
id_type! { pub(super) RequestId }

/// The name of the [`Value::Foreign`] that is the environment or one of its variables.
pub(super) const ENVIRONMENT: &str = "getenv";

#[derive(Clone, Debug, Default)]
pub(super) enum Value {
    #[default]
    Unknown,
    /// Something of which only the name is known: a task, a plugin's extension or a class.
    Foreign(Rc<str>),
    Null,
    /// A property that is null unless the command line sets it.
    Unset,
    Truth(Truth),
    Number(Text),
    Text(Text),
    File(Rc<Path>),
    List(ListId),
    Map(MapId),
    Closure(Closure),
    /// A class or an object of the build's own, with its members in this frame.
    Instance(FrameId),
    Object(Object),
}

#[derive(Clone, Debug)]
pub(super) struct Closure {
    pub(super) function: Rc<Function>,
    pub(super) frame: FrameId,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Truth {
    Known(bool),
    /// It is so unless the command line sets a property.
    ByDefault(bool),
    /// It depends on the request that a resolution rule is given.
    OfRequest(Rc<Condition>),
    Unknown,
}

/// One of Gradle's own objects.
#[derive(Clone, Debug)]
pub(super) enum Object {
    Gradle(BuildId),
    Settings(BuildId),
    Project(GradleProjectId),
    /// `projects.a.b`.
    ProjectAccessor(GradleProjectId),
    /// A part of a project whose members are the project's own, such as `providers` or `java`.
    Facet(GradleProjectId, Facet),
    Container(GradleProjectId, Container),
    /// The configurations for which a closure is true, or all of them, now and later.
    Configurations(GradleProjectId, Option<Closure>),
    Configuration(ConfigurationId, ConfigurationPart),
    SourceSet(GradleProjectId, Rc<str>),
    Dependencies(GradleProjectId, Purpose),
    Notation(NotationId),
    /// `module(…)` in a `modules` block.
    ReplacedModule(GradleProjectId, NotationId),
    /// `substitute(…)`, before its `using`.
    Substitution(ConfigurationId, NotationId),
    /// Spring's `dependencyManagement`, for all configurations or for one.
    Management(GradleProjectId, Option<Rc<str>>),
    /// The catalog, and the start of an accessor such as `versions.spring`.
    Catalog(CatalogId, Rc<str>),
    /// `plugins { }` of a project, or of `pluginManagement`.
    PluginRequests,
    PluginRequest(RequestId),
    Repositories(RepositoryOwner),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Facet {
    Buildscript,
    Extensions,
    Java,
    Kotlin,
    Layout,
    Micronaut,
    Plugins,
    PluginDevelopment,
    PluginManagement,
    Providers,
    Testing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Configurations,
    SourceSets,
    Catalogs,
    /// `gradlePlugin { plugins { } }`.
    PluginDeclarations,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ConfigurationPart {
    Whole,
    Dependencies,
    Strategy,
    Substitutions,
    /// What `eachDependency` is given.
    Rule,
    Requested,
}

/// What the calls in a `dependencies` block do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Declare,
    /// `implementation` means this source set's.
    DeclareIn(Rc<str>),
    Constrain,
    ScriptClasspath,
    /// The block lies in a task or a plugin's extension, and may be that one's own.
    Nested,
    /// It belongs to something that is not known, which may be a project.
    Stray,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum RepositoryOwner {
    Project(GradleProjectId),
    Settings(BuildId),
}

impl Value {
    pub(super) fn text(text: &str) -> Self {
        Self::Text(Text::new(text, None))
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self, Self::Unknown | Self::Foreign(_))
    }

    pub(super) fn is_from_environment(&self) -> bool {
        matches!(self, Self::Foreign(name) if **name == *ENVIRONMENT)
    }

    /// The string or number that it is, if all of it is known.
    pub(super) fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) | Self::Number(text) => text.known(),
            _ => None,
        }
    }

    /// As a template would show it.
    pub(super) fn to_text(&self) -> Text {
        match self {
            Self::Text(text) | Self::Number(text) => text.clone(),
            Self::Truth(Truth::Known(truth)) => Text::new(&truth.to_string(), None),
            Self::File(path) => Text::new(&format!("{CURRENT_FOLDER}/{}", slashed(path)), None),
            _ => Text::hole(),
        }
    }

    pub(super) fn version(&self) -> Option<VersionText> {
        self.to_text().version().filter(|version| !version.text.is_empty())
    }

    /// The value as the variable or property `name` holds it.
    pub(super) fn stored_as(self, name: &str) -> Self {
        let kind = || OriginKind::Property(name.to_owned());
        match self {
            Self::Text(text) => Self::Text(text.labelled(&kind())),
            Self::Number(text) => Self::Number(text.labelled(&kind())),
            other => other,
        }
    }

    pub(super) fn project(&self) -> Option<GradleProjectId> {
        match self {
            Self::Object(Object::Project(id) | Object::ProjectAccessor(id)) => Some(*id),
            _ => None,
        }
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Truth(Truth::Known(truth))
    }
}

impl From<Object> for Value {
    fn from(object: Object) -> Self {
        Self::Object(object)
    }
}

impl Truth {
    pub(super) fn negated(self) -> Self {
        match self {
            Self::Known(truth) => Self::Known(!truth),
            Self::ByDefault(truth) => Self::ByDefault(!truth),
            Self::OfRequest(condition) => {
                Self::of_request(Condition::Not((*condition).clone().into()))
            }
            Self::Unknown => Self::Unknown,
        }
    }

    pub(super) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Known(false), _) | (_, Self::Known(false)) => Self::Known(false),
            (Self::ByDefault(false), _) | (_, Self::ByDefault(false)) => Self::ByDefault(false),
            (Self::Known(true), other) | (other, Self::Known(true)) => other,
            (Self::ByDefault(true), other) | (other, Self::ByDefault(true)) => other,
            (Self::OfRequest(left), Self::OfRequest(right)) => {
                Self::of_request(Condition::All(vec![(*left).clone(), (*right).clone()]))
            }
            _ => Self::Unknown,
        }
    }

    pub(super) fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::OfRequest(left), Self::OfRequest(right)) => {
                Self::of_request(Condition::Any(vec![(*left).clone(), (*right).clone()]))
            }
            (Self::Known(false), other) | (other, Self::Known(false)) => other,
            (left, right) => left.negated().and(right.negated()).negated(),
        }
    }

    fn of_request(condition: Condition) -> Self {
        const MAX_TESTS: usize = 512;
        if size(&condition) > MAX_TESTS { Self::Unknown } else { Self::OfRequest(condition.into()) }
    }
}

fn size(condition: &Condition) -> usize {
    1 + match condition {
        Condition::Test(..) => 0,
        Condition::Not(inner) => size(inner),
        Condition::All(parts) | Condition::Any(parts) => parts.iter().map(size).sum(),
    }
}

/// The expression that is being evaluated.
#[derive(Clone, Default)]
pub(super) struct Place {
    pub(super) frame: FrameId,
    pub(super) bytes: Range<usize>,
}

/// A call with its arguments evaluated.
#[derive(Debug, Default)]
pub(super) struct Invocation<'a> {
    pub(super) name: &'a str,
    pub(super) type_argument: Option<&'a str>,
    pub(super) positional: Vec<Value>,
    pub(super) named: Vec<(String, Value)>,
    /// The last argument, if it is a closure.
    pub(super) block: Option<Closure>,
    pub(super) is_statement: bool,
}

impl Invocation<'_> {
    pub(super) fn first(&self) -> Value {
        self.positional.first().cloned().unwrap_or_default()
    }

    pub(super) fn str_at(&self, index: usize) -> Option<&str> {
        self.positional.get(index)?.as_str()
    }

    pub(super) fn named(&self, name: &str) -> Option<&Value> {
        self.named.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// An argument that may be given by name or by position.
    pub(super) fn argument(&self, name: &str, index: usize) -> Option<&Value> {
        self.named(name).or(self.positional.get(index))
    }

    pub(super) fn has_arguments(&self) -> bool {
        !self.positional.is_empty() || !self.named.is_empty()
    }
}
