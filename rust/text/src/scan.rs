//! The commonest forms of a cell, read fast. Whatever is not plainly one of them is left to the
//! package's full grammar.

use crate::{TRUE_POINT, Texts, trimmed};

fn number(text: &str, comma: bool, buffer: &mut String) -> Option<f64> {
    let is_plain = |byte: u8| byte.is_ascii_digit() || (byte == b'.' && !comma);
    if text.bytes().all(is_plain) {
        return text.parse().ok().filter(|value: &f64| value.is_finite());
    }
    let mark = if comma { ',' } else { '.' };
    buffer.clear();
    for letter in text.trim().chars() {
        match letter {
            '0'..='9' | 'e' | 'E' | '+' | '-' => buffer.push(letter),
            _ if letter == mark || letter == TRUE_POINT => buffer.push('.'),
            _ => return None,
        }
    }
    buffer.parse().ok().filter(|value: &f64| value.is_finite())
}

fn bounds(cell: &str, comma: bool, buffer: &mut String) -> Option<[f64; 2]> {
    let mut read = |text| number(text, comma, buffer);
    let after = |signs: &[&str]| signs.iter().find_map(|sign| cell.strip_prefix(sign));
    if !cell.starts_with(['<', '>'])
        && let Some(value) = read(cell)
    {
        Some([value; 2])
    } else if let Some(level) = after(&["<=", "<", "≤", "ND<"]).or(cell.strip_suffix('U')) {
        Some([f64::NEG_INFINITY, read(level)?])
    } else if let Some(level) = after(&[">=", ">", "≥"]).or(cell.strip_suffix('+')) {
        Some([read(level)?, f64::INFINITY])
    } else {
        let inside = cell.strip_prefix('[')?.strip_suffix(']')?;
        let (low, high) = inside.split_once(';').or(inside.split_once(", "))?;
        Some([read(low)?, read(high)?])
    }
}

/// The lower and upper bound of each cell.
/// Both are NaN where the cell was not read, and the lower is infinite where it is empty.
pub fn scan(cells: &Texts, decimal_comma: bool) -> (Vec<f64>, Vec<f64>) {
    let mut buffer = String::new();
    let read = |cell: &str| match trimmed(cell) {
        "" => (f64::INFINITY, f64::NAN),
        cell => bounds(cell, decimal_comma, &mut buffer).unwrap_or([f64::NAN; 2]).into(),
    };
    cells.iter().map(read).unzip()
}
