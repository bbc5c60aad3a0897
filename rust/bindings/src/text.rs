//! Columns of text cells.

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyType};

use crate::convert::{Array, Integers};

type Codes<'py> = Bound<'py, PyArray1<i64>>;

/// An immutable sequence of texts.
#[pyclass(frozen, sequence, module = "censtat._core")]
pub struct Texts(censtat_text::Texts);

#[pymethods]
impl Texts {
    #[new]
    fn new(texts: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut all = censtat_text::Texts::default();
        for text in texts.try_iter()? {
            all.push(&text?.cast::<PyString>()?.to_string_lossy());
        }
        Ok(Self(all))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __getitem__(&self, index: usize) -> PyResult<&str> {
        self.0.get(index).ok_or_else(|| PyIndexError::new_err("there is no such cell"))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<&str>,)) {
        (py.get_type::<Self>(), (self.tolist(),))
    }

    fn tolist(&self) -> Vec<&str> {
        self.0.iter().collect()
    }

    fn take(&self, indices: Integers) -> PyResult<Self> {
        Ok(Self(self.0.take(indices.as_slice()?)))
    }

    fn filled<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<bool>> {
        self.0.iter().map(|text| !text.is_empty()).collect::<Vec<_>>().into_pyarray(py)
    }

    fn holds(&self, letter: char) -> bool {
        self.0.holds(letter)
    }

    fn equal_to<'py>(&self, py: Python<'py>, wanted: &str) -> Bound<'py, PyArray1<bool>> {
        self.0.iter().map(|text| text == wanted).collect::<Vec<_>>().into_pyarray(py)
    }

    /// The texts, each on a line.
    fn lines(&self) -> String {
        self.0.iter().flat_map(|text| [text, "\n"]).collect()
    }

    fn distinct<'py>(&self, py: Python<'py>, most: usize) -> Option<DistinctResult<'py>> {
        let (distinct, codes) = py.detach(|| self.0.distinct(most))?;
        Some(DistinctResult { texts: Self(distinct), codes: codes.into_pyarray(py) })
    }

    fn shapes(&self, py: Python<'_>) -> Self {
        Self(py.detach(|| self.0.shapes()))
    }

    fn scan<'py>(&self, py: Python<'py>, decimal_comma: bool) -> ScanResult<'py> {
        let (lower, upper) = py.detach(|| censtat_text::scan(&self.0, decimal_comma));
        ScanResult { lower: lower.into_pyarray(py), upper: upper.into_pyarray(py) }
    }
}

/// The distinct texts, and each cell's index into them.
#[derive(IntoPyObject)]
struct DistinctResult<'py> {
    texts: Texts,
    codes: Codes<'py>,
}

#[derive(IntoPyObject)]
struct ScanResult<'py> {
    lower: Array<'py>,
    upper: Array<'py>,
}

/// The rows that hold anything, or the number of a row with a stray quote.
#[derive(IntoPyObject)]
pub enum SplitResult<'py> {
    Split { cells: Texts, starts: Codes<'py>, numbers: Codes<'py> },
    StrayQuote { stray_quote: i64 },
}

#[pyfunction]
pub fn split_text<'py>(py: Python<'py>, text: &str, delimiter: char) -> PyResult<SplitResult<'py>> {
    if !delimiter.is_ascii() {
        return Err(PyValueError::new_err("the delimiter must be ASCII"));
    }
    Ok(match py.detach(|| censtat_text::split(text, delimiter as u8)) {
        Ok(found) => SplitResult::Split {
            cells: Texts(found.cells),
            starts: found.starts.into_pyarray(py),
            numbers: found.numbers.into_pyarray(py),
        },
        Err(censtat_text::StrayQuote(row)) => SplitResult::StrayQuote { stray_quote: row },
    })
}
