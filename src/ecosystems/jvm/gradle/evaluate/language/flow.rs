//! Blocks, branches, loops and the running of closures.

use std::collections::HashMap;
use std::rc::Rc;

use crate::ecosystems::jvm::gradle::evaluate::guard::{Certainty, Guard, Region};
use crate::ecosystems::jvm::gradle::evaluate::state::{Binding, Evaluator, Frame};
use crate::ecosystems::jvm::gradle::evaluate::value::{Closure, FrameId, Invocation, Truth, Value};
use crate::ecosystems::jvm::gradle::script::{Branch, Expression, Function, Kind};
use crate::syntax::SourceFile;

/// Marks a frame whose `it` is a lambda's argument, and not only its receiver. No script can spell it.
const OWN_IT: &str = "its own it";

/// Why the rest of a block does not run.
pub(in super::super) enum Exit {
    Return(Value),
    LeaveIteration,
}

pub(in super::super) type Outcome = Result<Value, Exit>;

impl Evaluator<'_> {
    /// The outermost frame of a file.
    pub(in super::super) fn file_frame(
        &mut self,
        source: Rc<SourceFile>,
        receivers: Vec<Value>,
    ) -> FrameId {
        let (bindings, imports, region) = (HashMap::new(), Vec::new(), self.guard.region);
        let receivers = receivers.into();
        self.frames.push_and_get_key(Frame {
            source,
            parent: None,
            class: None,
            bindings,
            receivers,
            imports,
            region,
        })
    }

    pub(in super::super) fn child_frame(&mut self, parent: FrameId) -> FrameId {
        let frame = self.file_frame(self.frames[parent].source.clone(), Vec::new());
        self.frames[frame].parent = Some(parent);
        self.frames[frame].receivers = self.frames[parent].receivers.clone();
        frame
    }

    pub(in super::super) fn in_frame<T>(
        &mut self,
        frame: FrameId,
        run: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.place.clone();
        self.place.frame = frame;
        let result = run(self);
        self.place = outer;
        result
    }

    pub(in super::super) fn under<T>(
        &mut self,
        guard: Guard,
        run: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.guard, guard);
        let result = run(self);
        self.guard = outer;
        result
    }

    fn narrowed(&mut self, truth: Truth) -> Option<Guard> {
        self.regions += 1;
        self.guard.narrowed(truth, Region(self.regions))
    }

    /// Runs code that needs `truth`, unless that is false.
    pub(in super::super) fn when<T>(
        &mut self,
        truth: Truth,
        run: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        self.narrowed(truth).map(|guard| self.under(guard, run))
    }

    /// Functions and classes can be used before they are declared.
    pub(in super::super) fn statements<'s>(
        &mut self,
        statements: impl Iterator<Item = &'s Expression> + Clone,
    ) -> Outcome {
        for statement in statements.clone() {
            if matches!(statement.kind, Kind::Function(_) | Kind::Class(_) | Kind::Import(..)) {
                self.define(self.place.frame, statement);
            }
        }
        let mut last = Value::Null;
        for statement in statements {
            last = self.evaluate(statement)?;
        }
        Ok(last)
    }

    pub(super) fn block(&mut self, statements: &[Expression]) -> Outcome {
        let frame = self.child_frame(self.place.frame);
        self.in_frame(frame, |this| this.statements(statements.iter()))
    }

    /// If only one side leaves the function, the guard stays narrowed to the other.
    pub(super) fn choose(&mut self, branches: &[Branch]) -> Outcome {
        let Some((Branch { condition, body }, others)) = branches.split_first() else {
            return Ok(Value::Null);
        };
        let truth = match condition {
            Some(condition) => self.evaluate(condition).map(|value| self.truth(&value))?,
            None => Truth::Known(true),
        };
        let take = |this: &mut Self| this.block(body);
        let skip = |this: &mut Self| this.deeper(|this| this.choose(others));
        match truth {
            Truth::Known(true) => return take(self),
            Truth::Known(false) => return skip(self),
            Truth::ByDefault(true) => {
                self.when(Truth::ByDefault(false), skip);
                return take(self);
            }
            Truth::ByDefault(false) => {
                self.when(Truth::ByDefault(false), take);
                return skip(self);
            }
            Truth::OfRequest(_) | Truth::Unknown => {}
        }
        let taken = self.side(truth.clone(), take);
        let skipped = self.side(truth.clone().negated(), skip);
        let goes_on = truth.clone().and(taken.1).or(truth.negated().and(skipped.1));
        match (taken.0, skipped.0) {
            (Err(Exit::Return(_)), Err(Exit::Return(_))) => {
                return Err(Exit::Return(Value::Unknown));
            }
            (Ok(Some(left)), Ok(Some(right))) => return Ok(self.either(left, right)),
            _ => {}
        }
        let guard = self.narrowed(goes_on).ok_or(Exit::LeaveIteration)?;
        self.guard = guard;
        Ok(Value::Unknown)
    }

    /// Runs one side of a choice. It gives the value if that side always reaches its end, and when
    /// it does so.
    fn side(
        &mut self,
        truth: Truth,
        run: impl FnOnce(&mut Self) -> Outcome,
    ) -> (Result<Option<Value>, Exit>, Truth) {
        let ran = self.when(truth, |this| {
            let entered = this.guard.clone();
            match run(this) {
                Err(exit) => (Err(exit), Truth::Known(false)),
                Ok(value) if this.guard.region == entered.region => {
                    (Ok(Some(value)), Truth::Known(true))
                }
                Ok(_) if this.guard.certainty > entered.certainty => (Ok(None), Truth::Unknown),
                Ok(_) => (Ok(None), this.guard.requests.clone()),
            }
        });
        ran.unwrap_or((Ok(None), Truth::Known(false)))
    }

    /// One of two values, of which it is not known which.
    pub(super) fn either(&self, left: Value, right: Value) -> Value {
        if self.equal(&left, &right) == Truth::Known(true) { left } else { Value::Unknown }
    }

    pub(super) fn repeat(&mut self, items: &Value, body: &Rc<Function>) -> Outcome {
        let closure = Closure { function: body.clone(), frame: self.place.frame };
        let (items, truth) = self.items(items);
        for item in items {
            let run = |this: &mut Self| {
                this.enter(
                    &closure,
                    &Invocation { positional: vec![item], ..Invocation::default() },
                    None,
                )
            };
            if let Some(Err(Exit::Return(value))) = self.when(truth.clone(), run) {
                if truth == Truth::Known(true) {
                    return Err(Exit::Return(value));
                }
                self.guard = self.narrowed(Truth::Unknown).unwrap_or_default();
            }
        }
        Ok(Value::Null)
    }

    pub(in super::super) fn run(&mut self, closure: &Closure, arguments: Vec<Value>) -> Value {
        self.invoke(closure, &Invocation { positional: arguments, ..Invocation::default() }, None)
    }

    /// Runs a block as Gradle does: `subject` is both its receiver and its argument.
    pub(in super::super) fn configure(&mut self, block: Option<&Closure>, subject: Value) -> Value {
        if let Some(block) = block {
            self.run_on(block, subject.clone());
        }
        subject
    }

    pub(in super::super) fn run_on(&mut self, block: &Closure, subject: Value) -> Value {
        let outer = self.frames[block.frame].receivers.iter().cloned();
        let receivers = outer.chain([subject.clone()]).collect();
        let call = Invocation { positional: vec![subject], ..Invocation::default() };
        self.invoke(block, &call, Some(receivers))
    }

    pub(super) fn invoke(
        &mut self,
        closure: &Closure,
        call: &Invocation,
        receivers: Option<Rc<[Value]>>,
    ) -> Value {
        match self.enter(closure, call, receivers) {
            Ok(value) | Err(Exit::Return(value)) => value,
            Err(Exit::LeaveIteration) => Value::Unknown,
        }
    }

    fn enter(
        &mut self,
        closure: &Closure,
        call: &Invocation,
        receivers: Option<Rc<[Value]>>,
    ) -> Outcome {
        if self.is_endless(&closure.function) {
            return Ok(Value::Unknown);
        }
        self.note_way_into(closure.frame);
        let frame = self.child_frame(closure.frame);
        let has_receiver = receivers.is_some();
        if let Some(receivers) = receivers {
            self.frames[frame].receivers = receivers;
        }
        let (guard, delegating) = (self.guard.clone(), self.delegating.take());
        self.call_stack.push(closure.function.clone());
        let outcome = self.in_frame(frame, |this| {
            this.bind(&closure.function, call, has_receiver);
            this.statements(closure.function.body.iter())
        });
        self.call_stack.pop();
        self.delegating = delegating;
        let may_have_left = std::mem::replace(&mut self.guard, guard).region != self.guard.region;
        if may_have_left { Ok(Value::Unknown) } else { outcome }
    }

    /// A recursion whose end is not known shows nothing new after a few rounds.
    fn is_endless(&self, function: &Rc<Function>) -> bool {
        const ROUNDS: usize = 2;
        self.guard.certainty != Certainty::Certain
            && self.call_stack.iter().filter(|running| Rc::ptr_eq(running, function)).count()
                >= ROUNDS
            && !self.logic.dependency_methods.contains(&function.name)
            && !function.name.is_empty()
    }

    /// An object of a Kotlin class, which has the parameters of its constructor as members.
    pub(super) fn construct(&mut self, class: FrameId, call: &Invocation) -> Value {
        let declaration = self.frames[class].class.clone();
        let Some(declaration) = declaration.filter(|_| call.has_arguments()) else {
            return Value::Instance(class);
        };
        let object = self.child_frame(class);
        if self.spend(declaration.members.len()) {
            self.in_frame(object, |this| this.bind(&declaration.constructor, call, false));
            declaration.members.iter().for_each(|member| self.define(object, member));
        }
        Value::Instance(object)
    }

    fn bind(&mut self, function: &Function, call: &Invocation, has_receiver: bool) {
        let is_kotlin = self.is_kotlin();
        let mut arguments = call.positional.clone();
        if !is_kotlin && !call.named.is_empty() {
            arguments.insert(0, Value::Map(self.new_map(call.named.clone())));
        }
        match (&arguments[..], function.parameters.len()) {
            // A Kotlin lambda with a receiver leaves the `it` around it visible.
            ([_, ..], 0) if is_kotlin && has_receiver && self.binding(OWN_IT).is_some() => {}
            ([first, ..], 0) => {
                self.declare("it", first.clone());
                if !has_receiver {
                    self.declare(OWN_IT, Value::Null);
                }
            }
            ([Value::List(pair)], 2..) if function.name.is_empty() => {
                arguments = self.lists[*pair].items.clone()
            }
            _ => {}
        }
        let mut arguments = arguments.into_iter();
        for (index, parameter) in function.parameters.iter().enumerate() {
            let is_last = index + 1 == function.parameters.len();
            let block = call.block.clone().filter(|_| is_last).map(Value::Closure);
            let named = call.named(&parameter.name).filter(|_| is_kotlin).cloned();
            let given = match parameter.is_variadic {
                true => Some(self.new_list(arguments.by_ref().collect())),
                false => named.or_else(|| arguments.next()).or(block),
            };
            let value = given.or_else(|| self.evaluate(parameter.value.as_ref()?).ok());
            self.declare(&parameter.name, value.unwrap_or_default());
        }
    }

    pub(super) fn declare(&mut self, name: &str, value: Value) {
        self.frames[self.place.frame].bindings.insert(name.to_owned(), Binding::Value(value));
    }

    /// What a variable or an entry that was created in `region` holds after an assignment here.
    pub(super) fn after_assignment(
        &self,
        region: Region,
        old: Option<Value>,
        new: Value,
    ) -> Option<Value> {
        match self.guard.certainty_for(region) {
            Certainty::Certain => Some(new),
            Certainty::Unknown => Some(old.map(|old| self.either(old, new)).unwrap_or_default()),
            Certainty::OnRequest => old,
        }
    }
}
