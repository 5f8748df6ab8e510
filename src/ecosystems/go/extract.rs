//! `go.mod`, and `go.sum` for modules from before Go 1.17.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use itertools::Itertools;

use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason, Version};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

/// The directives that are read, and those that say nothing about what is built.
const DIRECTIVES: [&str; 5] = ["module", "go", "toolchain", "require", "replace"];
const IGNORED_DIRECTIVES: [&str; 5] = ["exclude", "retract", "godebug", "tool", "ignore"];

const NO_GO_SUM: &str = "before Go 1.17 it leaves out indirect dependencies, and there is \
                         no go.sum; run `go mod tidy -go=1.17`";

pub(super) const GO_MOD: Format = Format::named("Go");

pub(super) struct GoMod;

/// A module's path, and its version if one is given.
type ModuleRef<'a> = (&'a str, Option<&'a str>);

struct Require<'a> {
    path: &'a str,
    version: &'a str,
    is_direct: bool,
}

/// What a `go.mod` says.
#[derive(Default)]
struct Module<'a> {
    name: Option<&'a str>,
    go: Option<&'a str>,
    toolchain: Option<&'a str>,
    requires: Vec<Require<'a>>,
    /// A module, at one version or at all, and what replaces it. A folder has no version.
    replacements: HashMap<ModuleRef<'a>, ModuleRef<'a>>,
}

impl Extractor for GoMod {
    fn claims(&self, path: &Path) -> bool {
        file_name(path) == "go.mod"
    }

    /// An empty `go.mod` is the usual way to keep a folder out of a module.
    fn may_be_empty(&self) -> bool {
        true
    }

    fn read(&self, source: &SourceFile, tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        let module = parse(source)?;
        let mut graph = GraphBuilder::new(&source.path, GO_MOD, Ecosystem::Go);
        let root = graph.project(module.name, Some(source.path.clone()));
        for &Require { path, version, is_direct } in &module.requires {
            let (path, Some(version)) = module.replaced(path, version) else { continue };
            let version = version.trim_start_matches('v');
            let id = graph.package(path, version, source.span_of(version), Some(Scope::Unknown));
            if is_direct {
                graph.edge(root, id, EdgeKind::Normal, None);
            }
        }
        let toolchain =
            module.toolchain.and_then(|name| name.strip_prefix("go")?.split('-').next());
        if let Some(version) = toolchain.or(module.go) {
            let release = version.split(char::is_alphabetic).next().unwrap_or_default();
            let id = graph.package("stdlib", release, source.span_of(release), Some(Scope::Prod));
            graph.edge(root, id, EdgeKind::Normal, None);
        }

        if module.name.is_none() || module.requires.is_empty() || module.go_minor() >= Some(17) {
            return Ok(Vec::from_iter(
                (!source.text.trim().is_empty()).then(|| graph.finish(Coverage::Complete)),
            ));
        }
        let sums = tree.tolerate(tree.open(&source.path.with_extension("sum"))).flatten();
        let indirect = sums.map(|sums| read_sums(&sums, &module));
        if indirect.is_none() {
            graph.unchecked_text(None, UncheckedReason::of_format(NO_GO_SUM));
        }
        Ok([graph.finish(Coverage::Complete)].into_iter().chain(indirect).collect())
    }
}

impl<'a> Module<'a> {
    /// The 21 of `go 1.21.3`.
    fn go_minor(&self) -> Option<u32> {
        self.go?.strip_prefix("1.")?.split(|next: char| !next.is_ascii_digit()).next()?.parse().ok()
    }

    /// What is built in place of a required module, which may be that module.
    fn replaced(&self, path: &'a str, version: &'a str) -> ModuleRef<'a> {
        let replacement = |version| self.replacements.get(&(path, version)).copied();
        replacement(Some(version)).or(replacement(None)).unwrap_or((path, Some(version)))
    }
}

fn parse(source: &SourceFile) -> Result<Module<'_>, InputError> {
    let is_directive = |word| DIRECTIVES.contains(&word) || IGNORED_DIRECTIVES.contains(&word);
    let mut module = Module::default();
    let mut block = None;
    for line in source.text.lines() {
        let (code, comment) = line.split_once("//").unwrap_or((line, ""));
        let opening = code.trim_end().strip_suffix('(');
        let words = opening.unwrap_or(code).split_whitespace();
        let words = words.map(|word| word.trim_matches(['"', '`']));
        let words = block.into_iter().chain(words).collect_vec();
        match words[..] {
            [word] if opening.is_some() && is_directive(word) => block = Some(word),
            [_, ")"] if block.is_some() => block = None,
            [] | [_, "()"] | [_, "(", ")"] => {}
            [_] if block.is_some() => {}
            ["module", name] => module.name = Some(name),
            ["go", version] => module.go = Some(version),
            ["toolchain", name] => module.toolchain = Some(name),
            ["require", path, version] => {
                let is_direct = !comment.trim_start().starts_with("indirect");
                module.requires.push(Require { path, version, is_direct });
            }
            ["replace", ref parts @ ..] if parts.contains(&"=>") => {
                let sides = parts.split(|&word| word == "=>");
                let mut sides =
                    sides.filter_map(|side| Some((*side.first()?, side.get(1).copied())));
                let error = || source.error_in(line, "a side of this `replace` is missing");
                let (old, (path, version)) = sides.next_tuple().ok_or_else(error)?;
                let is_folder = path.starts_with(['.', '/']);
                module.replacements.insert(old, (path, version.filter(|_| !is_folder)));
            }
            [word, ..] if IGNORED_DIRECTIVES.contains(&word) => {}
            _ => return Err(source.error_in(line, "this is not a directive of go.mod")),
        }
    }
    match block {
        Some(directive) => Err(source.cut_short(&format!("a `{directive}` block does not end"))),
        None => Ok(module),
    }
}

/// The modules that `go.mod` leaves out. Go selects the highest version of each, and a line
/// that ends in `/go.mod` is for one whose code is not used.
fn read_sums(source: &SourceFile, module: &Module) -> Graph {
    let mut highest = BTreeMap::new();
    let entries = source.text.lines().filter_map(|line| line.split_whitespace().next_tuple());
    for (path, version) in entries.filter(|(_, version)| !version.ends_with("/go.mod")) {
        let version = version.trim_start_matches('v');
        let candidate = (Version::parse(Ecosystem::Go, version).ok(), version);
        let best = highest.entry(path).or_insert(candidate.clone());
        *best = candidate.max(best.clone());
    }
    for &Require { path, version, .. } in &module.requires {
        highest.remove(path);
        highest.remove(module.replaced(path, version).0);
    }
    let mut graph = GraphBuilder::new(&source.path, GO_MOD, Ecosystem::Go);
    graph.project(module.name, Some(source.path.with_extension("mod")));
    for (path, (_, version)) in highest {
        graph.package(path, version, source.span_of(version), Some(Scope::Unknown));
    }
    graph.finish(Coverage::Complete)
}
