//! Safeguarded root finding in one variable.

/// What is known of a root. It accepts a proposed step (Newton's, usually) when that makes
/// progress, and otherwise bisects, or widens while one side is still open.
#[derive(Debug)]
pub struct Bracket {
    low: f64,
    high: f64,
    stride: f64,
    earlier_steps: [f64; 2],
}

impl Bracket {
    /// `stride` is the longest first step toward an open side; it doubles with each use.
    pub fn new(low: f64, high: f64, stride: f64) -> Self {
        Self { low, high, stride, earlier_steps: [f64::INFINITY; 2] }
    }

    /// The point to try after `x`. `proposal` may be NaN.
    pub fn next(&mut self, x: f64, root_is_above: bool, proposal: f64) -> f64 {
        if root_is_above {
            self.low = x;
        } else {
            self.high = x;
        }
        let step = (proposal - x).abs();
        let closed = (self.high - self.low).is_finite();
        let usable = (self.low..=self.high).contains(&proposal)
            && step <= 0.5 * self.earlier_steps[0]
            && (closed || step <= self.stride);
        let next = if usable {
            proposal
        } else if closed {
            0.5 * (self.low + self.high)
        } else {
            self.stride *= 2.0;
            x + self.stride * if root_is_above { 0.5 } else { -0.5 }
        };
        self.earlier_steps = [self.earlier_steps[1], (next - x).abs()];
        next
    }

    /// The root of a rising function that returns its value and slope.
    pub fn solve(
        mut self,
        start: f64,
        tolerance: f64,
        mut rising: impl FnMut(f64) -> (f64, f64),
    ) -> Option<f64> {
        let mut x = start;
        for _ in 0..300 {
            let (value, slope) = rising(x);
            if value.is_nan() {
                return None;
            }
            let next = self.next(x, value < 0.0, x - value / slope);
            if (next - x).abs() <= tolerance {
                return Some(next);
            }
            x = next;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open() -> Bracket {
        Bracket::new(f64::NEG_INFINITY, f64::INFINITY, 1.0)
    }

    #[test]
    fn survives_functions_on_which_newton_diverges_or_crawls() {
        let atan =
            open().solve(40.0, 1e-13, |x| ((x - 2.0).atan(), 1.0 / (1.0 + (x - 2.0).powi(2))));
        assert!((atan.unwrap() - 2.0).abs() < 1e-12);
        let exp = open().solve(700.0, 1e-13, |x| (x.exp() - 3.0, x.exp()));
        assert!((exp.unwrap() - 3f64.ln()).abs() < 1e-12);
    }

    #[test]
    fn reports_a_missing_root() {
        assert_eq!(open().solve(0.0, 1e-13, |_| (1.0, 0.0)), None);
    }
}
