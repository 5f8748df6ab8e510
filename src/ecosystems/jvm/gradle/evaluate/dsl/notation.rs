//! The ways to write a dependency, and the block that refines one.

use crate::ecosystems::jvm::gradle::evaluate::draft::{Notation, Subject};
use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::{Text, is_known};
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Invocation, NotationId, Object, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::{ModuleId, Variant};

/// The last names in expressions that give files, such as `sourceSets.main.output`.
const FILES: [&str; 11] = [
    "files",
    "fileTree",
    "output",
    "outputs",
    "classesDirs",
    "compileClasspath",
    "runtimeClasspath",
    "archiveFile",
    "builtBy",
    "asFileTree",
    "destinationDirectory",
];

impl Evaluator<'_> {
    pub(in super::super) fn add_notation(&mut self, notation: Notation) -> NotationId {
        self.notations.push_and_get_key(Notation { region: self.guard.region, ..notation })
    }

    /// A notation for each that a call is given, and whether some may not be there.
    pub(super) fn notations_of(&mut self, call: &Invocation) -> (Vec<NotationId>, bool) {
        let is_in_parts = self.is_kotlin()
            && call.positional.len() > 1
            && call.str_at(0).is_some_and(|group| !group.contains(':'));
        if is_in_parts || !call.named.is_empty() && call.named("dependencyNotation").is_none() {
            let keys = ["group", "name", "version"];
            let part = |key: &str| {
                call.argument(
                    key,
                    keys.iter().position(|&known| known == key).unwrap_or(usize::MAX),
                )
                .cloned()
            };
            let notation = notation_from_parts(&part);
            return (vec![self.add_notation(notation)], false);
        }
        let values =
            call.named("dependencyNotation").map_or(&call.positional[..], std::slice::from_ref);
        let list = self.flattened(values);
        let notations = list.items.iter().map(|value| {
            let notation = self.notation_from(value);
            self.add_notation(notation)
        });
        (notations.collect(), list.is_uncertain)
    }

    pub(super) fn one_notation(&mut self, call: &Invocation) -> Notation {
        match self.notations_of(call) {
            (notations, false) if notations.len() == 1 => self.notations[notations[0]].clone(),
            _ => Notation::new(Subject::Computed),
        }
    }

    pub(super) fn notation_from(&self, value: &Value) -> Notation {
        match value {
            Value::Text(text) => self.parsed_notation(text),
            Value::Map(map) => {
                notation_from_parts(&|key| self.maps[*map].entries.get(key).cloned())
            }
            Value::Object(Object::Notation(id)) => self.notations[*id].clone(),
            // A configuration that is used as files is resolved by itself.
            Value::File(_) | Value::Object(Object::Configuration(..)) => {
                Notation::new(Subject::Files)
            }
            _ if is_files(value) => Notation::new(Subject::Files),
            _ => Notation::new(value.project().map_or(Subject::Computed, Subject::Project)),
        }
    }

    /// `group:name:version:classifier@extension`, of which the first two must be there.
    pub(in super::super) fn parsed_notation(&self, text: &Text) -> Notation {
        let whole = text.as_str().trim();
        let (coordinates, extension) =
            whole.rsplit_once('@').map_or((whole, None), |(start, end)| (start, Some(end)));
        let mut parts = coordinates.split(':');
        let mut notation = Notation::new(module(parts.next(), parts.next()));
        notation.set_version(&text.slice(parts.next().unwrap_or_default()));
        notation.options.classifier = parts.next().filter(|text| is_known(text)).map(str::to_owned);
        notation.options.extension = extension.filter(|text| is_known(text)).map(str::to_owned);
        notation.options.is_intransitive = extension.is_some();
        notation
    }

    /// `group:name:version`, or only the version for an entry of a catalog's `[versions]`.
    pub(in super::super) fn coordinates(&self, id: NotationId) -> Text {
        let notation = &self.notations[id];
        let Subject::Module(module) = &notation.subject else { return Text::hole() };
        match notation.version_text() {
            version if version.as_str().is_empty() => Text::new(&module.to_string(), None),
            version => Text::new(&format!("{module}:"), None).joined(&version),
        }
    }

    pub(super) fn notation_member(&mut self, id: NotationId, name: &str) -> Option<Value> {
        let notation = &self.notations[id];
        Some(match (&notation.subject, name) {
            (Subject::Module(module), "group") => Value::text(&module.group),
            (Subject::Module(module), "name") => Value::text(&module.name),
            (Subject::Module(module), "module") => Value::Object(Object::Notation(
                self.add_notation(Notation::new(Subject::Module(module.clone()))),
            )),
            (Subject::Module(_), "version" | "versionConstraint")
                if !notation.version_text().as_str().is_empty() =>
            {
                Value::Text(notation.version_text())
            }
            (&Subject::Project(project), "dependencyProject") => Object::Project(project).into(),
            // Groovy's `project(':a').sourceSets`, where that call is the project's own.
            (
                &Subject::Project(project),
                "sourceSets" | "configurations" | "ext" | "version" | "projectDir",
            ) => self.project_member(project, name)?,
            _ => return None,
        })
    }

    fn is_certain_for(&self, id: NotationId) -> bool {
        self.guard.certainty_for(self.notations[id].region) == Certainty::Certain
    }

    pub(super) fn set_notation_member(&mut self, id: NotationId, name: &str, value: &Value) {
        let (truth, is_certain) = (self.truth(value), self.is_certain_for(id));
        let notation = &mut self.notations[id];
        match name {
            "transitive" | "isTransitive" => {
                notation.options.is_intransitive = is_certain && truth == Truth::Known(false)
            }
            "force" | "isForce" => {
                notation.options.is_forced = truth == Truth::Known(true);
                notation.is_version_computed |= !is_certain || truth == Truth::Unknown;
            }
            "targetConfiguration" => {
                notation.options.variant = value
                    .as_str()
                    .map_or(Variant::Main, |name| Variant::Configuration(name.to_owned()))
            }
            "classifier" => notation.options.classifier = value.as_str().map(str::to_owned),
            _ => {}
        }
    }

    pub(super) fn notation_call(&mut self, id: NotationId, call: &Invocation) -> Option<Value> {
        let this = Value::from(Object::Notation(id));
        match call.name {
            "exclude" => {
                let exclusion = self.exclusion(call).filter(|_| self.is_certain_for(id));
                self.notations[id].options.exclusions.extend(exclusion);
            }
            "version" | "artifact" if call.block.is_some() => {
                _ = self.configure(call.block.as_ref(), this.clone())
            }
            "version" | "require" | "strictly" | "prefer" | "reject" | "rejectAll"
                if call.has_arguments() || call.name == "rejectAll" =>
            {
                self.refine_version(id, call)
            }
            "transitive" | "force" | "classifier" if call.has_arguments() => {
                self.set_notation_member(id, call.name, &call.first())
            }
            "capabilities"
            | "attributes"
            | "because"
            | "endorseStrictVersions"
            | "withoutVersion"
            | "copy" => {}
            _ => return None,
        }
        Some(this)
    }

    fn refine_version(&mut self, id: NotationId, call: &Invocation) {
        let certainty = self.guard.certainty_for(self.notations[id].region);
        let versions: Option<Vec<_>> =
            self.flattened(&call.positional).items.iter().map(Value::version).collect();
        let notation = &mut self.notations[id];
        let mut versions = match (certainty, versions) {
            (Certainty::OnRequest, _) => return,
            (Certainty::Certain, Some(versions)) => versions,
            _ => return notation.is_version_computed = true,
        };
        let constraint = &mut notation.version;
        match call.name {
            "strictly" => (constraint.require, constraint.strictly) = (None, versions.pop()),
            "prefer" => constraint.prefer = versions.pop(),
            "reject" => {
                constraint.reject = versions.into_iter().map(|version| version.text).collect()
            }
            "rejectAll" => constraint.reject = vec!["+".to_owned()],
            _ => (constraint.require, constraint.strictly) = (versions.pop(), None),
        }
    }
}

