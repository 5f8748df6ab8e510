//! Steps in words.

use std::collections::BTreeSet;

use crate::ecosystem::Ecosystem;
use crate::lockfile::Format;
use crate::plan::change::Change;
use crate::plan::step::Step;

/// The packages that move along, and the dependants whose range is left.
pub(super) fn notes(step: &Step) -> Vec<String> {
    let along = step.changes.iter().skip(1).filter(|it| it.package != step.package);
    let along: BTreeSet<String> = along.map(|it| format!("{} {}", it.package, it.to)).collect();
    let dependants = step.changes.iter().flat_map(|it| &it.dependants).filter(|it| it.objects());
    let objections: BTreeSet<String> = dependants.map(|it| it.objection()).collect();
    let old_npm = step
        .changes
        .iter()
        .any(|it| it.format == Format::Npm && it.format_major() == Some(1) && it.is_forced());
    [("together with", along), ("outside a declared range:", objections)]
        .into_iter()
        .filter(|it| !it.1.is_empty())
        .map(|(label, items)| format!("{label} {}", some_of(&items)))
        .chain(old_npm.then(|| "npm before 8.3 ignores overrides".to_owned()))
        .collect()
}

fn some_of(items: &BTreeSet<String>) -> String {
    const SHOWN: usize = 3;
    let shown = items.iter().take(SHOWN).map(String::as_str).collect::<Vec<_>>().join(", ");
    match items.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub(super) fn edit(changes: &[Change]) -> String {
    let mut edits: Vec<String> = changes.iter().flat_map(edits).collect();
    edits.dedup();
    edits.extend(
        changes.first().and_then(|it| afterwards(it.format)).map(|it| format!("then {it}")),
    );
    edits.join("; ")
}

fn edits(change: &Change) -> Vec<String> {
    let Change { package, to, .. } = change;
    let mut edits = Vec::new();
    for declaration in &change.declarations {
        let place = match (&declaration.catalog, &declaration.manifest) {
            (Some(catalog), _) => format!("the {catalog} catalog"),
            (None, Some(manifest)) => manifest.display().to_string(),
            (None, None) => continue,
        };
        edits.push(format!("in {place}, raise {package} to {to}"));
    }
    for pin in change.pins.iter().filter(|pin| !change.is_allowed_by(&pin.value)) {
        edits.push(format!(
            "in {}, change the override of {package} from {} to {to}",
            pin.file.display(),
            pin.value
        ));
    }
    if change.is_forced() {
        edits.push(force(change));
    }
    if edits.is_empty() {
        edits.push(format!("update {package} to {to} in {}", change.lockfile.display()));
    }
    edits
}

fn force(change: &Change) -> String {
    let Change { package, to, .. } = change;
    let entries = |place: &str| {
        let entries = change.overrides_for(change.to_force());
        let entries: Vec<_> = entries
            .iter()
            .map(|(keys, value)| format!("\"{}\": \"{value}\"", keys.join("\" > \"")))
            .collect();
        format!("add {} to {place}", entries.join(", "))
    };
    match (change.format, change.ecosystem) {
        (Format::Npm | Format::Bun, _) => entries("\"overrides\" in package.json"),
        (Format::YarnClassic | Format::YarnBerry, _) => entries("\"resolutions\" in package.json"),
        (Format::Pnpm, _) => entries("pnpm's overrides"),
        (Format::Uv, _) => format!("add \"{package}>={to}\" to tool.uv.override-dependencies"),
        (Format::Pdm, _) => format!("add {package} = \"{to}\" to tool.pdm.resolution.overrides"),
        (Format::Gradle, _) => format!("add a dependency constraint for {package}:{to}"),
        (_, Ecosystem::Maven) => format!("add {package}:{to} to dependencyManagement"),
        _ => format!("require {package} {to} or later, and upgrade what holds it back"),
    }
}

fn afterwards(format: Format) -> Option<&'static str> {
    match format {
        Format::Pom => None,
        Format::Requirements => Some("renew its hashes, if it has any"),
        Format::MavenTree => Some("save the tree again"),
        Format::CycloneDx | Format::Spdx => Some("build the project and generate the SBOM again"),
        _ => Some("lock again"),
    }
}
