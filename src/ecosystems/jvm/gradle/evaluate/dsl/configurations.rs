//! Configurations.

use crate::ecosystems::jvm::gradle::evaluate::draft::{ConfigurationDraft, Hook};
use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::{
    REQUESTED_GROUP, REQUESTED_MODULE, REQUESTED_NAME, REQUESTED_VERSION,
};
use crate::ecosystems::jvm::gradle::evaluate::value::{
    Closure, ConfigurationId, ConfigurationPart, Invocation, Object, Truth, Value,
};
use crate::ecosystems::jvm::gradle::model::{Configuration, Exclusion, GapReason, GradleProjectId};

impl Evaluator<'_> {
    /// The configuration of this name. If it is new and a source set's, that is created whole.
    pub(in super::super) fn configuration(
        &mut self,
        project: GradleProjectId,
        name: &str,
    ) -> ConfigurationId {
        if !self.projects[project].configurations.contains_key(name) {
            self.imply_source_set(project, name);
        }
        self.plain_configuration(project, name)
    }

    pub(super) fn plain_configuration(
        &mut self,
        project: GradleProjectId,
        name: &str,
    ) -> ConfigurationId {
        if let Some(&known) = self.projects[project].configurations.get(name) {
            return known;
        }
        let model = Configuration { name: name.to_owned(), ..Configuration::default() };
        let id = self.configurations.push_and_get_key(ConfigurationDraft {
            model,
            project,
            ..ConfigurationDraft::default()
        });
        self.projects[project].configurations.insert(name.to_owned(), id);
        if self.spend(1 + self.projects[project].each_configuration.len()) {
            for (filter, hook) in self.projects[project].each_configuration.clone() {
                self.run_configuration_hook(id, filter.as_ref(), &hook);
            }
        }
        id
    }

    pub(super) fn run_configuration_hook(
        &mut self,
        id: ConfigurationId,
        filter: Option<&Closure>,
        hook: &Hook,
    ) {
        let subject = Value::from(Object::Configuration(id, ConfigurationPart::Whole));
        self.under(hook.guard.clone(), |this| {
            let passes =
                filter.map_or(true.into(), |filter| this.run(filter, vec![subject.clone()]));
            this.when(this.truth(&passes), |this| {
                this.run_hooks(
                    vec![Hook { guard: this.guard.clone(), action: hook.action.clone() }],
                    subject,
                );
            });
        });
    }

    pub(in super::super) fn extend(&mut self, id: ConfigurationId, parent: &str) {
        let parents = &mut self.configurations[id].model.extends_from;
        if parents.iter().all(|known| known != parent) {
            parents.push(parent.to_owned());
        }
    }

    /// An exclusion that may not apply is left out, so that the tree can only be too large.
    pub(in super::super) fn exclude(&mut self, id: ConfigurationId, exclusion: Exclusion) {
        if self.guard.certainty == Certainty::Certain {
            self.configurations[id].model.exclusions.push(exclusion);
        }
    }

    /// `None` if it is computed.
    pub(super) fn exclusion(&mut self, call: &Invocation) -> Option<Exclusion> {
        let part = |key, index| match call.positional.first() {
            Some(Value::Map(map)) => self.maps[*map].entries.get(key),
            _ => call.argument(key, index),
        };
        let pattern = |part: Option<&Value>| match part {
            None | Some(Value::Null) => Some(None),
            Some(value) => value.as_str().map(|text| (text != "*").then(|| text.to_owned())),
        };
        let (group, name) = (part("group", 0), part("module", 1));
        group.or(name)?;
        Some(Exclusion { group: pattern(group)?, name: pattern(name)? })
    }

    pub(super) fn configuration_gap(&mut self, id: ConfigurationId, reason: GapReason) {
        if self.guard.certainty != Certainty::OnRequest {
            let location = self.location();
            self.configurations[id].gaps.push((location, reason));
        }
    }

    pub(super) fn configuration_member(
        &mut self,
        id: ConfigurationId,
        part: ConfigurationPart,
        name: &str,
    ) -> Option<Value> {
        use ConfigurationPart::{Dependencies, Requested, Rule, Strategy, Substitutions, Whole};
        let draft = &self.configurations[id];
        let part = match (part, name) {
            (Whole, "name") => return Some(Value::text(&draft.model.name)),
            (Whole, "canBeResolved" | "isCanBeResolved") => return Some((!draft.is_bucket).into()),
            (Whole, "dependencies") => Dependencies,
            (Whole, "resolutionStrategy") => Strategy,
            (Strategy, "dependencySubstitution") => Substitutions,
            (Rule, "requested" | "target") => Requested,
            (Requested, "group") => return Some(Value::text(REQUESTED_GROUP)),
            (Requested, "name") => return Some(Value::text(REQUESTED_NAME)),
            (Requested, "module" | "moduleIdentifier") if self.is_substituting => {
                return Some(Value::text(if name == "module" {
                    REQUESTED_NAME
                } else {
                    REQUESTED_MODULE
                }));
            }
            (Requested, "module") => return Some(Value::text(REQUESTED_MODULE)),
            (Requested, "version") => return Some(Value::text(REQUESTED_VERSION)),
            _ => return None,
        };
        Some(Object::Configuration(id, part).into())
    }

    pub(super) fn set_configuration_member(
        &mut self,
        id: ConfigurationId,
        part: ConfigurationPart,
        name: &str,
        value: &Value,
    ) {
        let is_off =
            self.truth(value) == Truth::Known(false) && self.guard.certainty == Certainty::Certain;
        match (part, name) {
            (ConfigurationPart::Whole, "transitive" | "isTransitive") => {
                self.configurations[id].model.is_intransitive = is_off
            }
            (ConfigurationPart::Whole, "canBeResolved" | "isCanBeResolved") => {
                self.configurations[id].is_bucket = is_off
            }
            (ConfigurationPart::Whole, "extendsFrom") => {
                self.extend_all(id, std::slice::from_ref(value))
            }
            (ConfigurationPart::Strategy, "forcedModules") => {
                self.force(id, std::slice::from_ref(value))
            }
            _ => {}
        }
    }

    /// A parent that is not known is resolved by itself, so nothing in it is lost.
    fn extend_all(&mut self, id: ConfigurationId, parents: &[Value]) {
        for parent in self.flattened(parents).items {
            if let Value::Object(Object::Configuration(parent, _)) = parent
                && self.configurations[parent].project == self.configurations[id].project
            {
                self.extend(id, &self.configurations[parent].model.name.clone());
            }
        }
    }

    pub(super) fn configuration_call(
        &mut self,
        id: ConfigurationId,
        call: &Invocation,
    ) -> Option<Value> {
        match call.name {
            "extendsFrom" => self.extend_all(id, &call.positional),
            "exclude" => {
                self.exclusion(call).into_iter().for_each(|exclusion| self.exclude(id, exclusion))
            }
            "transitive" | "canBeResolved" if call.has_arguments() => self
                .set_configuration_member(id, ConfigurationPart::Whole, call.name, &call.first()),
            "withDependencies" | "defaultDependencies" => {
                self.configure(
                    call.block.as_ref(),
                    Object::Configuration(id, ConfigurationPart::Dependencies).into(),
                );
            }
            _ => return None,
        }
        Some(Object::Configuration(id, ConfigurationPart::Whole).into())
    }

    pub(super) fn dependency_set_call(
        &mut self,
        id: ConfigurationId,
        call: &Invocation,
    ) -> Option<Value> {
        matches!(call.name, "add" | "addAll" | "addLater" | "addAllLater")
            .then(|| self.declare_all(id, call, false))
    }
}
