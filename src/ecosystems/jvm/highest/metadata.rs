//! Gradle module metadata: the `.module` file, whose variants take the place of the POM.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::component::{Component, Facet, Need, exclusion, unwritten};
use crate::ecosystems::jvm::gradle::model::{
    Category, ModuleId, Usage, Variant, VersionConstraint,
};

/// What a classpath asks of every variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Consumer {
    pub(super) usage: Usage,
    pub(super) java: u32,
    pub(super) is_android: bool,
}

#[derive(Deserialize)]
pub(super) struct ModuleMetadata {
    #[serde(default)]
    variants: Vec<PublishedVariant>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct PublishedVariant {
    attributes: Attributes,
    /// The module that holds this variant, as `-jvm` does for a multiplatform library.
    #[serde(rename = "available-at")]
    available_at: Option<Redirect>,
    dependencies: Vec<Dependency>,
    dependency_constraints: Vec<Dependency>,
    capabilities: Vec<Capability>,
}

#[derive(Default, Deserialize)]
struct Attributes(BTreeMap<String, Value>);

#[derive(Deserialize)]
struct Redirect {
    group: String,
    module: String,
    version: String,
}

#[derive(Deserialize)]
struct Capability {
    name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Dependency {
    group: String,
    module: String,
    #[serde(default)]
    version: RichVersion,
    #[serde(default)]
    excludes: Vec<Exclude>,
    #[serde(default)]
    attributes: Attributes,
    #[serde(default)]
    requested_capabilities: Vec<Capability>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RichVersion {
    requires: String,
    strictly: String,
    prefers: String,
    rejects: Vec<String>,
}

#[derive(Deserialize)]
struct Exclude {
    group: String,
    module: String,
}

impl ModuleMetadata {
    pub(super) fn parse(bytes: &[u8]) -> serde_json::Result<Self> {
        serde_json::from_slice(bytes)
    }

    /// The variant that fits best. `None` if none fits.
    pub(super) fn component(
        &self,
        module: &ModuleId,
        facet: &Facet,
        consumer: Consumer,
    ) -> Option<Component> {
        let candidates = self.variants.iter().filter(|variant| variant.provides(module, facet));
        let ranked =
            candidates.filter_map(|variant| Some((variant.rank(facet, consumer)?, variant)));
        let (_, variant) = ranked.rev().max_by_key(|(rank, _)| *rank)?;
        let redirect = variant.available_at.iter().map(|Redirect { group, module, version }| {
            Need { facet: facet.clone(), ..Need::published(group, module, version) }
        });
        let dependencies = variant.dependencies.iter().map(Dependency::need).chain(redirect);
        let constraints = variant.dependency_constraints.iter().map(Dependency::need);
        Some(Component {
            dependencies: dependencies.map(Arc::new).collect(),
            constraints: constraints.map(Arc::new).collect(),
            ..Component::default()
        })
    }
}

/// How well a variant fits. Each field decides before the next.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_of_category: bool,
    is_of_usage: bool,
    is_for_environment: bool,
    runs_on_java: bool,
    /// Minus its distance from the consumer's Java release.
    nearness_of_java: i64,
    leaves_dependencies_out: bool,
}

impl PublishedVariant {
    /// A variant that lists no capability has the module's own.
    fn provides(&self, module: &ModuleId, facet: &Facet) -> bool {
        let has = |name: &str| self.capabilities.iter().any(|capability| capability.name == name);
        match &facet.variant {
            Variant::Main => self.capabilities.is_empty() || has(&module.name),
            Variant::TestFixtures => has(&format!("{}-test-fixtures", module.name)),
            Variant::Configuration(capability) => has(capability),
        }
    }

    /// `None` if a JVM classpath cannot use it.
    fn rank(&self, facet: &Facet, consumer: Consumer) -> Option<Rank> {
        let attribute = |name| self.attributes.text(name);
        let usage = match attribute("org.gradle.usage")? {
            "java-api" | "java-api-jars" if consumer.usage == Usage::Api => Usage::Api,
            "java-runtime" | "java-runtime-jars" => Usage::Runtime,
            _ => return None,
        };
        let is_platform = match attribute("org.gradle.category") {
            None | Some("library") => false,
            Some("platform" | "enforced-platform") => true,
            Some(_) => return None,
        };
        let is_android = match attribute("org.jetbrains.kotlin.platform.type") {
            None | Some("jvm") => attribute("org.gradle.jvm.environment") == Some("android"),
            Some("androidJvm") => true,
            Some(_) => return None,
        };
        let java = self.attributes.0.get("org.gradle.jvm.version").and_then(|release| {
            release
                .as_u64()
                .and_then(|number| number.try_into().ok())
                .or(release.as_str()?.parse().ok())
        });
        let java: u32 = java.unwrap_or(0);
        Some(Rank {
            is_of_category: is_platform == (facet.category != Category::Library),
            is_of_usage: usage == consumer.usage,
            is_for_environment: is_android == consumer.is_android,
            runs_on_java: java <= consumer.java,
            nearness_of_java: -i64::from(java.abs_diff(consumer.java)),
            leaves_dependencies_out: attribute("org.gradle.dependency.bundling")
                .is_none_or(|bundling| bundling == "external"),
        })
    }
}

impl Attributes {
    fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.as_str()
    }
}

impl Dependency {
    fn need(&self) -> Need {
        let RichVersion { requires, strictly, prefers, rejects } = &self.version;
        let category = match self.attributes.text("org.gradle.category") {
            Some("platform") => Category::Platform,
            Some("enforced-platform") => Category::EnforcedPlatform,
            _ => Category::Library,
        };
        let variant = match self.requested_capabilities.first() {
            Some(Capability { name }) if *name != self.module => {
                Variant::Configuration(name.clone())
            }
            _ => Variant::Main,
        };
        let excludes = self.excludes.iter();
        Need {
            version: VersionConstraint {
                require: unwritten(requires),
                strictly: unwritten(strictly),
                prefer: unwritten(prefers),
                reject: rejects.clone(),
            },
            facet: Facet { category, variant },
            exclusions: excludes
                .map(|Exclude { group, module }| exclusion(group, module))
                .collect(),
            ..Need::published(&self.group, &self.module, "")
        }
    }
}

#[cfg(fuzzing)]
pub(crate) fn fuzz(bytes: &[u8]) {
    let consumer = Consumer { usage: Usage::Api, java: 17, is_android: false };
    let module = super::component::module_id("g", "a");
    let _ =
        ModuleMetadata::parse(bytes).map(|file| file.component(&module, &Facet::LIBRARY, consumer));
    let text = String::from_utf8_lossy(bytes);
    let (selector, version) = text.split_once('\n').unwrap_or((&text, "1"));
    super::selector::Selector::parse(selector).accepts(version, super::tool::Tool::Gradle);
}
