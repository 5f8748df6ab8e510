//! The dependencies that a `Gemfile` or a gemspec writes out. Both are programs, and neither is run.

use itertools::Itertools;

use super::statements::{self, Arguments, Statement};
use crate::inventory::{DeclaredDependency, DependencySource, Manifest};
use crate::model::{Ecosystem, EdgeKind, exact_version};
use crate::syntax::{InputError, SourceFile};

/// A block that has begun and not ended.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    DevelopmentGroup,
    OtherGroup,
    /// `source`, or the block of `Gem::Specification.new`.
    Plain,
    /// `path`: its gems are in the repository.
    Path,
    /// `git` or `github`.
    Git,
    /// An `if`, a `platforms` or any other block that may not run.
    Conditional,
}

pub(super) fn gemfile(source: &SourceFile) -> Result<Manifest, InputError> {
    Ok(read(source, |method| (method == "gem").then_some(EdgeKind::Normal)))
}

pub(super) fn gemspec(source: &SourceFile) -> Result<Manifest, InputError> {
    Ok(read(source, |method| match method {
        "add_dependency" | "add_runtime_dependency" => Some(EdgeKind::Normal),
        "add_development_dependency" => Some(EdgeKind::Dev),
        _ => None,
    }))
}

/// `declares` says which methods declare a dependency, and of what kind.
fn read(source: &SourceFile, declares: fn(&str) -> Option<EdgeKind>) -> Manifest {
    let mut manifest = Manifest::new(source, None);
    let mut blocks = Vec::new();
    for Statement { code, line } in statements::split(&source.text) {
        for call in statements::calls(&code) {
            if let Some(kind) = declares(call.method) {
                let declared = dependency(call.arguments, kind, &blocks, line);
                manifest.is_partial |= declared.is_none();
                manifest.dependencies.extend(declared.map(|declared| DeclaredDependency {
                    conditional: declared.conditional || call.is_nested,
                    ..declared
                }));
            }
            manifest.is_partial |= matches!(call.method, "eval_gemfile" | "eval" | "instance_eval");
        }
        let (keyword, rest) = code.split_once([' ', '(']).unwrap_or((&code, ""));
        let opens_block = code.ends_with(" do") || code.contains(" do |");
        match keyword {
            "end" => _ = blocks.pop(),
            _ if code.ends_with(" end") => {}
            "if" | "unless" | "case" | "begin" | "def" | "while" => blocks.push(Block::Conditional),
            _ if [" = if ", " = case ", " = begin"].iter().any(|start| code.contains(start)) => {
                blocks.push(Block::Conditional);
            }
            _ if !opens_block => {}
            "group" => blocks.push(group(rest.trim_end_matches("do"))),
            "path" => blocks.push(Block::Path),
            "git" | "github" => blocks.push(Block::Git),
            "source" | "Gem::Specification.new" => blocks.push(Block::Plain),
            _ => blocks.push(Block::Conditional),
        }
    }
    manifest
}

/// Reads the arguments of a call inside these blocks. `None` if code computes the name.
fn dependency(
    arguments: &str,
    kind: EdgeKind,
    blocks: &[Block],
    line: u32,
) -> Option<DeclaredDependency> {
    let Arguments { strings, rest } = Arguments::parse(arguments);
    let (name, ranges) = strings.split_first().filter(|(name, _)| !name.is_empty())?;
    let has_option =
        |key: &str| rest.contains(&format!("{key}:")) || rest.contains(&format!(":{key}"));
    let wanted = if has_option("path") || blocks.contains(&Block::Path) {
        DependencySource::Local(String::new())
    } else if has_option("git") || has_option("github") || blocks.contains(&Block::Git) {
        DependencySource::Elsewhere(rest.to_owned())
    } else {
        DependencySource::Release(range(ranges, rest))
    };
    let options = ["group:", "groups:", ":group ", ":groups "];
    let inline = options.iter().find_map(|key| rest.split_once(key));
    let is_group = |block: &Block| matches!(block, Block::DevelopmentGroup | Block::OtherGroup);
    let groups = blocks.iter().copied().filter(is_group).chain(inline.map(|(_, list)| group(list)));
    let kind = if groups.dedup().eq([Block::DevelopmentGroup]) { EdgeKind::Dev } else { kind };
    let conditional = blocks.contains(&Block::Conditional)
        || ["platform", "if ", "unless "].iter().any(|word| rest.contains(word));
    Some(DeclaredDependency { conditional, ..DeclaredDependency::new(name, wanted, kind, line) })
}

/// The range that a declaration's strings give. `None` if code in the `rest` of its arguments may
/// narrow it.
fn range(clauses: &[&str], rest: &str) -> Option<String> {
    let next = rest.split(',').next().unwrap_or_default();
    let word = next.split([' ', ')']).next().unwrap_or_default();
    let is_option = next.contains("=>")
        || (word.contains(':') && !word.contains("::") && !word.starts_with(['"', '\'']));
    let is_written_out = is_option || ["", "if", "unless", "end", "}"].contains(&word);
    let range = if clauses.is_empty() { ">= 0".to_owned() } else { clauses.join(", ") };
    (is_written_out || exact_version(Ecosystem::RubyGems, &range).is_some()).then_some(range)
}

/// A list of groups, perhaps followed by options, is for development if it names no other group.
fn group(list: &str) -> Block {
    let words = list.split([' ', ',', '[', ']', '(', ')']);
    let words = words.filter(|word| !["", "=>", "%i", "%w"].contains(word));
    let names = words.take_while(|word| !word.ends_with(':'));
    let is_dev = |name: &str| matches!(name.trim_matches([':', '"', '\'']), "development" | "test");
    if names.map(is_dev).dedup().eq([true]) { Block::DevelopmentGroup } else { Block::OtherGroup }
}
