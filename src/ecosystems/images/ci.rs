//! The images that CI jobs run in, or start beside themselves.

use std::path::Path;

use super::image::{self, Usage};
use super::variables::Variables;
use crate::ecosystems::shared::ci_yaml::{self, entries, field, items};
use crate::inventory::Reference;
use crate::syntax::Item;
use crate::syntax::SourceFile;
use crate::system::paths::{file_name, folder_of};

/// The files of other services, in which every `image` is a job's or a service's.
const OTHER_FILES: [&str; 5] = [
    ".circleci/config.yml",
    "bitbucket-pipelines.yml",
    "azure-pipelines.yml",
    ".drone.yml",
    ".woodpecker.yml",
];

pub(super) fn claims(path: &Path) -> bool {
    ci_yaml::is_workflow_or_action(path)
        || is_gitlab(path)
        || OTHER_FILES.iter().any(|file| path.ends_with(file))
}

/// GitLab's own file, and the usual names of those that it includes.
fn is_gitlab(path: &Path) -> bool {
    let is_ci_folder =
        |folder: &Path| folder.ends_with(".gitlab/ci") || folder.ends_with(".gitlab-ci");
    file_name(path).contains("gitlab-ci") || folder_of(path).ancestors().any(is_ci_folder)
}

pub(super) fn read(source: &SourceFile, root: Item) -> Vec<Reference> {
    let values = match &source.path {
        path if ci_yaml::is_workflow_or_action(path) => of_workflow(root),
        path if is_gitlab(path) => return read_gitlab(source, root),
        _ => at_any_depth(root),
    };
    let read = |value| image::read_value(source, value, &Variables::default(), Usage::Ci);
    values.into_iter().flat_map(read).collect()
}

fn of_workflow(root: Item<'_>) -> Vec<Item<'_>> {
    let containers = ci_yaml::jobs(root).flat_map(|job| {
        let services = entries(field(job, "services")).map(|(_, service)| service);
        services.chain([field(job, "container")]).map(|container| itself_or(container, "image"))
    });
    let steps = ci_yaml::uses(root).chain([root.at(&["runs", "image"])]);
    let steps = steps.filter(|uses| uses.text().is_some_and(|text| text.starts_with("docker://")));
    containers.chain(steps).collect()
}

fn read_gitlab<'a>(source: &'a SourceFile, root: Item<'a>) -> Vec<Reference> {
    let mut global = Variables::default();
    define(source, root, &mut global);
    let jobs = entries(root).filter(|(key, _)| *key != "variables").map(|(_, job)| job);
    let references = jobs.chain([root]).flat_map(|job| {
        let images = items(field(job, "services")).chain([field(job, "image")]);
        let images: Vec<_> = images.filter(|image| image.exists()).collect();
        let mut variables = if images.is_empty() { Variables::default() } else { global.clone() };
        define(source, job, &mut variables);
        let read =
            |image| image::read_value(source, itself_or(image, "name"), &variables, Usage::Ci);
        images.into_iter().flat_map(read).collect::<Vec<_>>()
    });
    references.collect()
}

/// Adds the `variables` of a job, or of the whole pipeline.
fn define<'a>(source: &'a SourceFile, owner: Item<'a>, variables: &mut Variables<'a>) {
    for (name, value) in entries(field(owner, "variables")) {
        if let Some(text) = itself_or(value, "value").text_as_written() {
            variables.define(name, source, text);
        }
    }
}

/// The parser limits the depth.
fn at_any_depth(value: Item<'_>) -> Vec<Item<'_>> {
    let below = items(value).chain(entries(value).map(|(_, child)| child)).flat_map(at_any_depth);
    below
        .chain(Some(itself_or(value.get("image"), "name")).filter(|image| image.exists()))
        .collect()
}

/// A setting that is either text, or a table with the text under this key.
fn itself_or<'a>(value: Item<'a>, key: &str) -> Item<'a> {
    if value.text().is_some() { value } else { field(value, key) }
}
