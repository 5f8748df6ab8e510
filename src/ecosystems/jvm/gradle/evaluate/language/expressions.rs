//! The value of each kind of expression.

use super::flow::{Exit, Outcome};
use super::signs::speaks_of_dependencies;
use crate::ecosystems::jvm::gradle::evaluate::state::{Binding, Evaluator, List};
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{Closure, Object, Value};
use crate::ecosystems::jvm::gradle::model::{GapReason, Location, Origin, OriginKind};
use crate::ecosystems::jvm::gradle::script::{
    Argument, Expression, Kind, Operator, Segment, Variable,
};
use crate::syntax::text::Span;

/// How deeply expressions, calls and applied scripts may nest while they run.
const MAX_DEPTH: usize = 400;

impl Evaluator<'_> {
    pub(in super::super) fn evaluate(&mut self, expression: &Expression) -> Outcome {
        let outer = std::mem::replace(&mut self.place.bytes, expression.bytes.clone());
        let outcome = self.deeper(|this| this.value_of(&expression.kind));
        self.place.bytes = outer;
        outcome
    }

    pub(in super::super) fn deeper(&mut self, run: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if !self.spend(1) {
            return Ok(Value::Unknown);
        }
        if self.depth == MAX_DEPTH {
            self.gap(GapReason::PastLimit(MAX_DEPTH, "nested calls"));
            return Ok(Value::Unknown);
        }
        self.depth += 1;
        let outcome = run(self);
        self.depth -= 1;
        outcome
    }

    /// Like [`Self::evaluate`], with a catalog's accessor replaced by what it stands for.
    pub(super) fn operand(&mut self, expression: &Expression) -> Outcome {
        self.evaluate(expression).map(|value| self.settled(value))
    }

    fn value_of(&mut self, kind: &Kind) -> Outcome {
        Ok(match kind {
            Kind::Null | Kind::Function(_) | Kind::Class(_) | Kind::Import(..) => Value::Null,
            Kind::Boolean(truth) => (*truth).into(),
            Kind::Number(digits, span) => Value::Number(self.literal(digits, Some(*span))),
            Kind::Text(segments) => self.template(segments)?,
            Kind::Name(name) => self.look_up(name),
            Kind::Collection(items) => self.collection(items)?,
            Kind::EmptyMap => Value::Map(self.new_map([])),
            Kind::Closure(function) => {
                Value::Closure(Closure { function: function.clone(), frame: self.place.frame })
            }
            Kind::Member(target, name) => {
                self.evaluate(target).map(|target| self.member(&target, name))?
            }
            Kind::Index(target, key) => {
                let (target, key) = (self.evaluate(target)?, self.operand(key)?);
                self.index(&target, &key)
            }
            Kind::Call(call) => self.call(call)?,
            Kind::Not(operand) => {
                self.evaluate(operand).map(|value| Value::Truth(self.truth(&value).negated()))?
            }
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right)?,
            Kind::Assign(target, value) => {
                let value = self.evaluate(value)?;
                self.assign(target, value)?
            }
            Kind::Append(target, value) => self.append(target, value)?,
            Kind::Choice(branches) => self.choose(branches)?,
            Kind::Loop(items, body) => {
                let items = self.operand(items)?;
                self.repeat(&items, body)?
            }
            Kind::Block(statements) => self.block(statements)?,
            Kind::Return(None) => return Err(Exit::Return(Value::Null)),
            Kind::Return(Some(value)) => return Err(Exit::Return(self.evaluate(value)?)),
            Kind::LeaveIteration => return Err(Exit::LeaveIteration),
            Kind::Variable(variable) => self.variable(variable)?,
            Kind::Opaque(operands) => {
                for operand in operands {
                    self.evaluate(operand)?;
                }
                Value::Unknown
            }
            Kind::Unparsed => self.unparsed(),
        })
    }

    fn literal(&self, text: &str, span: Option<Span>) -> Text {
        let location = |span| Location { file: self.frame().source.path.as_path().into(), span };
        Text::new(
            text,
            span.map(|span| Origin { location: location(span), kind: OriginKind::Literal }),
        )
    }

    fn template(&mut self, segments: &[Segment]) -> Outcome {
        let mut whole: Option<Text> = None;
        for segment in segments {
            let part = match segment {
                Segment::Literal(text, span) => self.literal(text, *span),
                Segment::Code(code) => self.operand(code).map(|value| self.shown(&value))?,
            };
            whole = Some(whole.map_or(part.clone(), |start| start.joined(&part)));
        }
        Ok(Value::Text(whole.unwrap_or_default()))
    }

    fn collection(&mut self, items: &[Argument]) -> Outcome {
        let (mut values, mut entries, mut is_open) = (Vec::new(), Vec::new(), false);
        for Argument { name, value } in items {
            let value = self.operand(value)?;
            match name.as_ref().map(|name| self.operand(name)).transpose()? {
                None => values.push(value),
                Some(key) => match key.as_str() {
                    Some(key) => entries.push((key.to_owned(), value)),
                    None => is_open = true,
                },
            }
        }
        if entries.is_empty() && !is_open {
            return Ok(self.new_list(values));
        }
        let map = self.new_map(entries);
        self.maps[map].is_open = is_open || !values.is_empty();
        Ok(Value::Map(map))
    }

    fn variable(&mut self, variable: &Variable) -> Outcome {
        let binding = self.first_binding(variable)?;
        self.frames[self.place.frame].bindings.insert(variable.name.clone(), binding);
        Ok(Value::Null)
    }

    pub(super) fn first_binding(&mut self, variable: &Variable) -> Result<Binding, Exit> {
        let Variable { name, value: Some(value), is_delegated, .. } = variable else {
            return Ok(Binding::Value(Value::Null));
        };
        let outer = std::mem::replace(&mut self.delegating, is_delegated.then(|| name.clone()));
        let value = self.evaluate(value);
        self.delegating = outer;
        Ok(Binding::Value(match value? {
            Value::Map(map) if *is_delegated => return Ok(Binding::Entry(map)),
            Value::Object(Object::Project(project)) if *is_delegated => {
                self.property(project, name)
            }
            owner @ Value::Object(Object::Settings(_) | Object::Container(..)) if *is_delegated => {
                self.member(&owner, name)
            }
            value => value.stored_as(name),
        }))
    }

    pub(super) fn assign(&mut self, target: &Expression, value: Value) -> Outcome {
        match &target.kind {
            Kind::Name(name) => self.assign_name(name, value.clone()),
            Kind::Member(owner, name) => {
                let owner = self.evaluate(owner)?;
                self.set_member(&owner, name, value.clone());
            }
            Kind::Index(owner, key) => match (self.evaluate(owner)?, self.operand(key)?) {
                (Value::List(list), _) => {
                    self.push_items(list, List { items: vec![value.clone()], is_uncertain: true });
                }
                (owner, key) => match key.as_str() {
                    Some(name) => _ = self.set_member(&owner, name, value.clone()),
                    None => self.set_computed_member(&owner, &key),
                },
            },
            _ => {}
        }
        Ok(value)
    }

    fn append(&mut self, target: &Expression, value: &Expression) -> Outcome {
        let (old, added) = (self.evaluate(target)?, self.operand(value)?);
        if let Value::List(list) = old {
            let added = self.flattened(&[added]);
            self.push_items(list, added);
            return Ok(old);
        }
        let sum = self.arithmetic(Operator::Plus, &old, &added);
        self.assign(target, sum)
    }

    /// In a task or a plugin's extension, it matters only if it speaks of dependencies.
    fn unparsed(&mut self) -> Value {
        let frame = self.frame();
        let text = frame.source.text.get(self.place.bytes.clone()).unwrap_or_default();
        if !frame.receivers.iter().any(Value::is_unknown) || speaks_of_dependencies(text) {
            self.gap(GapReason::Unparsed);
        }
        Value::Unknown
    }
}
