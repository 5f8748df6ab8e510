//! `kevgraph explain`: why a package is here, why its vulnerabilities count and what clears them.

mod absent;
mod page;

use std::collections::BTreeMap;
use std::path::Path;

use super::data::DataArgs;
use super::exit::Exit;
use super::input::InputArgs;
use super::judging::{PolicyArgs, Settings};
use super::output;
use super::planning::PlanArgs;
use crate::gate::Status;
use crate::inventory::FileTree;
use crate::model::{FindingId, Package, PackageRef};
use crate::report::{FixContext, text};
use crate::scan::Scan;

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
    let settings = Settings { input: &args.input, policy: &policy, options: &options };
    let gate = settings.judge(None)?;
    gate.print_warnings();
    gate.print_incomplete_reasons();

    let matches = matches(&args.subject, &gate.scan);
    let findings: Vec<_> = matches.values().flatten().copied().collect();
    let [plan] = args.planning.make(&gate, &settings, [&findings])?;
    let mut page = page::render(&args.subject, &matches, &gate, &settings, &plan);
    if !plan.steps.is_empty() {
        let (tree, table) = (FileTree::new(Path::new(".")), args.input.ecosystems(&options));
        let has_options = args.input.relative_paths().iter().any(|path| path != Path::new("."))
            || args.policy.overrides()?.change_what_fails();
        let fix = FixContext { tree: &tree, managers: &table.package_managers, has_options };
        let all_fail =
            findings.iter().all(|&id| gate.result.decisions[id].status == Status::Failing);
        let command = if all_fail { "kevgraph fix" } else { "kevgraph fix --all" };
        page += &text::plan("What clears it", &plan, command, &gate.scan, fix);
    }
    output::print(&page)?;
    Ok(Exit::pass_unless(&gate.result.incomplete_reasons))
}

/// The packages that the subject names or affects, each with the findings that are meant.
fn matches(subject: &str, scan: &Scan) -> BTreeMap<PackageRef, Vec<FindingId>> {
    let mut matches = BTreeMap::<_, Vec<_>>::new();
    for (graph, contents) in scan.inventory.graphs.iter_enumerated() {
        let named =
            contents.packages.keys().filter(|&id| is_called(&contents.packages[id], subject));
        matches.extend(named.map(|package| (PackageRef { graph, package }, Vec::new())));
    }
    for (id, finding) in scan.findings.iter_enumerated() {
        let vulnerability = &finding.vulnerability;
        let is_meant = vulnerability.is_named(subject)
            || vulnerability.possibly_kev.iter().any(|cve| cve.eq_ignore_ascii_case(subject));
        if is_meant || is_called(scan.package(finding), subject) {
            matches.entry(finding.package_ref()).or_default().push(id);
        }
    }
    matches
}

/// A Maven artifact may be named without its group.
fn is_called(package: &Package, subject: &str) -> bool {
    let name = subject.strip_suffix(&format!("@{}", package.version)).unwrap_or(subject);
    let normalize = |name| package.ecosystem.normalize(name);
    normalize(name) == normalize(&package.name)
        || package.name.split_once(':').is_some_and(|(_, artifact)| artifact == name)
}
