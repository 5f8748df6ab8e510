//! `kevgraph explain`: why a package is here, why its vulnerabilities count, and what clears them.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::data::DataArgs;
use super::input::InputArgs;
use super::judging::{self, Judged, PolicyArgs};
use super::planning::PlanArgs;
use super::{Exit, output};
use crate::model::{GraphIndex, Package, Scope, Unchecked};
use crate::plan::Plan;
use crate::report::{escape, text, wording};
use crate::scan::Scan;
use crate::system::paths::slashed;

/// How many chains of dependants are shown for one package.
const CHAINS: usize = 10;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  kevgraph explain CVE-2020-11023
  kevgraph explain jquery@3.2.1 web/package-lock.json")]
pub(super) struct Args {
    /// Any id of a vulnerability, or a package's name with an optional @VERSION
    #[arg(value_name = "ID|PACKAGE")]
    subject: String,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    planning: PlanArgs,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    let policy = args.policy.load()?;
    let judged = judging::judge(&args.input, &policy, &options)?;
    judged.print_warnings();
    judged.print_incomplete_reasons();
    let scan = &judged.scan;

    let subjects = subjects(&args.subject, scan);
    let findings: Vec<usize> = subjects.values().flatten().copied().collect();
    let [plan] = args.planning.make(&judged, &policy, &args.input, &options, [&findings])?;
    let mut lines = Vec::new();
    for (&(graph, package), findings) in &subjects {
        lines.extend(presence(&GraphIndex::new(&scan.inventory.graphs[graph]), package));
        lines.extend(
            findings.iter().flat_map(|&it| vulnerability(&judged, it, &plan, options.today)),
        );
        if findings.is_empty() {
            let omitted = policy
                .omitted_scopes()
                .contains(&scan.inventory.graphs[graph].packages[package].scope);
            let why = if omitted {
                "Its scope is omitted."
            } else {
                "The data has no flaw for this version."
            };
            lines.push(format!("  {why}"));
        }
        lines.push(String::new());
    }
    let unchecked = scan.unchecked.iter().filter(|doubt| {
        is_about(&doubt.entry, &args.subject)
            || doubt.possible_kev.iter().any(|vulnerability| vulnerability.is_named(&args.subject))
    });
    lines.extend(unchecked.map(|it| format!("Unchecked: {}", wording::unchecked(&it.entry))));
    if lines.is_empty() {
        lines.push(format!(
            "No package that was read is called {0} or has the flaw {0}.",
            args.subject
        ));
    }

    let mut page: String = lines.iter().map(|line| format!("{}\n", escape::line(line))).collect();
    if !plan.steps.is_empty() {
        page += &format!("What clears it ({})\n", wording::plan_size(&plan));
        page += &text::steps(&plan.steps, scan);
    }
    output::print(&page)?;
    Ok(if judged.judgement.incomplete_reasons.is_empty() { Exit::Pass } else { Exit::CannotJudge })
}

/// The packages that the subject names or afflicts, each with the findings that are meant.
fn subjects(subject: &str, scan: &Scan) -> BTreeMap<(usize, usize), Vec<usize>> {
    let mut subjects = BTreeMap::<_, Vec<usize>>::new();
    for (at, graph) in scan.inventory.graphs.iter().enumerate() {
        let named = graph.packages.iter().enumerate().filter(|it| is_called(it.1, subject));
        subjects.extend(named.map(|(package, _)| ((at, package), Vec::new())));
    }
    for (index, finding) in scan.findings.iter().enumerate() {
        let vulnerability = &finding.vulnerability;
        let mentioned =
            vulnerability.possibly_kev.iter().any(|id| id.eq_ignore_ascii_case(subject));
        if vulnerability.is_named(subject) || mentioned || is_called(scan.package(finding), subject)
        {
            subjects.entry((finding.graph, finding.package)).or_default().push(index);
        }
    }
    subjects
}

/// A Maven artifact may be named without its group.
fn is_called(package: &Package, subject: &str) -> bool {
    let name = subject.strip_suffix(&format!("@{}", package.version)).unwrap_or(subject);
    let normalize = |name| package.ecosystem.normalize(name);
    normalize(name) == normalize(&package.name)
        || package.name.split_once(':').is_some_and(|it| it.1 == name)
}

fn is_about(unchecked: &Unchecked, subject: &str) -> bool {
    let named = unchecked.ecosystem.zip(unchecked.package.as_deref());
    named.is_some_and(|(ecosystem, name)| ecosystem.normalize(name) == ecosystem.normalize(subject))
}

fn presence(links: &GraphIndex, index: usize) -> Vec<String> {
    let graph = links.graph;
    let package = &graph.packages[index];
    let scope = match package.scope {
        Scope::Prod => "production",
        Scope::Unknown => "scope unknown, so counted as production",
        Scope::Dev => "development only",
    };
    let (file, line) = (slashed(&graph.file), package.span.line);
    let mut lines =
        vec![format!("{} {} ({scope}) at {file}:{line}", package.name, package.version)];
    let chains = links.chains(index);
    for chain in chains.iter().take(CHAINS) {
        let declared = links.declarations(chain[0]).next();
        let manifest = declared.and_then(|it| graph.projects[it.0].manifest.as_deref());
        let names = chain
            .iter()
            .map(|&it| &graph.packages[it])
            .map(|it| format!("{} {}", it.name, it.version));
        let chain: Vec<String> =
            [slashed(manifest.unwrap_or(&graph.file))].into_iter().chain(names).collect();
        lines.push(format!("  {}", chain.join(" > ")));
    }
    lines.extend(
        (chains.len() > CHAINS).then(|| format!("  ... and {} more", chains.len() - CHAINS)),
    );
    lines
}

fn vulnerability(judged: &Judged, index: usize, plan: &Plan, today: Date) -> Vec<String> {
    let finding = &judged.scan.findings[index];
    let decision = &judged.judgement.decisions[index];
    let vulnerability = &finding.vulnerability;
    let others: Vec<&str> = vulnerability
        .ids
        .iter()
        .map(String::as_str)
        .filter(|&it| it != vulnerability.id())
        .collect();
    let rules: Vec<String> = decision.broken.iter().map(ToString::to_string).collect();

    let mut facts = vec![vulnerability.summary.clone()];
    facts.extend((!others.is_empty()).then(|| format!("Also known as {}", others.join(", "))));
    if let Some(kev) = &vulnerability.kev {
        facts.push(format!("Known to be exploited: {}", wording::deadline(kev.due_date, today)));
        facts.push(wording::listing(kev));
        facts.extend(kev.evidence.iter().map(|it| format!("Counts as {}: {it}", kev.cve)));
        facts.push(wording::scores(vulnerability));
    } else {
        facts.push(wording::urgency(vulnerability, today));
    }
    facts.push(match rules.is_empty() {
        true => "It breaks no rule of the policy".to_owned(),
        false => format!("It breaks fail-on: {}", rules.join(", ")),
    });
    facts.extend(finding.fixed_in.iter().map(|version| format!("Fixed in {version}")));
    let stuck = plan.unfixable.iter().filter(|it| it.finding == index);
    facts.extend(stuck.map(|it| format!("No step clears it: {}", it.reason)));

    let title = format!("  {} ({})", vulnerability.id(), wording::status(decision.status));
    let facts = facts.into_iter().filter(|it| !it.is_empty()).map(|it| format!("    {it}"));
    [String::new(), title].into_iter().chain(facts).collect()
}
