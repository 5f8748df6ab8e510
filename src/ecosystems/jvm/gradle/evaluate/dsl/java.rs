//! The Java release that a project compiles for.

use crate::ecosystems::jvm::gradle::evaluate::draft::JavaSetting;
use crate::ecosystems::jvm::gradle::evaluate::state::Evaluator;
use crate::ecosystems::jvm::gradle::evaluate::text::Text;
use crate::ecosystems::jvm::gradle::evaluate::value::Value;
use crate::ecosystems::jvm::gradle::model::GradleProjectId;
use crate::ecosystems::jvm::pom::java_release;

impl Evaluator<'_> {
    /// Takes a property of the project, or of its `java` or `kotlin` extension.
    pub(super) fn set_java_of_project(
        &mut self,
        project: GradleProjectId,
        name: &str,
        value: &Value,
    ) {
        if let Some((setting, release)) = setting(name).zip(value.as_str().and_then(java_release)) {
            self.projects[project].java.insert(setting, release);
        }
    }

    /// Takes a property of a task or its options. The one for tests may be higher than the rest.
    pub(super) fn set_java_of_task(&mut self, owner: &str, name: &str, value: &Value) {
        let setting = match name {
            "release" => (owner == "options").then_some(JavaSetting::Release),
            // Only the project's own toolchain says what it ships for.
            "languageVersion" => None,
            _ => setting(name),
        };
        if let Some((setting, release)) = setting.zip(value.as_str().and_then(java_release)) {
            let project = self.nearest_project();
            let lowest = self.projects[project].java.entry(setting).or_insert(release);
            *lowest = release.min(*lowest);
        }
    }
}

fn setting(name: &str) -> Option<JavaSetting> {
    Some(match name {
        "targetCompatibility" => JavaSetting::Target,
        "sourceCompatibility" => JavaSetting::Source,
        "jvmTarget" => JavaSetting::KotlinTarget,
        "languageVersion" | "jvmToolchain" => JavaSetting::Toolchain,
        _ => return None,
    })
}

/// A `JavaVersion` or the like, as its number.
pub(super) fn java_version(text: &str) -> Value {
    java_release(text)
        .map_or(Value::Unknown, |release| Value::Number(Text::new(&release.to_string(), None)))
}
