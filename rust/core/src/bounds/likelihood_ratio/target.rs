//! The functions of the parameters that can be bounded. Each is linear in (γβ, γ) once it is given
//! a value, so the log-likelihood stays concave under the hypothesis that it has that value.

use smallvec::smallvec;

use crate::likelihood::{Constraint, Parameters, Vector, pivot};

/// Values are on the standard axis.
#[derive(Clone, Copy, Debug)]
pub enum Target<'a> {
    /// μ + zσ at a setting. A coefficient is the case of z = 0 and a setting with a single 1.
    Quantile { setting: &'a [f64], z: f64 },
    /// The z of a value at a setting, from which its probability follows.
    ZScore { setting: &'a [f64], value: f64 },
    /// ln σ.
    LogScale,
}

/// The one setting of a sample without factors.
pub const INTERCEPT: &[f64] = &[1.0];

impl<'a> Target<'a> {
    pub fn at(&self, point: &Parameters) -> f64 {
        match *self {
            Self::Quantile { setting, z } => point.location(setting) + z / point.gamma,
            Self::ZScore { setting, value } => point.gamma * (value - point.location(setting)),
            Self::LogScale => -point.gamma.ln(),
        }
    }

    pub fn setting(&self) -> Option<&'a [f64]> {
        match *self {
            Self::Quantile { setting, .. } | Self::ZScore { setting, .. } => Some(setting),
            Self::LogScale => None,
        }
    }

    /// The derivatives in the shifts and the stretch.
    pub fn gradient(&self, point: &Parameters) -> Vector {
        match *self {
            Self::Quantile { setting, z } => {
                setting.iter().chain([&z]).map(|x| -x / point.gamma).collect()
            }
            Self::ZScore { setting, .. } => {
                setting.iter().copied().chain([self.at(point)]).collect()
            }
            Self::LogScale => {
                let mut gradient: Vector = smallvec![0.0; point.coef.len()];
                gradient.push(-1.0);
                gradient
            }
        }
    }

    /// What a step must hold to keep the target at the value that it has.
    pub fn constraint_at(&self, hypothesis: f64) -> Constraint<'a> {
        match *self {
            Self::Quantile { setting, z } => Constraint::Quantile { setting, z },
            Self::ZScore { setting, .. } => Constraint::Quantile { setting, z: hypothesis },
            Self::LogScale => Constraint::Scale,
        }
    }

    /// `point`, with one parameter changed so that the target has the given value.
    pub fn imposed(&self, hypothesis: f64, mut point: Parameters) -> Parameters {
        let (setting, location) = match *self {
            Self::Quantile { setting, z } => (setting, hypothesis - z / point.gamma),
            Self::ZScore { setting, value } => (setting, value - hypothesis / point.gamma),
            Self::LogScale => return Parameters { gamma: (-hypothesis).exp(), ..point },
        };
        let pivot = pivot(setting);
        point.coef[pivot] += (location - point.location(setting)) / setting[pivot];
        point
    }

    /// A distance that is long for this target, and one beyond which a bound counts as infinite.
    pub fn search_distances(&self, point: &Parameters) -> (f64, f64) {
        match self {
            Self::Quantile { .. } => (10.0 / point.gamma, 1e80 / point.gamma),
            _ => (3.0, 300.0),
        }
    }
}
