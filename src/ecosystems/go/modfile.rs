//! The syntax that `go.mod` and `go.work` share.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::model::{Ecosystem, Version};
use crate::syntax::{InputError, SourceFile};
use crate::system::paths::file_name;

/// The directives that are read, and those that say nothing about what is built.
const DIRECTIVES: [&str; 7] = ["module", "go", "toolchain", "require", "replace", "use", "retract"];
const IGNORED_DIRECTIVES: [&str; 4] = ["exclude", "godebug", "tool", "ignore"];

/// What a `go.mod` or a `go.work` says. Versions have no leading `v`.
pub(super) struct ModFile<'a> {
    pub(super) source: &'a SourceFile,
    pub(super) name: Option<&'a str>,
    go: Option<&'a str>,
    toolchain: Option<&'a str>,
    pub(super) requires: Vec<Require<'a>>,
    /// The folders of a workspace's modules.
    pub(super) uses: Vec<&'a str>,
    replacements: BTreeMap<ModuleRef<'a>, ModuleRef<'a>>,
    /// The first and last version of each span that the module's authors have withdrawn.
    retracted: Vec<[&'a str; 2]>,
}

#[derive(Clone, Copy)]
pub(super) struct Require<'a> {
    pub(super) path: &'a str,
    pub(super) version: &'a str,
    pub(super) is_direct: bool,
}

/// One side of a `replace`. Without a version, the old side is every version of a module, and the
/// new side is a folder.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ModuleRef<'a> {
    pub(super) path: &'a str,
    pub(super) version: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) struct Replacement<'a> {
    /// The file that holds the directive.
    pub(super) source: &'a SourceFile,
    pub(super) old: ModuleRef<'a>,
    pub(super) new: ModuleRef<'a>,
}

impl<'a> ModFile<'a> {
    pub(super) fn parse(source: &'a SourceFile) -> Result<Self, InputError> {
        let is_directive = |word| DIRECTIVES.contains(&word) || IGNORED_DIRECTIVES.contains(&word);
        let (name, go, toolchain, requires, uses, replacements, retracted) = Default::default();
        let mut file =
            Self { source, name, go, toolchain, requires, uses, replacements, retracted };
        let mut block = None;
        for line in source.text.lines() {
            let (code, comment) = line.split_once("//").unwrap_or((line, ""));
            let opening = code.trim_end().strip_suffix('(');
            let words = block.into_iter().chain(words(opening.unwrap_or(code))).collect_vec();
            match words[..] {
                [word] if opening.is_some() && is_directive(word) => block = Some(word),
                [_, ")"] if block.is_some() => block = None,
                [] | [_, "()"] | [_, "(", ")"] => {}
                [_] if block.is_some() => {}
                ["module", name] => file.name = Some(name),
                ["go", version] => file.go = Some(version),
                ["toolchain", name] => file.toolchain = Some(name),
                ["use", folder] => file.uses.push(folder),
                ["require", path, version] => {
                    let is_direct = !comment.trim_start().starts_with("indirect");
                    let version = version.trim_start_matches('v');
                    file.requires.push(Require { path, version, is_direct });
                }
                ["replace", ref parts @ ..] if parts.contains(&"=>") => {
                    let sides = parts.split(|&word| word == "=>").filter_map(ModuleRef::new);
                    let error = || source.error_in(line, "a side of this `replace` is missing");
                    let (old, new) = sides.collect_tuple().ok_or_else(error)?;
                    file.replacements.insert(old, new);
                }
                ["retract", ref parts @ ..] => {
                    let ends = parts.iter().flat_map(|part| part.split(['[', ',', ']']));
                    let ends = ends.filter_map(|end| end.strip_prefix('v')).collect_vec();
                    file.retracted
                        .extend(ends.first().zip(ends.last()).map(|(&first, &last)| [first, last]));
                }
                [word, ..] if IGNORED_DIRECTIVES.contains(&word) => {}
                _ => {
                    let kind =
                        if file_name(&source.path) == "go.work" { "go.work" } else { "go.mod" };
                    return Err(source.error_in(line, format!("this is not a directive of {kind}")));
                }
            }
        }
        match block {
            Some(word) => Err(source.cut_short(&format!("a `{word}` block does not end"))),
            None => Ok(file),
        }
    }

    /// Whether it lists every module that the build needs, as it must from Go 1.17.
    pub(super) fn lists_indirect_modules(&self) -> bool {
        let minor = self.go.and_then(|version| {
            let rest = version.strip_prefix("1.")?;
            rest.split(|next: char| !next.is_ascii_digit()).next()?.parse::<u32>().ok()
        });
        self.name.is_none() || self.requires.is_empty() || minor >= Some(17)
    }

    pub(super) fn retracts(&self, version: &Version) -> bool {
        let mut spans =
            self.retracted.iter().map(|ends| ends.map(|end| Version::parse(Ecosystem::Go, end)));
        spans
            .any(|ends| matches!(&ends, [Ok(first), Ok(last)] if (first..=last).contains(&version)))
    }

    /// The release that the `toolchain` line names. The `go` line is only the oldest Go that can
    /// build the module, so it says nothing of the standard library in use.
    pub(super) fn toolchain_release(&self) -> Option<&'a str> {
        let version = self.toolchain?.strip_prefix("go")?;
        version.split(|next: char| next.is_alphabetic() || "-+".contains(next)).next()
    }

    pub(super) fn replacements(&self) -> impl Iterator<Item = Replacement<'a>> {
        self.replacements.iter().map(|(&old, &new)| Replacement { source: self.source, old, new })
    }

    /// The directive that replaces this version of a module, if any.
    pub(super) fn replacement(&self, path: &'a str, version: &'a str) -> Option<Replacement<'a>> {
        [Some(version), None].into_iter().find_map(|version| {
            let (&old, &new) = self.replacements.get_key_value(&ModuleRef { path, version })?;
            Some(Replacement { source: self.source, old, new })
        })
    }
}

impl<'a> ModuleRef<'a> {
    fn new(words: &[&'a str]) -> Option<Self> {
        let path = *words.first()?;
        let version = words.get(1).filter(|_| !path.starts_with(['.', '/']));
        Some(Self { path, version: version.map(|version| version.trim_start_matches('v')) })
    }
}

/// The oldest Go that can build a module or a workspace.
pub(super) fn go_line(source: &SourceFile) -> Option<Version> {
    Version::leading_release(Ecosystem::Go, ModFile::parse(source).ok()?.go?)
}

/// The words of a line, without their quotes. A quoted word may hold spaces.
fn words(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        line = line.trim_start();
        let first = line.chars().next()?;
        let parts = match first {
            '"' | '`' => line[1..].split_once(first),
            _ => line.split_once(char::is_whitespace),
        };
        let word;
        (word, line) = parts.unwrap_or((line, ""));
        Some(word)
    })
}
