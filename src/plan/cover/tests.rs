//! The solver, on made-up problems.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::problem::Score;
use super::*;

fn in_good_time() -> Instant {
    Instant::now() + Duration::from_secs(600)
}

fn covers(problem: &Problem, sets: &[usize], only_urgent: bool) -> bool {
    (0..problem.urgent.len()).filter(|&index| problem.urgent[index] || !only_urgent).all(
        |element| {
            let holds = |set: &Set| set.elements.contains(&element);
            !problem.sets.iter().any(holds) || sets.iter().any(|&set| holds(&problem.sets[set]))
        },
    )
}

fn score(problem: &Problem, sets: &[usize], first: usize) -> Score {
    Score {
        breaking: sets.iter().filter(|&&set| problem.sets[set].breaking).count(),
        sets: sets.len(),
        first,
        cost: sets.iter().map(|&set| u64::from(problem.sets[set].cost)).sum(),
    }
}

/// Checks that the cover is one, and scores it.
fn checked(problem: &Problem, cover: &Cover) -> Score {
    let all = [cover.first.clone(), cover.rest.clone()].concat();
    assert!(covers(problem, &all, false) && covers(problem, &cover.first, true), "{cover:?}");
    score(problem, &all, cover.first.len())
}

fn brute_force(problem: &Problem) -> Score {
    let count = problem.sets.len();
    let members = |mask: usize| (0..count).filter(|set| mask >> set & 1 == 1).collect::<Vec<_>>();
    let fronts: Vec<usize> =
        (0..1 << count).filter(|&mask| covers(problem, &members(mask), true)).collect();
    let valid = (0..1_usize << count).filter(|&mask| covers(problem, &members(mask), false));
    let scores = valid.map(|all| {
        let first = fronts.iter().filter(|&&mask| mask & all == mask).map(|mask| mask.count_ones());
        score(problem, &members(all), first.min().unwrap() as usize)
    });
    scores.min().unwrap()
}

/// Nine sets of two to four among nine elements overlap enough to get past the reductions.
fn problems() -> impl Strategy<Value = Problem> {
    let elements = proptest::sample::subsequence((0..9).collect::<Vec<_>>(), 2..=4);
    let set = (elements, proptest::bool::weighted(0.3), 0..20_u32)
        .prop_map(|(elements, breaking, cost)| Set { elements, breaking, cost });
    let urgent = proptest::collection::vec(proptest::bool::weighted(0.4), 9);
    (urgent, proptest::collection::vec(set, 5..=9))
        .prop_map(|(urgent, sets)| Problem { urgent, sets })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_exact_cover_equals_brute_force(mut problem in problems(), fewest: bool) {
        for set in &mut problem.sets {
            set.breaking &= !fewest;
        }
        let cover = solve(&problem, in_good_time());
        let best = brute_force(&problem);
        prop_assert!(cover.optimal);
        prop_assert_eq!(checked(&problem, &cover), best);
        prop_assert_eq!(cover.lower_bound, best.sets);
    }

    #[test]
    fn local_search_and_the_lagrangian_bound_keep_to_their_sides(problem in problems()) {
        let (part, best) = (Part::whole(&problem), brute_force(&problem));
        let (matrix, start) = (matrix::Matrix::of(&part), greedy::cover(&part));
        let Score { sets, breaking, .. } = part.score(&start);
        prop_assert!(lagrangian::fewest_sets(&matrix, sets, breaking, in_good_time()) <= best.sets);
        let start = (0..start.len()).filter(|&set| start[set] != Place::Out).collect();
        let found = local_search::shrink(&matrix, start, 0, in_good_time());
        prop_assert!(covers(&problem, &found, false));
        prop_assert!(found.len() <= sets && score(&problem, &found, 0).breaking <= breaking);
    }

    #[test]
    fn without_time_the_cover_is_valid_and_its_claims_hold(problem in problems()) {
        let best = brute_force(&problem);
        for cover in [solve(&problem, Instant::now()), solve_greedily(&problem)] {
            let score = checked(&problem, &cover);
            prop_assert!(score >= best && (score == best || !cover.optimal));
            prop_assert!(cover.lower_bound <= best.sets);
        }
    }
}

/// Each element is in two to five of 150 sets, a fifth of which are breaking.
fn large_problem(seed: u64) -> Problem {
    let mut random = fastrand::Rng::with_seed(seed);
    let set = |_| Set { breaking: random.u8(..5) == 0, cost: random.u32(..100), ..Set::default() };
    let mut sets: Vec<Set> = (0..150).map(set).collect();
    for element in 0..500 {
        let holders = random.usize(2..=5);
        random
            .choose_multiple(0..150, holders)
            .into_iter()
            .for_each(|set: usize| sets[set].elements.push(element));
    }
    Problem { urgent: (0..500).map(|element| element % 50 == 0).collect(), sets }
}

#[test]
fn refining_a_large_part_narrows_the_gap_from_both_sides_and_repeats_itself() {
    for seed in 0..3 {
        let part = Part::whole(&large_problem(seed));
        let refined = || {
            let mut estimate = Estimate::quick(&part);
            estimate.refine(&part, in_good_time());
            estimate
        };
        let (quick, estimate) = (Estimate::quick(&part), refined());
        let score = part.score(&estimate.choice);
        assert!(part.is_covered_by(&estimate.choice) && score < part.score(&quick.choice));
        assert!(quick.bound < estimate.bound && estimate.bound <= score.sets);
        assert_eq!(refined().choice, estimate.choice);
    }
}

fn plain(urgent: &[usize], sets: &[&[usize]]) -> Problem {
    let count = sets.iter().copied().flatten().max().unwrap() + 1;
    Problem {
        urgent: (0..count).map(|element| urgent.contains(&element)).collect(),
        sets: sets.iter().map(|set| Set { elements: set.to_vec(), ..Set::default() }).collect(),
    }
}

#[test]
fn the_exact_cover_beats_the_greedy_one_where_the_largest_set_is_a_trap() {
    let rows: [&[usize]; 2] = [&[0, 1, 2, 3, 4, 5, 6], &[7, 8, 9, 10, 11, 12, 13]];
    let columns: [&[usize]; 3] = [&[0, 1, 2, 3, 7, 8, 9, 10], &[4, 5, 11, 12], &[6, 13]];
    let problem = plain(&[], &[&rows[..], &columns[..]].concat());
    assert_eq!(solve_greedily(&problem).rest, [2, 3, 4]);
    assert_eq!(solve(&problem, in_good_time()).rest, [0, 1]);
}

#[test]
fn a_ring_needs_the_solver_and_says_so_when_there_is_no_time() {
    let ring = plain(&[0, 1], &[&[0, 1], &[1, 2], &[2, 3], &[3, 4], &[0, 4]]);
    let hurried = solve(&ring, Instant::now());
    assert_eq!((hurried.optimal, hurried.lower_bound), (false, 3));
    let exact = solve(&ring, in_good_time());
    assert_eq!((exact.optimal, exact.first, exact.rest.len()), (true, vec![0], 2));
}
