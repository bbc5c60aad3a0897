//! How a value between its unit's levels is recorded: exactly, or as the interval that holds it.

use rand::RngExt;

use crate::likelihood::Axis;
use crate::random::Stream;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Reading {
    /// By the zones that all units share, and exactly outside them.
    Shared,
    /// Rounded, or inspected at even steps: to a cell of this width in the data's units.
    Steps { from: f64, width: f64 },
    /// As one of the units that were measured, since a censored one doesn't show how.
    Borrowed,
}

#[derive(Clone, Debug, Default)]
pub struct Readings {
    /// Rising intervals on the standard axis that don't overlap.
    pub zones: Vec<(f64, f64)>,
    /// The readings of the measured units, if any is in steps.
    pub measured: Vec<Reading>,
}

impl Readings {
    pub fn are_exact(&self) -> bool {
        self.zones.is_empty() && self.measured.is_empty()
    }

    /// The bounds that a reading gives of `value`, on the standard axis.
    pub fn read(&self, how: Reading, value: f64, axis: Axis, stream: &mut Stream) -> (f64, f64) {
        match how {
            Reading::Shared => {
                let next = self.zones.partition_point(|zone| zone.1 < value);
                *self.zones.get(next).filter(|zone| zone.0 < value).unwrap_or(&(value, value))
            }
            Reading::Steps { from, width } => {
                let cell = ((axis.x(value) - from) / width).floor();
                let [lower, upper] = [cell, cell + 1.0].map(|k| axis.standard(from + k * width));
                // A cell that is too narrow for a float is an exact value.
                if lower < upper { (lower, upper) } else { (value, value) }
            }
            Reading::Borrowed => {
                let borrowed = self.measured[stream.random_range(0..self.measured.len())];
                self.read(borrowed, value, axis, stream)
            }
        }
    }
}
