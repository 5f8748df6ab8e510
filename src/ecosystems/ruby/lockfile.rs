//! `Gemfile.lock`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::manifests::{gemfile, gemspec};
use crate::inventory::{Extractor, FileTree, GraphBuilder, Manifest, PackagesByName};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) const BUNDLER: Format =
    Format { installs_one_version: true, ..Format::named("Bundler") };

pub(super) struct GemfileLock;

impl Extractor for GemfileLock {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        name == "gems.locked"
            || name.ends_with(".gemfile.lock")
            || (name.starts_with("Gemfile") && name.ends_with(".lock"))
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut graph = GraphBuilder::new(&source.path, BUNDLER, Ecosystem::RubyGems);
        let path = gemfile_of(&source.path);
        let manifest =
            (path != source.path).then(|| Manifest::load(tree, &path, gemfile)).flatten();
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::RubyGems);
        let (mut section, mut current_gem, mut has_dependencies) = ("", None, false);
        let (mut edges, mut gemspecs, mut remote) = (Vec::new(), Vec::new(), "");
        for line in source.text.lines().filter(|line| !line.trim().is_empty()) {
            let content = line.trim();
            // `name (version or range)`, with a `!` if it is not from the default source.
            let entry = content.trim_end_matches('!');
            let (name, rest) = entry.split_once(" (").unwrap_or((entry, ""));
            let detail = rest.strip_suffix(')');
            match (section, line.len() - line.trim_start().len()) {
                (_, 0) => {
                    (section, current_gem) = (content, None);
                    has_dependencies |= section == "DEPENDENCIES";
                }
                ("DEPENDENCIES", _) => edges.push((root, name, detail)),
                ("GEM" | "GIT" | "PATH" | "PLUGIN SOURCE", 4) => {
                    // A platform follows the version, as in `1.13.3-x86_64-linux`.
                    let version = detail.unwrap_or(&name[..0]).split('-').next().unwrap_or(name);
                    let span = source.span_of(version);
                    let id = match section {
                        "GEM" => graph.package(name, version, span, None),
                        "PATH" => {
                            let gemspec = local_gemspec(tree, &source.sibling(remote), name);
                            let id = graph.project_from_manifest(Some(name), gemspec.as_ref());
                            gemspecs.extend(gemspec);
                            id
                        }
                        _ => graph.unchecked(name, None, span.line, None, UncheckedReason::Git),
                    };
                    names.add(name, id);
                    current_gem = Some(id);
                }
                ("PATH", 2) if content.starts_with("remote:") => {
                    remote = content.trim_start_matches("remote:").trim();
                }
                (_, 6) => edges.extend(current_gem.map(|id| (id, name, detail))),
                ("GEM" | "GIT" | "PATH", _) if !content.contains(':') => {
                    let cause = "this line is not indented as Bundler writes it";
                    return Err(source.error_in(line, cause));
                }
                _ => {}
            }
        }
        if !has_dependencies {
            return Err(source.cut_short("it has no DEPENDENCIES section"));
        }

        let mut kinds = HashMap::new();
        for declared in manifest.iter().flat_map(|manifest| &manifest.dependencies) {
            let kind = kinds.entry(declared.name.as_str()).or_insert(declared.kind);
            *kind = declared.kind.min(*kind);
            graph.check_declared(&path, declared, names.get(&declared.name));
        }
        for gemspec in &gemspecs {
            // Only a Gemfile's own `gemspec` line brings in development dependencies.
            for declared in gemspec.dependencies.iter().filter(|gem| gem.kind != EdgeKind::Dev) {
                graph.check_declared(&gemspec.path, declared, names.get(&declared.name));
            }
        }
        for (from, name, range) in edges {
            let kind = kinds.get(name).filter(|_| from == root);
            // Gems for other platforms have no entry, and neither has Bundler itself.
            names.link(&mut graph, from, name, kind.copied().unwrap_or(EdgeKind::Normal), range);
        }
        if manifest.is_none() {
            graph.mark_scopes_mixed(root);
        }
        Ok(vec![graph.finish(Coverage::Complete)])
    }
}

pub(super) fn gemfile_of(lockfile: &Path) -> PathBuf {
    match file_name(lockfile) {
        "gems.locked" => lockfile.with_file_name("gems.rb"),
        _ => lockfile.with_extension(""),
    }
}

/// The gemspec of a gem that lies in a folder of the repository. Bundler looks there and one
/// level down.
fn local_gemspec(tree: &FileTree, folder: &Path, name: &str) -> Option<Manifest> {
    let file = format!("{name}.gemspec");
    let mut paths = [folder.join(&file), folder.join(name).join(&file)].into_iter();
    Manifest::load(tree, &paths.find(|path| tree.is_file(path))?, gemspec)
}
