//! Reading and setting the members of a value.

use crate::ecosystems::jvm::gradle::evaluate::draft::PluginRequest;
use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::{HOLE, Text};
use crate::ecosystems::jvm::gradle::evaluate::value::{MapId, Object, Truth, Value};
use crate::ecosystems::jvm::gradle::model::GapReason;
use crate::ecosystems::jvm::gradle::pattern::fits;

impl Evaluator<'_> {
    pub(in super::super) fn member(&mut self, target: &Value, name: &str) -> Value {
        if let Some(value) = self.own_member(target, name) {
            return value;
        }
        let extension =
            self.logic.bindings.get(name).filter(|_| !matches!(target, Value::Map(_))).cloned();
        if let Some(value) =
            extension.and_then(|binding| self.read(None, name, binding, Some(target)))
        {
            return value;
        }
        match target {
            Value::Object(Object::Container(project, container)) => {
                self.element(*project, *container, name)
            }
            Value::Map(map) if self.maps[*map].is_open => Value::Unknown,
            Value::Map(map) if self.maps[*map].is_properties => Value::Unset,
            Value::Map(_) => Value::Null,
            Value::Null | Value::Unset if matches!(name, "isPresent" | "present") => {
                Value::Truth(self.truth(target))
            }
            Value::Null | Value::Unset => target.clone(),
            _ if matches!(name, "isPresent" | "present") && !target.is_unknown() => true.into(),
            _ if name == "orNull" => self.settled(target.clone()),
            // Groovy's `list*.name`.
            Value::List(_) => self.mapped(target, |this, item| match item {
                Value::List(_) => Value::Unknown,
                _ => this.member(item, name),
            }),
            _ => self.foreign_member(target, name),
        }
    }

    /// `None` if the value is not known to have such a member.
    pub(in super::super) fn own_member(&mut self, target: &Value, name: &str) -> Option<Value> {
        match target {
            Value::Object(object) => self.object_member(object, name),
            Value::Instance(frame) => {
                let binding = self.frames[*frame].bindings.get(name).cloned();
                let value =
                    binding.and_then(|binding| self.read(Some(*frame), name, binding, None));
                value.or_else(|| {
                    matches!(name, "class" | "java" | "INSTANCE").then(|| target.clone())
                })
            }
            Value::Map(map) => match self.maps[*map].entries.get(name) {
                Some(value) => Some(value.clone()),
                None if name == "properties" => Some(target.clone()),
                None => {
                    matches!(name, "keys" | "values" | "entries").then(|| self.map_view(*map, name))
                }
            },
            Value::List(list) => match name {
                "key" | "first" => self.lists[*list].items.first().cloned(),
                "value" | "second" => self.lists[*list].items.get(1).cloned(),
                _ => None,
            },
            Value::File(path) => self.file_member(path, name),
            Value::Text(_) => {
                matches!(name, "requiredVersion" | "displayName").then(|| target.clone())
            }
            Value::Number(_) => (name == "majorVersion").then(|| target.clone()),
            _ => None,
        }
    }

    pub(super) fn index(&mut self, target: &Value, key: &Value) -> Value {
        match (target, key, key.as_str()) {
            (Value::List(list), Value::Number(_), Some(digits))
                if !self.lists[*list].is_uncertain =>
            {
                let item =
                    digits.parse().ok().and_then(|index: usize| self.lists[*list].items.get(index));
                item.cloned().unwrap_or_default()
            }
            (Value::Object(Object::Project(project)), _, Some(name)) => {
                self.property(*project, name)
            }
            (_, Value::Text(_), Some(name)) => self.member(target, name),
            _ => Value::Unknown,
        }
    }

    /// Tells whether the value has such a member.
    pub(in super::super) fn set_member(
        &mut self,
        target: &Value,
        name: &str,
        value: Value,
    ) -> bool {
        match target {
            Value::Map(map) => self.put(*map, name, value),
            Value::Instance(frame) => self.assign_in(*frame, name, value),
            Value::Object(object) => {
                let value = self.settled(value);
                return self.set_object_member(object, name, value);
            }
            Value::Foreign(owner) => self.set_foreign_member(owner, name, value),
            _ => return false,
        }
        true
    }

    pub(in super::super) fn put(&mut self, map: MapId, key: &str, value: Value) {
        let old = self.maps[map].entries.get(key).cloned();
        if let Some(value) = self.after_assignment(self.maps[map].region, old, value.stored_as(key))
        {
            self.maps[map].entries.insert(key.to_owned(), value);
        }
    }

    /// Sets a member whose name is computed, and so may be any that fits the known parts of `key`.
    pub(in super::super) fn set_computed_member(&mut self, target: &Value, key: &Value) {
        let map = match *target {
            Value::Map(map) => map,
            Value::Object(Object::Project(project)) => self.projects[project].properties,
            Value::Object(Object::Settings(build)) => self.builds[build].properties,
            Value::Object(Object::Gradle(build)) => self.builds[build].shared_properties,
            _ => return,
        };
        self.maps[map].is_open = true;
        if self.guard.certainty == Certainty::OnRequest {
            return;
        }
        if self.maps[map].is_properties {
            // It may also be one that a BOM, a plugin or another project reads.
            return self.gap(GapReason::ComputedPropertyName);
        }
        let pattern = key.to_text().as_str().replace(HOLE, "*");
        if self.spend(self.maps[map].entries.len()) {
            let entries = self.maps[map].entries.iter_mut();
            entries
                .filter(|(name, _)| fits(&pattern, name))
                .for_each(|(_, value)| *value = Value::Unknown);
        }
    }

    pub(in super::super) fn has_entry(&self, map: MapId, key: &Value) -> Truth {
        let map = &self.maps[map];
        match key.as_str().map(|key| map.entries.get(key)) {
            Some(Some(Value::Unknown)) | None => Truth::Unknown,
            Some(Some(_)) => Truth::Known(true),
            Some(None) if map.is_open => Truth::Unknown,
            Some(None) if map.is_properties => Truth::ByDefault(false),
            Some(None) => Truth::Known(false),
        }
    }

    /// As a template or `toString()` shows it.
    pub(in super::super) fn shown(&self, value: &Value) -> Text {
        match value {
            Value::Object(Object::Notation(notation)) => self.coordinates(*notation),
            Value::Object(Object::PluginRequest(request)) => {
                let PluginRequest { id, version, .. } = &self.requests[*request];
                id.as_ref().map_or_else(Text::hole, |id| {
                    Text::new(&format!("{id}:"), None).joined(&version.to_text())
                })
            }
            _ => value.to_text(),
        }
    }
}
