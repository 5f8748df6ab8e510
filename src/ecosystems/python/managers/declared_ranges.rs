//! Rewrites a range on the line where a manifest or a conda environment declares it.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;

use crate::ecosystems::python::conda::environment::{Environment, is_environment};
use crate::ecosystems::python::extract::manifest::declarations;
use crate::ecosystems::python::extract::requirements::lines;
use crate::inventory::DeclaredDependency;
use crate::model::{Ecosystem, Requirement, Version, restyle};
use crate::syntax::SourceFile;
use crate::syntax::edit::splice;

/// How many lines below its name a table may hold a range.
const MAX_LINES_TO_RANGE: usize = 6;

/// The text with each range widened that allows one of `from` and not `to`. `None` for a
/// requirements file.
pub(super) fn repin(
    path: &Path,
    text: &str,
    name: &str,
    from: &[Version],
    to: &Version,
) -> Result<Option<String>> {
    let source = SourceFile::new(path, text.to_owned());
    let mut edits = Vec::new();
    let declared = if is_environment(path) {
        let environment = Environment::parse(&source)?;
        edits.extend(conda_edits(text, &environment, name, from, to));
        lines::manifest(&environment.pip)?.dependencies
    } else {
        let Some(declared) = declarations(&source) else { return Ok(None) };
        declared?.into_manifest().dependencies
    };
    let is_in_the_way = |range: &&str| {
        Requirement::parse(Ecosystem::PyPi, range)
            .is_some_and(|range| !range.allows(to) && from.iter().any(|from| range.allows(from)))
    };
    for declared in declared.iter().filter(|declared| declared.name == name) {
        if let Some(range) = declared.range().filter(is_in_the_way) {
            let place = place_of_range(text, declared, range);
            edits.extend(place.map(|place| (place, restyle(Ecosystem::PyPi, range, to))));
        }
    }
    edits.sort_by_key(|(place, _)| place.start);
    edits.dedup();
    Ok(Some(splice(text, edits)))
}

/// A build belongs to one version, so it goes with the old pin.
fn conda_edits(
    text: &str,
    environment: &Environment,
    name: &str,
    from: &[Version],
    to: &Version,
) -> Vec<(Range<usize>, String)> {
    let edits = environment.specs().filter_map(|(written, span, spec)| {
        let pin =
            spec.filter(|spec| spec.pypi_name().as_deref() == Some(name))?.pinned_version()?;
        from.contains(&Version::parse(Ecosystem::PyPi, pin).ok()?).then_some(())?;
        let start = start_of_line(text, span.line);
        let start = start + text[start..].find(written)?;
        let within = written.find(pin)?;
        let end = if written.contains('[') { within + pin.len() } else { written.len() };
        Some((start + within..start + end, to.to_string()))
    });
    edits.collect()
}

/// The first place of the range after the package's name, which may be spelled in any way.
fn place_of_range(text: &str, declared: &DeclaredDependency, range: &str) -> Option<Range<usize>> {
    let start = start_of_line(text, declared.line);
    let nearby: String = text[start..].split_inclusive('\n').take(MAX_LINES_TO_RANGE).collect();
    let is_name_part = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let mut words = nearby.split(|c| !is_name_part(c));
    let name = words.find(|word| {
        Ecosystem::PyPi.normalize(word.rsplit("dependencies.").next().unwrap_or(word))
            == declared.name
    })?;
    let after_name = name.as_ptr().addr() - nearby.as_ptr().addr() + name.len();
    let found = start + after_name + nearby[after_name..].find(range)?;
    Some(found..found + range.len())
}

fn start_of_line(text: &str, line: u32) -> usize {
    text.split_inclusive('\n').take(line.saturating_sub(1) as usize).map(str::len).sum()
}
