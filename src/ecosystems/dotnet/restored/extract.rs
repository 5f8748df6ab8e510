//! The graph of each kind of [`Snapshot`], and the ones that belong to a project.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::snapshot::{Snapshot, Target};
use super::{current, parse};
use crate::ecosystems::dotnet::build::Build;
use crate::ecosystems::dotnet::msbuild::{Evaluator, PackageReference};
use crate::ecosystems::dotnet::solution::projects_in;
use crate::inventory::{Extractor, FileTree, GraphBuilder, NodeId, PackagesByName};
use crate::model::{
    Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, Unchecked, UncheckedReason,
};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::{file_name, folder_of};

pub(crate) const LOCKFILE: Format = Format { shares_versions: true, ..Format::named("NuGet") };

pub(crate) struct Lockfile;

impl Extractor for Lockfile {
    fn claims(&self, path: &Path) -> bool {
        file_name(path).starts_with("packages.") && file_name(path).ends_with(".lock.json")
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let snapshot = parse::lockfile(source)?;
        let mut projects = projects_in(tree, folder_of(&source.path));
        projects.retain(|project| lockfile_of(tree, project).is_some_and(|own| own == source.path));
        let mut graph = builder(source, LOCKFILE, &snapshot, projects.first().cloned());
        let (evaluator, mut coverage) = (Evaluator::new(tree), Coverage::Complete);
        for manifest in projects {
            let builds = tree.tolerate(Build::all(&evaluator, &manifest)).unwrap_or_default();
            if note_what_is_behind(&mut graph.graph, &snapshot, &builds) {
                let remedy = "run `dotnet restore --force-evaluate`";
                coverage = Coverage::Direct(UncheckedReason::BehindManifest { manifest, remedy });
            }
        }
        Ok(vec![graph.finish(coverage)])
    }
}

/// Lists the references that a lockfile lacks, and says whether it is out of date. It was written
/// for one configuration and machine, so for each framework the closest variant counts.
fn note_what_is_behind(graph: &mut Graph, snapshot: &Snapshot, builds: &[Build]) -> bool {
    let no_target = [Target::new("")];
    let mut is_behind = false;
    for framework in builds.iter().map(|build| &build.framework).unique() {
        let mut targets =
            snapshot.targets.iter().filter(|target| !target.is_for_runtime).collect_vec();
        targets.extend(no_target.iter().filter(|_| snapshot.targets.is_empty()));
        let targets =
            targets.into_iter().max_set_by_key(|target| target.framework.is_same(framework));
        let variants = builds.iter().filter(|build| build.framework == *framework);
        let compared = variants.cartesian_product(targets).map(|(build, target)| {
            (current::lacking(target, build), current::has_lost_a_pin(target, build))
        });
        let Some((lacking, has_lost_a_pin)) =
            compared.min_by_key(|(lacking, lost)| (lacking.len(), *lost))
        else {
            continue;
        };
        is_behind |= has_lost_a_pin || !lacking.is_empty();
        lacking.into_iter().for_each(|reference| note_lacking(graph, reference));
    }
    is_behind
}

fn note_lacking(graph: &mut Graph, reference: &PackageReference) {
    let PackageReference { name, place, .. } = reference;
    // A restore takes the lowest version that a range allows, which makes a minimum a pin.
    let requirement = reference.range().map(|range| match range.preferred() {
        Some(version) => format!("[{version}]"),
        None => range.to_string(),
    });
    let reason = UncheckedReason::StaleLockfile { lockfile: graph.file.clone() };
    let entry = Unchecked {
        line: Some(place.span.line),
        package: Some(name.clone()),
        requirement,
        scope: Scope::Prod,
        ..Unchecked::file(&place.file, Some(Ecosystem::NuGet), reason)
    };
    if !graph.unchecked.contains(&entry) {
        let (lockfile, manifest) = (graph.file.display(), place.file.display());
        let wanted = [name].into_iter().chain(&entry.requirement).join(" ");
        graph.warnings.push(format!(
            "{lockfile} is out of date: it lacks {wanted}, which {manifest} declares"
        ));
        graph.unchecked.push(entry);
    }
}

