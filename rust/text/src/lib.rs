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

/// Most cells need no trimming, which their first and last byte show.
#[inline]
fn trimmed(cell: &str) -> &str {
    let mut ends = [cell.as_bytes().first(), cell.as_bytes().last()].into_iter().flatten();
    if ends.all(u8::is_ascii_graphic) { cell } else { cell.trim() }
}
