//! Bounds from simulated tests, from which their true confidence is counted.

use crate::control::Control;
use crate::error::Result;
use crate::laws::{Family, Side};
use crate::likelihood::Data;
use crate::random;

/// How a planned test ends. `Side` names the tail that goes unobserved.
#[derive(Clone, Copy, Debug)]
pub enum Plan {
    /// Type I: at a level with this probability beyond it.
    AtLevel(f64, Side),
    /// Type II: once this many values are known.
    AtFailure(usize, Side),
    /// Each specimen has this many sites, and ends when the weakest fails.
    WeakestOf(usize),
}

/// `analyse` of each of `reps` samples of `n` specimens from the standard law.
pub fn simulate_tests<T: Send>(
    family: Family,
    n: usize,
    plan: Plan,
    (reps, seed): (usize, u64),
    control: &Control,
    analyse: impl Fn(Data) -> Result<T> + Sync,
) -> Result<Vec<Result<T>>> {
    control.map(reps, 32, |rep| {
        let mut values = vec![0.0; n * if let Plan::WeakestOf(sites) = plan { sites } else { 1 }];
        family.draw(&mut random::stream(seed, [rep as u64]), &mut values);
        let (mut lower, mut upper, mut count) = (Vec::new(), Vec::new(), Vec::new());
        let mut record = |value: f64, units: usize, beyond: Option<Side>| {
            lower.push(if beyond == Some(Side::Lower) { f64::NEG_INFINITY } else { value });
            upper.push(if beyond == Some(Side::Upper) { f64::INFINITY } else { value });
            count.push(units as i64);
        };
        match plan {
            Plan::AtLevel(share, side) => {
                let level = family.quantile(share, side);
                values.retain(|value| side.mirror() * (value - level) > 0.0);
                values.iter().for_each(|&value| record(value, 1, None));
                if values.len() < n {
                    record(level, n - values.len(), Some(side));
                }
            }
            Plan::AtFailure(failures, side) => {
                values.sort_unstable_by(|a, b| (side.mirror() * b).total_cmp(&(side.mirror() * a)));
                values[..failures].iter().for_each(|&value| record(value, 1, None));
                record(values[failures - 1], n - failures, Some(side));
            }
            Plan::WeakestOf(sites) => {
                for specimen in values.chunks(sites) {
                    let weakest = specimen.iter().copied().fold(f64::INFINITY, f64::min);
                    record(weakest, 1, None);
                    record(weakest, sites - 1, Some(Side::Upper));
                }
            }
        }
        analyse(Data { lower: &lower, upper: &upper, count: Some(&count) })
    })
}
