//! `gradle.lockfile`, and the one-file-per-configuration form that came before it.

use std::collections::HashSet;
use std::path::Path;

use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
};
use crate::model::{Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason, UnrecordedRange};
use crate::plan::{Change, Recipe};
use crate::syntax::{Document, InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

pub(super) const GRADLE: Format =
    Format { unrecorded_range: UnrecordedRange::Unknown, ..Format::named("Gradle") };

pub(crate) struct Gradle;

impl Extractor for Gradle {
    fn name(&self) -> &'static str {
        "gradle"
    }

    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        name.ends_with("gradle.lockfile")
            || (name.ends_with(".lockfile")
                && path.parent().map(file_name) == Some("dependency-locks"))
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut graph = GraphBuilder::new(&source.path, GRADLE, Ecosystem::Maven);
        let script = ["build.gradle", "build.gradle.kts"]
            .into_iter()
            .find_map(|it| Manifest::load(tree, &source.sibling(it), manifest));
        let root = graph.project_of(None, script.as_ref());
        let declared: HashSet<_> =
            script.iter().flat_map(|it| &it.dependencies).map(|it| it.name.as_str()).collect();
        let (mut has_end, mut needs_end, mut invalid) = (false, false, None);
        for line in
            source.text.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'))
        {
            let (coordinates, configurations) = line.split_once('=').unwrap_or((line, ""));
            needs_end |= coordinates != line;
            match coordinates.rsplit_once(':').filter(|it| it.0.matches(':').count() == 1) {
                Some((name, version)) => {
                    let scope = configurations.split(',').map(scope).min();
                    let id = graph.package(name, version, source.span_of(version), scope);
                    if declared.contains(name) {
                        graph.edge(
                            root,
                            id,
                            if scope == Some(Scope::Dev) {
                                EdgeKind::Dev
                            } else {
                                EdgeKind::Normal
                            },
                            None,
                        );
                    }
                }
                None if coordinates == "empty" => has_end = true,
                None => {
                    invalid.get_or_insert(line);
                    graph.unchecked_text(
                        Some(source.span_of(line).line),
                        UncheckedReason::of_format("this line is not `group:artifact:version`"),
                    );
                }
            }
        }
        if needs_end && !has_end && source.text.starts_with("# This is a Gradle generated file") {
            return Err(source.cut_short("it lacks the `empty=` line that Gradle writes last"));
        }
        match invalid.filter(|_| graph.graph.packages.is_empty()) {
            Some(line) => Err(source.error_in(line, "this is not a line of a Gradle lockfile")),
            None => Ok(vec![graph.finish()]),
        }
    }
}

/// Configurations are named by the build, so only Gradle's own conventions are trusted.
fn scope(configuration: &str) -> Scope {
    let tools = ["annotationProcessor", "checkstyle", "jacoco", "pmd", "spotbugs", "spotless"];
    if configuration.starts_with("test")
        || configuration.contains("Test")
        || tools.iter().any(|it| configuration.starts_with(it))
    {
        Scope::Dev
    } else if configuration.ends_with("untimeClasspath")
        || configuration.ends_with("ompileClasspath")
    {
        Scope::Prod
    } else {
        Scope::Unknown
    }
}

/// The coordinates that a build script or version catalog spells out. A script may compute more.
pub(crate) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut manifest = Manifest { partial: true, ..Manifest::new(source, None) };
    let mut declare = |coordinates: &str, version: Option<&str>, dev: bool, line: u32| {
        let mut parts = coordinates.splitn(4, ':');
        let is_id = |it: &&str| {
            !it.is_empty() && it.chars().all(|it| it.is_ascii_alphanumeric() || "._-".contains(it))
        };
        if let Some((group, artifact)) =
            parts.next().filter(|it| is_id(it)).zip(parts.next().filter(is_id))
        {
            let wanted = DependencySource::Release(
                parts.next().or(version).filter(is_id).map(str::to_owned),
            );
            let kind = if dev { EdgeKind::Dev } else { EdgeKind::Normal };
            manifest.dependencies.push(DeclaredDependency::new(
                &format!("{group}:{artifact}"),
                wanted,
                kind,
                line,
            ));
        }
    };
    if file_name(&source.path).ends_with(".toml") {
        let document = Document::toml(source)?;
        let catalog = document.root();
        for (_, library) in catalog.get("libraries").entries()? {
            let text = |key| library.get(key).text();
            let shared = library
                .at(&["version", "ref"])
                .text()
                .and_then(|it| catalog.at(&["versions", it]).text());
            let parts =
                text("group").zip(text("name")).map(|(group, name)| format!("{group}:{name}"));
            let coordinates = library.text().or(text("module")).or(parts.as_deref());
            declare(
                coordinates.unwrap_or_default(),
                text("version").or(shared),
                false,
                library.line(),
            );
        }
        manifest.partial = false;
        return Ok(manifest);
    }
    for (line, number) in source.text.lines().map(str::trim).zip(1..) {
        let configuration = line.split([' ', '(']).next().unwrap_or_default();
        let endings =
            ["mplementation", "api", "Api", "ompile", "Only", "untime", "Processor", "classpath"];
        if endings.iter().any(|it| configuration.ends_with(it)) {
            // Either "group:name:version", or group: "…", name: "…", version: "…".
            let texts: Vec<_> = line.split(['"', '\'']).skip(1).step_by(2).collect();
            let named = line.contains("group")
                && line.contains("name")
                && texts.first().is_some_and(|it| !it.contains(':'));
            let coordinates = texts[..texts.len().min(if named { 3 } else { 1 })].join(":");
            declare(&coordinates, None, scope(configuration) == Scope::Dev, number);
        }
    }
    Ok(manifest)
}

impl Recipe for Gradle {
    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add a dependency constraint for {package}:{to}"))
    }
}

/// A Gradle build declares at its root what its subprojects lock.
pub(super) fn may_be_pinned_by(manifest: &Path, graph: &Graph) -> bool {
    let (folder, locked) = (folder_of(manifest), folder_of(&graph.file));
    // The version catalog sits in a folder of its own.
    let build = if file_name(folder) == "gradle" { folder_of(folder) } else { folder };
    locked == build || (graph.format == GRADLE && locked.starts_with(build))
}
