//! The methods of strings.

use super::operators::compare;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{Invocation, Value};
use crate::ecosystems::jvm::gradle::model::Comparison;
use crate::ecosystems::jvm::gradle::scope::capitalized;

impl Evaluator<'_> {
    pub(super) fn string_method(&mut self, text: &Text, call: &Invocation) -> Option<Value> {
        let operand = call.first().to_text();
        let test = |comparison| match call.positional.len() + call.named.len() {
            1 => Value::Truth(compare(text, comparison, &operand)),
            _ => self.test_ignoring_case(text, comparison, call),
        };
        let is_empty = || compare(text, Comparison::Equals, &Text::default());
        Some(match call.name {
            "startsWith" => test(Comparison::StartsWith),
            "endsWith" => test(Comparison::EndsWith),
            "contains" => test(Comparison::Contains),
            "equals" => test(Comparison::Equals),
            "isEmpty" | "isBlank" => Value::Truth(is_empty()),
            "isNotEmpty" | "isNotBlank" => Value::Truth(is_empty().negated()),
            "plus" | "concat" => Value::Text(text.joined(&operand)),
            "trim" | "strip" | "trimIndent" => Value::Text(text.slice(text.as_str().trim())),
            "indexOf" | "lastIndexOf" => {
                let (whole, part) = text.known().zip(operand.known())?;
                let index =
                    if call.name == "indexOf" { whole.find(part) } else { whole.rfind(part) };
                Value::Number(Text::new(
                    &index.map_or("-1".to_owned(), |index| index.to_string()),
                    None,
                ))
            }
            "toInt" | "toInteger" => Value::Number(text.clone()),
            "split" | "tokenize" => {
                // Groovy's `split` takes a pattern.
                let separator = operand.known()?.strip_prefix('\\').or(operand.known())?;
                let parts = text.known().filter(|_| separator.len() == 1)?.split(separator);
                let parts = parts.filter(|part| call.name == "split" || !part.is_empty());
                self.new_list(parts.map(|part| Value::Text(text.slice(part))).collect())
            }
            "toBoolean" => text.known()?.trim().eq_ignore_ascii_case("true").into(),
            _ => Value::Text(rewritten(text, call)?),
        })
    }

    fn test_ignoring_case(&self, text: &Text, comparison: Comparison, call: &Invocation) -> Value {
        let lower = |text: &str| Text::new(&text.to_lowercase(), None);
        match (call.argument("ignoreCase", 1).map(Value::to_text), call.str_at(0)) {
            (Some(flag), Some(operand)) if flag.as_str() == "true" => {
                Value::Truth(compare(&lower(text.as_str()), comparison, &lower(operand)))
            }
            _ => Value::Unknown,
        }
    }
}

fn rewritten(whole: &Text, call: &Invocation) -> Option<Text> {
    let text = whole.known()?;
    let operand = call.str_at(0);
    let is_plain = |pattern: &&str| {
        pattern.chars().all(|next| next.is_alphanumeric() || "-_:/".contains(next))
    };
    let new = match call.name {
        "toLowerCase" | "lowercase" => text.to_lowercase(),
        "toUpperCase" | "uppercase" => text.to_uppercase(),
        "capitalize" | "capitalized" => capitalized(text),
        "replace" => replaced(text, operand?, call.str_at(1)?)?,
        "replaceAll" => replaced(text, operand.filter(is_plain)?, call.str_at(1)?)?,
        "replaceFirst" => text.replacen(operand.filter(is_plain)?, call.str_at(1)?, 1),
        _ => return part(text, call).map(|part| whole.slice(part)),
    };
    Some(Text::new(&new, None))
}

fn replaced(text: &str, old: &str, new: &str) -> Option<String> {
    const MAX_GROWTH: usize = 256;
    (new.len() <= MAX_GROWTH).then(|| text.replace(old, new))
}

fn part<'t>(text: &'t str, call: &Invocation) -> Option<&'t str> {
    let operand = call.str_at(0)?;
    Some(match call.name {
        "removePrefix" => text.strip_prefix(operand).unwrap_or(text),
        "removeSuffix" => text.strip_suffix(operand).unwrap_or(text),
        "substringBefore" => text.split_once(operand).map_or(text, |(before, _)| before),
        "substringAfter" => text.split_once(operand).map_or(text, |(_, after)| after),
        "substringBeforeLast" => text.rsplit_once(operand).map_or(text, |(before, _)| before),
        "substringAfterLast" => text.rsplit_once(operand).map_or(text, |(_, after)| after),
        "substring" => match call.positional.get(1) {
            Some(end) => text.get(operand.parse().ok()?..end.as_str()?.parse().ok()?)?,
            None => text.get(operand.parse().ok()?..)?,
        },
        _ => return None,
    })
}
