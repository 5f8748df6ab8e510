//! Finds what a call means: a function of the build's own, one of Gradle's, or the language's.

use super::flow::{Exit, Outcome};
use crate::ecosystems::jvm::gradle::evaluate::state::{Binding, Evaluator};
use crate::ecosystems::jvm::gradle::evaluate::value::{Closure, Invocation, Object, Truth, Value};
use crate::ecosystems::jvm::gradle::script::{Argument, Call, Expression, Kind};

impl Evaluator<'_> {
    pub(super) fn call(&mut self, call: &Call) -> Outcome {
        let (target, name) = match &call.callee.kind {
            Kind::Name(name) => (None, Value::text(name)),
            Kind::Member(target, name) => (Some(&**target), Value::text(name)),
            Kind::Index(target, name) => (Some(&**target), self.operand(name)?),
            _ => (None, self.evaluate(&call.callee)?),
        };
        let receiver = target.map(|target| self.evaluate(target)).transpose()?;
        let mut invocation = self.arguments(&call.arguments)?;
        invocation.type_argument = call.type_argument.as_deref();
        invocation.is_statement = call.is_statement;
        let Some(known_name) = name.as_str() else {
            return Ok(self
                .call_value(&name, &invocation)
                .unwrap_or_else(|| self.call_unknown(receiver.as_ref(), &invocation)));
        };
        invocation.name = known_name;
        // `property.set(value)` is how Kotlin assigns to one of Gradle's lazy properties.
        if let (
            Some(target @ Expression { kind: Kind::Name(_) | Kind::Member(..), .. }),
            "set",
            [value],
        ) = (target, known_name, &invocation.positional[..])
        {
            return self.assign(target, value.clone());
        }
        Ok(match &receiver {
            Some(receiver) => self.call_on(receiver, &invocation),
            None => self.call_by_name(&invocation),
        })
    }

    fn arguments<'c>(&mut self, arguments: &[Argument]) -> Result<Invocation<'c>, Exit> {
        let delegating = self.delegating.take();
        let mut call = Invocation::default();
        for Argument { name, value } in arguments {
            let value = self.operand(value)?;
            match name {
                Some(name) => {
                    call.named.push((self.operand(name)?.to_text().as_str().to_owned(), value))
                }
                None => call.positional.push(value),
            }
        }
        if let Some(Value::Closure(block)) = call.positional.last() {
            call.block = Some(block.clone());
            call.positional.pop();
        }
        self.delegating = delegating;
        Ok(call)
    }

    fn call_by_name(&mut self, call: &Invocation) -> Value {
        if let Some(value) = self.declare_in_known_configuration(call) {
            return value;
        }
        // In a plugin's class, a bare `apply` is the project's, and not the method that is running.
        let local = self.binding(call.name).filter(|_| call.name != "apply");
        let local = local.and_then(|(_, binding)| self.call_binding(binding, call, None));
        if let Some(value) = local {
            return value;
        }
        for (receiver, is_shadowed) in self.receivers() {
            let value = match call.name {
                "dependencies" | "repositories" | "plugins"
                    if is_shadowed && receiver.project().is_some() =>
                {
                    let subject = self.look_up(call.name);
                    Some(self.configure(call.block.as_ref(), subject))
                }
                "version" | "group" | "exclude" | "property"
                    if is_shadowed && call.is_statement =>
                {
                    None
                }
                _ => self.own_call(&receiver, call),
            };
            if let Some(value) = value {
                return value;
            }
        }
        let shared = self
            .shared_binding(call.name)
            .and_then(|(_, _, binding)| self.call_binding(binding, call, None));
        shared
            .or_else(|| self.standard_function(call))
            .unwrap_or_else(|| self.call_unknown(None, call))
    }

    pub(in super::super) fn call_on(&mut self, target: &Value, call: &Invocation) -> Value {
        if let Some(value) = self.own_call(target, call) {
            return value;
        }
        let local = self.binding(call.name).map(|(_, binding)| binding);
        for binding in local.into_iter().chain(self.logic.bindings.get(call.name).cloned()) {
            if let Some(value) = self.call_binding(binding, call, Some(target)) {
                return value;
            }
        }
        self.common_method(target, call).unwrap_or_else(|| self.call_unknown(Some(target), call))
    }

    /// `None` if the value is not known to have such a method.
    fn own_call(&mut self, target: &Value, call: &Invocation) -> Option<Value> {
        let value = match target {
            Value::Object(object) => self.object_call(object, call),
            Value::Text(text) | Value::Number(text) => self.string_method(text, call),
            Value::List(list) => self.list_method(*list, call),
            Value::Map(map) => self.map_method(*map, call),
            Value::File(path) => self.file_method(path, call),
            Value::Closure(_) if matches!(call.name, "call" | "invoke" | "execute") => {
                self.call_value(target, call)
            }
            Value::Instance(frame) => {
                let binding = self.frames[*frame].bindings.get(call.name).cloned();
                binding.and_then(|binding| self.call_binding(binding, call, None))
            }
            _ => return None,
        };
        value.or_else(|| self.call_as_member(target, call))
    }

    /// `getName()`, `setName(value)`, `name { }`, and a closure that a property holds.
    fn call_as_member(&mut self, target: &Value, call: &Invocation) -> Option<Value> {
        if let (Some(name), [value]) = (property_name(call.name, "set"), &call.positional[..]) {
            return self.set_member(target, &name, value.clone()).then_some(Value::Null);
        }
        let getter = property_name(call.name, "get").filter(|_| !call.has_arguments());
        let member = self.own_member(target, getter.as_deref().unwrap_or(call.name))?;
        match member {
            Value::Closure(_) => self.call_value(&member, call),
            Value::Map(_) if self.delegating.is_some() => self.call_value(&member, call),
            // Kotlin's `configuration.name("g:a:1")`.
            Value::Text(name)
                if call.name == "name" && call.is_statement && call.has_arguments() =>
            {
                let (positional, named, block) =
                    (call.positional.clone(), call.named.clone(), call.block.clone());
                self.declare_in_known_configuration(&Invocation {
                    name: name.known()?,
                    positional,
                    named,
                    block,
                    ..Invocation::default()
                })
            }
            _ if call.has_arguments() => None,
            Value::Object(_) | Value::Map(_) if call.block.is_some() => {
                self.call_value(&member, call)
            }
            _ => call.block.is_none().then_some(member),
        }
    }

    fn call_binding(
        &mut self,
        binding: Binding,
        call: &Invocation,
        target: Option<&Value>,
    ) -> Option<Value> {
        let functions = match binding {
            Binding::Overloads(functions) => functions,
            Binding::Value(value) if target.is_none() => return self.call_value(&value, call),
            Binding::Value(Value::Closure(block)) if self.is_kotlin() && !call.has_arguments() => {
                return Some(self.run_on(&block, target?.clone()));
            }
            _ => return None,
        };
        let count = call.positional.len() + call.named.len() + usize::from(call.block.is_some());
        let fitting = functions.iter().filter(|closure| {
            let function = &closure.function;
            let takes_all = function.parameters.len()
                >= call.positional.len() + usize::from(call.block.is_some())
                || function.parameters.iter().any(|parameter| parameter.is_variadic);
            let is_for_target = match (target, &function.receiver_type) {
                (None, _) => true,
                (Some(_), None) => false,
                (Some(target), Some(receiver)) => {
                    receiver != "Project" || target.project().is_some()
                }
            };
            // A function that wraps one of Gradle's under the same name does not call itself.
            let is_wrapper = function.receiver_type.is_some()
                && self.frames[closure.frame].source.path == self.frame().source.path
                && function.bytes.contains(&self.place.bytes.start);
            !function.is_getter && takes_all && is_for_target && !is_wrapper
        });
        let best =
            fitting.min_by_key(|closure| closure.function.parameters.len().abs_diff(count))?;
        Some(self.call_function(best, call, target))
    }

    /// An extension function sees the receivers of its caller.
    pub(super) fn call_function(
        &mut self,
        closure: &Closure,
        call: &Invocation,
        target: Option<&Value>,
    ) -> Value {
        let receivers = closure.function.receiver_type.as_deref().map(|receiver_type| {
            let mut receivers = self.frame().receivers.to_vec();
            match target {
                Some(target) => receivers.push(self.settled(target.clone())),
                None if receiver_type == "Project" => {
                    receivers = vec![Object::Project(self.nearest_project()).into()]
                }
                None => {}
            }
            receivers.into()
        });
        self.invoke(closure, call, receivers)
    }

    /// Calls what a variable or an expression holds.
    fn call_value(&mut self, value: &Value, call: &Invocation) -> Option<Value> {
        match value {
            Value::Closure(closure) if !call.has_arguments() && call.block.is_none() => {
                // Kotlin calls a `Receiver.() -> Unit` on the receiver that is in scope.
                let receiver = self.frame().receivers.last().cloned();
                Some(match receiver.filter(|_| self.is_kotlin()) {
                    Some(receiver) => self.run_on(closure, receiver),
                    None => self.run(closure, Vec::new()),
                })
            }
            Value::Closure(closure) => Some(self.invoke(closure, call, None)),
            Value::Instance(class) => Some(self.construct(*class, call)),
            Value::Object(Object::Configuration(configuration, _)) if call.has_arguments() => {
                Some(self.declare_all(*configuration, call, false))
            }
            // `by extra(value)`.
            Value::Map(map) if call.has_arguments() => {
                self.put(*map, &self.delegating.clone()?, call.first());
                Some(value.clone())
            }
            Value::Object(_) | Value::Map(_) if !call.has_arguments() => {
                let block = call.block.as_ref()?;
                match (value, self.delegating.clone()) {
                    // `by extra { }`.
                    (Value::Map(map), Some(name)) => {
                        let computed = self.run(block, Vec::new());
                        self.put(*map, &name, computed);
                    }
                    _ => _ = self.run_on(block, value.clone()),
                }
                Some(value.clone())
            }
            _ => None,
        }
    }

    /// The methods that every value has, and those of Gradle's providers and Java's optionals.
    fn common_method(&mut self, target: &Value, call: &Invocation) -> Option<Value> {
        let is_absent = matches!(target, Value::Null | Value::Unset);
        let block = call.block.as_ref();
        Some(match (call.name, block) {
            ("getOrElse" | "orElse" | "getOrDefault", _) if is_absent => match block {
                Some(block) => self.run(block, Vec::new()),
                None => call.first(),
            },
            ("isPresent" | "toBoolean" | "isNotEmpty" | "isNotBlank", _) if is_absent => {
                Value::Truth(self.truth(target))
            }
            ("isNullOrEmpty" | "isNullOrBlank", _) => Value::Truth(self.truth(target).negated()),
            ("equals", None) => Value::Truth(self.equal(target, &call.first())),
            (_, Some(block)) if matches!(target, Value::Unset) => {
                self.when(Truth::ByDefault(false), |this| this.run(block, vec![Value::Unknown]));
                Value::Unset
            }
            _ if is_absent => target.clone(),
            ("apply" | "tap" | "configure", Some(_)) => self.configure(block, target.clone()),
            ("with" | "run", Some(block)) => self.run_on(block, target.clone()),
            ("to", None) => self.new_list(vec![target.clone(), call.first()]),
            _ if target.is_unknown() => return None,
            ("let" | "map" | "flatMap" | "ifPresent", Some(block)) => {
                let value = self.settled(target.clone());
                self.run(block, vec![value])
            }
            ("also", Some(block)) => {
                self.run(block, vec![target.clone()]);
                target.clone()
            }
            ("isPresent", None) => true.into(),
            ("toString", None) => {
                let value = self.settled(target.clone());
                Value::Text(self.shown(&value))
            }
            ("get" | "getOrNull" | "getOrElse" | "orElse" | "orElseThrow" | "asProvider", _)
            | ("forUseAtConfigurationTime", None) => self.settled(target.clone()),
            _ => return None,
        })
    }

    fn standard_function(&mut self, call: &Invocation) -> Option<Value> {
        Some(match (call.name, &call.block) {
            (
                "listOf" | "setOf" | "arrayOf" | "mutableListOf" | "mutableSetOf" | "arrayListOf"
                | "sequenceOf" | "emptyList" | "ArrayList",
                None,
            ) => self.new_list(call.positional.clone()),
            (
                "mapOf" | "mutableMapOf" | "hashMapOf" | "linkedMapOf" | "emptyMap" | "Properties"
                | "HashMap",
                None,
            ) => {
                let (map, pairs) = (self.new_map([]), self.new_list(call.positional.clone()));
                self.put_all(map, &pairs);
                Value::Map(map)
            }
            ("with", Some(block)) => self.run_on(block, call.first()),
            ("run" | "lazy" | "provider", Some(block)) => self.run(block, Vec::new()),
            ("Action" | "closureOf" | "delegateClosureOf", Some(block)) => {
                Value::Closure(block.clone())
            }
            (
                "requireNotNull" | "checkNotNull" | "FileInputStream" | "FileReader"
                | "InputStreamReader",
                _,
            ) => call.first(),
            ("File", None) => self.new_file(call),
            ("print" | "println" | "error" | "require" | "check", _) => Value::Unknown,
            _ => return None,
        })
    }
}

/// `getRootProject` gives `rootProject`.
pub(in super::super) fn property_name(method: &str, prefix: &str) -> Option<String> {
    let mut rest = method.strip_prefix(prefix)?.chars();
    let first = rest.next().filter(char::is_ascii_uppercase)?;
    Some(format!("{}{}", first.to_ascii_lowercase(), rest.as_str()))
}
