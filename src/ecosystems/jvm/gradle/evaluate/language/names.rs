//! What a bare name means: a variable, a member of a receiver, or something from build logic.

use std::collections::HashMap;
use std::iter::successors;

use super::signs::speaks_of_dependencies;
use crate::ecosystems::jvm::gradle::evaluate::guard::Guard;
use crate::ecosystems::jvm::gradle::evaluate::state::{Binding, Evaluator};
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Closure, FrameId, Invocation, Object, Purpose, Value,
};
use crate::ecosystems::jvm::gradle::script::{Expression, Kind};

impl Evaluator<'_> {
    /// The frames whose variables are visible, the innermost first.
    fn visible_frames(&self) -> impl Iterator<Item = FrameId> {
        successors(Some(self.place.frame), |&frame| self.frames[frame].parent)
    }

    pub(super) fn binding(&self, name: &str) -> Option<(FrameId, Binding)> {
        self.visible_frames()
            .find_map(|frame| Some((frame, self.frames[frame].bindings.get(name)?.clone())))
    }

    /// The receivers, the innermost first. Each comes with whether a task or a plugin's extension
    /// lies inside it, which could have any member.
    pub(in super::super) fn receivers(&self) -> Vec<(Value, bool)> {
        let mut is_shadowed = false;
        let with_shadow = |receiver: &Value| {
            is_shadowed |= receiver.is_unknown();
            (receiver.clone(), is_shadowed)
        };
        self.frame().receivers.iter().rev().map(with_shadow).collect()
    }

    pub(in super::super) fn look_up(&mut self, name: &str) -> Value {
        if let Some(value) = self
            .binding(name)
            .and_then(|(frame, binding)| self.read(Some(frame), name, binding, None))
        {
            return value;
        }
        let receivers = self.receivers();
        if matches!(name, "this" | "owner" | "delegate") {
            let is_innermost = name == "delegate" || self.is_kotlin();
            let receiver = if is_innermost { receivers.first() } else { receivers.last() };
            return receiver.map(|(receiver, _)| receiver.clone()).unwrap_or_default();
        }
        for (receiver, is_shadowed) in &receivers {
            let value = match (self.own_member(receiver, name), name) {
                (Some(_), "name" | "path") if *is_shadowed => Some(Value::Unknown),
                (Some(_), "repositories" | "plugins") if *is_shadowed => {
                    Some(Value::Foreign(name.into()))
                }
                (Some(Value::Object(Object::Dependencies(project, Purpose::Declare))), _)
                    if *is_shadowed =>
                {
                    Some(Object::Dependencies(project, Purpose::Nested).into())
                }
                (value, _) => value,
            };
            if let Some(value) = value {
                return value;
            }
        }
        let shared = self
            .shared_binding(name)
            .and_then(|(frame, name, binding)| self.read(frame, &name, binding, None));
        shared
            .or_else(|| self.element_by_bare_name(name))
            .unwrap_or_else(|| Value::Foreign(name.into()))
    }

    /// What an import or build logic offers under a name, with the frame of the class that has it.
    pub(super) fn shared_binding(&self, name: &str) -> Option<(Option<FrameId>, String, Binding)> {
        let imports = self.visible_frames().flat_map(|frame| &self.frames[frame].imports);
        let mut imported = imports.filter(|(alias, _)| alias == name || alias == "*").filter_map(
            |(alias, path)| {
                let (last, owners) = path.split_last()?;
                let name = if alias == "*" { name } else { last };
                let class = owners.iter().fold(None, |outer: Option<FrameId>, owner| {
                    match outer
                        .map_or(&self.logic.bindings, |outer| &self.frames[outer].bindings)
                        .get(owner)?
                    {
                        Binding::Value(Value::Instance(class)) => Some(*class),
                        _ => None,
                    }
                });
                let bindings =
                    class.map_or(&self.logic.bindings, |class| &self.frames[class].bindings);
                Some((class, name.to_owned(), bindings.get(name)?.clone()))
            },
        );
        imported
            .next()
            .or_else(|| Some((None, name.to_owned(), self.logic.bindings.get(name)?.clone())))
    }

    /// The value of a binding in `frame`, or in build logic. A function that is no getter has none.
    pub(super) fn read(
        &mut self,
        frame: Option<FrameId>,
        name: &str,
        binding: Binding,
        target: Option<&Value>,
    ) -> Option<Value> {
        match binding {
            Binding::Value(value) => Some(value),
            Binding::Entry(map) => Some(self.member(&Value::Map(map), name)),
            Binding::Overloads(functions) => {
                let getter = functions.iter().find(|closure| closure.function.is_getter)?;
                Some(self.call_function(getter, &Invocation::default(), target))
            }
            Binding::Lazy(variable, home) => {
                // A constant that refers to itself is unknown.
                self.bindings_mut(frame).insert(name.to_owned(), Binding::Value(Value::Unknown));
                let evaluate =
                    |this: &mut Self| this.in_frame(home, |this| this.first_binding(&variable));
                let binding = self.under(Guard::default(), evaluate).ok()?;
                self.bindings_mut(frame).insert(name.to_owned(), binding.clone());
                self.read(frame, name, binding, target)
            }
        }
    }

    fn bindings_mut(&mut self, frame: Option<FrameId>) -> &mut HashMap<String, Binding> {
        match frame {
            Some(frame) => &mut self.frames[frame].bindings,
            None => &mut self.logic.bindings,
        }
    }

    /// Adds a declaration to a frame without running anything.
    pub(in super::super) fn define(&mut self, frame: FrameId, declaration: &Expression) {
        let (name, binding) = match &declaration.kind {
            Kind::Import(path, alias) => {
                let name = alias.as_ref().or(path.last()).cloned().unwrap_or_default();
                return self.frames[frame].imports.push((name, path.clone()));
            }
            Kind::Variable(variable) if variable.value.is_none() => {
                (&variable.name, Binding::Value(Value::Unknown))
            }
            Kind::Variable(variable) => (&variable.name, Binding::Lazy(variable.clone(), frame)),
            Kind::Function(function) => {
                let code = self.frames[frame].source.text.get(function.bytes.clone());
                if code.is_some_and(speaks_of_dependencies)
                    && !matches!(&*function.name, "apply" | "execute")
                {
                    self.logic.dependency_methods.insert(function.name.clone());
                }
                (
                    &function.name,
                    Binding::Overloads(vec![Closure { function: function.clone(), frame }]),
                )
            }
            Kind::Class(class) if self.spend(class.members.len()) => {
                let members = self.child_frame(frame);
                self.frames[members].class = Some(class.clone());
                class.members.iter().for_each(|member| self.define(members, member));
                (&class.name, Binding::Value(Value::Instance(members)))
            }
            _ => return,
        };
        add_binding(&mut self.frames[frame].bindings, name, binding);
    }

    /// Offers what a file of build logic declares to every script.
    pub(in super::super) fn share(&mut self, file: FrameId) {
        for (name, binding) in self.frames[file].bindings.clone() {
            add_binding(&mut self.logic.bindings, &name, binding);
        }
    }

    pub(super) fn assign_name(&mut self, name: &str, value: Value) {
        match self.binding(name) {
            Some((_, Binding::Entry(map))) => return self.put(map, name, value),
            Some((frame, Binding::Value(_) | Binding::Lazy(..))) => {
                return self.assign_in(frame, name, value);
            }
            _ => {}
        }
        for (receiver, _) in self.receivers() {
            if self.set_member(&receiver, name, value.clone()) || receiver.is_unknown() {
                return;
            }
        }
    }

    pub(super) fn assign_in(&mut self, frame: FrameId, name: &str, value: Value) {
        let old = self.frames[frame].bindings.get(name).cloned();
        let old = old.and_then(|binding| self.read(Some(frame), name, binding, None));
        if let Some(value) =
            self.after_assignment(self.frames[frame].region, old, value.stored_as(name))
        {
            self.frames[frame].bindings.insert(name.to_owned(), Binding::Value(value));
        }
    }
}

/// Functions of one name are overloads. Of two constants or classes, it is not known which is meant.
fn add_binding(bindings: &mut HashMap<String, Binding>, name: &str, binding: Binding) {
    match (bindings.get_mut(name), binding) {
        (Some(Binding::Overloads(known)), Binding::Overloads(more)) => known.extend(more),
        (Some(known), _) => *known = Binding::Value(Value::Unknown),
        (None, binding) => _ = bindings.insert(name.to_owned(), binding),
    }
}
