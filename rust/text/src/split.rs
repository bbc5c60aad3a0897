//! Delimited text as rows of trimmed cells.
//!
//! The `csv` crate forgives every mistake of quoting, so a quote that is never closed would
//! swallow the rows after it in silence. Each record is therefore held against the text that it
//! was read from. A text without quotes needs no parser, and is cut up in half the time.

use csv::{ReaderBuilder, StringRecord, Terminator};

use crate::{Texts, trimmed};

/// The rows that hold anything.
#[derive(Debug, PartialEq, Eq)]
pub struct Split {
    /// Every cell, row after row.
    pub cells: Texts,
    /// Where each row begins among the cells, and where the last one ends.
    pub starts: Vec<i64>,
    /// Each row's number from 1, as a spreadsheet shows it: empty rows count, and a line break
    /// inside quotes doesn't.
    pub numbers: Vec<i64>,
}

impl Split {
    fn for_text(text: &str) -> Self {
        Self { cells: Texts::with_capacity(0, text.len()), starts: vec![0], numbers: Vec::new() }
    }

    #[inline]
    fn push<'a>(&mut self, number: i64, row: impl Iterator<Item = &'a str> + Clone) {
        if row.clone().any(|cell| !cell.is_empty()) {
            row.for_each(|cell| self.cells.push(cell));
            self.starts.push(self.cells.len() as i64);
            self.numbers.push(number);
        }
    }
}

/// The number of a row whose quotes don't enclose whole cells.
#[derive(Debug, PartialEq, Eq)]
pub struct StrayQuote(pub i64);

/// The lines of `text` must end in a line feed alone, and `delimiter` must be ASCII.
pub fn split(text: &str, delimiter: u8) -> Result<Split, StrayQuote> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    if text.contains('"') { with_quotes(text, delimiter) } else { Ok(plain(text, delimiter)) }
}

fn plain(text: &str, delimiter: u8) -> Split {
    let (mut found, mut row) = (Split::for_text(text), Vec::new());
    let (mut start, mut number) = (0, 1);
    for (end, &byte) in text.as_bytes().iter().enumerate() {
        if byte == delimiter || byte == b'\n' {
            row.push(trimmed(&text[start..end]));
            start = end + 1;
        }
        if byte == b'\n' {
            found.push(number, row.iter().copied());
            row.clear();
            number += 1;
        }
    }
    row.push(trimmed(&text[start..]));
    found.push(number, row.into_iter());
    found
}

fn with_quotes(text: &str, delimiter: u8) -> Result<Split, StrayQuote> {
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .terminator(Terminator::Any(b'\n'))
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut found = Split::for_text(text);
    let mut record = StringRecord::new();
    let (mut start, mut number) = (0, 0);
    while reader.read_record(&mut record).map_err(|_| StrayQuote(number + 1))? {
        let end = reader.position().byte() as usize;
        let written = text[start..end].trim_start_matches('\n');
        let empty_rows = end - start - written.len();
        number += 1 + empty_rows as i64;
        start = end;
        if !is_well_quoted(written, &record, char::from(delimiter)) {
            return Err(StrayQuote(number));
        }
        found.push(number, record.iter().map(trimmed));
    }
    Ok(found)
}

/// Whether every cell that opens with a quote was written as that cell is properly quoted.
fn is_well_quoted(written: &str, record: &StringRecord, delimiter: char) -> bool {
    let rest = record.iter().try_fold(written, |rest, cell| {
        let rest = match rest.strip_prefix('"') {
            Some(inside) => after_quoted(inside, cell)?,
            None => rest.strip_prefix(cell)?,
        };
        Some(rest.strip_prefix(delimiter).unwrap_or(rest))
    });
    matches!(rest, Some("" | "\n"))
}

/// What follows `cell` and its closing quote, if `written` starts with both.
fn after_quoted<'a>(written: &'a str, cell: &str) -> Option<&'a str> {
    let rest = cell.split_inclusive('"').try_fold(written, |rest, piece| {
        let rest = rest.strip_prefix(piece)?;
        if piece.ends_with('"') { rest.strip_prefix('"') } else { Some(rest) }
    })?;
    rest.strip_prefix('"')
}
