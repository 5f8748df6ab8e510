//! Works out what a build's expressions come to, without running any of it.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use itertools::Itertools;

use super::library;
use super::names::{Budget, Lookup, Meaning};
use super::play::Play;
use super::syntax::{Definition, Expression, Kind, Statement};
use super::value::{Deferred, Frame, MAX_LENGTH, Project, Scope, Setting, Text, Value};

/// A value that lies deeper is unknown.
const MAX_DEPTH: usize = 250;
const SETTING_OPERATORS: [&str; 6] = [":=", "+=", "++=", "-=", "--=", "~="];

#[derive(Default)]
pub(super) struct Evaluator<'a> {
    /// The top level of each file.
    pub(super) files: Vec<Scope<'a>>,
    /// What `key.value` gives in the project at hand.
    pub(super) keys: HashMap<&'a str, Deferred<'a>>,
    /// The address in the source of each key whose setting is accounted for.
    pub(super) seen_keys: HashSet<usize>,
    pub(super) play: Option<Rc<Play<'a>>>,
    /// The `val` that is being evaluated, which gives `project` its folder.
    owner: &'a str,
    depth: usize,
    pub(super) budget: Budget,
}

impl<'a> Evaluator<'a> {
    pub(super) fn force(&mut self, Deferred { expression, scope }: &Deferred<'a>) -> Value<'a> {
        self.value(expression, scope)
    }

    pub(super) fn value(&mut self, expression: &'a Expression<'a>, scope: &Scope<'a>) -> Value<'a> {
        if self.depth == MAX_DEPTH || self.budget.spend(1).is_none() {
            return Value::Unknown(expression.at);
        }
        self.depth += 1;
        let value = self.of_kind(expression, scope);
        self.depth -= 1;
        if let Some(Value::List(items)) = &value {
            self.budget.spend(items.len());
        }
        value.unwrap_or(Value::Unknown(expression.at))
    }

    pub(super) fn values(
        &mut self,
        all: &'a [Expression<'a>],
        scope: &Scope<'a>,
    ) -> Vec<Value<'a>> {
        all.iter().map(|expression| self.value(expression, scope)).collect()
    }

    /// The settings among the values, which are now accounted for. What is no setting comes from a
    /// plugin, and is passed over.
    pub(super) fn settings_among(&mut self, values: Vec<Value<'a>>) -> Vec<Rc<Setting<'a>>> {
        let settings =
            values.into_iter().flat_map(Value::into_items).filter_map(|value| match value {
                Value::Setting(setting) => Some(setting),
                _ => None,
            });
        settings.inspect(|setting| _ = self.seen_keys.insert(setting.key.as_ptr().addr())).collect()
    }

    fn of_kind(&mut self, expression: &'a Expression<'a>, scope: &Scope<'a>) -> Option<Value<'a>> {
        let at = expression.at;
        Some(match &expression.kind {
            Kind::Text(text) => {
                Value::Text(Text { text: (*text).into(), literal: Some(text), name: None })
            }
            Kind::Template(parts) => Value::joined(at, &self.values(parts, scope)),
            Kind::Name(name) => self.call(at, name, &[], scope)?,
            Kind::Call(function, arguments) => match &function.kind {
                Kind::Name(name) => self.call(at, name, arguments, scope)?,
                // As in `Project(…)(JVMPlatform)`.
                _ => Some(self.value(function, scope))
                    .filter(|value| matches!(value, Value::Project(_)))?,
            },
            Kind::Member(key, operator, value) if SETTING_OPERATORS.contains(operator) => {
                setting(key, operator, value.iter().exactly_one().ok()?, scope)?
            }
            Kind::Member(receiver, name, arguments) => {
                self.member(receiver, name, arguments, scope)?
            }
            Kind::Block(statements) => match statements.last() {
                Some(Statement::Evaluate(last)) => {
                    self.value(last, &Frame::of_block(statements, scope))
                }
                _ => return None,
            },
            // Which arm is taken is not known, so all count. Several texts are no one version.
            Kind::Branches(arms) => Value::list(at, self.values(arms, scope)),
            Kind::Tuple(_) | Kind::Lambda(..) | Kind::Unknown => return None,
        })
    }

    /// A name, with the arguments that it is called with.
    fn call(
        &mut self,
        at: &'a str,
        name: &'a str,
        arguments: &'a [Expression<'a>],
        scope: &Scope<'a>,
    ) -> Option<Value<'a>> {
        if let Some(meaning) = self.lookup().find(name, scope) {
            return self.apply(meaning, arguments, scope);
        }
        match (name, arguments) {
            ("project" | "crossProject", _) => Some(Value::Project(
                Project { folder: self.owner.into(), ..Project::default() }.into(),
            )),
            ("Nil" | "None", []) => Some(Value::List(Vec::new())),
            ("inThisBuild", _) => Some(Value::list(
                at,
                self.values(arguments, scope)
                    .into_iter()
                    .flat_map(Value::into_items)
                    .map(for_whole_build),
            )),
            (_, [])
                if let Some(module) = self.play.as_ref().and_then(|play| play.shorthand(name)) =>
            {
                Some(Value::Module(module.into()))
            }
            (_, []) => library::call(at, name, Vec::new()).or(Some(Value::Builtin(name))),
            _ => {
                let arguments =
                    arguments.iter().map(|argument| self.value(unnamed(argument), scope));
                library::call(at, name, arguments.collect())
            }
        }
    }

