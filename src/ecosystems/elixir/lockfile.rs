//! `mix.lock`: a map from each app's name to a tuple that says where it comes from.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::mix_exs;
use super::term::{self, Kind, Term};
use crate::inventory::{Extractor, FileTree, GraphBuilder, Manifest, NodeId};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) const FILE_NAME: &str = "mix.lock";
const MIX: Format =
    Format { installs_one_version: true, keeps_unused_pins: true, ..Format::named("Mix") };

pub(super) struct MixLock;

struct Entry<'a> {
    /// The name that dependants use, which need not be the Hex package's.
    app: &'a str,
    id: NodeId,
    /// `None` where the file does not record them: for git, and in the oldest lockfiles.
    dependencies: Option<&'a [Term<'a>]>,
}

impl Extractor for MixLock {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == FILE_NAME
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let terms = term::parse(source)?;
        let [Term { kind: Kind::Map(pairs), .. }] = &terms[..] else {
            return Err(source.error("expected one map, `%{...}`, and nothing else"));
        };
        let mut graph = GraphBuilder::new(&source.path, MIX, Ecosystem::Hex);
        let manifests = mix_exs::load_umbrella(tree, &source.sibling(mix_exs::FILE_NAME));
        let bare_root = manifests.is_empty().then(|| graph.project(None, None));
        let projects: Vec<_> = manifests
            .iter()
            .map(|manifest| graph.project_from_manifest(None, Some(manifest)))
            .collect();
        let entries = pairs.iter().map(|pair| add_entry(&mut graph, source, pair));
        let entries = entries.collect::<Result<Vec<_>, _>>()?;
        let by_app: HashMap<_, _> = entries.iter().map(|entry| (entry.app, entry.id)).collect();

        // A folder can stand in for a package that others need, and has no entry.
        let declared = manifests.iter().flat_map(|manifest| &manifest.dependencies);
        let folders: HashSet<_> = declared
            .filter(|declared| declared.is_local())
            .map(|declared| &*declared.name)
            .collect();
        for entry in &entries {
            for tuple in entry.dependencies.unwrap_or_default() {
                let app = tuple.children().first().and_then(Term::atom);
                let app =
                    app.ok_or_else(|| source.error_in(tuple.text, "expected a dependency"))?;
                let range = tuple.children().get(1).and_then(Term::string);
                let is_optional = tuple.has_flag("optional");
                let kind = if is_optional { EdgeKind::Optional } else { EdgeKind::Normal };
                match by_app.get(app) {
                    Some(&to) => graph.named_edge(entry.id, to, kind, app, range),
                    None if is_optional || folders.contains(app) => {}
                    None => {
                        let package = tuple.option("hex").and_then(Term::atom).unwrap_or(app);
                        graph.missing_entry(package, range, source.span_of(app).line);
                    }
                }
            }
        }

        for (project, manifest) in projects.into_iter().zip(&manifests) {
            for declared in &manifest.dependencies {
                let locked = by_app.get(&*declared.name).copied().filter(|_| !declared.is_local());
                if let Some(to) = locked {
                    graph.named_edge(project, to, declared.kind, &declared.name, declared.range());
                }
                graph.check_declared(&manifest.path, declared, locked.as_slice());
            }
        }
        match bare_root {
            Some(root) => graph.adopt_orphans(root),
            None => allow_for_missing_edges(&mut graph, &entries, &manifests),
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

/// Reads `{:hex, name, version, checksum, tools, dependencies, repository, checksum}`, which older
/// releases of Hex ended anywhere after the version, or `{:git, url, commit, options}`.
fn add_entry<'a>(
    graph: &mut GraphBuilder,
    source: &SourceFile,
    pair: &'a Term<'a>,
) -> Result<Entry<'a>, InputError> {
    let malformed =
        || source.error_in(pair.text, "expected an entry such as `\"app\": {:hex, ...}`");
    let (Kind::Pair(_), [Term { kind: Kind::Tuple(fields), .. }]) = (&pair.kind, pair.children())
    else {
        return Err(malformed());
    };
    let (app, line) = (pair.text, source.span_of(pair.text).line);
    let origin = fields.first().and_then(Term::atom).ok_or_else(malformed)?;
    if origin != "hex" {
        let reason = match origin {
            "git" => UncheckedReason::Git,
            _ => UncheckedReason::of_format("it comes from neither Hex nor git"),
        };
        let id = graph.unchecked(app, None, line, None, reason);
        return Ok(Entry { app, id, dependencies: None });
    }
    let name =
        fields.get(1).and_then(|name| name.atom().or(name.string())).ok_or_else(malformed)?;
    let version = fields.get(2).and_then(Term::string).ok_or_else(malformed)?;
    let dependencies =
        fields.get(5).filter(|list| matches!(list.kind, Kind::List(_))).map(Term::children);
    // An organization has its own names, so a public package of the same name is another package.
    let id = if fields.get(6).and_then(Term::string).is_some_and(|repo| repo.starts_with("hexpm:"))
    {
        let reason = UncheckedReason::of_format("it is private to an organization on Hex");
        graph.unchecked(name, Some(version), line, None, reason)
    } else {
        graph.package(name, version, source.span_of(version), None)
    };
    Ok(Entry { app, id, dependencies })
}

/// If something that may ship has no recorded dependencies, it may need any transitive package, so
/// none of those counts as development only.
fn allow_for_missing_edges(graph: &mut GraphBuilder, entries: &[Entry], manifests: &[Manifest]) {
    let declared = || manifests.iter().flat_map(|manifest| &manifest.dependencies);
    let direct: HashSet<_> = declared().map(|declared| &*declared.name).collect();
    let shipped = || declared().filter(|declared| declared.kind != EdgeKind::Dev);
    let shipped_apps: HashSet<_> = shipped().map(|declared| &*declared.name).collect();
    let own_apps: HashSet<_> =
        manifests.iter().filter_map(|manifest| manifest.name.as_deref()).collect();
    let may_ship = |app| shipped_apps.contains(app) || !direct.contains(app);
    if entries.iter().any(|entry| entry.dependencies.is_none() && may_ship(entry.app))
        || shipped().any(|declared| declared.is_local() && !own_apps.contains(&*declared.name))
    {
        let transitive = entries.iter().filter(|entry| !direct.contains(entry.app));
        transitive.for_each(|entry| graph.mark_scope_unknown(entry.id));
    }
}
