//! Which of a project's classpaths its lockfiles answer for.

use std::collections::BTreeMap;
use std::path::PathBuf;

use itertools::Itertools;
use tracing::debug;

use super::formats::{ANY, Lock, Locked};
use crate::ecosystems::jvm::gradle::model::{
    Build, Category, Classpath, Configuration, Declaration, GradleProjectId, Location, ModuleId,
    Origin, OriginKind, Project, Target, Usage, VersionConstraint, VersionText,
};
use crate::ecosystems::jvm::gradle::plugins::SPRING_BOOT;
use crate::ecosystems::jvm::gradle::scope::is_tool;
use crate::model::{Ecosystem, Requirement, Scope, Version};

/// Why a lockfile does not answer for a classpath.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub(crate) enum Shortfall {
    #[error("{} does not lock {configuration}", lockfile.display())]
    Unlocked { lockfile: PathBuf, configuration: String },
    #[error("{} is out of date: it lacks {declared}, which the build declares", lockfile.display())]
    Stale { lockfile: PathBuf, declared: String },
}

/// Takes from a project the classpaths and gaps that its locks answer for, so that what is left
/// must be resolved. A tool of the build that is not locked is left to its declared versions.
pub(crate) fn leave_unlocked(
    build: &mut Build,
    id: GradleProjectId,
    locks: &[&Lock],
) -> Vec<Shortfall> {
    let (direct_only, whole): (Vec<&Lock>, Vec<&Lock>) =
        locks.iter().partition(|lock| lock.is_direct_only);
    direct_only.into_iter().for_each(|lock| pin(&mut build.projects[id], lock));
    let Some(first) = whole.first() else { return Vec::new() };
    let project = &build.projects[id];
    let (mut shortfalls, mut answered, mut open_scopes) = (Vec::new(), Vec::new(), Vec::new());
    for (configuration, classpath) in project.classpaths() {
        let name = &configuration.name;
        let unlocked =
            || Shortfall::Unlocked { lockfile: first.file.clone(), configuration: name.clone() };
        let shortfall = match locked_for(&whole, name, classpath) {
            Some(entries) => stale_declaration(project, configuration, &entries)
                .map(|declared| Shortfall::Stale { lockfile: first.file.clone(), declared }),
            None => Some(unlocked()),
        };
        let is_locked =
            whole.iter().any(|lock| lock.configurations.contains(name) || lock.is_shared);
        match shortfall {
            Some(_)
                if is_tool(name)
                    && whole.iter().all(|lock| !lock.configurations.contains(name)) =>
            {
                answered.push(name.clone())
            }
            Some(shortfall) => {
                debug!("{name} of {}: {shortfall}", project.path);
                shortfalls.push(if is_locked { shortfall } else { unlocked() });
                open_scopes.push(classpath.scope);
            }
            None => answered.push(name.clone()),
        }
    }
    let locks_runtime =
        |scope| locked_for(&whole, "", Classpath { usage: Usage::Runtime, scope }).is_some();
    let locks_tests = whole.iter().any(|lock| {
        lock.is_shared
            || lock
                .configurations
                .iter()
                .any(|name| name == ANY || name.to_lowercase().contains("test"))
    });
    let project = &mut build.projects[id];
    project.gaps.retain(|gap| {
        let is_locked = locks_runtime(Scope::Prod) && (gap.scope != Scope::Dev || locks_tests);
        !is_locked || open_scopes.iter().any(|&open| open >= gap.scope)
    });
    if shortfalls.is_empty() {
        project.unknown_plugins.clear();
        project.default_versions.clear();
    }
    for (_, configuration) in
        project.configurations.iter_mut().filter(|(name, _)| answered.contains(name))
    {
        configuration.classpath = None;
    }
    shortfalls.into_iter().unique().collect()
}

/// The entries that a classpath has. One that no lock names, as with Android's variants, may
/// have any of those that count at least as much. `None` if there are no such configurations.
fn locked_for<'l>(locks: &[&'l Lock], name: &str, classpath: Classpath) -> Option<Vec<&'l Locked>> {
    let is_named = locks
        .iter()
        .any(|lock| !lock.is_shared && lock.configurations.contains(name) && name != ANY);
    let mut entries: Option<Vec<_>> = None;
    for lock in locks {
        let stands_in = |&(other, scope): &(&str, Scope)| {
            let is_runtime =
                other.to_lowercase().contains("runtime") || classpath.usage == Usage::Api;
            other == ANY
                || (is_runtime
                    && (scope <= classpath.scope || matches!(other, "runtime" | "default")))
        };
        let names = lock
            .scopes()
            .into_iter()
            .filter(|entry| if is_named { entry.0 == name } else { stands_in(entry) });
        let names = names.map(|(name, _)| name).collect_vec();
        if !names.is_empty() {
            let is_inside = |entry: &&Locked| {
                entry.configurations.iter().any(|own| names.contains(&own.as_str()))
            };
            entries.get_or_insert_default().extend(lock.entries.iter().filter(is_inside));
        }
    }
    entries
}

