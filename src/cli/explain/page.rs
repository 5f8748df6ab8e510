//! The text that `explain` prints.

use std::collections::BTreeMap;

use itertools::{Itertools, chain};
use jiff::civil::Date;

use super::absent;
use crate::cli::judging::{GateRun, Settings};
use crate::model::{FindingId, Graph, GraphIndex, PackageId, PackageRef, Scope, Unchecked};
use crate::plan::Plan;
use crate::report::{escape, text, wording};
use crate::system::paths::slashed;

/// How many chains of dependants are shown for one package.
const CHAINS: usize = 10;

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
    for (&found, findings) in matches {
        lines.extend(package_lines(&scan.inventory.graphs[found.graph], found.package));
        lines.extend(findings.iter().flat_map(|&id| finding_lines(gate, id, plan, today)));
        if findings.is_empty() {
            let scope = scan.inventory.package(found).scope;
            lines.push(match settings.policy.omitted_scopes().contains(&scope) {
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

    let mut page: String = lines.iter().map(|line| format!("{}\n", escape::line(line))).collect();
    if !plan.steps.is_empty() {
        page += &format!("What clears it ({})\n", wording::plan_size(plan));
        page += &text::steps(&plan.steps, scan);
    }
    page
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

/// What a finding's vulnerability is, and why it counts.
fn finding_lines(gate: &GateRun, id: FindingId, plan: &Plan, today: Date) -> Vec<String> {
    let (finding, decision) = (&gate.scan.findings[id], &gate.result.decisions[id]);
    let vulnerability = &finding.vulnerability;
    let aliases = vulnerability.ids.iter().filter(|alias| *alias != vulnerability.id()).join(", ");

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
    facts.extend(finding.fixed_in.iter().map(|version| format!("Fixed in {version}")));
    let unfixable = plan.unfixable.iter().filter(|left| left.finding == id);
    facts.extend(unfixable.map(|left| format!("No step clears it: {}", left.reason)));

    let title = format!("  {} ({})", vulnerability.id(), wording::status(decision.status));
    let facts = facts.into_iter().filter(|fact| !fact.is_empty()).map(|fact| format!("    {fact}"));
    chain([String::new(), title], facts).collect()
}
