//! Bounds that assume no distribution.
//!
//! An order statistic is one by the binomial rule. Where censoring hides it, the beta product
//! procedure (Fay, Brittain and Proschan, *Biostatistics*, 2013) takes over: −ln S(t) is at most a
//! sum of exponentials, one for each failure before t and one for t itself, each with the number
//! then at risk as its rate. Without early suspensions that is the binomial rule again, and
//! without failures it is the success run.

use super::grounds::Grounds;
use crate::error::{Error, Result};
use crate::laws::{Family, Side};
use crate::likelihood::Data;
use crate::root_finding::Bracket;

/// Up to this many terms, a sum's law is found exactly wherever the answer could depend on it.
const MOST_EXACT_TERMS: usize = 200;
/// A higher rate adds next to nothing to a sum, and is lowered to this, which errs on the safe side.
const HIGHEST_RATE: f64 = 1e5;

/// The bound x₍second₎ (x₍first₎ / x₍second₎)^factor, with ranks counted from the bound's side.
/// The two ranks are equal for the binomial rule, and 0 if there are too few values for any.
#[derive(Clone, Copy, Debug)]
pub struct RankRule {
    pub first: i64,
    pub second: i64,
    pub factor: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct NonparametricBound {
    pub value: f64,
    pub grounds: Grounds,
}

/// P(sum of exponentials with these rates ≤ 1), by the Lugannani-Rice saddlepoint formula.
fn saddlepoint_chance(rates: &[f64]) -> f64 {
    let least = rates.iter().copied().fold(f64::INFINITY, f64::min);
    let moment = |s: f64, power: i32| rates.iter().map(|rate| (rate - s).powi(-power)).sum::<f64>();
    let saddle = Bracket::new(least - rates.len() as f64 - 1.0, least, 1.0)
        .solve(least - 1.0, 1e-9, |s| (moment(s, 1) - 1.0, moment(s, 2)))
        .unwrap_or(0.0);
    let log_transform: f64 = rates.iter().map(|rate| -(-saddle / rate).ln_1p()).sum();
    let w = (2.0 * (saddle - log_transform)).max(0.0).sqrt().copysign(saddle);
    let u = saddle * moment(saddle, 2).sqrt();
    let correction = if w.abs() > 1e-3 { (u / w).ln() / w } else { 0.0 };
    Family::Normal.tail(w + correction, Side::Lower)
}

/// The same chance, as that of a chain which leaves each state at its rate passing them all.
/// The chain is made to jump at one Poisson rate (uniformisation).
fn exact_chance(rates: &[f64]) -> f64 {
    let fastest = rates.iter().copied().fold(0.0, f64::max).min(HIGHEST_RATE);
    let mut states = vec![0.0; rates.len() + 1];
    states[0] = 1.0;
    let (mut log_poisson, mut chance) = (-fastest, 0.0);
    for jump in 1..(fastest + 10.0 * fastest.sqrt() + 30.0) as usize {
        for (state, rate) in rates.iter().enumerate().rev() {
            let leaving = states[state] * (rate / fastest).min(1.0);
            states[state] =
                if states[state] - leaving < 1e-200 { 0.0 } else { states[state] - leaving };
            states[state + 1] += leaving;
        }
        log_poisson += (fastest / jump as f64).ln();
        chance += log_poisson.exp() * states[rates.len()];
    }
    chance
}

fn reaches(confidence: f64, rates: &[f64]) -> bool {
    let rough = saddlepoint_chance(rates);
    let is_close = (rough - confidence).abs() < 0.02 && rates.len() <= MOST_EXACT_TERMS;
    (if is_close { exact_chance(rates) } else { rough }) >= confidence
}

/// How many units must pass a level, with none failing, to make it a bound.
fn success_run(content: f64, confidence: f64) -> i64 {
    ((1.0 - confidence).ln() / content.ln() - 1e-9).ceil() as i64
}

/// The farthest value in from `side` that the beta product allows. A unit that is known only to
/// lie in a range is taken to have failed at the end of it that is nearer that side.
pub fn survival_bound(
    data: Data,
    content: f64,
    confidence: f64,
    side: Side,
) -> Result<NonparametricBound> {
    let mirror = side.mirror();
    let mut units: Vec<_> = (data.rows().filter(|row| row.2 > 0))
        .map(|(lower, upper, count)| {
            let (near, far) = if side == Side::Lower { (lower, upper) } else { (-upper, -lower) };
            (near, far == f64::INFINITY, count)
        })
        .collect();
    units.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let at_risk = |from: usize| units[from..].iter().map(|unit| unit.2).sum::<i64>();
    let (scale, all) = (-content.ln(), at_risk(0));
    let holds = |place: usize| {
        let first = units.partition_point(|unit| unit.0 < units[place].0);
        let failures: i64 = units[..first].iter().filter(|unit| !unit.1).map(|unit| unit.2).sum();
        // Far more failures than the content allows need no sum to be ruled out.
        if failures as f64 > 2.0 * scale * all as f64 + 100.0 || failures > 10_000_000 {
            return false;
        }
        let (mut rates, mut remaining) = (Vec::new(), all);
        for &(_, is_suspended, count) in &units[..first] {
            let failed = if is_suspended { 0 } else { count };
            rates.extend((0..failed).map(|earlier| scale * (remaining - earlier) as f64));
            remaining -= count;
        }
        rates.push(scale * remaining as f64);
        reaches(confidence, &rates)
    };
    let places: Vec<_> = (0..units.len()).collect();
    let last = places.partition_point(|&place| holds(place)).checked_sub(1);
    let needed = success_run(content, confidence);
    let value = last.map(|last| units[last].0).ok_or(Error::TooFewSurvivors { needed })?;
    if value.is_infinite() {
        return Err(Error::HiddenSide);
    }
    let before = || units.iter().take_while(|unit| unit.0 < value);
    let is_thinned = before().any(|unit| unit.1) && before().any(|unit| !unit.1);
    let grounds = if is_thinned { Grounds::BetaProduct } else { Grounds::SuccessRun };
    Ok(NonparametricBound { value: mirror * value, grounds })
}

pub fn nonparametric_bound(
    data: Data,
    rule: RankRule,
    (content, confidence): (f64, f64),
    side: Side,
) -> Result<NonparametricBound> {
    if rule.first == 0 {
        return Err(Error::OneValue);
    }
    let first = data.order_statistic(rule.first, side);
    if rule.first == rule.second {
        return match first.is_finite() {
            true => Ok(NonparametricBound { value: first, grounds: Grounds::Rank }),
            false => survival_bound(data, content, confidence, side),
        };
    }
    let second = data.order_statistic(rule.second, side);
    if !(first + second).is_finite() {
        let rank = if first.is_finite() { rule.second } else { rule.first };
        let needed = success_run(content, confidence);
        return Err(Error::HiddenRank { rank, needed });
    }
    if first.min(second) <= 0.0 {
        return Err(Error::NotPositive);
    }
    if first == second {
        return Err(Error::TiedRanks { rank: rule.second });
    }
    let value = second * (first / second).powf(rule.factor);
    Ok(NonparametricBound { value, grounds: Grounds::HansonKoopmans })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With the rates of n, n − 1, … at risk, the sum is an order statistic of n exponentials.
    #[test]
    fn sums_of_exponentials_have_their_binomial_chances() {
        let (n, p) = (60.0, 0.1f64);
        let rates = [n, n - 1.0, n - 2.0].map(|at_risk| -(1.0 - p).ln() * at_risk);
        let fewer = (1.0 - p).powf(n - 2.0) * (0.81 + n * p * 0.9 + 0.5 * n * (n - 1.0) * p * p);
        assert!((exact_chance(&rates) - (1.0 - fewer)).abs() < 1e-12);
        assert!((saddlepoint_chance(&rates) - (1.0 - fewer)).abs() < 1e-3);
    }
}