/// A dependency without a group can only come from a folder of files.
fn module(group: Option<&str>, name: Option<&str>) -> Subject {
    match (group, name) {
        (Some(""), Some(_)) => Subject::Files,
        (Some(group), Some(name)) if is_known(group) && is_known(name) && !name.is_empty() => {
            Subject::Module(ModuleId {
                group: group.trim().to_owned(),
                name: name.trim().to_owned(),
            })
        }
        _ => Subject::Computed,
    }
}

fn notation_from_parts(part: &dyn Fn(&str) -> Option<Value>) -> Notation {
    let text =
        |key| part(key).filter(|value| !matches!(value, Value::Null)).map(|value| value.to_text());
    let (group, name) = (text("group").unwrap_or_default(), text("name"));
    let mut notation = Notation::new(module(Some(group.as_str()), name.as_ref().map(Text::as_str)));
    notation.set_version(&text("version").unwrap_or_default());
    notation.options.classifier =
        text("classifier").and_then(|text| text.known().map(str::to_owned));
    notation.options.extension = text("ext").and_then(|text| text.known().map(str::to_owned));
    notation.options.is_intransitive = notation.options.extension.is_some()
        || text("transitive").is_some_and(|flag| flag.as_str() == "false");
    notation
}

/// Whether a value can only be meant as a dependency.
pub(super) fn is_notation(value: &Value) -> bool {
    match value {
        Value::Text(text) => text.as_str().contains(':') && !text.as_str().contains(' '),
        Value::Object(Object::Notation(_) | Object::ProjectAccessor(_)) => true,
        _ => false,
    }
}

pub(super) fn is_files(value: &Value) -> bool {
    matches!(value, Value::Foreign(name) if FILES.contains(&&**name))
}
