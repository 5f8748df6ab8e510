//! Truth, comparisons and arithmetic.

use super::flow::Outcome;
use crate::ecosystems::jvm::gradle::evaluate::state::{Evaluator, List};
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{
    ConfigurationPart, Invocation, Object, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::{Comparison, Condition};
use crate::ecosystems::jvm::gradle::script::{Expression, Kind, Operator};

impl Evaluator<'_> {
    /// By Groovy's rules, which include Kotlin's.
    pub(in super::super) fn truth(&self, value: &Value) -> Truth {
        match value {
            Value::Truth(truth) => truth.clone(),
            Value::Unknown | Value::Foreign(_) => Truth::Unknown,
            Value::Null => Truth::Known(false),
            Value::Unset => Truth::ByDefault(false),
            Value::Text(text) => compare(text, Comparison::Equals, &Text::default()).negated(),
            Value::Number(digits) => Truth::Known(digits.as_str() != "0"),
            Value::List(_) | Value::Map(_) => match self.members_of(value) {
                (items, Truth::Known(_)) => Truth::Known(!items.is_empty()),
                _ => Truth::Unknown,
            },
            _ => Truth::Known(true),
        }
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        left: &Expression,
        right: &Expression,
    ) -> Outcome {
        let left = self.operand(left)?;
        let truth = self.truth(&left);
        match (operator, &truth) {
            (Operator::And, Truth::Known(false)) => return Ok(false.into()),
            (Operator::Or, Truth::Known(true)) => return Ok(true.into()),
            (Operator::Elvis, Truth::Known(true) | Truth::ByDefault(true)) => return Ok(left),
            (Operator::Elvis, Truth::Known(false) | Truth::ByDefault(false)) => {
                return self.evaluate(right);
            }
            (Operator::Elvis, _) if left.is_from_environment() => {
                let default = self.when(Truth::Unknown, |this| this.evaluate(right));
                return Ok(default
                    .and_then(Result::ok)
                    .map_or(Value::Unknown, |default| self.environment_default(default)));
            }
            (Operator::Elvis, _) => {
                return Ok(if matches!(left, Value::Text(_)) { left } else { Value::Unknown });
            }
            (Operator::Is, _) => return Ok(Value::Truth(is_of_type(&left, right))),
            _ => {}
        }
        let right = self.operand(right)?;
        Ok(Value::Truth(match operator {
            Operator::And => truth.and(self.truth(&right)),
            Operator::Or => truth.or(self.truth(&right)),
            Operator::Equal => self.equal(&left, &right),
            Operator::Less => less(&left, &right),
            Operator::In => self.contains(&right, &left),
            _ => return Ok(self.arithmetic(operator, &left, &right)),
        }))
    }

    pub(super) fn equal(&self, left: &Value, right: &Value) -> Truth {
        use Value::{File, Foreign, Null, Number, Text, Unknown, Unset};
        match (left, right) {
            (Unknown | Foreign(_), _) | (_, Unknown | Foreign(_)) => Truth::Unknown,
            (Unset, other) | (other, Unset) => Truth::ByDefault(matches!(other, Null | Unset)),
            (Null, other) | (other, Null) => Truth::Known(matches!(other, Null)),
            (Value::Truth(left), Value::Truth(right)) => {
                let neither = left.clone().negated().and(right.clone().negated());
                left.clone().and(right.clone()).or(neither)
            }
            (Text(left) | Number(left), Text(right) | Number(right)) => {
                match right.request_part() {
                    Some(_) => compare(right, Comparison::Equals, left),
                    None => compare(left, Comparison::Equals, right),
                }
            }
            (File(left), File(right)) => Truth::Known(left == right),
            _ => match left.project().zip(right.project()) {
                Some((left, right)) => Truth::Known(left == right),
                None => Truth::Unknown,
            },
        }
    }

    pub(super) fn contains(&self, whole: &Value, part: &Value) -> Truth {
        match whole {
            Value::Text(text) => compare(text, Comparison::Contains, &part.to_text()),
            Value::Map(map) => self.has_entry(*map, part),
            _ => {
                let (items, is_present) = self.members_of(whole);
                let matches = items.iter().map(|item| self.equal(item, part));
                matches.fold(Truth::Known(false), Truth::or).and(is_present)
            }
        }
    }

    pub(super) fn arithmetic(&mut self, operator: Operator, left: &Value, right: &Value) -> Value {
        match (operator, left, right) {
            (Operator::Push, ..) => {
                let call = Invocation {
                    name: "add",
                    positional: vec![right.clone()],
                    ..Invocation::default()
                };
                self.call_on(left, &call);
                left.clone()
            }
            (Operator::Plus, Value::List(list), _) => {
                let mut sum = self.lists[*list].clone();
                let List { items, is_uncertain } = match right {
                    Value::List(other) => self.lists[*other].clone(),
                    _ => List { items: vec![right.clone()], is_uncertain: false },
                };
                sum.items.extend(items);
                sum.is_uncertain |= is_uncertain;
                self.store_list(sum)
            }
            (Operator::Minus, Value::List(_), _) => {
                let removed = self.flattened(std::slice::from_ref(right));
                let removed = self.store_list(removed);
                self.filtered(left, |this, item| this.contains(&removed, item).negated())
            }
            (Operator::Plus, Value::Map(map), _) => {
                let sum = self.new_map([]);
                self.put_all(sum, &Value::Map(*map));
                self.put_all(sum, right);
                Value::Map(sum)
            }
            (
                Operator::Plus,
                Value::Text(_) | Value::File(_) | Value::Object(Object::Notation(_)),
                _,
            )
            | (Operator::Plus, _, Value::Text(_)) => {
                Value::Text(self.shown(left).joined(&self.shown(right)))
            }
            _ => Value::Unknown,
        }
    }
}

