//! `resolutionStrategy`. A rule's closure runs once, on a request whose parts are placeholders.

use crate::ecosystems::jvm::gradle::evaluate::draft::{Notation, Subject};
use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::{
    REQUESTED_GROUP, REQUESTED_NAME, REQUESTED_VERSION, Text,
};
use crate::ecosystems::jvm::gradle::evaluate::value::{
    ConfigurationId, ConfigurationPart, Invocation, NotationId, Object, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::{
    Comparison, Condition, Effect, Forced, GapReason, RequestPart, ResolutionRule,
};

impl Evaluator<'_> {
    pub(super) fn strategy_call(
        &mut self,
        id: ConfigurationId,
        part: ConfigurationPart,
        call: &Invocation,
    ) -> Option<Value> {
        use ConfigurationPart::{Rule, Strategy, Substitutions};
        match (part, call.name) {
            (Strategy, "force") if !call.named.is_empty() => {
                let parts = Value::Map(self.new_map(call.named.clone()));
                self.force(id, &[parts]);
            }
            (Strategy, "force") => self.force(id, &call.positional),
            (Strategy, "eachDependency") | (Substitutions, "all") => match &call.block {
                Some(block) => {
                    let outer = std::mem::replace(&mut self.is_substituting, part == Substitutions);
                    self.run_on(block, Object::Configuration(id, Rule).into());
                    self.is_substituting = outer;
                }
                None => self.configuration_gap(id, GapReason::ComputedRule),
            },
            (Strategy, "componentSelection") => {
                self.configurations[id].selection_rule = Some(self.location())
            }
            // It keeps one of several modules, so without it the tree can only be too large.
            (Strategy, "capabilitiesResolution") => {}
            (Substitutions, "module" | "project" | "platform" | "variant") => {
                let project = self.configurations[id].project;
                let notation = match call.name {
                    "project" => self.project_at(project, call.str_at(0)),
                    _ => call.first(),
                };
                let notation = self.notation_from(&notation);
                return Some(Object::Notation(self.add_notation(notation)).into());
            }
            (Substitutions, "substitute") => {
                let replaced = self.one_notation(call);
                return Some(Object::Substitution(id, self.add_notation(replaced)).into());
            }
            (Rule, "useVersion") if call.first().to_text().as_str() == REQUESTED_VERSION => {}
            (Rule, "useVersion") => self.add_rule(
                id,
                Truth::Known(true),
                call.first().version().map(Effect::UseVersion),
            ),
            (Rule, "useTarget") => {
                let effect = self.target_effect(call);
                self.add_rule(id, Truth::Known(true), effect);
            }
            _ => return None,
        }
        Some(Object::Configuration(id, part).into())
    }

    /// A target may repeat parts of the request.
    fn target_effect(&mut self, call: &Invocation) -> Option<Effect> {
        let part = |key| call.named(key).map(Value::to_text);
        let colon = Text::new(":", None);
        let in_parts = || {
            Some(
                part("group")?
                    .joined(&colon)
                    .joined(&part("name")?)
                    .joined(&colon)
                    .joined(&part("version")?),
            )
        };
        let text = in_parts().unwrap_or_else(|| self.shown(&call.first()));
        let [group, name, version] = text.as_str().split(':').collect::<Vec<_>>()[..] else {
            return effect(self.notation_from(&call.first()));
        };
        let is_same_group = group == REQUESTED_GROUP
            || matches!(&self.guard.requests, Truth::OfRequest(condition) if requires_group(condition, group));
        if is_same_group && name == REQUESTED_NAME {
            return text.slice(version).version().map(Effect::UseVersion);
        }
        let mut target = self.parsed_notation(&text);
        target.is_version_computed &= version != REQUESTED_VERSION;
        effect(target)
    }

    pub(super) fn substitution_call(
        &mut self,
        id: ConfigurationId,
        replaced: NotationId,
        call: &Invocation,
    ) -> Option<Value> {
        match call.name {
            "using" | "with" => {}
            "because" | "withClassifier" | "withoutClassifier" | "withoutArtifactSelectors" => {
                return Some(Object::Substitution(id, replaced).into());
            }
            _ => return None,
        }
        let (replacement, notation) = (self.one_notation(call), &self.notations[replaced]);
        let equals = |part, text: String| {
            Truth::OfRequest(Condition::Test(part, Comparison::Equals, text).into())
        };
        let requests = match (&notation.subject, &notation.version.require) {
            (Subject::Project(_), _) if replacement.subject == notation.subject => {
                Truth::Known(false)
            }
            (Subject::Module(_), _) if notation.is_version_computed => Truth::Unknown,
            (Subject::Module(module), version) => {
                let is_version = version
                    .as_ref()
                    .map(|version| equals(RequestPart::Version, version.text.clone()));
                equals(RequestPart::Module, module.to_string())
                    .and(is_version.unwrap_or(Truth::Known(true)))
            }
            _ => Truth::Unknown,
        };
        self.add_rule(id, requests, effect(replacement));
        Some(Object::Substitution(id, replaced).into())
    }

    fn add_rule(&mut self, id: ConfigurationId, requests: Truth, effect: Option<Effect>) {
        let condition = match self.guard.requests.clone().and(requests) {
            Truth::Known(false) => return,
            Truth::Known(true) => Some(Condition::All(Vec::new())),
            Truth::OfRequest(condition) => Some((*condition).clone()),
            Truth::ByDefault(_) | Truth::Unknown => None,
        };
        match condition.zip(effect).filter(|_| self.guard.certainty == Certainty::Certain) {
            Some((condition, effect)) => {
                let rule = ResolutionRule { condition, effect, location: self.location() };
                self.configurations[id].model.rules.push(rule);
            }
            None => self.configuration_gap(id, GapReason::ComputedRule),
        }
    }

    pub(super) fn force(&mut self, id: ConfigurationId, notations: &[Value]) {
        let list = self.flattened(notations);
        let is_certain = !list.is_uncertain && self.guard.certainty == Certainty::Certain;
        for notation in &list.items {
            match effect(self.notation_from(notation)).filter(|_| is_certain) {
                Some(Effect::UseModule(module, Some(version))) => {
                    let forced = Forced { module, version, location: self.location() };
                    self.configurations[id].model.forced.push(forced);
                }
                _ => self.configuration_gap(id, GapReason::ComputedRule),
            }
        }
    }
}

fn effect(target: Notation) -> Option<Effect> {
    let version = target.version_text().version()?;
    match target.subject {
        Subject::Module(module) => Some(Effect::UseModule(
            module,
            Some(version).filter(|version| !version.text.is_empty()),
        )),
        Subject::Project(project) => Some(Effect::UseProject(project)),
        _ => None,
    }
}

/// Whether only requests for this group can meet the condition.
fn requires_group(condition: &Condition, group: &str) -> bool {
    match condition {
        Condition::Test(RequestPart::Group, Comparison::Equals, required) => required == group,
        Condition::All(parts) => parts.iter().any(|part| requires_group(part, group)),
        _ => false,
    }
}
