//! The text that `explain` prints.

use std::collections::{BTreeMap, HashSet};

use itertools::{Itertools, chain};
use jiff::civil::Date;

use super::absent;
use crate::cli::judging::{GateRun, Settings};
use crate::model::{FindingId, Graph, GraphIndex, PackageId, PackageRef, Scope, Unchecked};
use crate::plan::Plan;
use crate::report::{escape, group_by, wording};
use crate::scan::Scan;
use crate::system::paths::slashed;

/// How many chains of dependants are shown for one package.
const CHAINS: usize = 10;
/// For how many files with one version of a package they are shown.
const FILES: usize = 3;

pub(super) fn render(
    subject: &str,
    matches: &BTreeMap<PackageRef, Vec<FindingId>>,
    gate: &GateRun,
    settings: &Settings,
    plan: &Plan,
) -> String {
    let (scan, today) = (&gate.scan, settings.options.today);
    let mut lines =
        if matches.is_empty() { absent::lines(subject, gate, today) } else { Vec::new() };
    let introduction = lines.len();
    let identity = |&(&found, _): &(&PackageRef, _)| {
        let package = scan.inventory.package(found);
        (&package.name, package.version.as_str())
    };
    let mut described = HashSet::new();
    for copies in group_by(matches, identity) {
        lines.extend(places(copies.iter().map(|&(&found, _)| found).collect(), scan));
        let findings = copies.iter().flat_map(|&(_, findings)| findings).copied();
        let outcome = |&id: &FindingId| {
            (
                scan.findings[id].vulnerability.id(),
                wording::status(gate.result.decisions[id].status),
            )
        };
        let findings = findings.unique_by(outcome).collect_vec();
        for &id in &findings {
            let is_new = described.insert(outcome(&id));
            lines.extend(finding_lines(gate, id, is_new, plan, today));
        }
        if findings.is_empty() {
            let omitted = settings.policy.omitted_scopes();
            let is_omitted = |&(&found, _): &(&PackageRef, _)| {
                omitted.contains(&scan.inventory.package(found).scope)
            };
            lines.push(match copies.iter().all(is_omitted) {
                true => "  Its scope is omitted.".to_owned(),
                false => "  The data has no flaw for this version.".to_owned(),
            });
        }
        lines.push(String::new());
    }
    for unchecked in &scan.unchecked {
        let may_have_it = unchecked.possible_kev.iter().any(|kev| kev.is_named(subject));
        if may_have_it || is_about(&unchecked.entry, subject) {
            lines.push(format!("Unchecked: {}", wording::unchecked(&unchecked.entry)));
        }
    }
    if lines.len() == introduction {
        lines.push(format!("No package that was read is called {0} or has the flaw {0}.", subject));
    }

    lines.iter().map(|line| format!("{}\n", escape::line(line))).collect()
}

/// The chains in the first files that have one version of a package, and the names of the others.
fn places(copies: Vec<PackageRef>, scan: &Scan) -> Vec<String> {
    let graph = |found: &PackageRef| &scan.inventory.graphs[found.graph];
    let (shown, others) = copies.split_at(copies.len().min(FILES));
    let others = others.iter().map(|found| slashed(&graph(found).file)).join(", ");
    let others = (!others.is_empty()).then(|| format!("Also in {others}"));
    shown
        .iter()
        .flat_map(|found| package_lines(graph(found), found.package))
        .chain(others)
        .collect()
}

fn is_about(unchecked: &Unchecked, subject: &str) -> bool {
    let named = unchecked.ecosystem.zip(unchecked.package.as_deref());
    named.is_some_and(|(ecosystem, name)| ecosystem.normalize(name) == ecosystem.normalize(subject))
}

/// Where a package is recorded, and the chains of dependants that bring it in.
fn package_lines(graph: &Graph, id: PackageId) -> Vec<String> {
    let package = &graph.packages[id];
    let scope = match package.scope {
        Scope::Prod => "production",
        Scope::Unknown => "scope unknown, so counted as production",
        Scope::Dev => "development only",
    };
    let label =
        |id: PackageId| format!("{} {}", graph.packages[id].name, graph.packages[id].version);
    let (file, line) = (slashed(&graph.file), package.span.line);
    let mut lines = vec![format!("{} ({scope}) at {file}:{line}", label(id))];
    let index = GraphIndex::new(graph);
    let chains = index.chains(id);
    for chain in chains.iter().take(CHAINS) {
        let declared = index.declarations(chain[0]).next();
        let manifest = declared.and_then(|(project, _)| graph.projects[project].manifest.as_ref());
        let root = slashed(manifest.unwrap_or(&graph.file));
        lines.push(format!("  {root} > {}", chain.iter().copied().map(label).join(" > ")));
    }
    if chains.len() > CHAINS {
        lines.push(format!("  ... and {} more", chains.len() - CHAINS));
    }
    lines
}

/// What clears a finding and, if its vulnerability `is_new` to the page, what that is and why it counts.
fn finding_lines(
    gate: &GateRun,
    id: FindingId,
    is_new: bool,
    plan: &Plan,
    today: Date,
) -> Vec<String> {
    let (finding, decision) = (&gate.scan.findings[id], &gate.result.decisions[id]);
    let vulnerability = &finding.vulnerability;
    let aliases = vulnerability.own_aliases().join(", ");

    let mut facts = vec![vulnerability.summary.clone()];
    facts.extend((!aliases.is_empty()).then(|| format!("Also known as {aliases}")));
    if let Some(kev) = &vulnerability.kev {
        facts.push(format!("Known to be exploited: {}", wording::deadline(kev.due_date, today)));
        facts.push(wording::listing(kev));
        facts.extend(kev.evidence.iter().map(|why| format!("Counts as {}: {why}", kev.cve)));
        facts.push(wording::scores(vulnerability));
    } else {
        facts.push(wording::urgency(vulnerability, today));
    }
    facts.push(match decision.broken_rules.is_empty() {
        true => "It breaks no rule of the policy".to_owned(),
        false => format!("It breaks fail-on: {}", decision.broken_rules.iter().join(", ")),
    });
    if !is_new {
        facts.clear();
    }
    facts.extend(finding.fixed_in.iter().map(|version| format!("Fixed in {version}")));
    let unfixable = plan.unfixable.iter().filter(|left| left.finding == id);
    facts.extend(unfixable.map(|left| format!("No step clears it: {}", left.reason)));

    let title = format!("  {} ({})", vulnerability.id(), wording::status(decision.status));
    let facts = facts.into_iter().filter(|fact| !fact.is_empty()).map(|fact| format!("    {fact}"));
    chain([String::new(), title], facts).collect()
}
