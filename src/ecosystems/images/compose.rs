//! Compose files: the services' images, and the arguments that they give to their builds.

use std::path::Path;

use super::dockerfile;
use super::image::{self, Site, Usage};
use super::variables::{Variables, unquote};
use crate::ecosystems::shared::ci_yaml::{entries, field, items};
use crate::inventory::{FileTree, Reference};
use crate::syntax::Item;
use crate::syntax::SourceFile;
use crate::system::paths::file_name;

/// A file of any other name is known by its `services`.
pub(super) fn claims(path: &Path) -> bool {
    file_name(path).split(['.', '-', '_']).any(|word| word == "compose")
}

pub(super) fn read(source: &SourceFile, root: Item, tree: &FileTree) -> Vec<Reference> {
    // The first version of the format has the services at the top.
    let is_version_1 = !root.get("services").exists() && claims(&source.path);
    let services = entries(if is_version_1 { root } else { root.get("services") });
    let services = services.filter(|(name, _)| !name.starts_with("x-"));
    let services: Vec<_> = services.map(|(_, service)| service).collect();

    // That file holds secrets too, so it is opened only where it can decide something.
    let needs_variables = services.iter().any(|&service| {
        field(service, "image").text().is_some_and(|image| image.contains('$'))
            || field(field(service, "build"), "args").exists()
    });
    let env_file = needs_variables.then(|| tree.open(&source.sibling(".env")).ok()?).flatten();
    let variables = env_file.as_ref().map(read_env_file).unwrap_or_default();

    let references = services.into_iter().flat_map(|service| match field(service, "build") {
        // `image` is then the name of what is built.
        build if build.exists() => read_build(source, build, &variables, tree).unwrap_or_default(),
        _ => image::read_value(source, field(service, "image"), &variables, Usage::Compose),
    });
    references.collect()
}

fn read_env_file(source: &SourceFile) -> Variables<'_> {
    let mut variables = Variables::default();
    for (name, value) in source.text.lines().filter_map(|line| line.split_once('=')) {
        let value = value.split(" #").next().unwrap_or_default();
        variables.define(name.trim().trim_start_matches("export "), source, unquote(value.trim()));
    }
    variables
}

/// The images of a build that its Dockerfile does not give when it is read for itself.
fn read_build<'a>(
    source: &'a SourceFile,
    build: Item<'a>,
    variables: &Variables<'a>,
    tree: &FileTree,
) -> Option<Vec<Reference>> {
    let setting = |key| Some(variables.expand(source, field(build, key).text()?).text);
    let context = Path::new(&setting("context").unwrap_or_default()).to_owned();
    let path = source.sibling(context.join(setting("dockerfile").unwrap_or("Dockerfile".into())));
    let (given, is_read_anyway) = (field(build, "args"), dockerfile::claims(&path));
    if is_read_anyway && !given.exists() {
        return None;
    }
    let recipe = tree.open(&path).ok()??;
    let defaults = dockerfile::images(&recipe, &Variables::default()).filter(|_| is_read_anyway);
    let defaults = defaults.unwrap_or_default();
    let images = dockerfile::images(&recipe, &arguments(source, given, variables))?;
    let site = Site { source, span: given.span(), usage: Usage::Compose };
    let references = images
        .iter()
        .filter(|used| !defaults.iter().any(|default| default.image.text == used.image.text))
        .flat_map(|used| site.references(&used.image));
    Some(references.collect())
}

/// `args`, as a table or as a list of `NAME=value`. One without a value takes the variable's.
fn arguments<'a>(
    source: &'a SourceFile,
    given: Item<'a>,
    variables: &Variables<'a>,
) -> Variables<'a> {
    let listed = items(given).filter_map(Item::text_as_written).map(|entry| {
        entry.split_once('=').map_or((entry, None), |(name, value)| (name, Some(value)))
    });
    let keyed = entries(given.get("<<")).chain(entries(given));
    let mut arguments = Variables::default();
    for (name, value) in keyed.map(|(name, value)| (name, value.text_as_written())).chain(listed) {
        let value = value.map(|value| variables.expand(source, value));
        if let Some(value) = value.or_else(|| variables.get(name).cloned()) {
            arguments.set(name, value);
        }
    }
    arguments
}
