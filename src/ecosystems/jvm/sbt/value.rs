//! What a build's expressions come to, and the names that they can see.

use std::rc::Rc;

use super::syntax::{Expression, Statement};

/// Values can double at each step, so a longer list or text counts as unknown.
pub(super) const MAX_LENGTH: usize = 4096;

#[derive(Clone)]
pub(super) enum Value<'a> {
    Text(Text<'a>),
    Module(Rc<Module<'a>>),
    /// Never nested.
    List(Vec<Value<'a>>),
    Setting(Rc<Setting<'a>>),
    Project(Rc<Project<'a>>),
    /// An object's members.
    Object(Scope<'a>),
    /// A name that the build does not define, such as `Test` or `CrossVersion.full`: its last part.
    Builtin(&'a str),
    /// With the source text at which knowledge ends.
    Unknown(&'a str),
}

#[derive(Clone)]
pub(super) struct Text<'a> {
    pub(super) text: Rc<str>,
    /// The one literal that is all of it.
    pub(super) literal: Option<&'a str>,
    /// The `val` that is defined as that literal.
    pub(super) name: Option<&'a str>,
}

/// `"group" % "name"`, with what follows it.
#[derive(Clone)]
pub(super) struct Module<'a> {
    pub(super) at: &'a str,
    pub(super) group: Rc<str>,
    pub(super) name: Rc<str>,
    pub(super) cross: Cross,
    /// `None` until it is given. It is not a `Text` if it is computed.
    pub(super) version: Option<Value<'a>>,
    pub(super) configuration: Option<Rc<str>>,
    pub(super) exclusions: Vec<Rc<Module<'a>>>,
}

/// Which Scala version is appended to a module's name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cross {
    Disabled,
    Binary,
    Full,
    For3Use213,
    For213Use3,
}

/// `key := value` and the like. The value is worked out for each project that has the setting.
pub(super) struct Setting<'a> {
    pub(super) key: &'a str,
    pub(super) operator: &'a str,
    pub(super) is_for_whole_build: bool,
    pub(super) value: Deferred<'a>,
}

#[derive(Clone, Default)]
pub(super) struct Project<'a> {
    pub(super) folder: Rc<str>,
    pub(super) settings: Vec<Deferred<'a>>,
    pub(super) depends_on: Vec<Deferred<'a>>,
    pub(super) plugins: Vec<&'a str>,
    /// On a project that another depends on: `test->test`, or the like.
    pub(super) configuration: Option<Rc<str>>,
}

#[derive(Clone)]
pub(super) struct Deferred<'a> {
    pub(super) expression: &'a Expression<'a>,
    pub(super) scope: Scope<'a>,
}

/// The innermost frame of names. Outside all frames are the top levels of the build's files.
pub(super) type Scope<'a> = Option<Rc<Frame<'a>>>;

pub(super) struct Frame<'a> {
    pub(super) statements: &'a [Statement<'a>],
    pub(super) arguments: Vec<(&'a str, Value<'a>)>,
    pub(super) outer: Scope<'a>,
}

impl<'a> Frame<'a> {
    pub(super) fn of_block(statements: &'a [Statement<'a>], outer: &Scope<'a>) -> Scope<'a> {
        Some(Rc::new(Self { statements, arguments: Vec::new(), outer: outer.clone() }))
    }

    pub(super) fn of_call(arguments: Vec<(&'a str, Value<'a>)>, outer: &Scope<'a>) -> Scope<'a> {
        Some(Rc::new(Self { statements: &[], arguments, outer: outer.clone() }))
    }
}

impl<'a> Value<'a> {
    pub(super) fn computed(text: &str) -> Self {
        Self::Text(Text { text: text.into(), literal: None, name: None })
    }

    pub(super) fn list(at: &'a str, values: impl IntoIterator<Item = Self>) -> Self {
        let items: Vec<_> =
            values.into_iter().flat_map(Self::into_items).take(MAX_LENGTH + 1).collect();
        if items.len() > MAX_LENGTH { Self::Unknown(at) } else { Self::List(items) }
    }

    pub(super) fn into_items(self) -> Vec<Self> {
        match self {
            Self::List(items) => items,
            single => vec![single],
        }
    }

    pub(super) fn text(&self) -> Option<&Rc<str>> {
        match self {
            Self::Text(Text { text, .. }) => Some(text),
            _ => None,
        }
    }

    /// The texts of these values as one.
    pub(super) fn joined(at: &'a str, parts: &[Self]) -> Self {
        let parts: Vec<_> =
            parts.iter().filter(|part| part.text().is_none_or(|text| !text.is_empty())).collect();
        let texts = parts.iter().map(|part| part.text().map(|text| &**text));
        match (&parts[..], texts.collect::<Option<String>>()) {
            ([whole], Some(_)) => Self::clone(whole),
            (_, Some(text)) if text.len() <= MAX_LENGTH => Self::computed(&text),
            _ => Self::Unknown(at),
        }
    }
}

impl Project<'_> {
    /// Takes in another definition of the project in the same folder.
    pub(super) fn absorb(&mut self, other: &Self) {
        self.settings.extend_from_slice(&other.settings);
        self.depends_on.extend_from_slice(&other.depends_on);
        self.plugins.extend_from_slice(&other.plugins);
    }
}

impl<'a> Module<'a> {
    pub(super) fn new(at: &'a str, group: &str, name: &str, cross: Cross) -> Self {
        let (group, name) = (group.into(), name.into());
        Self { at, group, name, cross, version: None, configuration: None, exclusions: Vec::new() }
    }
}
