//! Raises the ranges that are in a target's way: in a Gemfile or a gemspec, and the lockfile's
//! copies of them.

use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use itertools::Itertools;

use super::manifests::{gemfile, gemspec};
use super::sections::{Entry, Sections, indent};
use crate::ecosystems::shared::applying::{MovingPackage, is_in_the_way, moving_packages};
use crate::fix::Job;
use crate::inventory::DeclaredDependency;
use crate::model::Node;
use crate::plan::Change;
use crate::syntax::SourceFile;
use crate::syntax::edit::splice;

/// Edits the manifests of all the graph's projects.
pub(super) fn raise_in_manifests(job @ &Job { scratch, graph, .. }: &Job) -> Result<()> {
    let manifests = graph.projects.iter().filter_map(|project| project.manifest.as_deref());
    let manifests = manifests.unique().collect_vec();
    for gem @ MovingPackage { name, change } in &moving_packages(job) {
        let mut is_raised = false;
        for manifest in &manifests {
            scratch.edit(manifest, |text| {
                let raised = raise_in_manifest(manifest, text, gem)?;
                is_raised |= raised != text;
                Ok(raised)
            })?;
        }
        let declared = graph.edges.iter().filter(|edge| {
            matches!(edge.from, Node::Project(_)) && graph.packages[edge.to].name == *name
        });
        let mut ranges = declared.filter_map(|edge| edge.requirement());
        if let Some(range) = ranges.find(|range| is_in_the_way(change, range)) {
            ensure!(
                is_raised,
                "no Gemfile or gemspec writes out {name}'s range {range}; raise it by hand"
            );
        }
    }
    Ok(())
}

pub(super) fn raise_in_manifest(path: &Path, text: &str, gem: &MovingPackage) -> Result<String> {
    let parse =
        if path.extension().is_some_and(|kind| kind == "gemspec") { gemspec } else { gemfile };
    let manifest = parse(&SourceFile::new(path, text.to_owned()))?;
    let mut edits = Vec::new();
    for declared in manifest.dependencies.iter().filter(|declared| declared.name == gem.name) {
        let Some(range) = declared.range().filter(|range| is_in_the_way(gem.change, range)) else {
            continue;
        };
        let places = places_of_clauses(text, declared, range).unwrap_or_default();
        edits.extend(
            places.into_iter().map(|place| (place.clone(), raise(&text[place], gem.change))),
        );
    }
    Ok(splice(text, edits.into_iter().unique_by(|(place, _)| place.start)))
}

/// Each clause is a string of its own, and they follow the gem's name in their order.
fn places_of_clauses(
    text: &str,
    declared: &DeclaredDependency,
    range: &str,
) -> Option<Vec<Range<usize>>> {
    let lines_above = text.split_inclusive('\n').take(declared.line.saturating_sub(1) as usize);
    let mut position: usize = lines_above.map(str::len).sum();
    let mut next_string = |content: &str| {
        let mut found =
            text[position..].match_indices(content).map(|(offset, _)| position + offset);
        let start = found.find(|&start| {
            text[..start].ends_with(['"', '\'', '<', '{', '('])
                && text[start + content.len()..].starts_with(['"', '\'', '>', '}', ')'])
        })?;
        position = start + content.len();
        Some(start..position)
    };
    next_string(&declared.name)?;
    range.split(", ").map(next_string).collect()
}

fn raise(clause: &str, change: &Change) -> String {
    if change.is_allowed_by(clause) { clause.to_owned() } else { change.restyle(clause) }
}

/// Makes the same edits in `DEPENDENCIES`, and in what the repository's own gems need.
pub(super) fn raise_in_lockfile(lockfile: &mut Sections, gem: &MovingPackage) {
    for section in &mut lockfile.0 {
        let depth = match section.title.as_str() {
            "DEPENDENCIES" => 2,
            "PATH" => 6,
            _ => continue,
        };
        for line in section.lines.iter_mut().filter(|line| indent(line) == depth) {
            let entry = Entry::parse(line);
            if entry.name == gem.name && is_in_the_way(gem.change, entry.detail) {
                // Bundler writes clauses in descending order.
                let clauses = entry.clauses().map(|clause| raise(clause, gem.change));
                let range = clauses.sorted().rev().join(", ");
                *line = line.replacen(&format!("({})", entry.detail), &format!("({range})"), 1);
            }
        }
    }
}
