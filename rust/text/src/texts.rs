//! Many short texts in one buffer, which takes a tenth of the memory of a string for each.

use foldhash::{HashMap, HashMapExt};

use crate::TRUE_POINT;

/// Past this many bytes, a shape says no more about its cell.
const LONGEST_SHAPE: usize = 24;

/// The buffer holds up to 4 GiB, which is more than the largest file can grow to when decoded.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Texts {
    buffer: String,
    ends: Vec<u32>,
}

impl Texts {
    pub fn with_capacity(texts: usize, bytes: usize) -> Self {
        Self { buffer: String::with_capacity(bytes), ends: Vec::with_capacity(texts) }
    }

    #[inline]
    pub fn push(&mut self, text: &str) {
        self.buffer.push_str(text);
        self.end_text();
    }

    #[inline]
    fn end_text(&mut self) {
        self.ends.push(u32::try_from(self.buffer.len()).expect("the cells exceed 4 GiB"));
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        Some(&self.buffer[start as usize..end as usize])
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index).unwrap_or_default())
    }

    /// Whether any text holds the letter.
    pub fn holds(&self, letter: char) -> bool {
        self.buffer.contains(letter)
    }

    /// The texts at the given indices. An index that is out of range gives an empty text.
    pub fn take(&self, indices: &[i64]) -> Self {
        let at = |index: &i64| usize::try_from(*index).ok().and_then(|index| self.get(index));
        indices.iter().map(|index| at(index).unwrap_or_default()).collect()
    }

    /// The distinct texts in order of first appearance, and each text's number among them.
    /// `None` if there are more than `most`.
    pub fn distinct(&self, most: usize) -> Option<(Self, Vec<i64>)> {
        let mut distinct = Self::default();
        let mut numbers = HashMap::new();
        let mut codes = Vec::with_capacity(self.len());
        let mut previous = None;
        for text in self.iter() {
            // Labels come in runs, and comparing is cheaper than hashing.
            let code = match previous {
                Some((same, code)) if same == text => code,
                _ => *numbers.entry(text).or_insert_with(|| {
                    distinct.push(text);
                    distinct.len() as i64 - 1
                }),
            };
            if distinct.len() > most {
                return None;
            }
            previous = Some((text, code));
            codes.push(code);
        }
        Some((distinct, codes))
    }

    /// Each text with every run of digits as `9`, of letters as `a`, and of spaces as one space.
    /// "A-12" and "Bc-7" share the shape `a-9`, which "Mean" doesn't have.
    pub fn shapes(&self) -> Self {
        let mut shapes = Self::with_capacity(self.len(), 0);
        for text in self.iter() {
            let start = shapes.buffer.len();
            let mut previous = None;
            for symbol in text.chars().map(symbol) {
                let continues_a_run = previous == Some(symbol) && matches!(symbol, '9' | 'a' | ' ');
                if !continues_a_run && shapes.buffer.len() - start < LONGEST_SHAPE {
                    shapes.buffer.push(symbol);
                }
                previous = Some(symbol);
            }
            shapes.end_text();
        }
        shapes
    }
}

fn symbol(letter: char) -> char {
    match letter {
        '0'..='9' => '9',
        TRUE_POINT => '.',
        _ if letter.is_alphabetic() => 'a',
        _ if letter.is_whitespace() => ' ',
        _ => letter,
    }
}

impl<T: AsRef<str>> FromIterator<T> for Texts {
    fn from_iter<I: IntoIterator<Item = T>>(texts: I) -> Self {
        let texts = texts.into_iter();
        let mut all = Self::with_capacity(texts.size_hint().0, 0);
        texts.for_each(|text| all.push(text.as_ref()));
        all
    }
}