/// Compares two strings, of which the first may be a part of a rule's request.
pub(super) fn compare(text: &Text, comparison: Comparison, operand: &Text) -> Truth {
    match (text.request_part(), text.known(), operand.known()) {
        (Some(part), _, Some(operand)) => {
            Truth::OfRequest(Condition::Test(part, comparison, operand.to_owned()).into())
        }
        (_, Some(text), Some(operand)) => Truth::Known(comparison.holds(text, operand)),
        _ => Truth::Unknown,
    }
}

fn less(left: &Value, right: &Value) -> Truth {
    match (left, right) {
        (Value::Number(left), Value::Number(right)) => {
            let number = |digits: &Text| digits.as_str().parse::<f64>().ok();
            number(left)
                .zip(number(right))
                .map_or(Truth::Unknown, |(left, right)| Truth::Known(left < right))
        }
        (Value::Text(left), Value::Text(right)) if right.request_part().is_some() => {
            let is_before = compare(right, Comparison::SortsBefore, left);
            is_before.or(compare(right, Comparison::Equals, left)).negated()
        }
        (Value::Text(left), Value::Text(right)) => compare(left, Comparison::SortsBefore, right),
        _ => Truth::Unknown,
    }
}

fn is_of_type(value: &Value, type_name: &Expression) -> Truth {
    let Kind::Name(name) = &type_name.kind else { return Truth::Unknown };
    match (value, name.as_str()) {
        (Value::Object(Object::Configuration(_, ConfigurationPart::Requested)), _) => {
            Truth::Known(name.starts_with("Module"))
        }
        (Value::Text(_), "String" | "CharSequence")
        | (Value::List(_), "List" | "Collection" | "Iterable")
        | (Value::Map(_), "Map") => Truth::Known(true),
        (Value::Text(_) | Value::List(_) | Value::Map(_), "String" | "List" | "Map") => {
            Truth::Known(false)
        }
        _ => Truth::Unknown,
    }
}
