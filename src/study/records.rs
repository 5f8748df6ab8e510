//! The CSV and JSON files of an evaluation.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::Serialize;
use serde_json::{Value, json};

use super::campaign::{Occurrence, Upgrade};
use super::evaluation::{SEEDS, Timing};
use super::metrics::Interval;
use super::steps::Step;
use super::strategy::Strategy;
use super::{Campaign, Evaluation, Study, spreadsheet};
use crate::report::escape;

const SCHEMA: u32 = 1;

/// `results.csv`: the paper's columns, then ours.
pub(super) fn results(evaluation: &Evaluation) -> anyhow::Result<String> {
    let header = "plan_name,T0,T1,T5,aucc_kev,kev_first_rank,RTdisc_days,n_actions,cert_size,\
                  verify_time_s,kev_last_rank";
    let share = |share: Option<f64>| share.map_or(String::new(), |n| format!("{:?}", rounded(n)));
    let rank = |rank: Option<usize>| rank.map(|rank| rank.to_string()).unwrap_or_default();
    let row = |strategy: Strategy| {
        let plan = evaluation.plan(strategy);
        let metrics = &plan.metrics;
        [
            strategy.name().to_owned(),
            share(metrics.t0),
            share(metrics.t1),
            share(metrics.t5),
            share(metrics.aucc),
            rank(metrics.kev_first_rank),
            format!("{}.0", metrics.days_allowed),
            plan.order.len().to_string(),
            metrics.certificate_size.to_string(),
            format!("{:.9}", metrics.verify_time.as_secs_f64()),
            rank(metrics.kev_last_rank),
        ]
    };
    spreadsheet::write(header, Strategy::ALL.map(row))
}

/// To four decimals, by way of text so that a value near a half goes the way that it prints.
fn rounded(value: f64) -> f64 {
    format!("{value:.4}").parse().unwrap_or(value)
}

/// `random_ci.json`: the random baseline's means and 95% intervals.
pub(super) fn random_ci(evaluation: &Evaluation) -> anyhow::Result<String> {
    let entry = |interval: Option<Interval>| {
        json!({
            "mean": interval.map(|interval| rounded(interval.mean)),
            "ci_lo_95": interval.map(|interval| rounded(interval.low)),
            "ci_hi_95": interval.map(|interval| rounded(interval.high)),
            "n_seeds": SEEDS,
        })
    };
    let random = &evaluation.random;
    Ok(escape::json(&json!({
        "T1": entry(random.t1),
        "T5": entry(random.t5),
        "aucc_kev": entry(random.aucc),
        "n_actions": entry(random.steps),
    }))?)
}

pub(super) fn plan(study: &Study, strategy: Strategy) -> anyhow::Result<String> {
    #[derive(Serialize)]
    struct Plan<'a> {
        schema: u32,
        plan_name: &'static str,
        model: super::instance::Model,
        #[serde(skip_serializing_if = "Option::is_none")]
        optimal: Option<bool>,
        #[serde(skip_serializing_if = "Option::is_none")]
        lower_bound: Option<usize>,
        steps: Vec<Step<'a>>,
    }
    let evaluation = study.evaluation;
    let is_exact = strategy == Strategy::Exact;
    Ok(escape::json(&Plan {
        schema: SCHEMA,
        plan_name: strategy.name(),
        model: evaluation.instance.model,
        optimal: is_exact.then_some(evaluation.optimal),
        lower_bound: is_exact.then_some(evaluation.lower_bound),
        steps: study.steps(strategy),
    })?)
}

pub(super) fn timings(timings: &[Timing]) -> anyhow::Result<String> {
    let millis = |time: std::time::Duration| format!("{:.3}", time.as_secs_f64() * 1e3);
    let row = |run: &Timing| [run.fixes.to_string(), millis(run.exact), millis(run.greedy)];
    spreadsheet::write("fixes,exact_ms,greedy_ms", timings.iter().map(row))
}

/// The exact plan as a work list: a row for each version that moves in each lockfile.
pub(super) fn work_list(steps: &[Step]) -> anyhow::Result<String> {
    let header = "step,ecosystem,package,from,to,repository,file,scope,kind,breaking,findings,kev";
    let rows = steps.iter().flat_map(|step| {
        let upgrades = step.impact.iter().flat_map(|impact| &impact.upgrades);
        upgrades.map(move |&Upgrade { repository, package, target }| {
            let kev = package.clears.iter().filter(|vulnerability| vulnerability.kev.is_some());
            [
                step.step.to_string(),
                step.ecosystem.to_owned(),
                package.name.clone(),
                package.version.to_string(),
                step.to.to_owned(),
                repository.to_owned(),
                package.file.clone(),
                json_name(&package.scope),
                json_name(&target.kind),
                target.breaking.to_string(),
                package.clears.len().to_string(),
                kev.map(|vulnerability| vulnerability.id()).join(" "),
            ]
        })
    });
    spreadsheet::write(header, rows)
}

/// The name that JSON reports have for a variant.
pub(super) fn json_name(variant: &impl Serialize) -> String {
    json!(variant).as_str().unwrap_or_default().to_owned()
}

/// `repositories.json`: what was read, what was not, and what no step clears.
pub(super) fn repositories(study: &Study, campaign: &Campaign) -> anyhow::Result<String> {
    let repositories = campaign.scans.iter().map(|scan| {
        json!({
            "name": scan.name,
            "lockfiles": scan.lockfiles,
            "findings": scan.findings(),
            "errors": scan.errors,
            "unchecked": scan.unchecked,
        })
    });
    let mut unfixable = BTreeMap::<_, BTreeSet<&str>>::new();
    for Occurrence { repository, package } in campaign.occurrences() {
        for (vulnerability, reason) in &package.unfixable {
            // KEV sorts first.
            let (not_kev, id) = (vulnerability.kev.is_none(), vulnerability.id());
            let key = (not_kev, id, package.ecosystem, &package.name, &package.version, reason);
            unfixable.entry(key).or_default().insert(repository);
        }
    }
    let unfixable = unfixable.into_iter().map(|(key, repositories)| {
        let (not_kev, id, ecosystem, package, version, reason) = key;
        json!({
            "id": id, "kev": !not_kev, "ecosystem": ecosystem, "package": package,
            "version": version, "reason": reason, "repositories": repositories,
        })
    });
    let feeds = study.data.iter().flat_map(|data| &data.feeds);
    Ok(escape::json(&json!({
        "schema": SCHEMA,
        "data": feeds.map(|feed| json!({ "name": feed.name, "version": feed.version })).collect::<Value>(),
        "data_gaps": study.data.map(|data| &data.gaps),
        "repositories": repositories.collect::<Value>(),
        "unfixable": unfixable.collect::<Value>(),
    }))?)
}
