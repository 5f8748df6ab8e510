//! The `install_requires` of `setup.py` and `setup.cfg`, as far as it is spelled out.

use crate::ecosystems::python::pep508::Requirement;
use crate::inventory::Manifest;
use crate::model::EdgeKind;
use crate::syntax::{InputError, SourceFile};

pub(crate) fn manifest(source: &SourceFile) -> Result<Manifest, InputError> {
    let mut manifest = Manifest::new(source, None);
    let Some((_, rest)) = source.text.split_once("install_requires") else { return Ok(manifest) };
    let rest = rest.trim_start_matches([' ', '=', '"', '\'', ':']);
    let texts = if source.path.extension().is_some_and(|extension| extension == "cfg") {
        let is_continued = |line: &&str| line.is_empty() || line.starts_with([' ', '\t']);
        rest.lines().take(1).chain(rest.lines().skip(1).take_while(is_continued)).collect()
    } else {
        manifest.is_partial = true;
        rest.strip_prefix(['[', '(']).map(literals).unwrap_or_default()
    };
    let declare =
        |text| Some(Requirement::parse(text)?.declare(EdgeKind::Normal, source.span_of(text).line));
    manifest.dependencies.extend(texts.into_iter().filter_map(declare));
    Ok(manifest)
}

/// The string literals at the start of a Python list.
fn literals(mut rest: &str) -> Vec<&str> {
    let mut texts = Vec::new();
    loop {
        rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        let (text, after) = match rest.chars().next() {
            Some('#') => (None, rest.split_once('\n').map(|(_, next_line)| next_line)),
            Some(quote @ ('"' | '\'')) => rest[1..].split_once(quote).unzip(),
            _ => return texts,
        };
        texts.extend(text);
        rest = after.unwrap_or_default();
    }
}
