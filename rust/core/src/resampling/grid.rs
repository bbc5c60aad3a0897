//! The grid that measured values were rounded to, as far as the values show it.
//!
//! It is their last decimal place, a number of significant digits, or any even step, such as 5 or
//! a converted unit's 6.895: the coarsest of these that chance would hardly give.

/// A value may miss the grid by this share of a step, as after a conversion of units.
const SLACK: f64 = 0.03;
/// A few values may have been read more finely than the rest.
const LEAST_SHARE_ON_THE_GRID: f64 = 0.9;
/// A step coarser than the last decimal place needs these odds against chance.
const ODDS_FOR_A_STEP: f64 = 1e4;
/// Rounding to significant digits needs this many zeros that the decimal place doesn't explain.
const ZEROS_FOR_DIGITS: i32 = 2;
const MOST_DIGITS: i32 = 12;

/// A distinct measured value, and how many units have it.
pub type Tally = (f64, i64);

/// In the data's units.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    origin: f64,
    step: f64,
    /// Large values keep only so many significant digits.
    digits: Option<i32>,
}

fn decade(x: f64) -> i32 {
    (x.abs() * (1.0 + 1e-13)).log10().floor().max(-300.0) as i32
}

/// `None` if it has as many as any float.
pub fn significant_digits(x: f64) -> Option<i32> {
    let mantissa = x / 10f64.powi(decade(x));
    (1..=MOST_DIGITS).find(|digits| {
        let scaled = mantissa * 10f64.powi(digits - 1);
        (scaled - scaled.round()).abs() <= 1e-14 * scaled.abs()
    })
}

/// The power of ten of the last digit that is not zero.
pub fn last_place(x: f64) -> Option<i32> {
    significant_digits(x).map(|digits| decade(x) + 1 - digits)
}

/// The distinct values in rising order.
pub fn tallies(values: impl Iterator<Item = Tally>) -> Vec<Tally> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    values.chunk_by(|a, b| a.0 == b.0).map(|tied| (tied[0].0, units(tied.iter()))).collect()
}

fn units<'a>(values: impl Iterator<Item = &'a Tally>) -> i64 {
    values.map(|value| value.1).sum()
}

impl Grid {
    pub fn multiples_of(step: f64) -> Self {
        Self { origin: 0.0, step, digits: None }
    }

    /// `values` are distinct and rising.
    pub fn of(values: &[Tally]) -> Option<Self> {
        let decimal = Self::decimal(values);
        let repeated: Vec<_> = values.iter().copied().filter(|value| value.1 > 1).collect();
        let is_no_accident = |grid: &Self| {
            let on_it = units(values.iter().filter(|value| grid.holds(value.0))) as f64;
            let finest = decimal.map_or(0.0, |decimal| decimal.step);
            let odds_each = (grid.step / finest).min(0.5 / SLACK);
            // Any two values lie on some grid.
            on_it >= LEAST_SHARE_ON_THE_GRID * units(values.iter()) as f64
                && odds_each.powf(on_it - 2.0) >= ODDS_FOR_A_STEP
        };
        let coarseness = |grid: &Self| -> f64 {
            values.iter().map(|&(x, units)| units as f64 * grid.width(x).ln()).sum()
        };
        let even = [values, &repeated].into_iter().filter_map(Self::even).filter(is_no_accident);
        even.chain(decimal).max_by(|a, b| coarseness(a).total_cmp(&coarseness(b)))
    }

    fn decimal(values: &[Tally]) -> Option<Self> {
        let nonzero = || values.iter().map(|value| value.0).filter(|&x| x != 0.0);
        let places: Vec<_> = nonzero().map(last_place).collect::<Option<_>>()?;
        let finest = *places.iter().min()?;
        let digits = nonzero().zip(&places).map(|(x, place)| decade(x) + 1 - place).max()?;
        let zeros: i32 = nonzero().map(|x| (decade(x) + 1 - digits - finest).max(0)).sum();
        let digits = (zeros >= ZEROS_FOR_DIGITS).then_some(digits);
        Some(Self { digits, ..Self::multiples_of(10f64.powi(finest)) })
    }

    /// The smallest gap, or a simple fraction of it, if all gaps are its multiples.
    fn even(values: &[Tally]) -> Option<Self> {
        let gaps = || values.windows(2).map(|pair| pair[1].0 - pair[0].0);
        let (smallest, origin) = (gaps().min_by(f64::total_cmp)?, values[0].0);
        (1..=4).find_map(|parts| {
            let (mut step, mut steps, mut distance) = (smallest / f64::from(parts), 0.0, 0.0);
            for gap in gaps() {
                let multiple = (gap / step).round();
                if (gap / step - multiple).abs() > SLACK {
                    return None;
                }
                (steps, distance) = (steps + multiple, distance + gap);
                step = distance / steps;
            }
            Some(Self { origin, step, digits: None })
        })
    }

    /// The step near `x`.
    pub fn width(&self, x: f64) -> f64 {
        self.digits.map_or(self.step, |digits| self.step.max(10f64.powi(decade(x) + 1 - digits)))
    }

    pub fn nearest(&self, x: f64) -> f64 {
        let width = self.width(x);
        self.origin + ((x - self.origin) / width).round() * width
    }

    /// Whether two values are the same but for the slack.
    pub fn agree(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= SLACK * self.width(a)
    }

    fn holds(&self, x: f64) -> bool {
        self.agree(x, self.nearest(x))
    }

    /// The range of values that round as `x` does.
    pub fn cell(&self, x: f64) -> (f64, f64) {
        let centre = self.nearest(x);
        // At a power of ten, significant digits give a different width on each side.
        let half = |sign: f64| 0.5 * self.width(centre + sign * SLACK * self.width(centre));
        (centre - half(-1.0), centre + half(1.0))
    }

    /// The end, toward `inward` (1 or −1), of the cell that holds a level. A level between two
    /// cells is its own.
    pub fn inner_end(&self, level: f64, inward: f64) -> f64 {
        let (lower, upper) = self.cell(level - inward * SLACK * self.width(level));
        if inward > 0.0 { upper } else { lower }
    }
}
