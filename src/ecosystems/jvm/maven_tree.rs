//! Saved `mvn dependency:tree` output: the console's log, or the file of `-DoutputFile`.

use std::path::Path;

use super::pom;
use crate::inventory::{Extractor, FileTree, GraphBuilder};
use crate::model::{Coverage, Ecosystem, EdgeKind, Format, Graph, Scope, UncheckedReason};
use crate::plan::{Change, Recipe};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

const SCOPES: [&str; 5] = ["compile", "provided", "runtime", "test", "system"];
/// The first message of every console log.
const LOG_START: &str = "Scanning for projects...";
/// In the standard and the extended drawing. Each is three characters wide.
const BRANCHES: [&str; 2] = ["+- ", "├─ "];
const LAST_BRANCHES: [&str; 2] = ["\\- ", "└─ "];
const INDENTS: [&str; 3] = ["|  ", "│  ", "   "];

pub(super) const MAVEN_TREE: Format = Format::named("Maven tree");

pub(super) struct MavenTree;

/// One line of a tree.
pub(super) struct TreeLine<'a> {
    /// Zero for the module.
    depth: usize,
    /// Whether it is drawn as its parent's last dependency.
    last: bool,
    pub(super) name: &'a str,
    pub(super) version: &'a str,
    pub(super) scope: &'a str,
    optional: bool,
    /// `-Dverbose` shows the versions that lost, in brackets.
    omitted: bool,
}

impl Extractor for MavenTree {
    fn claims(&self, path: &Path) -> bool {
        let name = file_name(path);
        name.ends_with("dependency-tree.txt") || name.ends_with("dependency-tree.log")
    }

    fn recognizes(&self, text: &str) -> bool {
        let depth = |line| TreeLine::parse(message(line)).map(|entry| entry.depth);
        let mut lines = text.lines().filter(|line| !line.trim().is_empty());
        let Some(first) = lines.next() else { return false };
        // A tree quoted in prose is no statement of what the repository depends on.
        let is_output = depth(first) == Some(0) || text.contains(LOG_START);
        is_output && lines.any(|line| depth(line) > Some(0))
    }

    fn read(&self, source: &SourceFile, _tree: &FileTree) -> Result<Vec<Graph>, InputError> {
        if let Some(start) = source.text.find("BUILD FAILURE") {
            let cause = "Maven failed, so its tree may be incomplete";
            return Err(source.error_in(&source.text[start..=start], cause));
        }
        if source.text.contains(LOG_START) && !source.text.contains("BUILD SUCCESS") {
            return Err(source.error("the log is cut short: it ends before BUILD SUCCESS"));
        }
        let modules = modules(source)?;
        let mut builder = GraphBuilder::new(&source.path, MAVEN_TREE, Ecosystem::Maven);
        let projects: Vec<_> =
            modules.iter().map(|module| builder.project(Some(module[0].name), None)).collect();
        for (module, &project) in modules.iter().zip(&projects) {
            let mut path = vec![project];
            for entry in module[1..].iter().filter(|entry| !entry.omitted) {
                let sibling = modules.iter().zip(&projects).find(|(other, _)| {
                    (other[0].name, other[0].version) == (entry.name, entry.version)
                });
                let (span, scope) = (source.span_of(entry.version), pom::scope(entry.scope));
                let id = match sibling {
                    Some((_, &sibling)) => sibling,
                    None => builder.package(entry.name, entry.version, span, Some(scope)),
                };
                path.truncate(entry.depth);
                let kind = match scope {
                    Scope::Dev if entry.depth == 1 => EdgeKind::Dev,
                    _ if entry.optional => EdgeKind::Optional,
                    _ => EdgeKind::Normal,
                };
                builder.edge(path[path.len() - 1], id, kind, None);
                path.push(id);
            }
        }
        for line in source.text.lines() {
            if let Some((_, rest)) = line.split_once("The POM for ")
                && let Some(entry) = rest.split_once(" is ").and_then(|(id, _)| TreeLine::parse(id))
            {
                let reason = "its dependencies are not known: Maven could not read its POM";
                let reason = UncheckedReason::of_format(reason);
                let line = source.span_of(line).line;
                builder.unchecked(entry.name, Some(entry.version), line, None, reason);
            }
        }
        Ok(vec![builder.finish(Coverage::Complete)])
    }
}

