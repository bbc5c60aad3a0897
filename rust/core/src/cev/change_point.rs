//! Whether a chart's setup period holds a step or a drift.
//!
//! The statistic is the largest weighted cumulative sum of the subgroups' scores about their mean.
//! While the process is stable every order of the subgroups is as likely, so shuffling them gives
//! an exact level under any law and any censoring.

use rand::seq::SliceRandom;

use crate::random;

const SHUFFLES: usize = 1999;
/// A stable period has about this many shuffles in 2,000 as extreme as itself, at the 1% level.
const AS_EXTREME: usize = 20;
/// A longer period is taken in this many blocks of neighbours.
const MOST_BLOCKS: usize = 250;

/// The largest weighted sum, and how many scores it covers.
fn largest_sum(scores: &[f64], weights: &[f64]) -> (f64, usize) {
    let (mut sum, mut largest) = (0.0, (0.0, 0));
    for (place, (score, weight)) in scores.iter().zip(weights).enumerate() {
        sum += score;
        if (sum * weight).abs() > largest.0 {
            largest = ((sum * weight).abs(), place + 1);
        }
    }
    largest
}

/// The number of subgroups before the most marked change, if that is significant at 1%.
pub fn change_point(scores: &[f64], seed: u64) -> Option<usize> {
    let block = scores.len().div_ceil(MOST_BLOCKS).max(1);
    // The few that don't fill a block are the oldest.
    let left_over = scores.len() % block;
    let mut sums: Vec<f64> = scores[left_over..].chunks(block).map(|b| b.iter().sum()).collect();
    let count = sums.len() as f64;
    let mean = sums.iter().sum::<f64>() / count;
    sums.iter_mut().for_each(|sum| *sum -= mean);
    // Half of full standardisation: it sees a late step, yet one odd subgroup at an end can't rule.
    let weight = |before: usize| (before as f64 * (count - before as f64)).powf(-0.25);
    let weights: Vec<_> = (1..sums.len()).map(weight).collect();
    let (observed, before) = largest_sum(&sums, &weights);
    let (mut stream, mut as_extreme) = (random::stream(seed, [observed.to_bits() >> 40]), 0);
    for done in 0..SHUFFLES {
        sums.shuffle(&mut stream);
        as_extreme += usize::from(largest_sum(&sums, &weights).0 >= observed * (1.0 - 1e-9));
        // An early run of them settles it too, and costs a true 1% result one chance in a thousand.
        if as_extreme >= AS_EXTREME.min(5 + done / 40) {
            return None;
        }
    }
    Some(left_over + before * block)
}
