//! What the evaluator makes of builds. Verdicts are tested in `tests/ecosystems/jvm`.

mod builds;
mod gaps;
mod plugins;
mod scripts;
mod versions;

use std::path::Path;

use itertools::Itertools;

use super::evaluate::read_build;
use super::model::{Build, Category, Project, Target};
use crate::inventory::FileTree;

fn build(files: &[(&str, &str)]) -> Build {
    read_build(&FileTree::in_memory(files.iter().copied()), Path::new(""), None).unwrap()
}

fn project<'b>(build: &'b Build, path: &str) -> &'b Project {
    build.projects.iter().find(|project| project.path == path).unwrap()
}

/// `configuration notation` for each declaration, with `?` after a conditional one; then
/// `line: reason` for each gap.
fn summary(build: &Build, path: &str) -> Vec<String> {
    let project = project(build, path);
    let own =
        project.configurations.values().filter(|configuration| !configuration.name.contains(' '));
    let declarations = own.flat_map(|configuration| {
        configuration.declarations.iter().map(|declaration| {
            let target = match &declaration.target {
                Target::Project(id) => build.projects[*id].path.clone(),
                Target::Module(module, version) => [module.to_string()]
                    .into_iter()
                    .chain(version.wanted().map(|version| version.text.clone()))
                    .join(":"),
            };
            let category = match declaration.options.category {
                Category::Library => "",
                Category::Platform => " platform",
                Category::EnforcedPlatform => " enforced",
            };
            let doubt = if declaration.is_conditional { "?" } else { "" };
            format!("{} {target}{category}{doubt}", configuration.name)
        })
    });
    let gaps = project.gaps.iter().map(|gap| format!("{}: {}", gap.location.span.line, gap.reason));
    declarations.chain(gaps).collect()
}

fn groovy(script: &str) -> Vec<String> {
    summary(&build(&[("build.gradle", script)]), ":")
}

fn kotlin(script: &str) -> Vec<String> {
    summary(&build(&[("build.gradle.kts", script)]), ":")
}
