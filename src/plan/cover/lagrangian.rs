//! A lower bound near that of the linear relaxation, by subgradient ascent.
//!
//! Give each element a share of at least zero, and call what a set's shares add up to beyond one
//! its excess. Every cover then has at least as many sets as all shares less all excesses. That
//! holds for any shares, so the bound does not depend on how well or how long they were improved.

use std::time::Instant;

use super::matrix::Matrix;

const ROUNDS: usize = 400;
/// The first step, as a share of the way that would reach the size of a known cover.
const FIRST_STEP: f64 = 0.1;
/// How much shorter each step is than the one before.
const DECAY: f64 = 0.99;
/// How much of the last direction stays in the next, which damps the zigzag.
const MOMENTUM: f64 = 0.8;

/// `known` is the size of some cover, and `most_breaking` no less than the best one's number of
/// breaking sets.
pub(super) fn fewest_sets(
    matrix: &Matrix,
    known: usize,
    most_breaking: usize,
    deadline: Instant,
) -> usize {
    let Matrix { elements, holders, .. } = matrix;
    let even = |element| {
        let sizes = holders.of(element).map(|set| elements.of(set).len());
        1.0 / sizes.max().unwrap_or(1) as f64
    };
    let mut shares: Vec<f64> = (0..holders.len()).map(even).collect();
    let mut direction = vec![0.0; shares.len()];
    let (mut best, mut step) = (0, FIRST_STEP);
    for _ in 0..ROUNDS {
        let taken = sets_with_excess(matrix, &shares, most_breaking);
        let excess: f64 = taken.iter().map(|&(_, excess)| excess).sum();
        let bound = shares.iter().sum::<f64>() - excess;
        best = best.max((bound - 1e-6).ceil() as usize);
        if best >= known || Instant::now() >= deadline {
            break;
        }
        // A share grows while no taken set holds its element, and shrinks while several do.
        direction.iter_mut().for_each(|slope| *slope = *slope * MOMENTUM + (1.0 - MOMENTUM));
        for element in taken.iter().flat_map(|&(set, _)| elements.of(set)) {
            direction[element] -= 1.0 - MOMENTUM;
        }
        let free =
            shares.iter().zip(&direction).filter(|&(&share, &slope)| share > 0.0 || slope > 0.0);
        let norm: f64 = free.map(|(_, slope)| slope * slope).sum();
        let length = step * (known as f64 - bound) / norm.max(1.0);
        for (share, slope) in shares.iter_mut().zip(&direction) {
            *share = (*share + length * slope).max(0.0);
        }
        step *= DECAY;
    }
    best
}

/// The sets whose excess counts. The best cover has only so many breaking sets, so of those only
/// the ones with the most excess do.
fn sets_with_excess(matrix: &Matrix, shares: &[f64], most_breaking: usize) -> Vec<(usize, f64)> {
    let excess = |set| matrix.elements.of(set).map(|element| shares[element]).sum::<f64>() - 1.0;
    let sets = (0..matrix.elements.len()).map(|set| (set, excess(set)));
    let (mut breaking, mut taken): (Vec<_>, Vec<_>) =
        sets.filter(|&(_, excess)| excess > 0.0).partition(|&(set, _)| matrix.breaking[set]);
    breaking.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    taken.extend(breaking.into_iter().take(most_breaking));
    taken
}
