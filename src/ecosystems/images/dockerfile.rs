//! Dockerfiles and Containerfiles: the images that stages start from, copy from or mount.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::image::{Site, Usage};
use super::variables::{Expanded, Variables, unquote};
use crate::inventory::Reference;
use crate::syntax::SourceFile;
use crate::system::paths::file_name;

/// The extensions of files that are about a Dockerfile, or are a leftover copy of one.
const OTHER_EXTENSIONS: [&str; 9] =
    ["dockerignore", "md", "rst", "adoc", "bak", "orig", "old", "patch", "diff"];

/// `Dockerfile`, `Dockerfile.dev`, `api.Dockerfile` and the like.
pub(super) fn claims(path: &Path) -> bool {
    let mut words = file_name(path).split(['.', '-', '_']);
    let is_any =
        |word: &str, names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
    !words.clone().next_back().is_some_and(|last| is_any(last, &OTHER_EXTENSIONS))
        && words.any(|word| is_any(word, &["Dockerfile", "Containerfile"]))
}

/// The images under the file's own defaults. `None` if it is no Dockerfile.
pub(super) fn read(source: &SourceFile) -> Option<Vec<Reference>> {
    let references = images(source, &Variables::default())?.into_iter().flat_map(|used| {
        let site = Site { source, span: source.span_of(used.written), usage: Usage::Deployment };
        site.references(&used.image)
    });
    Some(references.collect())
}

/// An image that a build pulls.
pub(super) struct UsedImage<'a> {
    /// The slice of the file that names it.
    pub(super) written: &'a str,
    pub(super) image: Expanded<'a>,
}

/// The images of a build with these arguments. `None` if the file is no Dockerfile.
pub(super) fn images<'a>(
    source: &'a SourceFile,
    arguments: &Variables<'a>,
) -> Option<Vec<UsedImage<'a>>> {
    let (mut variables, mut stages, mut images) =
        (Variables::default(), HashSet::new(), Vec::new());
    let mut is_in_stage = false;
    for words in instructions(&source.text) {
        let Some((keyword, operands)) = words.split_first() else { continue };
        let expand = |written| UsedImage { written, image: variables.expand(source, written) };
        let is_image = |used: &UsedImage| !stages.contains(&used.image.text.to_ascii_lowercase());
        match keyword.to_ascii_uppercase().as_str() {
            // Only the arguments before the first stage reach a `FROM`.
            "ARG" if !is_in_stage => declare(source, operands, arguments, &mut variables),
            "FROM" => {
                let Some((base, stage)) = base_and_stage(operands) else { continue };
                images.extend(Some(expand(base)).filter(is_image));
                stages.extend(stage.map(str::to_ascii_lowercase));
                is_in_stage = true;
            }
            // Without a tag, the name may be that of a later stage or of a build context.
            "COPY" | "RUN" if is_in_stage => images
                .extend(sources(operands).map(expand).filter(|used| used.image.text.contains(':'))),
            // A template's own lines start with a sign.
            _ if !is_in_stage && keyword.starts_with(char::is_alphabetic) => return None,
            _ => {}
        }
    }
    is_in_stage.then_some(images)
}

fn declare<'a>(
    source: &'a SourceFile,
    declarations: &[&'a str],
    arguments: &Variables<'a>,
    variables: &mut Variables<'a>,
) {
    for declaration in declarations {
        let (name, default) = declaration.split_once('=').unzip();
        let name = name.unwrap_or(declaration);
        match (arguments.get(name), default) {
            (Some(given), _) => variables.set(name, given.clone()),
            (None, Some(default)) => variables.define(name, source, unquote(default)),
            (None, None) => {}
        }
    }
}

fn base_and_stage<'a>(operands: &[&'a str]) -> Option<(&'a str, Option<&'a str>)> {
    let flags = operands.iter().take_while(|word| word.starts_with("--")).count();
    let words = operands[flags..].split(|word| word.starts_with('#')).next()?;
    match *words {
        [base] => Some((unquote(base), None)),
        [base, keyword, stage] if keyword.eq_ignore_ascii_case("as") => {
            Some((unquote(base), Some(stage)))
        }
        _ => None,
    }
}

/// The values of `--from=` and of `--mount=from=`.
fn sources<'a>(operands: &[&'a str]) -> impl Iterator<Item = &'a str> {
    let flags = operands.iter().copied().map_while(|word| word.strip_prefix("--"));
    let options = flags.flat_map(|flag| flag.trim_start_matches("mount=").split(','));
    options.filter_map(|option| option.strip_prefix("from=")).map(unquote)
}

/// The words of each instruction, without comments, continuation marks and here-documents.
fn instructions(text: &str) -> Vec<Vec<&str>> {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let last_places: HashMap<&str, usize> = lines.iter().copied().zip(0..).collect();
    let mut directives = lines.iter().map_while(|line| line.strip_prefix('#'));
    let has_backtick =
        directives.any(|line| line.replace(' ', "").eq_ignore_ascii_case("escape=`"));
    let escape = if has_backtick { '`' } else { '\\' };

    let (mut instructions, mut current) = (Vec::new(), Vec::new());
    let mut numbered = lines.iter().enumerate();
    while let Some((place, line)) = numbered.next() {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        current.extend(words(line.trim_end_matches(escape)));
        if line.ends_with(escape) {
            continue;
        }
        for end in current.iter().filter_map(|word| here_document_end(word)) {
            // A shell's `1 <<n` has no such line.
            if last_places.get(end).is_some_and(|&last| last > place) {
                numbered.find(|(_, line)| **line == end);
            }
        }
        instructions.push(std::mem::take(&mut current));
    }
    instructions.push(current);
    instructions
}

/// Splits at white space, except inside a template's `{{ }}`.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let mut open = 0_usize;
    let parts = line.split(move |next: char| {
        open = (open + usize::from(next == '{')).saturating_sub(usize::from(next == '}'));
        open < 2 && next.is_whitespace()
    });
    parts.filter(|word| !word.is_empty())
}

/// `EOF`, for `<<EOF` or `<<-"EOF"`.
fn here_document_end(word: &str) -> Option<&str> {
    let end = unquote(word.strip_prefix("<<")?.trim_start_matches('-'));
    (!end.is_empty()).then_some(end)
}
