//! Rows, gathered into one array for each column.

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use silcdb_host::{Result, Table, Value};

use crate::watch::Watch;

/// These are float64 with NaN for none, even if there are no rows.
const REAL_COLUMNS: [&str; 11] = [
    "distance",
    "x",
    "y",
    "weight",
    "reverse_weight",
    "imported_weight",
    "length",
    "time",
    "fraction",
    "start_fraction",
    "end_fraction",
];

/// Faulting in a large array page by page would take as long as a query by nearest lists does. NumPy gives its own
/// arrays the same advice.
#[allow(unsafe_code)]
fn reserve_in_huge_pages<T>(items: &mut Vec<T>, count: usize) {
    const HUGE_PAGE_BYTES: usize = 2 << 20;
    if items.try_reserve_exact(count).is_err() {
        return;
    }
    let room = items.spare_capacity_mut();
    let skipped = room.as_ptr().addr().wrapping_neg() % HUGE_PAGE_BYTES;
    let length = size_of_val(room).saturating_sub(skipped) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
    #[cfg(target_os = "linux")]
    if length > 0 {
        use rustix::mm::{Advice, madvise};
        // SAFETY: the range lies within the vector's allocation, and this advice changes no contents.
        let _ = unsafe { madvise(room.as_mut_ptr().byte_add(skipped).cast(), length, Advice::LinuxHugepage) };
    }
}

enum Column {
    Reals(Vec<f64>),
    /// Any other column is this for as long as all its values are integers.
    Integers(Vec<i64>),
    Mixed(Vec<Value>),
}

impl Column {
    #[inline]
    fn push(&mut self, value: Value) {
        match (&mut *self, value) {
            (Self::Reals(numbers), Value::Real(number)) => numbers.push(number),
            (Self::Reals(numbers), _) => numbers.push(f64::NAN),
            (Self::Integers(numbers), Value::Integer(number)) => numbers.push(number),
            (Self::Integers(numbers), value) => {
                *self = Self::Mixed(numbers.drain(..).map(Value::Integer).chain([value]).collect())
            }
            (Self::Mixed(values), value) => values.push(value),
        }
    }

    fn into_array(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        let object = |value| match value {
            Value::Null => Ok(py.None()),
            Value::Integer(number) => number.into_py_any(py),
            Value::Real(number) => number.into_py_any(py),
            Value::Text(text) => text.into_py_any(py),
        };
        Ok(match self {
            Self::Reals(numbers) => numbers.into_pyarray(py).into_any(),
            Self::Integers(numbers) => numbers.into_pyarray(py).into_any(),
            Self::Mixed(values) => {
                values.into_iter().map(object).collect::<PyResult<Vec<_>>>()?.into_pyarray(py).into_any()
            }
        })
    }
}

/// It reaches Python as a dictionary of arrays.
pub struct Columns(Vec<(&'static str, Column)>);

impl Columns {
    pub fn new(names: &[&'static str]) -> Self {
        let empty =
            |name| if REAL_COLUMNS.contains(name) { Column::Reals(Vec::new()) } else { Column::Integers(Vec::new()) };
        Self(names.iter().map(|name| (*name, empty(name))).collect())
    }

    /// Makes room for so many rows, if there is that much memory.
    pub fn reserve(&mut self, rows: usize) {
        for (_, column) in &mut self.0 {
            match column {
                Column::Reals(numbers) => reserve_in_huge_pages(numbers, rows),
                Column::Integers(numbers) => reserve_in_huge_pages(numbers, rows),
                Column::Mixed(_) => {}
            }
        }
    }

    pub fn of(table: Table, watch: &Watch) -> Result<Self> {
        let mut columns = Self::new(table.columns);
        for row in table.rows {
            watch.step()?;
            columns.push(row?);
        }
        Ok(columns)
    }

    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.0.iter_mut().zip(row).for_each(|((_, column), value)| column.push(value));
    }
}

impl<'py> IntoPyObject<'py> for Columns {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let arrays = PyDict::new(py);
        for (name, column) in self.0 {
            arrays.set_item(name, column.into_array(py)?)?;
        }
        Ok(arrays)
    }
}
