//! Which of a project's configurations are resolved, and with what scope.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::ecosystems::jvm::gradle::model::{
    Classpath, Configuration, GapReason, Location, Project, Usage,
};
use crate::ecosystems::jvm::gradle::plugins::SPRING_BOOT;
use crate::ecosystems::jvm::gradle::scope::{is_native, scope, split_role};
use crate::model::Scope;

/// Gaps, each with the name of the configuration that it is in.
pub(super) type ConfigurationGaps = Vec<(String, Location, GapReason)>;

/// Since Gradle 7 no classpath extends these configurations, so what they exclude stays on it.
pub(super) fn drop_obsolete_exclusions(project: &mut Project) {
    for (name, configuration) in &mut project.configurations {
        if matches!(split_role(name), Some((_, "Compile" | "Runtime")))
            || matches!(name.as_str(), "compile" | "runtime")
        {
            configuration.exclusions.clear();
        }
    }
}

/// Spring Boot puts `developmentOnly` on the runtime classpath, and packages another.
pub(super) fn split_off_development(project: &mut Project) {
    let is_used = |name: &&str| {
        project
            .configurations
            .get(*name)
            .is_some_and(|configuration| !configuration.declarations.is_empty())
    };
    let extras = ["developmentOnly", "testAndDevelopmentOnly"]
        .into_iter()
        .filter(is_used)
        .map(str::to_owned)
        .collect_vec();
    let runtime = project.configurations.get("runtimeClasspath").cloned();
    let Some(mut runtime) =
        runtime.filter(|_| !extras.is_empty() && project.plugin(SPRING_BOOT).is_some())
    else {
        return;
    };
    let name = "productionRuntimeClasspath".to_owned();
    project.configurations.insert(name.clone(), Configuration { name, ..runtime.clone() });
    if let Some(tests) = project.configurations.get_mut("testImplementation") {
        tests.extends_from.extend(extras.iter().filter(|name| name.starts_with("test")).cloned());
    }
    runtime.extends_from.extend(extras);
    runtime.classpath = Some(Classpath { usage: Usage::Runtime, scope: Scope::Dev });
    project.configurations.insert(runtime.name.clone(), runtime);
}

/// Every declaration must end up in a classpath, and no classpath is resolved for nothing.
pub(super) fn choose_classpaths(
    project: &mut Project,
    buckets: &BTreeSet<String>,
    gaps: &ConfigurationGaps,
) {
    let is_multiplatform = project.plugin("org.jetbrains.kotlin.multiplatform").is_some();
    let is_android = project.is_android() && !is_multiplatform;
    let is_platform = project.plugin("java-platform").is_some();
    let has_content = |configuration: &&Configuration| {
        !configuration.declarations.is_empty()
            || gaps.iter().any(|(name, _, reason)| {
                *name == configuration.name && *reason != GapReason::ComputedRule
            })
    };
    // Gradle's own classpaths come first, then what is meant to be resolved, then the rest.
    let order = |configuration: &&Configuration| {
        (configuration.classpath.is_none(), buckets.contains(&configuration.name))
    };
    let (mut reached, mut chosen) = (BTreeSet::new(), BTreeMap::new());
    for configuration in project.configurations.values().sorted_by_key(order) {
        let name = &configuration.name;
        let filled = project
            .hierarchy(name)
            .into_iter()
            .filter(has_content)
            .map(|member| &member.name)
            .collect_vec();
        let is_needed = filled
            .iter()
            .any(|member| configuration.classpath.is_some() || !reached.contains(member));
        if is_needed && !is_platform && !(is_multiplatform && is_native(name)) {
            let mut classpath = configuration
                .classpath
                .unwrap_or(Classpath { usage: Usage::Runtime, scope: Scope::Unknown });
            if classpath.scope != Scope::Dev {
                classpath.scope = scope(name, is_android);
            }
            chosen.insert(name.clone(), classpath);
            reached.extend(filled);
        }
    }
    for (name, configuration) in &mut project.configurations {
        configuration.classpath = chosen.get(name).copied();
    }
}

/// A dependency that may not be there can lift a version that is in use without it. So each
/// classpath that has one is also resolved without any.
pub(super) fn add_unconditional_classpaths(project: &mut Project) {
    let without_conditional = |(classpath, _): (&Configuration, Classpath)| {
        let members = project.hierarchy(&classpath.name);
        let declarations = members.iter().flat_map(|member| member.declarations.iter().cloned());
        let (conditional, declarations): (Vec<_>, Vec<_>) =
            declarations.partition(|declaration| declaration.is_conditional);
        (!conditional.is_empty() && !declarations.is_empty()).then(|| Configuration {
            name: format!("{} without its conditional dependencies", classpath.name),
            extends_from: Vec::new(),
            declarations,
            constraints: members.iter().flat_map(|member| member.constraints.clone()).collect(),
            exclusions: members.iter().flat_map(|member| member.exclusions.clone()).collect(),
            ..classpath.clone()
        })
    };
    let twins = project.classpaths().filter_map(without_conditional).collect_vec();
    project.configurations.extend(twins.into_iter().map(|twin| (twin.name.clone(), twin)));
}
