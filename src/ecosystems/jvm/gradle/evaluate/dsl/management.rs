//! Spring's `dependencyManagement { }`.

use std::collections::BTreeMap;

use crate::ecosystems::jvm::gradle::evaluate::draft::{Notation, Subject};
use crate::ecosystems::jvm::gradle::evaluate::guard::Certainty;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::{Invocation, Object, Truth, Value};
use crate::ecosystems::jvm::gradle::model::{
    BomImport, DependencyManagement, Exclusion, GapReason, GradleProjectId, ManagedDependency,
    ModuleId, VersionText,
};
use crate::ecosystems::jvm::gradle::plugins::SPRING_BOOT;

impl Evaluator<'_> {
    pub(in super::super) fn management(
        &mut self,
        project: GradleProjectId,
    ) -> &mut DependencyManagement {
        self.projects[project].model.management.get_or_insert_default()
    }

    /// `SpringBootPlugin.BOM_COORDINATES`.
    pub(super) fn spring_boot_bom(&mut self, project: GradleProjectId) -> Value {
        let version = self.plugin_version_value(project, SPRING_BOOT).to_text();
        Value::Text(
            Text::new("org.springframework.boot:spring-boot-dependencies:", None).joined(&version),
        )
    }

    pub(super) fn set_management_option(
        &mut self,
        project: GradleProjectId,
        name: &str,
        value: &Value,
    ) {
        let is_off = self.truth(value) == Truth::Known(false);
        match name {
            "overriddenByDependencies" => self.management(project).beats_declarations = is_off,
            "applyMavenExclusions" => self.management(project).ignores_maven_exclusions = is_off,
            _ => {}
        }
    }

    pub(super) fn management_call(
        &mut self,
        project: GradleProjectId,
        configuration: Option<&str>,
        call: &Invocation,
    ) -> Option<Value> {
        match call.name {
            "mavenBom" => self.import_bom(project, configuration, call),
            "bomProperty" | "bomProperties" => self.override_bom_properties(project, call),
            "dependency" => {
                let notation = self.one_notation(call);
                self.manage(project, configuration, notation, call);
            }
            "dependencySet" => {
                let text = |key| call.named(key).map(Value::to_text);
                let in_parts =
                    || Some(text("group")?.joined(&Text::new(":", None)).joined(&text("version")?));
                self.dependency_set = in_parts().unwrap_or_else(|| call.first().to_text());
                self.configure(
                    call.block.as_ref(),
                    Object::Management(project, configuration.map(Into::into)).into(),
                );
            }
            "entry" => {
                let set = self.dependency_set.clone();
                let (group, version) = set.as_str().split_once(':').unwrap_or_default();
                let name =
                    Text::new(&format!("{group}:{}:", call.first().to_text().as_str()), None);
                self.manage(
                    project,
                    configuration,
                    self.parsed_notation(&name.joined(&set.slice(version))),
                    call,
                );
            }
            "exclude" => self.exclude_from_managed(project, call),
            "overriddenByDependencies" | "applyMavenExclusions" => {
                self.set_management_option(project, call.name, &call.first())
            }
            "generatedPomCustomization" | "resolutionStrategy" => {}
            _ => return None,
        }
        Some(Value::Null)
    }

    /// The module and version of an entry. One that is computed, or may not be there, is a gap.
    fn managed_version(
        &mut self,
        project: GradleProjectId,
        notation: Notation,
    ) -> Option<(ModuleId, VersionText)> {
        let version = notation.version_text().version().filter(|version| !version.text.is_empty());
        let reason = match (notation.subject, version) {
            (Subject::Module(module), Some(version))
                if self.guard.certainty == Certainty::Certain =>
            {
                return Some((module, version));
            }
            (Subject::Module(module), Some(_)) => GapReason::ConditionalVersion(module),
            (Subject::Module(module), None) => GapReason::ComputedVersion(module),
            _ => GapReason::ComputedRule,
        };
        self.gap_in(project, reason);
        None
    }

    fn import_bom(
        &mut self,
        project: GradleProjectId,
        configuration: Option<&str>,
        call: &Invocation,
    ) {
        let notation = self.one_notation(call);
        let Some((module, version)) = self.managed_version(project, notation) else { return };
        let (configuration, location) = (configuration.map(str::to_owned), self.location());
        self.management(project).imports.push(BomImport {
            module,
            version,
            properties: BTreeMap::new(),
            configuration,
            location,
        });
        self.configure(call.block.as_ref(), Object::Management(project, None).into());
    }

    fn override_bom_properties(&mut self, project: GradleProjectId, call: &Invocation) {
        let properties = match &call.positional[..] {
            [Value::Map(map)] => self.maps[*map].entries.clone().into_iter().collect(),
            [name, value] => vec![(name.to_text().as_str().to_owned(), value.clone())],
            _ => call.named.clone(),
        };
        for (name, value) in properties {
            let version = value.version().filter(|_| self.guard.certainty == Certainty::Certain);
            match (version, self.management(project).imports.last_mut()) {
                (Some(version), Some(import)) => _ = import.properties.insert(name, version),
                _ => self.gap_in(project, GapReason::ComputedProperty(name)),
            }
        }
    }

    fn manage(
        &mut self,
        project: GradleProjectId,
        configuration: Option<&str>,
        notation: Notation,
        call: &Invocation,
    ) {
        let Some((module, version)) = self.managed_version(project, notation) else { return };
        self.management(project).managed.push(ManagedDependency {
            module,
            version,
            exclusions: Vec::new(),
            configuration: configuration.map(str::to_owned),
        });
        self.configure(
            call.block.as_ref(),
            Object::Management(project, configuration.map(Into::into)).into(),
        );
    }

    fn exclude_from_managed(&mut self, project: GradleProjectId, call: &Invocation) {
        let in_parts = || call.named("group")?.as_str().zip(call.named("name")?.as_str());
        let Some((group, name)) =
            call.str_at(0).and_then(|text| text.split_once(':')).or_else(in_parts)
        else {
            return;
        };
        let pattern = |text: &str| (text != "*").then(|| text.to_owned());
        if self.guard.certainty == Certainty::Certain
            && let Some(managed) = self.management(project).managed.last_mut()
        {
            managed.exclusions.push(Exclusion { group: pattern(group), name: pattern(name) });
        }
    }
}
