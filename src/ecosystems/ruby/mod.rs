//! `Gemfile.lock`, and as much of a `Gemfile` as can be read without running it.

use std::collections::HashMap;
use std::path::Path;

use super::table::Table;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
    ManifestKind, PackagesByName,
};
use crate::model::{Ecosystem, EdgeKind, Format, Graph, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor(Bundler);
    table.files.manifests.push(ManifestKind {
        claims: |path| matches!(file_name(path), "Gemfile" | "gems.rb"),
        ecosystem: Some(Ecosystem::RubyGems),
        lockfiles: &["Gemfile.lock", "gems.locked"],
        parser: Some(gemfile),
        problem: "it has no lockfile; run `bundle lock`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(|folder| folder.ends_with("vendor/bundle"));
}

pub(crate) struct Bundler;

impl Extractor for Bundler {
    fn name(&self) -> &'static str {
        "bundler"
    }

    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        name == "gems.locked"
            || name.ends_with(".gemfile.lock")
            || (name.starts_with("Gemfile") && name.ends_with(".lock"))
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut graph =
            GraphBuilder::new(&source.path, Format::named("Bundler"), Ecosystem::RubyGems);
        let is_short = file_name(&source.path) == "gems.locked";
        let path =
            if is_short { source.sibling("gems.rb") } else { source.path.with_extension("") };
        let manifest =
            (path != source.path).then(|| Manifest::load(tree, &path, gemfile)).flatten();
        let root = graph.project_of(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::RubyGems);
        let (mut section, mut spec, mut has_end) = ("", None, false);
        let mut needs = Vec::new();
        for line in source.text.lines().filter(|it| !it.trim().is_empty()) {
            let content = line.trim();
            let (name, detail) = content
                .trim_end_matches('!')
                .split_once(" (")
                .map_or((content.trim_end_matches('!'), None), |it| (it.0, it.1.strip_suffix(')')));
            match (section, line.len() - line.trim_start().len()) {
                (_, 0) => {
                    (section, spec) = (content, None);
                    has_end |= section == "DEPENDENCIES";
                }
                ("DEPENDENCIES", _) => needs.push((root, name, detail)),
                ("GEM" | "GIT" | "PATH" | "PLUGIN SOURCE", 4) => {
                    // A platform follows the version, as in `1.13.3-x86_64-linux`.
                    let version = detail.and_then(|it| it.split('-').next()).unwrap_or(&name[..0]);
                    let span = source.span_of(version);
                    let id = match section {
                        "GEM" => graph.package(name, version, span, None),
                        "PATH" => graph.project(Some(name), None),
                        _ => graph.unchecked(name, None, span.line, None, UncheckedReason::Git),
                    };
                    names.add(name, id);
                    spec = Some(id);
                }
                (_, 6) => needs.extend(spec.map(|id| (id, name, detail))),
                ("GEM" | "GIT" | "PATH", _) if !content.contains(':') => {
                    return Err(
                        source.error_in(line, "this line is not indented as Bundler writes it")
                    );
                }
                _ => {}
            }
        }
        if !has_end {
            return Err(source.cut_short("it has no DEPENDENCIES section"));
        }

        let mut kinds = HashMap::new();
        for declared in manifest.iter().flat_map(|it| &it.dependencies) {
            let kind = kinds.entry(declared.name.as_str()).or_insert(declared.kind);
            *kind = declared.kind.min(*kind);
            graph.compare(&path, declared, names.get(&declared.name));
        }
        for (from, name, range) in needs {
            let kind = kinds.get(name).filter(|_| from == root);
            // Gems for other platforms have no entry, and neither has Bundler itself.
            names.link(&mut graph, from, name, kind.copied().unwrap_or(EdgeKind::Normal), range);
        }
        if manifest.is_none() {
            graph.mixes_scopes(root);
        }
        Ok(vec![graph.finish()])
    }
}

/// The plain `gem` lines, and the groups that they are in.
pub(crate) fn gemfile(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut manifest = Manifest::new(source, None);
    // For each open block, whether it is a group for development, if it is a group.
    let mut blocks = Vec::new();
    for (line, number) in source.text.lines().zip(1..) {
        let code = line.split('#').next().unwrap_or_default().trim();
        let (keyword, rest) = code.split_once([' ', '(']).unwrap_or((code, ""));
        match keyword {
            "end" => _ = blocks.pop(),
            "group" => blocks.push(Some(is_development(rest.trim_end_matches("do")))),
            "gem" => {
                let mut texts = rest
                    .split(',')
                    .map_while(|it| it.trim().strip_prefix(['"', '\''])?.split(['"', '\'']).next());
                let Some(name) = texts.next().filter(|it| !it.is_empty()) else { continue };
                let range = Some(texts.collect::<Vec<_>>().join(", ")).filter(|it| !it.is_empty());
                let wanted = if rest.contains("path:") || rest.contains(":path") {
                    DependencySource::Local(String::new())
                } else {
                    DependencySource::Release(range)
                };
                let inline = ["group:", "groups:", ":group ", ":groups "]
                    .iter()
                    .find_map(|it| rest.split_once(it));
                let mut groups = blocks
                    .iter()
                    .flatten()
                    .copied()
                    .chain(inline.map(|it| is_development(it.1)))
                    .peekable();
                let dev = groups.peek().is_some() && groups.all(|it| it);
                let declared = DeclaredDependency::new(
                    name,
                    wanted,
                    if dev { EdgeKind::Dev } else { EdgeKind::Normal },
                    number,
                );
                let conditional = blocks.contains(&None)
                    || ["platform", " if ", " unless "].iter().any(|it| rest.contains(it));
                manifest.dependencies.push(DeclaredDependency { conditional, ..declared });
            }
            "if" | "unless" | "case" | "begin" | "def" => blocks.push(None),
            _ if code.ends_with(" do") || code.contains(" do |") => blocks.push(None),
            _ => {}
        }
    }
    Ok(manifest)
}

/// Whether a list of groups, perhaps followed by options, names only development and test.
fn is_development(groups: &str) -> bool {
    let words = groups
        .split([' ', ',', '[', ']', '(', ')'])
        .filter(|it| !["", "=>", "%i", "%w"].contains(it));
    let mut names = words
        .take_while(|it| !it.ends_with(':'))
        .map(|it| it.trim_matches([':', '"', '\'']))
        .peekable();
    names.peek().is_some() && names.all(|it| it == "development" || it == "test")
}
