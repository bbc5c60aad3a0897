//! The loops of file reading that run once for every cell. What a cell, row or column means is
//! decided by the Python package, from the few distinct texts and shapes that are found here.

mod scan;
mod split;
mod texts;

pub use scan::scan;
pub use split::{Split, StrayQuote, split};
pub use texts::Texts;

/// Marks the decimal point of a number that was never text, whatever mark the text uses.
const TRUE_POINT: char = '\u{1}';
