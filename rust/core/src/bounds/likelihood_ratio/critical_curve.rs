//! Critical values for singly censored tests, as a curve that all samples of a size share.
//!
//! They depend only on the law, the number of units, the quantile, and the share of units that is
//! measured. The curve is simulated at fixed nodes as they are needed, and is straight between
//! them, so a sample gets the same bound alone, in a batch, and in a study of coverage.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;
use std::sync::{Mutex, PoisonError};

use super::critical_value::{CriticalValue, NullHypothesis, Sampling};
use super::simulator::Simulator;
use super::target::{INTERCEPT, Target};
use crate::error::Result;
use crate::laws::{Dist, Side};
use crate::likelihood::Parameters;
use crate::resampling::{Plan, SinglyCensored};
use crate::runner::Runner;

/// Between nodes, in standard deviations of the number of units that are measured.
const SPACING: f64 = 0.25;
const RESAMPLES: usize = 6000;
/// The curve jumps where the level passes the quantile, so a node lies this far on each side.
const BESIDE_THE_QUANTILE: f64 = 1e-3;

/// The bound whose critical values a curve gives.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub dist: Dist,
    pub z: f64,
    pub side: Side,
    pub confidence: f64,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Node {
    units: i64,
    hides: Side,
    /// Steps from the quantile, toward measuring more units or fewer.
    steps: u64,
    measures_more: bool,
    /// The bits of the curve's z and confidence, and its side.
    curve: (u64, u64, Side),
}

/// The nodes that are known for one distribution and seed.
#[derive(Debug, Default)]
pub struct CurveNodes(Mutex<HashMap<Node, CriticalValue>>);

impl Curve {
    /// The arcsine root of the share that is measured, on which its spread is even.
    fn angle(&self, level: f64, hides: Side) -> f64 {
        self.dist.family.tail(level, hides.opposite()).sqrt().asin()
    }

    fn level(&self, node: Node) -> f64 {
        let direction = if node.measures_more { 1.0 } else { -1.0 };
        let nearest = self.z - node.hides.mirror() * direction * BESIDE_THE_QUANTILE;
        if node.steps == 0 {
            return nearest;
        }
        let step = step(node.units);
        let angle = self.angle(self.z, node.hides) + direction * step * node.steps as f64;
        let angle = angle.clamp(0.01 * step, FRAC_PI_2 - 0.01 * step);
        self.dist.family.quantile(angle.sin().powi(2), node.hides.opposite())
    }

    fn simulated(&self, node: Node, runner: &Runner) -> Result<CriticalValue> {
        let test = SinglyCensored { units: node.units, level: self.level(node), hides: node.hides };
        let plan = &Plan::at_levels(&[test]);
        let null = NullHypothesis {
            simulator: Simulator { plan, dist: self.dist, settings: None, seed: self.seed },
            target: Target::Quantile { setting: INTERCEPT, z: self.z },
            hypothesis: self.z,
            point: &Parameters::of_sample(0.0, 1.0),
            side: self.side,
        };
        null.critical(self.confidence, Sampling::Own(RESAMPLES), runner)
    }
}

fn step(units: i64) -> f64 {
    SPACING / (2.0 * (units as f64).sqrt())
}

impl CurveNodes {
    fn node(&self, curve: Curve, node: Node, runner: &Runner) -> Result<CriticalValue> {
        let nodes = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = nodes().get(&node).copied();
        // The lock isn't held meanwhile. Two threads may simulate one node, and get one answer.
        let critical = known.map_or_else(|| curve.simulated(node, runner), Ok)?;
        nodes().insert(node, critical);
        Ok(critical)
    }

    /// `test` has its level in the units of the standard law.
    pub fn critical(
        &self,
        curve: Curve,
        test: SinglyCensored,
        runner: &Runner,
    ) -> Result<CriticalValue> {
        let SinglyCensored { units, level, hides } = test;
        let place = (curve.angle(level, hides) - curve.angle(curve.z, hides)) / step(units);
        let node = |steps: f64| Node {
            units,
            hides,
            steps: steps as u64,
            measures_more: hides.mirror() * (curve.z - level) > 0.0,
            curve: (curve.z.to_bits(), curve.confidence.to_bits(), curve.side),
        };
        let (steps, share) = (place.abs().floor(), place.abs().fract());
        let near = self.node(curve, node(steps), runner)?;
        let far = self.node(curve, node(steps + 1.0), runner)?;
        let between = |a: f64, b: f64| match a.is_finite() && b.is_finite() {
            true => a + share * (b - a),
            false => a.max(b),
        };
        Ok(CriticalValue { value: between(near.value, far.value), se: between(near.se, far.se) })
    }
}
