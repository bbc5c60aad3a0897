//! Gauss-Legendre rules on [−1, 1], as (node, weight) with weights that add up to one.

pub const GAUSS_2: [(f64, f64); 2] =
    [(-0.577_350_269_189_625_8, 0.5), (0.577_350_269_189_625_8, 0.5)];

pub const GAUSS_4: [(f64, f64); 4] = [
    (-0.861_136_311_594_052_6, 0.173_927_422_568_726_92),
    (-0.339_981_043_584_856_26, 0.326_072_577_431_273_05),
    (0.339_981_043_584_856_26, 0.326_072_577_431_273_05),
    (0.861_136_311_594_052_6, 0.173_927_422_568_726_92),
];

/// Nodes and weights over `[low, high]`, in equal panels no wider than `width`.
pub fn panels(
    rule: &'static [(f64, f64)],
    (low, high): (f64, f64),
    width: f64,
) -> impl Iterator<Item = (f64, f64)> {
    let count = ((high - low) / width).ceil() as usize;
    let width = (high - low) / count as f64;
    (0..count).flat_map(move |panel| {
        let middle = low + (panel as f64 + 0.5) * width;
        rule.iter().map(move |(node, weight)| (middle + 0.5 * width * node, width * weight))
    })
}

/// The four grid nodes around `position`, as the first one and their cubic Lagrange weights.
/// Reading with them interpolates; writing with them keeps a mass's first three moments.
#[inline]
pub fn cubic_stencil(position: f64) -> (i64, [f64; 4]) {
    let truncated = position as i64;
    let node = truncated - i64::from(position < truncated as f64);
    let t = position - node as f64;
    let (inner, outer) = (t * (t - 1.0) * (1.0 / 6.0), (t + 1.0) * (t - 2.0) * 0.5);
    (node - 1, [inner * (2.0 - t), outer * (t - 1.0), -outer * t, inner * (t + 1.0)])
}

/// `table` at a fractional index, or `None` too near its ends.
#[inline]
pub fn interpolate(table: &[f64], position: f64) -> Option<f64> {
    if !(1.0..table.len() as f64 - 2.0).contains(&position) {
        return None;
    }
    let (first, weights) = cubic_stencil(position);
    Some(weights.iter().zip(&table[first as usize..]).map(|(w, y)| w * y).sum())
}
