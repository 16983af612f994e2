//! A polytope from arrays.

use hmc_chains::LinearConstraints;
use pyo3::prelude::*;

use crate::transport::{exception, numbers};

#[pyclass(frozen, module = "unbiased_hmc._core")]
pub struct Polytope(pub hmc_chains::Polytope);

#[pymethods]
impl Polytope {
    /// Each entry is a row, a column and a value, and each range or bound has two ends.
    #[new]
    fn new(
        py: Python<'_>,
        entries: &[u8],
        ranges: &[u8],
        bounds: &[u8],
        names: Vec<String>,
        row_names: Vec<String>,
    ) -> PyResult<Self> {
        let [entries, ranges, bounds] = [entries, ranges, bounds].map(|bytes| Vec::from_iter(numbers(bytes)));
        let mut rows = vec![Vec::new(); ranges.len() / 2];
        for &[row, column, value] in entries.as_chunks().0 {
            rows[row as usize].push((column as usize, value));
        }
        let mut constraints =
            LinearConstraints::new(bounds.len() / 2).with_names(names).with_row_names(row_names);
        for (variable, &[lower, upper]) in bounds.as_chunks().0.iter().enumerate() {
            constraints = constraints.with_bounds([variable], lower..=upper);
        }
        for (terms, &[lower, upper]) in rows.into_iter().zip(ranges.as_chunks().0) {
            constraints = constraints.with_row(terms, lower..=upper);
        }
        py.detach(|| hmc_chains::Polytope::new(constraints)).map(Self).map_err(exception)
    }

    #[getter]
    fn centre(&self) -> Vec<f64> {
        self.0.centre()
    }

    #[getter]
    fn dimension(&self) -> usize {
        self.0.dimension()
    }
}