/// The first declaration that the entries do not satisfy.
fn stale_declaration(
    project: &Project,
    classpath: &Configuration,
    entries: &[&Locked],
) -> Option<String> {
    let hierarchy = project.hierarchy(&classpath.name);
    let declarations = || hierarchy.iter().flat_map(|member| &member.declarations);
    let is_enforced =
        declarations().any(|declaration| {
            declaration.options.category == Category::EnforcedPlatform
                || declaration.options.is_forced
        }) || project.management.as_ref().is_some_and(|management| management.beats_declarations);
    let is_stale = |declaration: &Declaration| {
        let Target::Module(module, version) = &declaration.target else { return None };
        let wanted = wanted_version(project, module, version);
        let text = wanted.map_or("", |version| &version.text);
        let is_redirected = classpath
            .rules
            .iter()
            .any(|rule| rule.condition.matches(&module.group, &module.name, text))
            || project.replacements.contains_key(module)
            || hierarchy
                .iter()
                .flat_map(|member| &member.exclusions)
                .any(|exclusion| exclusion.matches(module));
        let forced = classpath.forced.iter().rfind(|forced| forced.module == *module);
        let is_lowered = is_enforced
            || hierarchy.iter().flat_map(|member| &member.constraints).any(|constraint| {
                constraint.module == *module && constraint.version.strictly.is_some()
            });
        let fits = |entry: &&Locked| match (forced, wanted) {
            (Some(forced), _) => allows(&forced.version, &entry.version, true),
            (None, Some(wanted)) => {
                is_lowered || allows(wanted, &entry.version, version.strictly.is_some())
            }
            (None, None) => true,
        };
        let is_locked = entries
            .iter()
            .copied()
            .filter(|entry| entry.module == *module)
            .any(|entry| fits(&entry));
        (!is_locked && !is_redirected && !declaration.is_conditional)
            .then(|| format!("{module} {text}").trim_end().to_owned())
    };
    declarations().find_map(is_stale)
}

/// Spring Boot's own modules have the version of its plugin.
fn wanted_version<'p>(
    project: &'p Project,
    module: &ModuleId,
    version: &'p VersionConstraint,
) -> Option<&'p VersionText> {
    let imports = project.management.iter().flat_map(|management| &management.imports);
    let boot = imports
        .last()
        .filter(|import| import.module.group == SPRING_BOOT && module.group == SPRING_BOOT);
    version.strictly.as_ref().or(version.require.as_ref()).or(boot.map(|import| &import.version))
}

/// Another request can lift a version, unless it `is_strict`. Only the numbers are compared, since
/// Gradle orders words differently from Maven.
fn allows(wanted: &VersionText, locked: &str, is_strict: bool) -> bool {
    let numbers = |text: &str| {
        let parts = text.trim_start_matches(['[', '(', ']']).split(['.', '-', '_', ',']);
        parts.map_while(|part| part.trim().parse::<u64>().ok()).collect_vec()
    };
    if !wanted.floats() {
        return wanted.text == locked || (!is_strict && numbers(locked) >= numbers(&wanted.text));
    }
    if wanted.text.ends_with('+') {
        return numbers(locked) >= numbers(&wanted.text);
    }
    let range = Requirement::parse(Ecosystem::Maven, &wanted.text);
    let lowest = wanted.text.split(',').next().unwrap_or_default();
    range.zip(Version::parse(Ecosystem::Maven, locked).ok()).is_none_or(|(range, version)| {
        range.allows(&version) || (!is_strict && numbers(locked) >= numbers(lowest))
    })
}

/// Gives each configuration the versions that a lock of declared dependencies holds for it.
fn pin(project: &mut Project, lock: &Lock) {
    for Locked { module, version, span, configurations } in &lock.entries {
        let location = Location { file: lock.file.as_path().into(), span: *span };
        let version = VersionText {
            text: version.clone(),
            origin: Some(Origin { location, kind: OriginKind::Literal }),
        };
        for name in configurations {
            if let Some(configuration) = project.configurations.get_mut(name) {
                configuration
                    .locked
                    .get_or_insert_with(BTreeMap::new)
                    .insert(module.clone(), version.clone());
            }
        }
    }
}
