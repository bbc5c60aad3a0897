//! The rows of eight samples, side by side.
//!
//! A slot holds one row of each sample, all from one stratum, so that they share their setting.
//! A sample that has run out of that stratum's rows is padded with a row that counts for nothing.

use crate::laws::Dist;
use crate::likelihood::data::{EXACT, LEFT, RIGHT, kind};
use crate::likelihood::{Data, Design};
use crate::simd::*;

/// One number for each sample.
pub type Lanes = [f64; LANES];

/// What the samples are fitted by.
#[derive(Clone, Copy, Debug)]
pub struct LaneModel<'a> {
    /// On the standard axis.
    pub dist: Dist,
    /// One row for each stratum. A fit uses as many columns as its start has coefficients.
    pub settings: Design<'a>,
}

impl<'a> LaneModel<'a> {
    pub fn new(dist: Dist, settings: Option<Design<'a>>) -> Self {
        let settings = settings.unwrap_or(Design { values: &[1.0], n_columns: 1, rows: None });
        Self { dist, settings }
    }
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(super) struct Slot {
    /// The value, the censoring level, or an interval's lower end.
    pub y: Lanes,
    /// The value again, the infinity toward which the row is open, or an interval's upper end.
    pub other_end: Lanes,
    pub count: Lanes,
    pub stratum: usize,
    /// A bit for each kind of row that is among them.
    kinds: u8,
}

impl Slot {
    #[inline(always)]
    pub fn has(&self, kind: usize) -> bool {
        self.kinds & (1 << kind) != 0
    }

    #[inline(always)]
    pub fn has_only(&self, kind: usize) -> bool {
        self.kinds == 1 << kind
    }

    fn set(&mut self, lane: usize, (lower, upper, count): (f64, f64, i64)) {
        let kind = kind(lower, upper, f64::NEG_INFINITY);
        let (y, other_end) = if kind == LEFT { (upper, lower) } else { (lower, upper) };
        if self.kinds == 0 {
            // The first row pads the slot, and so brings no other kind into it.
            (self.y, self.other_end) = ([y; LANES], [other_end; LANES]);
        }
        (self.y[lane], self.other_end[lane], self.count[lane]) = (y, other_end, count as f64);
        self.kinds |= 1 << kind;
    }
}

#[derive(Clone, Debug, Default)]
pub struct LaneRows {
    pub(super) slots: Vec<Slot>,
    pub(super) exact_units: Lanes,
    /// While rows are loaded, where each stratum's slots begin.
    starts: Vec<usize>,
}

impl LaneRows {
    pub fn n_slots(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn clear(&mut self) {
        self.slots.clear();
        self.exact_units = [0.0; LANES];
    }

    /// Replaces the rows by those of up to eight samples. Each comes with its rows' strata, in
    /// which equal ones must be neighbours.
    pub fn load<'a>(&mut self, samples: impl Iterator<Item = (Data<'a>, &'a [usize])> + Clone) {
        self.clear();
        self.make_room_for(samples.clone().map(|(_, strata)| strata));
        for (lane, (data, strata)) in samples.enumerate() {
            let (mut place, mut current, mut exact_units) = (0, 0, 0);
            for ((lower, upper, count), &stratum) in data.rows().zip(strata) {
                if stratum != current {
                    (place, current) = (self.starts[stratum], stratum);
                }
                self.slots[place].set(lane, (lower, upper, count));
                exact_units += count * i64::from(lower == upper);
                place += 1;
            }
            self.exact_units[lane] = exact_units as f64;
        }
    }

    /// Gives each stratum as many empty slots as any sample has rows in it.
    fn make_room_for<'a>(&mut self, samples: impl Iterator<Item = &'a [usize]>) {
        let sizes = &mut self.starts;
        sizes.clear();
        for rows in samples.flat_map(|strata| strata.chunk_by(|a, b| a == b)) {
            sizes.resize(sizes.len().max(rows[0] + 1), 0);
            sizes[rows[0]] = sizes[rows[0]].max(rows.len());
        }
        for (stratum, entry) in self.starts.iter_mut().enumerate() {
            let size = std::mem::replace(entry, self.slots.len());
            self.slots.resize(self.slots.len() + size, Slot { stratum, ..Slot::default() });
        }
    }

    /// Adds a unit to every sample. It is measured if its value is over the floor, up to the ceiling.
    #[inline(always)]
    pub(crate) fn push_units<S: Simd>(
        &mut self,
        stratum: usize,
        value: V<S>,
        (floor, ceiling): (V<S>, V<S>),
    ) {
        let (is_above, is_below) = (value.simd_gt(ceiling), value.simd_le(floor));
        let is_exact = !is_above & !is_below;
        let beyond = is_above.select(splat(value, f64::INFINITY), splat(value, f64::NEG_INFINITY));
        let units = V::from_array(value.simd(), self.exact_units);
        self.exact_units = is_exact.select(units + 1.0, units).to_array();
        self.slots.push(Slot {
            y: is_above.select(ceiling, is_below.select(floor, value)).to_array(),
            other_end: is_exact.select(value, beyond).to_array(),
            count: [1.0; LANES],
            stratum,
            kinds: u8::from(is_exact.any_true()) << EXACT
                | u8::from(is_below.any_true()) << LEFT
                | u8::from(is_above.any_true()) << RIGHT,
        });
    }

    /// One sample's rows: the stratum, the bounds and the count.
    pub fn rows_in(&self, lane: usize) -> impl Iterator<Item = (usize, (f64, f64), i64)> {
        self.slots.iter().filter(move |slot| slot.count[lane] > 0.0).map(move |slot| {
            let (y, other_end) = (slot.y[lane], slot.other_end[lane]);
            (slot.stratum, (y.min(other_end), y.max(other_end)), slot.count[lane] as i64)
        })
    }
}
