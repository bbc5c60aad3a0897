//! The importance-sampling law for the units that are not a subgroup's most extreme one.
//!
//! The measured range is cut into cells, and each atom is a cell of no width. A cell's
//! probability is the true one tilted by exp(θ₁y + θ₂y²), where y is the value held within
//! ±`cap`: further out a unit would itself be the extreme one. A little probability is spread
//! evenly over all cells, so that no rare way of signalling goes unseen by the standard error.

use rand::Rng;

use super::weights::Weights;
use crate::random::Stream;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    pub left: f64,
    pub width: f64,
    /// ln(true / proposed), without the true density if the cell has width.
    pub log_ratio: f64,
}

pub struct Proposal {
    pub cap: f64,
    cells: Vec<Cell>,
    /// For each cell, ln of its true probability (roughly) and of its width or atom's mass.
    log_masses: Vec<(f64, f64)>,
    tilt: [f64; 2],
    defensive: f64,
    /// Walker's alias table: keep the cell below the threshold, else take the other.
    alias: Vec<(u32, u32)>,
}

impl Proposal {
    pub fn new(weights: &Weights, n: usize, alpha: f64) -> Self {
        let units = n as f64;
        let reach = |probability: f64| {
            let (low, high) = weights.range(probability / units);
            high.max(-low)
        };
        // Two units beyond `far`, or one outside `(low, high)`, are a billion times rarer than alpha.
        let far = reach((1e-9 * alpha).sqrt());
        let (low, high) = weights.range(1e-9 * alpha / units);
        // Narrower cells for more units, as the density's change across a cell is noise in each.
        let width = (0.25 / units.sqrt()).min(0.1);
        let mut cells = Vec::new();
        for (low, high) in weights.measured_within((low.max(-far), high.min(far))) {
            let count = ((high - low) / width).ceil();
            let width = (high - low) / count;
            cells.extend((0..count as usize).map(|cell| Cell {
                left: low + cell as f64 * width,
                width,
                log_ratio: 0.0,
            }));
        }
        let mut densities: Vec<_> = cells.iter().map(|cell| cell.left + 0.5 * cell.width).collect();
        weights.family.log_densities(&mut densities);
        let sizes = cells.iter().map(|cell| cell.width.ln());
        let mut log_masses: Vec<_> =
            sizes.zip(densities).map(|(size, density)| (size + density, size)).collect();
        for atom in &weights.atoms {
            cells.push(Cell { left: atom.value, ..Cell::default() });
            log_masses.push((atom.mass.ln(), atom.mass.ln()));
        }
        let cap = reach(0.3 * alpha.sqrt());
        let mut proposal = Self {
            cap,
            cells,
            log_masses,
            tilt: [0.0; 2],
            defensive: 0.05 / units,
            alias: Vec::new(),
        };
        proposal.tabulate();
        proposal
    }

    fn feature(&self, cell: &Cell) -> f64 {
        (cell.left + 0.5 * cell.width).clamp(-self.cap, self.cap)
    }

    /// The cells' probabilities under a tilt, and the logarithm of its normalising constant.
    fn tilted(&self, [linear, square]: [f64; 2]) -> (Vec<f64>, f64) {
        let log = |(cell, mass): (&Cell, &(f64, f64))| {
            let y = self.feature(cell);
            mass.0 + y * (linear + y * square)
        };
        let mut shares: Vec<_> = self.cells.iter().zip(&self.log_masses).map(log).collect();
        let top = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        shares.iter_mut().for_each(|share| *share = (*share - top).exp());
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        (shares, top + total.ln())
    }

    /// The cross-entropy update: tilts so that y and y² have the given means.
    pub fn adapt(&mut self, target: [f64; 2]) {
        let score =
            |tilt: [f64; 2], log_total: f64| tilt[0] * target[0] + tilt[1] * target[1] - log_total;
        let (mut shares, mut log_total) = self.tilted(self.tilt);
        let mut damping = 1e-4;
        for _ in 0..30 {
            let mut m = [0.0; 4];
            for (cell, share) in self.cells.iter().zip(&shares) {
                let y = self.feature(cell);
                m = [
                    m[0] + share * y,
                    m[1] + share * y * y,
                    m[2] + share * y * y * y,
                    m[3] + share * (y * y).powi(2),
                ];
            }
            // The ridge holds the tilt still where y and y² are one and the same feature.
            let (a, b, c) = (
                (m[1] - m[0] * m[0]) * (1.0 + damping) + 1e-9,
                m[2] - m[0] * m[1],
                (m[3] - m[1] * m[1]) * (1.0 + damping) + 1e-9,
            );
            let gap = [target[0] - m[0], target[1] - m[1]];
            let step =
                [c * gap[0] - b * gap[1], a * gap[1] - b * gap[0]].map(|x| x / (a * c - b * b));
            if step[0] * gap[0] + step[1] * gap[1] < 0.1 * self.defensive {
                break;
            }
            let trial = [self.tilt[0] + step[0], self.tilt[1] + step[1]];
            let (trial_shares, trial_total) = self.tilted(trial);
            if score(trial, trial_total) > score(self.tilt, log_total) {
                (self.tilt, shares, log_total) = (trial, trial_shares, trial_total);
                damping *= 0.3;
            } else {
                damping = (damping * 10.0).max(0.1);
            }
        }
        self.tabulate();
    }

    fn tabulate(&mut self) {
        let count = self.cells.len() as f64;
        let (mut shares, _) = self.tilted(self.tilt);
        for ((share, cell), mass) in shares.iter_mut().zip(&mut self.cells).zip(&self.log_masses) {
            *share = (1.0 - self.defensive) * *share * count + self.defensive;
            cell.log_ratio = mass.1 - (*share / count).ln();
        }
        self.alias = (0..shares.len() as u32).map(|cell| (u32::MAX, cell)).collect();
        let (mut short, mut tall): (Vec<_>, Vec<_>) =
            (0..shares.len()).partition(|&cell| shares[cell] < 1.0);
        while let (Some(cell), Some(&donor)) = (short.pop(), tall.last()) {
            self.alias[cell] = ((shares[cell] * f64::from(u32::MAX)) as u32, donor as u32);
            shares[donor] -= 1.0 - shares[cell];
            if shares[donor] < 1.0 {
                short.extend(tall.pop());
            }
        }
    }

    /// A cell, and 20 random bits for the position in it. The other 44 bits choose the cell.
    #[inline(always)]
    pub fn draw(&self, stream: &mut Stream) -> (&Cell, u64) {
        let bits = stream.next_u64();
        let scaled = (bits >> 20) * self.alias.len() as u64;
        let slot = (scaled >> 44) as usize;
        let (threshold, other) = self.alias[slot];
        let cell = std::hint::select_unpredictable(
            (scaled >> 12) as u32 <= threshold,
            slot,
            other as usize,
        );
        (&self.cells[cell], bits & 0xF_FFFF)
    }
}
