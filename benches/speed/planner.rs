//! The solver on a problem far harder than any real plan.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::{Bench, Row};

// The library has no public solver, and this module depends on nothing else in it.
#[path = "../../src/plan/cover/mod.rs"]
#[allow(dead_code, unused_imports)]
mod cover;

const FINDINGS: usize = 10_000;
const EDITS: usize = 2_000;
const BUDGET: Duration = Duration::from_millis(200);

pub(crate) fn rows(_: &Bench) -> Result<Vec<Row>> {
    let mut random = fastrand::Rng::with_seed(1);
    let set = |_| cover::Set {
        elements: Vec::new(),
        breaking: random.u8(..5) == 0,
        cost: random.u32(..1000),
    };
    let mut sets: Vec<cover::Set> = (0..EDITS).map(set).collect();
    for finding in 0..FINDINGS {
        let holders = random.usize(2..=12);
        for edit in random.choose_multiple(0..EDITS, holders) {
            sets[edit].elements.push(finding);
        }
    }
    let problem = cover::Problem { urgent: (0..FINDINGS).map(|it| it % 100 == 0).collect(), sets };

    save(&problem)?;

    let start = Instant::now();
    let plan = cover::solve(&problem, start + BUDGET);
    let time = start.elapsed();
    let chosen = [plan.first, plan.rest].concat();
    let covered = chosen.iter().flat_map(|&it| &problem.sets[it].elements);
    ensure!(
        covered.collect::<std::collections::BTreeSet<_>>().len() == FINDINGS,
        "the plan is not valid"
    );
    let result = format!(
        "{} ms; {} steps ({} breaking), lower bound {}",
        time.as_millis(),
        chosen.len(),
        chosen.iter().filter(|&&set| problem.sets[set].breaking).count(),
        plan.lower_bound
    );
    let row = Row::new("Planning 10,000 findings, each cleared by 2 to 12 of 2,000 edits", result);
    Ok(vec![row.goal("a valid plan within 220 ms", time <= BUDGET.mul_f64(1.1))])
}

/// Keeps the problem for `scripts/compare_solver.py`.
fn save(problem: &cover::Problem) -> Result<()> {
    let set = |set: &cover::Set| serde_json::json!({ "breaking": set.breaking, "elements": set.elements });
    let sets: serde_json::Value = problem.sets.iter().map(set).collect();
    Ok(std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("cover.json"), sets.to_string())?)
}
