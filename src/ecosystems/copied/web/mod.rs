//! JavaScript libraries that are copied among the static files, or that a page loads from a CDN.

mod address;
mod banner;
mod integrity;
mod mention;
mod readdress;
mod tags;

use std::io;
use std::path::Path;

use itertools::Itertools;

use self::mention::Mention;
pub(super) use self::readdress::ScriptTags;
use super::sighting::{self, SCRIPT, Sighting, Weakness, has_extension};
use crate::ecosystems::shared::script_tag::SCRIPT_TAG;
use crate::inventory::{FileTree, RawFile, Recognizer};
use crate::model::Graph;
use crate::syntax::SourceFile;
use crate::system::paths::file_name;

const PAGE_EXTENSIONS: &[&str] = &[
    "html",
    "htm",
    "xhtml",
    "shtml",
    "php",
    "phtml",
    "jsp",
    "jspf",
    "jspx",
    "gsp",
    "ftl",
    "ftlh",
    "vm",
    "asp",
    "aspx",
    "ascx",
    "master",
    "cshtml",
    "vbhtml",
    "razor",
    "erb",
    "ejs",
    "hbs",
    "handlebars",
    "mustache",
    "twig",
    "jinja",
    "jinja2",
    "j2",
    "njk",
    "liquid",
    "tpl",
    "tmpl",
    "gohtml",
    "eex",
    "heex",
    "cfm",
    "vue",
    "svelte",
    "astro",
];

/// A script with one of these words in its name may be several libraries in a row.
const BUNDLE_WORDS: [&str; 5] = ["vendor", "vendors", "bundle", "libs", "plugins"];
/// So may one that is called just this.
const BUNDLE_NAMES: [&str; 5] = ["all", "app", "application", "main", "scripts"];

/// The files with which Drupal 7 and 8 patch the jQuery beside them.
const DRUPAL_PATCHES: [&str; 2] =
    ["jquery-html-prefilter-3.5.0-backport.js", "jquery-htmlprefilter-3.5.0.js"];

/// Runs `find` on a text, and gives each sighting its line. Most texts give none, and are not indexed.
fn locate(path: &Path, text: &str, find: impl Fn(&str) -> Vec<Mention>) -> Vec<Sighting> {
    if find(text).is_empty() {
        return Vec::new();
    }
    let source = SourceFile::new(path, text.to_owned());
    let mentions = find(&source.text).into_iter();
    mentions.map(|mention| mention.sighting().at(&source, mention.version)).collect()
}

pub(super) struct Scripts;

impl Recognizer for Scripts {
    fn claims(&self, path: &Path) -> bool {
        is_script_name(file_name(path))
    }

    fn recognize(&self, file: &RawFile, tree: &FileTree) -> io::Result<Option<Graph>> {
        let name = file_name(file.path).to_lowercase();
        let text = if may_be_bundle(&name) { file.text()? } else { file.head()? };
        let mut sightings = locate(file.path, text, banner::libraries);
        if let Some(version) =
            address::version_in_jquery_name(&name).filter(|_| sightings.is_empty())
            && banner::is_bare_jquery(file.text()?, version)
        {
            sightings.push(Mention { package: "jquery", version }.sighting());
        }
        for jquery in sightings.iter_mut().filter(|sighting| sighting.name == "jquery") {
            jquery.weakness = patcher(file.path, text, tree).map(Weakness::PatchedBy);
        }
        Ok(sighting::graph(file.path, SCRIPT, &sightings))
    }
}

/// A browser adds `.download` when it saves a page. Visual Studio's annotated copies never run.
fn is_script_name(name: &str) -> bool {
    has_extension(name.strip_suffix(".download").unwrap_or(name), &["js", "mjs", "cjs"])
        && !name.contains("vsdoc")
        && !name.contains(".intellisense.")
}

fn may_be_bundle(name: &str) -> bool {
    name.split(['.', '-', '_']).any(|word| BUNDLE_WORDS.contains(&word))
        || name.split('.').next().is_some_and(|stem| BUNDLE_NAMES.contains(&stem))
}

/// The product that patches this copy of jQuery, if any does.
fn patcher(path: &Path, text: &str, tree: &FileTree) -> Option<&'static str> {
    let has_patch = |name: &&str| matches!(tree.read(&path.with_file_name(name)), Ok(Some(_)));
    let opening = &text[..text.floor_char_boundary(300)];
    if opening.contains("| WordPress") {
        Some("WordPress")
    } else {
        DRUPAL_PATCHES.iter().any(has_patch).then_some("Drupal")
    }
}

/// Whether a script inside an archive is worth unpacking.
pub(super) fn is_named_after_jquery(name: &str) -> bool {
    is_script_name(name) && address::is_jquery_file(&name.to_lowercase())
}

/// The libraries of a script inside an archive.
pub(super) fn libraries_in(text: &str) -> Vec<Sighting> {
    banner::libraries(text).iter().map(Mention::sighting).collect()
}

pub(super) struct Pages;

impl Recognizer for Pages {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        has_extension(name, PAGE_EXTENSIONS) || tags::is_indented(path)
    }

    fn recognize(&self, file: &RawFile, _tree: &FileTree) -> io::Result<Option<Graph>> {
        let sightings = locate(file.path, file.text()?, |page| {
            let tags = tags::of_page(file.path, page).into_iter();
            tags.filter_map(|tag| address::library(tag.address)).collect_vec()
        });
        Ok(sighting::graph(file.path, SCRIPT_TAG, &sightings))
    }
}
