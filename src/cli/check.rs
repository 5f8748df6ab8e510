//! `kevgraph check`: the gate.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::base::{self, BaseArgs};
use super::data::DataArgs;
use super::exit::Exit;
use super::input::InputArgs;
use super::judging::{GateRun, PolicyArgs, Settings};
use super::output;
use super::planning::PlanArgs;
use super::publishing::PublishArgs;
use super::reports::ReportArgs;
use crate::certificate::issue;
use crate::gate::{CONFIG_FILE, IncompleteReason, Overrides, Policy, Repository};
use crate::inventory::FileTree;
use crate::plan::Plan;
use crate::report::{FixContext, Report, escape};

const AFTER_HELP: &str = "\
Exit codes: 0 pass, 1 the gate failed, 2 it could not judge.

Examples:
  kevgraph check                                every lockfile below this folder
  kevgraph check --all web/package-lock.json    one file, with the whole plan
  kevgraph check --fail-on 'kev,cvss>=9'        a stricter gate
  kevgraph check --base origin/main             only what this branch adds
  kevgraph check --sarif kevgraph.sarif         text here, SARIF in a file";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    base: BaseArgs,
    #[command(flatten)]
    reports: ReportArgs,
    #[command(flatten)]
    publishing: PublishArgs,
    #[command(flatten)]
    planning: PlanArgs,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    let repository = Repository::around(Path::new("."));
    let paths = args.input.relative_paths();
    let overrides = args.policy.overrides()?;
    let policy = Policy::load(&overrides)?;
    warn_of_unused_policy(&paths, &overrides);

    let (checkout, policy, base_error) =
        match args.base.open(&repository, &overrides, &policy, options.offline) {
            Ok(Some((checkout, policy))) => (Some(checkout), policy, None),
            Ok(None) => (None, policy, None),
            Err(error) => (None, policy, Some(format!("{error:#}"))),
        };
    let settings = Settings { input: &args.input, policy: &policy, options: &options };
    let before = checkout.as_ref().map(|base| base.read(&args.input, &policy, &options));
    let mut gate = settings.judge(before)?;
    gate.result.policy_changes = match &checkout {
        Some(checkout) => checkout.policy_changes.clone(),
        None if base_error.is_none() && args.publishing.reaches_reviewers() => {
            base::proposed_policy_changes(&repository, &overrides, &policy, options.offline)
        }
        None => Vec::new(),
    };
    gate.result.incomplete_reasons.extend(base_error.map(IncompleteReason::UnreadableBase));
    args.reports.check_paths(&gate.files)?;

    let (failing, unwaived) = (gate.result.failing(), gate.result.unwaived());
    let wanted = [&failing[..], &unwaived[..]];
    let plans = args.planning.make(&gate, &settings, wanted);
    // The verdict never depends on the planner.
    let [gate_plan, plan] = plans.unwrap_or_else(|error| {
        output::warning(&format!("there is no plan: {error:#}"));
        wanted.map(Plan::failed)
    });

    let cves = kev_cves(&gate);
    let (tree, table) = (FileTree::new(Path::new(".")), args.input.ecosystems(&options));
    let has_options =
        paths.iter().any(|path| path != Path::new(".")) || overrides.change_what_fails();
    let report = Report {
        scan: &gate.scan,
        data: &gate.data,
        policy: &policy,
        gate: &gate.result,
        gate_plan: &gate_plan,
        plan: &plan,
        base: checkout.as_ref().map(|base| &base.base),
        ssvc: &cves.iter().map(|&cve| (cve.clone(), gate.db.ssvc(cve))).collect(),
        kev_names: &gate.db.kev_names(&cves),
        fix: FixContext { tree: &tree, managers: &table.package_managers, has_options },
        repository: &repository,
        today: options.today,
    };
    args.reports.print_diagnostics(&gate, &report);
    let mut errors = args.reports.write(&report);
    if let Some(path) = &args.reports.certificate {
        errors.extend(save_certificate(path, &report, &paths, &overrides, &gate.files).err());
    }
    args.publishing.publish(&report, &paths, &errors);
    errors.iter().for_each(|error| output::error(&format!("{error:#}")));
    let exit = if errors.is_empty() { gate.exit() } else { Exit::CannotJudge };
    // The process is about to end, which frees these faster than dropping them.
    std::mem::forget((gate, gate_plan, plan));
    Ok(exit)
}

/// Only the current folder's policy applies, which can surprise someone who names another folder.
fn warn_of_unused_policy(paths: &[PathBuf], overrides: &Overrides) {
    let files =
        paths.iter().filter(|path| *path != Path::new(".")).map(|path| path.join(CONFIG_FILE));
    for file in files.filter(|file| overrides.config.is_none() && file.is_file()) {
        output::warning(&format!("{} is not used; name it with --config", file.display()));
    }
}

fn kev_cves(gate: &GateRun) -> BTreeSet<&String> {
    let listed = gate.scan.findings.iter().filter_map(|finding| finding.vulnerability.kev.as_ref());
    listed.map(|kev| &kev.cve).collect()
}

fn save_certificate(
    path: &Path,
    report: &Report,
    paths: &[PathBuf],
    options: &Overrides,
    files: &[PathBuf],
) -> anyhow::Result<()> {
    let Report { today, policy, base, data, scan, gate, gate_plan, plan, .. } = *report;
    let run = issue::Run {
        today,
        paths,
        options,
        files,
        policy,
        base,
        data,
        scan,
        gate,
        gate_plan,
        plan,
    };
    output::save(path, &escape::json(&issue::certificate(&run)?)?)
}