/// `project.assets.json`, which every restore writes.
pub(crate) struct Assets;

impl Extractor for Assets {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "project.assets.json"
    }

    /// A project reads the one in its `obj` folder itself, if that is current.
    fn is_skipped_by_search(&self, path: &Path, tree: &FileTree) -> bool {
        folder_of(path).ends_with("obj")
            && !projects_in(tree, folder_of(folder_of(path))).is_empty()
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let snapshot = parse::assets(source)?;
        let remedy = "the restore that wrote it failed, so run `dotnet restore` again";
        let coverage = match snapshot.has_failed {
            true => Coverage::Direct(UncheckedReason::UnresolvedTree { remedy }),
            false => Coverage::Complete,
        };
        Ok(vec![builder(source, Format::named("NuGet assets"), &snapshot, None).finish(coverage)])
    }
}

/// `*.deps.json`, which ships beside a built application.
pub(crate) struct DepsJson;

impl Extractor for DepsJson {
    fn claims(&self, path: &Path) -> bool {
        file_name(path).ends_with(".deps.json")
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let graph = |snapshot| {
            builder(source, Format::named("deps.json"), &snapshot, None).finish(Coverage::Complete)
        };
        Ok(Vec::from_iter(parse::deps_json(source)?.map(graph)))
    }
}

fn builder(
    source: &SourceFile,
    format: Format,
    snapshot: &Snapshot,
    manifest: Option<PathBuf>,
) -> GraphBuilder {
    let mut graph = GraphBuilder::new(&source.path, format, Ecosystem::NuGet);
    graph.graph.format_version.clone_from(&snapshot.format_version);
    let root = graph.project(None, manifest);
    graph.mark_scopes_mixed(root);
    snapshot.targets.iter().for_each(|target| add_target(&mut graph, root, target));
    graph
}

/// What another project needs is listed too, as transitive.
fn add_target(graph: &mut GraphBuilder, root: NodeId, target: &Target) {
    let mut names = PackagesByName::new(Ecosystem::NuGet);
    let mut dependants = vec![(root, &target.direct)];
    for library in &target.libraries {
        let Some(version) = &library.version else { continue };
        let id = graph.package(&library.name, version, library.span, None);
        names.add(&library.name, id);
        dependants.push((id, &library.dependencies));
    }
    for (id, dependencies) in dependants {
        for dependency in dependencies {
            names.link(graph, id, &dependency.name, EdgeKind::Normal, dependency.range.as_deref());
        }
    }
}

/// The lockfile beside a project. One that has the project's name comes first.
pub(crate) fn lockfile_of(tree: &FileTree, project: &Path) -> Option<PathBuf> {
    let own = format!("packages.{}.lock.json", project.file_stem()?.to_str()?.replace(' ', "_"));
    let mut paths =
        [&own, "packages.lock.json"].into_iter().map(|name| project.with_file_name(name));
    paths.find(|path| tree.is_file(path))
}

/// What restores and builds of a project have left, the most telling first. A file that cannot be
/// read is no loss, since the project is then resolved.
pub(crate) fn restored_for(tree: &FileTree, project: &Path, name: &str) -> Vec<Snapshot> {
    let open = |path: &Path| tree.open(path).ok().flatten();
    let folders_in = |folder: PathBuf| {
        let folders = tree.list(&folder).into_iter().filter(|&(_, is_folder)| is_folder);
        folders.map(move |(name, _)| folder.join(name))
    };
    let folder = folder_of(project);
    let assets = open(&folder.join("obj/project.assets.json"))
        .and_then(|source| parse::assets(&source).ok());
    // `bin/Release/net8.0`
    let outputs = folders_in(folder.join("bin")).flat_map(folders_in).chain([folder.to_owned()]);
    let built = outputs.filter_map(|output| {
        parse::deps_json(&open(&output.join(format!("{name}.deps.json")))?).ok()?
    });
    assets.into_iter().chain(built).collect()
}
