//! `kevgraph check`: the gate.

use std::path::Path;

use super::data::DataArgs;
use super::input::InputArgs;
use super::judging::{self, PolicyArgs};
use super::planning::PlanArgs;
use super::reports::ReportArgs;
use super::{Exit, output};
use crate::gate::Repository;
use crate::plan::{Plan, Unfixable};
use crate::report::Report;

const AFTER_HELP: &str = "\
Exit codes: 0 pass, 1 the gate failed, 2 it could not judge.

Examples:
  kevgraph check                                every lockfile below this folder
  kevgraph check --all web/package-lock.json    one file, with the whole plan
  kevgraph check --fail-on 'kev,cvss>=9'        a stricter gate
  kevgraph check --sarif kevgraph.sarif         text here, SARIF in a file";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub(super) struct Args {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    reports: ReportArgs,
    #[command(flatten)]
    planning: PlanArgs,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    let policy = args.policy.load()?;
    let judged = judging::judge(&args.input, &policy, &options)?;
    args.reports.check_paths(&judged.files)?;
    judged.print_warnings();
    if !args.reports.is_watched() {
        judged.print_obstacles();
    }

    let (failing, unwaived) = (judged.judgement.failing(), judged.judgement.unwaived());
    let wanted = [&failing[..], &unwaived[..]];
    let plans = args.planning.plans(&judged.scan, &judged.db, &args.input, &options, wanted);
    // The verdict never depends on the planner.
    let [gate_plan, plan] = plans.unwrap_or_else(|error| {
        output::warning(&format!("there is no plan: {error:#}"));
        wanted.map(unplanned)
    });

    let errors = args.reports.write(&Report {
        scan: &judged.scan,
        data: &judged.data,
        policy: &policy,
        judgement: &judged.judgement,
        gate_plan: &gate_plan,
        plan: &plan,
        repository: &Repository::around(Path::new(".")),
        today: options.today,
    });
    errors.iter().for_each(|error| output::error(&format!("{error:#}")));
    Ok(if errors.is_empty() { judged.exit() } else { Exit::CannotJudge })
}

fn unplanned(findings: &[usize]) -> Plan {
    let unfixable = |&finding| Unfixable { finding, reason: "planning failed".to_owned() };
    Plan { unfixable: findings.iter().map(unfixable).collect(), ..Plan::default() }
}
