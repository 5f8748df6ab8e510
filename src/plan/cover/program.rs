//! One part as an integer program for microlp, solved one objective at a time.

use std::sync::mpsc;
use std::time::Instant;

use microlp::{ComparisonOp, OptimizationDirection, SolutionStatus, SolveOptions, Variable};

use super::problem::{Part, Place, Price, Score};

/// One field of a [`Score`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Breaking,
    Sets,
    First,
    Cost,
}

impl Goal {
    const ALL: [Self; 4] = [Self::Breaking, Self::Sets, Self::First, Self::Cost];

    fn of(self, score: Score) -> f64 {
        match self {
            Self::Breaking => score.breaking as f64,
            Self::Sets => score.sets as f64,
            Self::First => score.first as f64,
            Self::Cost => score.cost as f64,
        }
    }

    /// What it adds to this goal when a set is chosen, and when it also comes first.
    fn weights(self, price: Price) -> (f64, f64) {
        match self {
            Self::Breaking => (price.breaking.into(), 0.0),
            Self::Sets => (price.counted.into(), 0.0),
            Self::First => (0.0, 1.0),
            Self::Cost => (price.cost.into(), 0.0),
        }
    }
}

/// The best choice found by `deadline`, and whether it is proved best.
///
/// The solver runs on a thread of its own: it looks at the clock only now and then, and neither
/// an overrun nor a panic there may reach the caller.
pub(super) fn improve(part: &Part, start: Vec<Place>, deadline: Instant) -> (Vec<Place>, bool) {
    let mut choice = start.clone();
    let mut best = (start, false);
    if Instant::now() >= deadline {
        return best;
    }
    let (sender, answers) = mpsc::channel();
    let part = part.clone();
    let solver = std::thread::Builder::new().spawn(move || {
        for goal in Goal::ALL {
            let proved = goal.of(part.score(&choice)) == 0.0
                || minimize(&part, goal, &mut choice, deadline) == Some(SolutionStatus::Optimal);
            if sender.send((choice.clone(), proved && goal == Goal::Cost)).is_err() || !proved {
                break;
            }
        }
    });
    if solver.is_ok() {
        let left = || deadline.saturating_duration_since(Instant::now());
        while let Ok(answer) = answers.recv_timeout(left()) {
            best = answer;
        }
    }
    best
}

/// Lowers `goal` while the goals before it stay as they are in `choice`. The solver's answer
/// replaces `choice` only after it has been checked.
fn minimize(
    part: &Part,
    goal: Goal,
    choice: &mut Vec<Place>,
    deadline: Instant,
) -> Option<SolutionStatus> {
    let score = part.score(choice);
    let mut program = microlp::Problem::new(OptimizationDirection::Minimize);
    let orders_sets = matches!(goal, Goal::First | Goal::Cost);
    let variables: Vec<(Variable, Option<Variable>)> = (part.sets.iter())
        .map(|set| {
            let (chosen_weight, first_weight) = goal.weights(set.price);
            let chosen = program.add_binary_var(chosen_weight);
            let urgent = orders_sets && set.elements.iter().any(|&element| part.urgent[element]);
            let first = urgent.then(|| program.add_binary_var(first_weight));
            if let Some(first) = first {
                program.add_constraint([(first, 1.0), (chosen, -1.0)], ComparisonOp::Le, 0.0);
            }
            (chosen, first)
        })
        .collect();
    for (element, holders) in part.holders.iter().enumerate() {
        let terms = holders.iter().map(|&set| {
            let (chosen, first) = variables[set];
            (first.filter(|_| part.urgent[element]).unwrap_or(chosen), 1.0)
        });
        program.add_constraint(terms, ComparisonOp::Ge, 1.0);
    }
    for earlier in Goal::ALL.into_iter().take_while(|&other| other != goal) {
        let mut terms = Vec::new();
        for (set, &(chosen, first)) in part.sets.iter().zip(&variables) {
            let (chosen_weight, first_weight) = earlier.weights(set.price);
            terms.push((chosen, chosen_weight));
            terms.extend(first.map(|first| (first, first_weight)));
        }
        terms.retain(|&(_, weight)| weight != 0.0);
        if !terms.is_empty() {
            program.add_constraint(terms, ComparisonOp::Le, earlier.of(score));
        }
    }

    let mut options = SolveOptions::default();
    // A little is held back, so that an unproved answer still arrives in time.
    options.time_limit = Some(deadline.checked_duration_since(Instant::now())?.mul_f64(0.9));
    let mut start = Vec::new();
    for (&(chosen, first), &place) in variables.iter().zip(choice.iter()) {
        start.push((chosen, f64::from(place != Place::Out)));
        start.extend(first.map(|first| (first, f64::from(place == Place::First))));
    }
    options.warm_start = Some(start);

    let solution = program.solve_with(options).ok()?.into_solution().ok()?;
    let is_set = |variable| solution.var_value(variable) > 0.5;
    let mut answer: Vec<Place> = (variables.iter())
        .map(|&(chosen, first)| match (is_set(chosen), first.is_some_and(is_set)) {
            (false, _) => Place::Out,
            (true, false) => Place::Rest,
            (true, true) => Place::First,
        })
        .collect();
    if !orders_sets {
        super::greedy::put_urgent_first(part, &mut answer);
    }
    if !part.is_covered_by(&answer) {
        return None;
    }
    if part.score(&answer) < score {
        *choice = answer.clone();
    }
    // An "optimum" that is worse than the start proves nothing.
    (goal.of(part.score(&answer)) == goal.of(part.score(choice))).then(|| solution.status())
}
