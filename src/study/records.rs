//! The CSV and JSON files of an evaluation.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::{Value, json};

use super::campaign::Campaign;
use super::evaluation::{Evaluation, SEEDS, Timing};
use super::metrics::Interval;
use super::steps::{self, Step};
use super::strategy::Strategy;
use super::{Study, sheet};
use crate::report::escape;

const SCHEMA: u32 = 1;

/// The paper's columns, then ours.
pub(super) fn results(evaluation: &Evaluation) -> anyhow::Result<String> {
    let header = [
        "plan_name",
        "T0",
        "T1",
        "T5",
        "aucc_kev",
        "kev_first_rank",
        "RTdisc_days",
        "n_actions",
        "cert_size",
        "verify_time_s",
        "kev_last_rank",
    ];
    let share = |it: Option<f64>| it.map(|it| format!("{:?}", rounded(it))).unwrap_or_default();
    let rank = |it: Option<usize>| it.map(|it| it.to_string()).unwrap_or_default();
    let row = |strategy: Strategy| {
        let outcome = evaluation.outcome(strategy);
        let it = &outcome.metrics;
        [
            strategy.name().to_owned(),
            share(it.t0),
            share(it.t1),
            share(it.t5),
            share(it.aucc),
            rank(it.kev_first_rank),
            format!("{}.0", it.days_allowed),
            outcome.order.len().to_string(),
            it.certificate_size.to_string(),
            format!("{:.9}", it.verify_time.as_secs_f64()),
            rank(it.kev_last_rank),
        ]
    };
    sheet::write(header, Strategy::ALL.map(row))
}

/// To four decimals, by way of text so that a value near a half goes the way that it prints.
fn rounded(value: f64) -> f64 {
    format!("{value:.4}").parse().unwrap_or(value)
}

pub(super) fn random_ci(evaluation: &Evaluation) -> anyhow::Result<String> {
    let entry = |interval: Option<Interval>| {
        json!({
            "mean": interval.map(|it| rounded(it.mean)),
            "ci_lo_95": interval.map(|it| rounded(it.low)),
            "ci_hi_95": interval.map(|it| rounded(it.high)),
            "n_seeds": SEEDS,
        })
    };
    let it = &evaluation.random;
    Ok(escape::json(&json!({
        "T1": entry(it.t1),
        "T5": entry(it.t5),
        "aucc_kev": entry(it.aucc),
        "n_actions": entry(it.steps),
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
        steps: steps::of(evaluation.instance, study.campaign, evaluation.outcome(strategy)),
    })?)
}

pub(super) fn timings(timings: &[Timing]) -> anyhow::Result<String> {
    let row = |it: &Timing| {
        let [exact, greedy] =
            [it.exact, it.greedy].map(|it| format!("{:.3}", it.as_secs_f64() * 1e3));
        [it.fixes.to_string(), exact, greedy]
    };
    sheet::write(["fixes", "exact_ms", "greedy_ms"], timings.iter().map(row))
}

/// The exact plan as a work list: a row for each version that moves in each lockfile.
pub(super) fn work_list(steps: &[Step]) -> anyhow::Result<String> {
    let header = [
        "step",
        "ecosystem",
        "package",
        "from",
        "to",
        "repository",
        "file",
        "scope",
        "kind",
        "breaking",
        "findings",
        "kev",
    ];
    let rows = steps.iter().flat_map(|step| {
        step.reach.iter().flat_map(|it| &it.moves).map(move |it| {
            let installed = it.place.installed;
            let kev = installed.clears.iter().filter(|it| it.kev.is_some()).map(|it| it.id());
            [
                step.step.to_string(),
                step.ecosystem.to_owned(),
                installed.package.clone(),
                installed.version.to_string(),
                step.to.to_owned(),
                it.place.repository.to_owned(),
                installed.file.clone(),
                word(&installed.scope),
                word(&it.destination.kind),
                it.destination.breaking.to_string(),
                installed.clears.len().to_string(),
                kev.collect::<Vec<_>>().join(" "),
            ]
        })
    });
    sheet::write(header, rows)
}

/// The name that JSON reports have for a variant.
pub(super) fn word(variant: &impl Serialize) -> String {
    json!(variant).as_str().unwrap_or_default().to_owned()
}

/// What was read, what was not, and what no step clears.
pub(super) fn repositories(study: &Study, campaign: &Campaign) -> anyhow::Result<String> {
    let repositories = campaign.surveys.iter().map(|it| {
        json!({
            "name": it.name,
            "lockfiles": it.lockfiles,
            "findings": it.findings(),
            "errors": it.errors,
            "unchecked": it.unchecked,
        })
    });
    let mut staying = BTreeMap::<_, BTreeSet<&str>>::new();
    for place in campaign.places() {
        let it = place.installed;
        for (vulnerability, reason) in &it.stays {
            let key = (
                vulnerability.kev.is_none(),
                vulnerability.id(),
                it.ecosystem,
                &it.package,
                &it.version,
                reason,
            );
            staying.entry(key).or_default().insert(place.repository);
        }
    }
    let unfixable = staying.into_iter().map(|(key, repositories)| {
        let (is_other, id, ecosystem, package, version, reason) = key;
        json!({
            "id": id, "kev": !is_other, "ecosystem": ecosystem, "package": package,
            "version": version, "reason": reason, "repositories": repositories,
        })
    });
    let feeds = study.data.iter().flat_map(|it| &it.feeds);
    Ok(escape::json(&json!({
        "schema": SCHEMA,
        "data": feeds.map(|it| json!({ "name": it.name, "version": it.version })).collect::<Value>(),
        "data_gaps": study.data.map(|it| &it.gaps),
        "repositories": repositories.collect::<Value>(),
        "unfixable": unfixable.collect::<Value>(),
    }))?)
}
