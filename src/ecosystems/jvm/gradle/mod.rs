//! Gradle: `gradle.lockfile`, its older form with one file for each configuration, and the
//! dependencies that build scripts and version catalogs declare.

#[allow(dead_code, unused_imports)]
pub(super) mod model;

use std::collections::HashSet;
use std::path::Path;

use itertools::Itertools;

use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest, ManifestKind,
};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason, UnrecordedRange,
};
use crate::plan::{Change, Recipe};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

pub(super) const GRADLE: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("Gradle") };

const SCRIPTS: [&str; 2] = ["build.gradle", "build.gradle.kts"];

/// A build script or a version catalog.
pub(super) const BUILD_FILE: ManifestKind = ManifestKind {
    claims: |path| SCRIPTS.contains(&file_name(path)) || file_name(path) == "libs.versions.toml",
    ecosystem: Some(Ecosystem::Maven),
    lockfiles: &["gradle.lockfile"],
    parser: Some(manifest),
    problem: "it has no lockfile",
    remedy: "turn on dependency locking and run \
              `gradle dependencies --write-locks`",
    may_be_pinned_by,
    ..ManifestKind::UNREADABLE
};

pub(super) struct Gradle;

impl Extractor for Gradle {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        let is_in_lock_folder = path.parent().map(file_name) == Some("dependency-locks");
        name.ends_with("gradle.lockfile") || (is_in_lock_folder && name.ends_with(".lockfile"))
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut graph = GraphBuilder::new(&source.path, GRADLE, Ecosystem::Maven);
        let load = |name| Manifest::load(tree, &source.sibling(name), manifest);
        let script = SCRIPTS.into_iter().find_map(load);
        let root = graph.project_from_manifest(None, script.as_ref());
        let declared = script.iter().flat_map(|script| &script.dependencies);
        let declared: HashSet<_> = declared.map(|dependency| dependency.name.as_str()).collect();
        let (mut has_end, mut needs_end, mut invalid) = (false, false, None);
        let lines = source.text.lines().map(str::trim);
        for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let (coordinates, configurations) = line.split_once('=').unwrap_or((line, ""));
            needs_end |= coordinates != line;
            match coordinates.rsplit_once(':').filter(|(name, _)| name.matches(':').count() == 1) {
                Some((name, version)) => {
                    let scope = configurations.split(',').map(scope).min();
                    let id = graph.package(name, version, source.span_of(version), scope);
                    if declared.contains(name) {
                        graph.edge(root, id, scope.map_or(EdgeKind::Normal, edge_kind), None);
                    }
                }
                None if coordinates == "empty" => has_end = true,
                None => {
                    invalid.get_or_insert(line);
                    let reason =
                        UncheckedReason::of_format("this line is not `group:artifact:version`");
                    graph.unchecked_text(Some(source.span_of(line).line), reason);
                }
            }
        }
        if needs_end && !has_end && source.text.starts_with("# This is a Gradle generated file") {
            return Err(source.cut_short("it lacks the `empty=` line that Gradle writes last"));
        }
        match invalid.filter(|_| graph.graph.packages.is_empty()) {
            Some(line) => Err(source.error_in(line, "this is not a line of a Gradle lockfile")),
            None => Ok(vec![graph.finish(Coverage::Complete)]),
        }
    }
}

/// Configurations are named by the build, so only Gradle's own conventions are trusted.
fn scope(configuration: &str) -> Scope {
    let tools = ["annotationProcessor", "checkstyle", "jacoco", "pmd", "spotbugs", "spotless"];
    let is_tool = tools.iter().any(|tool| configuration.starts_with(tool));
    if is_tool || configuration.starts_with("test") || configuration.contains("Test") {
        Scope::Dev
    } else if ["untimeClasspath", "ompileClasspath"].iter().any(|end| configuration.ends_with(end))
    {
        Scope::Prod
    } else {
        Scope::Unknown
    }
}

fn edge_kind(scope: Scope) -> EdgeKind {
    if scope == Scope::Dev { EdgeKind::Dev } else { EdgeKind::Normal }
}

/// The coordinates that a build script or version catalog spells out. A script may compute more.
fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let is_script = !file_name(&source.path).ends_with(".toml");
    let dependencies = if is_script { read_script(source) } else { read_catalog(source)? };
    Ok(Manifest { is_partial: is_script, dependencies, ..Manifest::new(source, None) })
}

fn read_catalog(source: &SourceFile) -> Result<Vec<DeclaredDependency>, InputError> {
    let document = Document::toml(source)?;
    let versions = document.root().get("versions");
    let libraries = document.root().get("libraries").entries()?.filter_map(|(_, library)| {
        let text = |key| library.get(key).text();
        let shared_version = || versions.get(library.get("version").get("ref").text()?).text();
        let joined = text("group").zip(text("name")).map(|(group, name)| format!("{group}:{name}"));
        let coordinates = library.text().or(text("module")).or(joined.as_deref())?;
        let version = text("version").or_else(shared_version);
        declaration(coordinates, version, EdgeKind::Normal, library.line())
    });
    Ok(libraries.collect())
}

fn read_script(source: &SourceFile) -> Vec<DeclaredDependency> {
    // The ends of the names of configurations, such as `implementation` and `testImplementation`.
    let ends =
        ["mplementation", "api", "Api", "ompile", "Only", "untime", "Processor", "classpath"];
    let declared = source.text.lines().map(str::trim).zip(1..).filter_map(|(line, number)| {
        let configuration = line.split([' ', '(']).next()?;
        ends.iter().find(|&end| configuration.ends_with(end))?;
        // Either "group:name:version", or group: "…", name: "…", version: "…".
        let mut quoted = line.split(['"', '\'']).skip(1).step_by(2).peekable();
        let named =
            line.contains("group") && line.contains("name") && !quoted.peek()?.contains(':');
        let coordinates = quoted.take(if named { 3 } else { 1 }).join(":");
        declaration(&coordinates, None, edge_kind(scope(configuration)), number)
    });
    declared.collect()
}

/// Reads `group:artifact[:version]`. A version in the coordinates beats `version`.
fn declaration(
    coordinates: &str,
    version: Option<&str>,
    kind: EdgeKind,
    line: u32,
) -> Option<DeclaredDependency> {
    let is_literal = |part: &&str| {
        !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    };
    let mut parts = coordinates.split(':');
    let (group, artifact) = (parts.next().filter(is_literal)?, parts.next().filter(is_literal)?);
    let version = parts.next().or(version).filter(is_literal).map(str::to_owned);
    let name = format!("{group}:{artifact}");
    Some(DeclaredDependency::new(&name, DependencySource::Release(version), kind, line))
}

impl Recipe for Gradle {
    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add a dependency constraint for {package}:{to}"))
    }
}

/// A Gradle build declares at its root what its subprojects lock.
fn may_be_pinned_by(manifest: &Path, graph: &Graph) -> bool {
    let (folder, locked) = (folder_of(manifest), folder_of(&graph.file));
    // The version catalog sits in a folder of its own.
    let build = if file_name(folder) == "gradle" { folder_of(folder) } else { folder };
    locked == build || (graph.format == GRADLE && locked.starts_with(build))
}
