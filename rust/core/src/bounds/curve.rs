//! Critical values for tests with one level, as a curve that all samples of a size share.
//!
//! They depend only on the law, the number of units, the quantile, and the share of units that is
//! measured. The curve is simulated at fixed nodes as they are needed, and is straight between
//! them, so a sample gets the same bound alone, in a batch, and in a study of coverage.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;
use std::sync::{Mutex, PoisonError};

use super::critical::{Critical, Null, Simulator};
use super::target::{PLAIN, Target};
use crate::control::Control;
use crate::error::Result;
use crate::laws::{Dist, Side};
use crate::likelihood::Point;
use crate::resampling::{OneLevel, Plan};

/// Between nodes, in standard deviations of the number of units that are measured.
const SPACING: f64 = 0.25;
const RESAMPLES: usize = 6000;
/// The curve jumps where the level passes the quantile, so a node lies this far on each side.
const BESIDE_THE_QUANTILE: f64 = 1e-3;

/// What a curve is for.
#[derive(Clone, Copy, Debug)]
pub struct Question {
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
    /// The bits of the question's z and confidence, and its side.
    question: (u64, u64, Side),
}

/// The nodes that are known for one distribution and seed.
#[derive(Debug, Default)]
pub struct Curves(Mutex<HashMap<Node, Critical>>);

impl Question {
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

    fn simulated(&self, node: Node, control: &Control) -> Result<Critical> {
        let test = OneLevel { units: node.units, level: self.level(node), hides: node.hides };
        let plan = &Plan::at_levels(&[test]);
        let null = Null {
            simulator: Simulator { plan, dist: self.dist, settings: None, seed: self.seed },
            target: Target::Quantile { setting: PLAIN, z: self.z },
            hypothesis: self.z,
            point: &Point::plain(0.0, 1.0),
            side: self.side,
        };
        null.critical(self.confidence, RESAMPLES, control)
    }
}

fn step(units: i64) -> f64 {
    SPACING / (2.0 * (units as f64).sqrt())
}

impl Curves {
    fn node(&self, question: Question, node: Node, control: &Control) -> Result<Critical> {
        let nodes = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = nodes().get(&node).copied();
        // The lock isn't held meanwhile. Two threads may simulate one node, and get one answer.
        let critical = known.map_or_else(|| question.simulated(node, control), Ok)?;
        nodes().insert(node, critical);
        Ok(critical)
    }

    /// `test` has its level in the units of the standard law.
    pub fn critical(
        &self,
        question: Question,
        test: OneLevel,
        control: &Control,
    ) -> Result<Critical> {
        let OneLevel { units, level, hides } = test;
        let place =
            (question.angle(level, hides) - question.angle(question.z, hides)) / step(units);
        let node = |steps: f64| Node {
            units,
            hides,
            steps: steps as u64,
            measures_more: hides.mirror() * (question.z - level) > 0.0,
            question: (question.z.to_bits(), question.confidence.to_bits(), question.side),
        };
        let (steps, share) = (place.abs().floor(), place.abs().fract());
        let near = self.node(question, node(steps), control)?;
        let far = self.node(question, node(steps + 1.0), control)?;
        let between = |a: f64, b: f64| match a.is_finite() && b.is_finite() {
            true => a + share * (b - a),
            false => a.max(b),
        };
        Ok(Critical { value: between(near.value, far.value), se: between(near.se, far.se) })
    }
}