    fn apply(
        &mut self,
        meaning: Meaning<'a>,
        arguments: &'a [Expression<'a>],
        scope: &Scope<'a>,
    ) -> Option<Value<'a>> {
        match meaning {
            Meaning::Value(value) => arguments.is_empty().then_some(value),
            Meaning::Defined(definition, home)
                if definition.parameters.len() == arguments.len() =>
            {
                let arguments = self.values(arguments, scope);
                Some(self.defined(definition, &home, arguments))
            }
            Meaning::Defined(..) => None,
        }
    }

    pub(super) fn defined(
        &mut self,
        Definition { name, parameters, body, is_object }: &'a Definition<'a>,
        home: &Scope<'a>,
        arguments: Vec<Value<'a>>,
    ) -> Value<'a> {
        if let (true, Kind::Block(members)) = (is_object, &body.kind) {
            return Value::Object(Frame::of_block(members, home));
        }
        let scope = Frame::of_call(parameters.iter().copied().zip(arguments).collect(), home);
        let outer_owner = std::mem::replace(&mut self.owner, name);
        let mut value = self.value(body, &scope);
        self.owner = outer_owner;
        if let (Value::Text(text), Kind::Text(_)) = (&mut value, &body.kind) {
            text.name = Some(name);
        }
        value
    }

    fn member(
        &mut self,
        receiver: &'a Expression<'a>,
        name: &'a str,
        arguments: &'a [Expression<'a>],
        scope: &Scope<'a>,
    ) -> Option<Value<'a>> {
        if name == "value"
            && let Some(value) = scoped_key(receiver).and_then(|(key, _)| self.keys.get(key))
        {
            return Some(self.force(&value.clone()));
        }
        let defer =
            || arguments.iter().map(|expression| Deferred { expression, scope: scope.clone() });
        let at = receiver.at;
        match (self.value(receiver, scope), name, arguments) {
            (Value::Builtin(_), "value", []) => None,
            // Of a `Def.setting`.
            (value, "value", []) => Some(value),
            (Value::Object(members), ..) => {
                let member = self.lookup().member(&members, name)?;
                self.apply(member, arguments, scope)
            }

            (Value::List(items), "map" | "flatMap", [function]) => {
                let mapped = items.into_iter().map(|item| self.invoke(function, item, scope));
                Some(Value::list(at, mapped))
            }
            (Value::Project(project), ..) if !matches!(name, "in" | "%" | "enablePlugins") => {
                let mut project = Rc::unwrap_or_clone(project);
                match name {
                    "settings" | "jvmSettings" => project.settings.extend(defer()),
                    "dependsOn" => project.depends_on.extend(defer()),
                    // These settings are read, and are for another platform.
                    "jsSettings" | "nativeSettings" => {
                        let values = self.values(arguments, scope);
                        self.settings_among(values);
                    }
                    _ => {}
                }
                let size = project.settings.len() + project.depends_on.len();
                (size <= MAX_LENGTH).then(|| Value::Project(project.into()))
            }
            (receiver, ..) => library::method(at, receiver, name, self.values(arguments, scope)),
        }
    }

    /// Calls `item => …`, a function by its name, or an expression with `_` in it.
    fn invoke(
        &mut self,
        function: &'a Expression<'a>,
        item: Value<'a>,
        scope: &Scope<'a>,
    ) -> Value<'a> {
        let (parameter, body) = match &function.kind {
            Kind::Block(only) if let [Statement::Evaluate(inner)] = &only[..] => {
                return self.invoke(inner, item, scope);
            }
            Kind::Name(name)
                if let Some(Meaning::Defined(definition, home)) =
                    self.lookup().find(name, scope) =>
            {
                return self.defined(definition, &home, vec![item]);
            }
            Kind::Lambda(parameter, body) => (*parameter, &**body),
            _ => ("_", function),
        };
        self.value(body, &Frame::of_call(vec![(parameter, item)], scope))
    }

    fn lookup(&mut self) -> Lookup<'_, 'a> {
        Lookup { files: &self.files, budget: &mut self.budget }
    }
}

fn setting<'a>(
    key: &'a Expression<'a>,
    operator: &'a str,
    value: &'a Expression<'a>,
    scope: &Scope<'a>,
) -> Option<Value<'a>> {
    let (key, axis) = scoped_key(key)?;
    let is_for_whole_build = matches!(axis, Some("ThisBuild" | "Global"));
    let value = Deferred { expression: value, scope: scope.clone() };
    Some(Value::Setting(Setting { key, operator, is_for_whole_build, value }.into()))
}

/// The key of `key`, `Keys.key`, `Axis / key` or `key in Axis`, and the axis.
fn scoped_key<'a>(expression: &Expression<'a>) -> Option<(&'a str, Option<&'a str>)> {
    let name = |expression| scoped_key(expression).map(|(name, axis)| axis.unwrap_or(name));
    match &expression.kind {
        Kind::Name(key) => Some((key, None)),
        Kind::Member(axis, "/", key) => Some((name(key.first()?)?, name(axis))),
        Kind::Member(key, "in", axes) => Some((scoped_key(key)?.0, axes.first().and_then(name))),
        Kind::Member(_, key, arguments) if arguments.is_empty() => Some((key, None)),
        _ => None,
    }
}

/// The value of `name = value`. The functions that are known are called with their names in order.
fn unnamed<'e, 'a>(argument: &'e Expression<'a>) -> &'e Expression<'a> {
    match &argument.kind {
        Kind::Member(_, "=", value) => value.first().unwrap_or(argument),
        _ => argument,
    }
}

fn for_whole_build(value: Value) -> Value {
    let Value::Setting(setting) = &value else { return value };
    Value::Setting(
        Setting { is_for_whole_build: true, value: setting.value.clone(), ..**setting }.into(),
    )
}
