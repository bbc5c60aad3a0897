//! The importance-sampling law for the units that are not a subgroup's most extreme one.
//!
//! Each atom has a share of its own. The measured range is cut into cells, whose probabilities
//! are the true ones tilted by exp(θ₁y + θ₂y²), where y is the value held within ±`cap`: further
//! out a unit would itself be the extreme one. Every atom and cell keeps a least probability, so
//! that no rare way of signalling goes unseen by the standard error.

use rand::Rng;

use super::weights::Weights;
use crate::random::Stream;

/// An atom is a cell of no width.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    pub left: f64,
    pub width: f64,
    /// ln(true / proposed), without the true density if the cell has width.
    pub log_ratio: f64,
}

/// Sums over units: of being at the first atom, of being measured, and of y and y² if measured.
pub type Features<T> = [T; 4];

pub struct Proposal {
    pub cap: f64,
    pub first_atom: f64,
    /// The measured cells, then the atoms.
    cells: Vec<Cell>,
    /// ln of each cell's width, or of an atom's mass.
    log_sizes: Vec<f64>,
    /// For each measured cell, its y and ln of its true probability (roughly).
    measured: Vec<(f64, f64)>,
    tilt: [f64; 2],
    /// The least probability of each atom, and of the measured cells' even part.
    least: f64,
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
        // Two units beyond `far`, or one outside `(low, high)`, are 10⁹ times rarer than alpha.
        let far = reach((1e-9 * alpha).sqrt());
        let (low, high) = weights.range(1e-9 * alpha / units);
        // Narrower cells for more units, as the density's change across a cell is noise in each.
        let width = (0.25 / units.sqrt()).min(0.1);
        let mut cells = Vec::new();
        for (low, high) in weights.measured_within((low.max(-far), high.min(far))) {
            let count = ((high - low) / width).ceil();
            let width = (high - low) / count;
            let cell = |cell| Cell { left: low + cell as f64 * width, width, log_ratio: 0.0 };
            cells.extend((0..count as usize).map(cell));
        }
        let cap = reach(0.3 * alpha.sqrt());
        let centres = cells.iter().map(|cell| cell.left + 0.5 * cell.width);
        let mut densities: Vec<_> = centres.clone().collect();
        weights.family.log_densities(&mut densities);
        let mut log_sizes: Vec<_> = cells.iter().map(|cell| cell.width.ln()).collect();
        let log_masses = log_sizes.iter().zip(densities).map(|(size, density)| size + density);
        let measured = centres.map(|centre| centre.clamp(-cap, cap)).zip(log_masses).collect();
        cells.extend(weights.atoms.iter().map(|atom| Cell { left: atom.value, ..Cell::default() }));
        log_sizes.extend(weights.atoms.iter().map(|atom| atom.mass.ln()));
        let mut proposal = Self {
            cap,
            first_atom: weights.atoms.first().map_or(f64::NAN, |atom| atom.value),
            cells,
            log_sizes,
            measured,
            tilt: [0.0; 2],
            least: 0.04 / units,
            alias: Vec::new(),
        };
        // At first, rare kinds of unit turn up in a good share of the subgroups.
        let mass = |atom: usize| weights.atoms.get(atom).map_or(0.0, |atom| atom.mass);
        let shares = [1.0 - mass(0) - mass(1), mass(0), mass(1)];
        proposal.tabulate(&proposal.tilted([0.0; 2]).0, shares.map(|share| share.max(0.3 / units)));
        proposal
    }

    /// The measured cells' shares under a tilt, and the logarithm of its normalising constant.
    fn tilted(&self, [linear, square]: [f64; 2]) -> (Vec<f64>, f64) {
        let log = |&(y, log_mass): &(f64, f64)| log_mass + y * (linear + y * square);
        let mut shares: Vec<_> = self.measured.iter().map(log).collect();
        let top = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        shares.iter_mut().for_each(|share| *share = (*share - top).exp());
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        (shares, top + total.ln())
    }

    /// The means of y, y², y³ and y⁴.
    fn moments(&self, shares: &[f64]) -> [f64; 4] {
        self.measured.iter().zip(shares).fold([0.0; 4], |m, (&(y, _), share)| {
            let square = share * y * y;
            [m[0] + share * y, m[1] + square, m[2] + square * y, m[3] + square * y * y]
        })
    }

    /// The cross-entropy update: matches features that have the given means over `units` units.
    pub fn adapt(&mut self, [first, measured, linear, square]: Features<f64>, units: f64) {
        let (mut shares, mut log_total) = self.tilted(self.tilt);
        // A few units' worth of the present tilt steadies the update when few were measured.
        let (present, steady) = (self.moments(&shares), 4.0 / units);
        let target = [(linear, present[0]), (square, present[1])]
            .map(|(seen, present)| (seen + steady * present) / (measured + steady));
        let score =
            |tilt: [f64; 2], log_total: f64| tilt[0] * target[0] + tilt[1] * target[1] - log_total;
        let mut damping = 1e-4;
        for _ in 0..30 {
            let m = self.moments(&shares);
            let [a, c] = [m[1] - m[0] * m[0], m[3] - m[1] * m[1]]
                .map(|variance| variance * (1.0 + damping) + 1e-9);
            let b = m[2] - m[0] * m[1];
            let gap = [target[0] - m[0], target[1] - m[1]];
            let step =
                [c * gap[0] - b * gap[1], a * gap[1] - b * gap[0]].map(|x| x / (a * c - b * b));
            if step[0] * gap[0] + step[1] * gap[1] < 0.1 * self.least {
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
        self.tabulate(
            &shares,
            [measured, first, 1.0 - measured - first].map(|share| share.max(self.least)),
        );
    }

    /// `kinds` are the weights of the measured cells together, and of each atom.
    fn tabulate(&mut self, tilted: &[f64], kinds: [f64; 3]) {
        let even = self.least / tilted.len() as f64;
        let measured = tilted.iter().map(|share| kinds[0] * share + even);
        let mut shares: Vec<_> =
            measured.chain(kinds[1..].iter().copied()).take(self.cells.len()).collect();
        let (count, total) = (shares.len() as f64, shares.iter().sum::<f64>());
        for ((share, cell), size) in shares.iter_mut().zip(&mut self.cells).zip(&self.log_sizes) {
            cell.log_ratio = size - (*share / total).ln();
            *share *= count / total;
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
        let keep = (scaled >> 12) as u32 <= threshold;
        (&self.cells[std::hint::select_unpredictable(keep, slot, other as usize)], bits & 0xF_FFFF)
    }
}
