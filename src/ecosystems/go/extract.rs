//! `go.mod`, and `go.sum` for modules from before Go 1.17.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason, Version};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

const DIRECTIVES: [&str; 10] = [
    "module",
    "go",
    "toolchain",
    "require",
    "replace",
    "exclude",
    "retract",
    "godebug",
    "tool",
    "ignore",
];

pub(super) const GO_MOD: Format = Format::named("Go");

pub(crate) struct GoMod;

/// A module's path, and its version if one is given.
type Target<'a> = (&'a str, Option<&'a str>);

#[derive(Default)]
struct Module<'a> {
    name: Option<&'a str>,
    go: Option<&'a str>,
    toolchain: Option<&'a str>,
    /// Path, version, and whether it is direct.
    requires: Vec<(&'a str, &'a str, bool)>,
    /// A module, at one version or at all, and what replaces it. A folder has no version.
    replacements: HashMap<Target<'a>, Target<'a>>,
}

impl Extractor for GoMod {
    fn name(&self) -> &'static str {
        "go"
    }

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
        for &(path, version, direct) in &module.requires {
            let (path, Some(version)) = module.replaced(path, version) else { continue };
            let version = version.trim_start_matches('v');
            let id = graph.package(path, version, source.span_of(version), Some(Scope::Unknown));
            if direct {
                graph.edge(root, id, EdgeKind::Normal, None);
            }
        }
        let toolchain = module.toolchain.and_then(|it| it.strip_prefix("go")?.split('-').next());
        if let Some(version) = toolchain.or(module.go) {
            let release = version.split(char::is_alphabetic).next().unwrap_or_default();
            let id = graph.package("stdlib", release, source.span_of(release), Some(Scope::Prod));
            graph.edge(root, id, EdgeKind::Normal, None);
        }

        let minor = module.go.and_then(|it| {
            it.strip_prefix("1.")?
                .split(|it: char| !it.is_ascii_digit())
                .next()?
                .parse::<u32>()
                .ok()
        });
        if module.name.is_none() || module.requires.is_empty() || minor.is_some_and(|it| it >= 17) {
            return Ok(if source.text.trim().is_empty() {
                Vec::new()
            } else {
                vec![graph.finish()]
            });
        }
        let sums = tree.tolerate(tree.open(&source.path.with_extension("sum"))).flatten();
        let rest = sums.map(|it| read_sums(&it, &module));
        if rest.is_none() {
            graph.unchecked_text(None, UncheckedReason::of_format("before Go 1.17 it leaves out indirect dependencies, and there is no go.sum; run `go mod tidy -go=1.17`"));
        }
        Ok([graph.finish()].into_iter().chain(rest).collect())
    }
}

impl<'a> Module<'a> {
    fn replaced(&self, path: &'a str, version: &'a str) -> Target<'a> {
        let replacement =
            self.replacements.get(&(path, Some(version))).or(self.replacements.get(&(path, None)));
        replacement.copied().unwrap_or((path, Some(version)))
    }
}

fn parse(source: &SourceFile) -> Result<Module<'_>, InputError> {
    let mut module = Module::default();
    let mut block = None;
    for line in source.text.lines() {
        let (code, comment) = line.split_once("//").unwrap_or((line, ""));
        let opens = code.trim_end().strip_suffix('(');
        let words = opens.unwrap_or(code).split_whitespace().map(|it| it.trim_matches(['"', '`']));
        let words: Vec<_> = block.into_iter().chain(words).collect();
        match words[..] {
            [directive] if opens.is_some() && DIRECTIVES.contains(&directive) => {
                block = Some(directive)
            }
            [_, ")"] if block.is_some() => block = None,
            [] | [_, "()"] | [_, "(", ")"] => {}
            [_] if block.is_some() => {}
            ["module", name] => module.name = Some(name),
            ["go", version] => module.go = Some(version),
            ["toolchain", name] => module.toolchain = Some(name),
            ["require", path, version] => {
                module.requires.push((path, version, !comment.trim_start().starts_with("indirect")))
            }
            ["replace", ref parts @ ..] if parts.contains(&"=>") => {
                let mut sides = parts
                    .split(|&it| it == "=>")
                    .filter_map(|side| Some((*side.first()?, side.get(1).copied())));
                let (old, new) = sides
                    .next()
                    .zip(sides.next())
                    .ok_or_else(|| source.error_in(line, "a side of this `replace` is missing"))?;
                let is_folder = new.0.starts_with(['.', '/']);
                module.replacements.insert(old, (new.0, new.1.filter(|_| !is_folder)));
            }
            ["exclude" | "retract" | "godebug" | "tool" | "ignore", ..] => {}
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
    for line in source.text.lines() {
        let mut words = line.split_whitespace();
        if let Some((path, version)) =
            words.next().zip(words.next()).filter(|it| !it.1.ends_with("/go.mod"))
        {
            let version = version.trim_start_matches('v');
            let candidate = (Version::parse(Ecosystem::Go, version).ok(), version);
            let best = highest.entry(path).or_insert(candidate.clone());
            *best = candidate.max(best.clone());
        }
    }
    for &(path, version, _) in &module.requires {
        highest.remove(path);
        highest.remove(module.replaced(path, version).0);
    }
    let mut graph = GraphBuilder::new(&source.path, GO_MOD, Ecosystem::Go);
    graph.project(module.name, Some(source.path.with_extension("mod")));
    for (path, (_, version)) in highest {
        graph.package(path, version, source.span_of(version), Some(Scope::Unknown));
    }
    graph.finish()
}