/// Each module's lines, starting with its own.
pub(super) fn modules(source: &SourceFile) -> Result<Vec<Vec<TreeLine<'_>>>, InputError> {
    let mut modules: Vec<Vec<TreeLine>> = Vec::new();
    for line in source.text.lines().map(message) {
        match (TreeLine::parse(line), modules.last_mut()) {
            (Some(entry), _) if entry.depth == 0 => modules.push(vec![entry]),
            (Some(entry), Some(module))
                if module.last().is_some_and(|last| entry.depth <= last.depth + 1) =>
            {
                module.push(entry);
            }
            _ if branch(line).is_some() => {
                return Err(source.error_in(line, "this line does not fit in a dependency tree"));
            }
            _ => {}
        }
    }
    for module in &modules {
        // Going up from the end, each level must have been closed by its last branch.
        let mut depth = usize::MAX;
        for entry in module[1..].iter().rev() {
            if entry.depth < depth && !entry.last {
                return Err(source.error_in(entry.name, "the tree is cut short after this line"));
            }
            depth = entry.depth.min(depth);
        }
    }
    if modules.is_empty() {
        return Err(source.error("it holds no output of `mvn dependency:tree`"));
    }
    Ok(modules)
}

/// A log line without its time, level and colours.
fn message(line: &str) -> &str {
    let after_level = line.split_once("INFO").and_then(|(_, rest)| {
        let (colour, message) = rest.split_once("] ").or_else(|| rest.split_once(" - "))?;
        (!colour.contains(':')).then_some(message)
    });
    let message = after_level.unwrap_or(line);
    message.split('\u{1b}').next().unwrap_or(message).trim_end()
}

/// The depth of a drawn line, whether it is a last branch, and what follows the drawing.
fn branch(mut line: &str) -> Option<(usize, bool, &str)> {
    fn after<'a>(line: &'a str, prefixes: &[&str]) -> Option<&'a str> {
        prefixes.iter().find_map(|prefix| line.strip_prefix(prefix))
    }
    let mut depth = 1;
    while let Some(rest) = after(line, &INDENTS) {
        (line, depth) = (rest, depth + 1);
    }
    let last = after(line, &LAST_BRANCHES);
    Some((depth, last.is_some(), last.or(after(line, &BRANCHES))?))
}

impl<'a> TreeLine<'a> {
    /// Reads `group:artifact:type[:classifier]:version`, with `:scope` unless it is the module.
    fn parse(line: &'a str) -> Option<Self> {
        let (depth, last, text) = branch(line).unwrap_or((0, true, line));
        let omitted = depth > 0 && text.starts_with('(');
        let text = &text[omitted.into()..];
        let (id, notes) = text.split_once(' ').unwrap_or((text, ""));
        let mut parts: Vec<_> = id.split(':').collect();
        let scope = if depth > 0 { parts.pop_if(|part| SCOPES.contains(part))? } else { "" };
        let plain = |part: &&str| {
            !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || "._-+~${}".contains(c))
        };
        let fits = matches!(parts.len(), 4 | 5)
            && parts.iter().all(plain)
            && parts[2].starts_with(char::is_alphabetic)
            && (depth > 0 || (notes.is_empty() && !SCOPES.contains(&parts[parts.len() - 1])));
        fits.then(|| Self {
            depth,
            last,
            name: &id[..parts[0].len() + 1 + parts[1].len()],
            version: parts[parts.len() - 1],
            scope,
            optional: notes.contains("(optional)"),
            omitted,
        })
    }
}

impl Recipe for MavenTree {
    fn override_in_words(&self, Change { package, to, .. }: &Change) -> Option<String> {
        Some(format!("add {package}:{to} to dependencyManagement"))
    }

    fn afterwards(&self) -> &'static str {
        "save the tree again"
    }
}
