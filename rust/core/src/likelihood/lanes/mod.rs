//! Eight small samples fitted at once, with one in each lane of a vector.
//!
//! A resample has too few rows to fill vectors by itself, and most of its fit would be spent
//! between the loops. Side by side, samples share every instruction, Newton's steps included.
//! Only the ordinary case is handled here: a lane without a plain maximum is left unsettled, for
//! [`Rows::maximise`](super::Rows::maximise).

mod newton;
mod rows;
mod sums;

pub use newton::LaneFits;
pub use rows::{LaneModel, LaneRows, Lanes};
