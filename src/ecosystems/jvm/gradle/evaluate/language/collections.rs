//! Lists and maps.

use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::{Evaluator, List};
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{Invocation, ListId, MapId, Truth, Value};
use crate::ecosystems::jvm::gradle::script::Operator;

impl Evaluator<'_> {
    /// The items of a list or the values of a map, and whether each is surely there.
    pub(in super::super) fn members_of(&self, value: &Value) -> (Vec<Value>, Truth) {
        let presence =
            |is_uncertain| if is_uncertain { Truth::Unknown } else { Truth::Known(true) };
        match value {
            Value::List(list) => {
                (self.lists[*list].items.clone(), presence(self.lists[*list].is_uncertain))
            }
            Value::Map(map) => (
                self.maps[*map].entries.values().cloned().collect(),
                presence(self.maps[*map].is_open),
            ),
            Value::Null | Value::Unset => (Vec::new(), Truth::Known(true)),
            _ => (vec![Value::Unknown], Truth::Unknown),
        }
    }

    /// What a loop goes through. For a map, those are pairs of key and value.
    pub(in super::super) fn items(&mut self, value: &Value) -> (Vec<Value>, Truth) {
        let list = if let Value::Map(map) = value {
            self.map_view(*map, "entries")
        } else {
            value.clone()
        };
        let (items, is_present) = self.members_of(&list);
        if self.spend(items.len()) { (items, is_present) } else { (Vec::new(), is_present) }
    }

    /// The values, with each list among them replaced by its items.
    pub(in super::super) fn flattened(&mut self, values: &[Value]) -> List {
        let mut flat = List::default();
        let mut pending: Vec<_> = values.iter().rev().cloned().collect();
        while let Some(value) = pending.pop() {
            match self.settled(value) {
                Value::List(list) if self.spend(self.lists[list].items.len()) => {
                    flat.is_uncertain |= self.lists[list].is_uncertain;
                    pending.extend(self.lists[list].items.iter().rev().cloned());
                }
                Value::List(_) => {}
                value => flat.items.push(value),
            }
        }
        flat
    }

    pub(super) fn push_items(&mut self, list: ListId, added: List) {
        if self.spend(added.items.len()) {
            let list = &mut self.lists[list];
            list.is_uncertain |= added.is_uncertain || self.guard.certainty != Certainty::Certain;
            list.items.extend(added.items);
        }
    }

    pub(super) fn mapped(
        &mut self,
        list: &Value,
        mut change: impl FnMut(&mut Self, &Value) -> Value,
    ) -> Value {
        let (items, is_present) = self.items(list);
        let changed = items
            .iter()
            .filter_map(|item| self.when(is_present.clone(), |this| change(this, item)));
        let items = changed.collect();
        self.store_list(List { items, is_uncertain: is_present != Truth::Known(true) })
    }

    pub(super) fn filtered(
        &mut self,
        list: &Value,
        mut test: impl FnMut(&mut Self, &Value) -> Truth,
    ) -> Value {
        let (items, is_present) = self.items(list);
        let mut kept = List { items: Vec::new(), is_uncertain: is_present != Truth::Known(true) };
        for item in items {
            match test(self, &item) {
                Truth::Known(false) | Truth::ByDefault(false) => continue,
                Truth::Known(true) | Truth::ByDefault(true) => {}
                Truth::OfRequest(_) | Truth::Unknown => kept.is_uncertain = true,
            }
            kept.items.push(item);
        }
        self.store_list(kept)
    }

    /// The methods that run a block on each item.
    fn iteration(&mut self, whole: &Value, call: &Invocation) -> Option<Value> {
        let block = call.block.as_ref()?;
        let run = |this: &mut Self, item: &Value| this.run(block, vec![item.clone()]);
        let test = |this: &mut Self, item: &Value| {
            let result = run(this, item);
            this.truth(&result)
        };
        Some(match call.name {
            "each" | "forEach" | "onEach" | "eachLine" | "forEachLine" => {
                self.mapped(whole, run);
                whole.clone()
            }
            "collect" | "map" | "mapNotNull" => self.mapped(whole, run),
            "collectMany" | "flatMap" => {
                let nested = self.mapped(whole, run);
                let flat = self.flattened(&[nested]);
                self.store_list(flat)
            }
            "findAll" | "filter" | "grep" | "matching" => self.filtered(whole, test),
            "filterNot" => self.filtered(whole, |this, item| test(this, item).negated()),
            "find" | "first" | "firstOrNull" => {
                let found = self.filtered(whole, test);
                let (items, is_present) = self.members_of(&found);
                let first = items.into_iter().next().unwrap_or(Value::Null);
                if is_present == Truth::Known(true) { first } else { Value::Unknown }
            }
            "any" | "none" => {
                let (items, is_present) = self.items(whole);
                let any = items
                    .iter()
                    .fold(Truth::Known(false), |any, item| any.or(test(self, item)))
                    .and(is_present);
                Value::Truth(if call.name == "any" { any } else { any.negated() })
            }
            "sort" | "sortedBy" => whole.clone(),
            _ => return None,
        })
    }

    pub(super) fn list_method(&mut self, list: ListId, call: &Invocation) -> Option<Value> {
        let whole = Value::List(list);
        if call.block.is_some() {
            return self.iteration(&whole, call);
        }
        let List { items, is_uncertain } = &self.lists[list];
        let sure =
            |item: Option<&Value>| item.filter(|_| !is_uncertain).cloned().unwrap_or_default();
        Some(match call.name {
            "first" | "single" => sure(items.first()),
            "last" => sure(items.last()),
            "get" | "getAt" if call.has_arguments() => self.index(&whole, &call.first()),
            "contains" => Value::Truth(self.contains(&whole, &call.first())),
            "isEmpty" => Value::Truth(self.truth(&whole).negated()),
            "isNotEmpty" => Value::Truth(self.truth(&whole)),
            "plus" => self.arithmetic(Operator::Plus, &whole, &call.first()),
            "minus" => self.arithmetic(Operator::Minus, &whole, &call.first()),
            "add" | "addAll" => {
                let added = self.flattened(&call.positional);
                self.push_items(list, added);
                Value::Unknown
            }
            "remove" | "removeAll" | "clear" => {
                self.lists[list].is_uncertain = true;
                Value::Unknown
            }
            "flatten" => {
                let flat = self.flattened(&[whole]);
                self.store_list(flat)
            }
            "join" | "joinToString" if !is_uncertain => {
                let separator = call.argument("separator", 0)?.to_text();
                let parts = items.iter().map(Value::to_text);
                Value::Text(
                    parts
                        .reduce(|start, next| start.joined(&separator).joined(&next))
                        .unwrap_or_default(),
                )
            }
            "toList" | "toSet" | "toTypedArray" | "toArray" | "asSequence" | "stream"
            | "unique" | "distinct" | "sort" | "sorted" | "asImmutable" | "orEmpty" => whole,
            // Groovy's `list*.method()`.
            "exclude" => self.mapped(&whole, |this, item| match item {
                Value::Object(_) => this.call_on(item, call),
                _ => Value::Unknown,
            }),
            _ => return None,
        })
    }

    pub(super) fn map_method(&mut self, map: MapId, call: &Invocation) -> Option<Value> {
        let whole = Value::Map(map);
        if call.block.is_some() {
            return self.iteration(&whole, call);
        }
        Some(match (call.name, &call.positional[..]) {
            (
                "get" | "getAt" | "getValue" | "getProperty" | "getOrDefault",
                [key, default @ ..],
            ) => match (self.index(&whole, key), default) {
                (Value::Null | Value::Unset, [default]) => default.clone(),
                (value, _) => value,
            },
            ("set" | "put" | "setProperty", [key, value]) => {
                match key.as_str() {
                    Some(key) => self.put(map, key, value.clone()),
                    None => self.set_computed_member(&whole, key),
                }
                Value::Null
            }
            ("has" | "containsKey" | "hasProperty", [key]) => {
                Value::Truth(self.has_entry(map, key))
            }
            ("putAll" | "add", [more]) => {
                self.put_all(map, more);
                whole
            }
            ("load", [file]) => {
                let loaded = self.load_properties(file);
                self.put_all(map, &loaded);
                Value::Null
            }
            ("keySet" | "stringPropertyNames", []) => self.map_view(map, "keys"),
            ("entrySet", []) => self.map_view(map, "entries"),
            ("toMap" | "asImmutable", []) => whole,
            _ => return None,
        })
    }

    /// `more` is a map, or a list of pairs.
    pub(super) fn put_all(&mut self, map: MapId, more: &Value) {
        let (pairs, is_present) = self.items(more);
        self.maps[map].is_open |= is_present != Truth::Known(true);
        for pair in pairs {
            match &self.members_of(&pair).0[..] {
                [Value::Text(key), value] if key.known().is_some() => {
                    self.put(map, key.as_str(), value.clone())
                }
                _ => self.set_computed_member(&Value::Map(map), &Value::Unknown),
            }
        }
    }

    /// A map's `keys`, `values` or `entries`.
    pub(super) fn map_view(&mut self, map: MapId, view: &str) -> Value {
        let is_open = self.maps[map].is_open;
        let entries = self.maps[map].entries.clone().into_iter();
        let entries = entries.map(|(key, value)| (Text::new(&key, None), value));
        let unknown = is_open.then(|| (Text::hole(), Value::Unknown));
        let items = entries.chain(unknown).map(|(key, value)| match view {
            "keys" => Value::Text(key),
            "values" => value,
            _ => self.new_list(vec![Value::Text(key), value]),
        });
        let items = items.collect();
        self.store_list(List { items, is_uncertain: is_open })
    }
}
