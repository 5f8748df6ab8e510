//! `Gemfile.lock`, and as much of a `Gemfile` as can be read without running it.

use std::collections::HashMap;
use std::path::Path;

use itertools::Itertools;

use super::Table;
use crate::inventory::{
    DeclaredDependency, DependencySource, Extractor, FileTree, GraphBuilder, Manifest,
    ManifestKind, PackagesByName,
};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, UncheckedReason};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

pub(super) fn register(table: &mut Table) {
    table.extractor("bundler", Bundler);
    table.files.manifests.push(ManifestKind {
        claims: |path| matches!(file_name(path), "Gemfile" | "gems.rb"),
        ecosystem: Some(Ecosystem::RubyGems),
        lockfiles: &["Gemfile.lock", "gems.locked"],
        parser: Some(gemfile),
        problem: "it has no lockfile",
        remedy: "run `bundle lock`",
        ..ManifestKind::UNREADABLE
    });
    table.files.install_folders.push(|folder| folder.ends_with("vendor/bundle"));
}

const BUNDLER: Format = Format::named("Bundler");

struct Bundler;

impl Extractor for Bundler {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        name == "gems.locked"
            || name.ends_with(".gemfile.lock")
            || (name.starts_with("Gemfile") && name.ends_with(".lock"))
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let mut graph = GraphBuilder::new(&source.path, BUNDLER, Ecosystem::RubyGems);
        let path = match file_name(&source.path) {
            "gems.locked" => source.sibling("gems.rb"),
            _ => source.path.with_extension(""),
        };
        let manifest =
            (path != source.path).then(|| Manifest::load(tree, &path, gemfile)).flatten();
        let root = graph.project_from_manifest(None, manifest.as_ref());

        let mut names = PackagesByName::new(Ecosystem::RubyGems);
        let (mut section, mut current_gem, mut has_dependencies) = ("", None, false);
        let mut edges = Vec::new();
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
                        "PATH" => graph.project(Some(name), None),
                        _ => graph.unchecked(name, None, span.line, None, UncheckedReason::Git),
                    };
                    names.add(name, id);
                    current_gem = Some(id);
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

/// A block of a Gemfile that has begun and not ended.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    DevelopmentGroup,
    OtherGroup,
    /// An `if`, a `platforms` or any other block that may not run.
    Conditional,
}

/// The plain `gem` lines, and the groups that they are in.
fn gemfile(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut manifest = Manifest::new(source, None);
    let mut blocks = Vec::new();
    for (line, number) in source.text.lines().zip(1..) {
        let code = line.split('#').next().unwrap_or_default().trim();
        let (keyword, rest) = code.split_once([' ', '(']).unwrap_or((code, ""));
        match keyword {
            "end" => _ = blocks.pop(),
            "group" => blocks.push(group(rest.trim_end_matches("do"))),
            "gem" => manifest.dependencies.extend(gem(rest, &blocks, number)),
            "if" | "unless" | "case" | "begin" | "def" => blocks.push(Block::Conditional),
            _ if code.ends_with(" do") || code.contains(" do |") => blocks.push(Block::Conditional),
            _ => {}
        }
    }
    Ok(manifest)
}

/// Reads the arguments of a `gem` call inside these blocks.
fn gem(arguments: &str, blocks: &[Block], line: u32) -> Option<DeclaredDependency> {
    const QUOTES: [char; 2] = ['"', '\''];
    let mentions = |words: &[&str]| words.iter().any(|word| arguments.contains(word));
    let parts = arguments.split(',').map(str::trim);
    let mut strings = parts.map_while(|part| part.strip_prefix(QUOTES)?.split(QUOTES).next());
    let name = strings.next().filter(|name| !name.is_empty())?;
    let wanted = if mentions(&["path:", ":path"]) {
        DependencySource::Local(String::new())
    } else {
        DependencySource::Release(Some(strings.join(", ")).filter(|range| !range.is_empty()))
    };
    let options = ["group:", "groups:", ":group ", ":groups "];
    let inline = options.iter().find_map(|key| arguments.split_once(key));
    let groups = blocks.iter().copied().filter(|&block| block != Block::Conditional);
    let groups = groups.chain(inline.map(|(_, names)| group(names)));
    let is_dev = groups.dedup().eq([Block::DevelopmentGroup]);
    let kind = if is_dev { EdgeKind::Dev } else { EdgeKind::Normal };
    let conditional =
        blocks.contains(&Block::Conditional) || mentions(&["platform", " if ", " unless "]);
    Some(DeclaredDependency { conditional, ..DeclaredDependency::new(name, wanted, kind, line) })
}

/// A list of groups, perhaps followed by options, is for development if it names no other group.
fn group(list: &str) -> Block {
    let words = list.split([' ', ',', '[', ']', '(', ')']);
    let words = words.filter(|word| !["", "=>", "%i", "%w"].contains(word));
    let names = words.take_while(|word| !word.ends_with(':'));
    let is_dev = |name: &str| matches!(name.trim_matches([':', '"', '\'']), "development" | "test");
    if names.map(is_dev).dedup().eq([true]) { Block::DevelopmentGroup } else { Block::OtherGroup }
}
