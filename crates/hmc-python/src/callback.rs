//! A potential that calls Python.

use std::panic::resume_unwind;
use std::sync::OnceLock;

use hmc_models::Potential;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::control::Control;
use crate::transport::{bytes, numbers};

#[derive(Clone, Copy)]
pub struct Callback<'a> {
    /// From the bytes of a position to the log-density and the bytes of its gradient.
    pub function: &'a Py<PyAny>,
    pub dimension: usize,
    pub control: &'a Control,
    /// The first exception that it raised.
    pub raised: &'a OnceLock<PyErr>,
}

impl Callback<'_> {
    fn call(&self, py: Python<'_>, q: &[f64], gradient: &mut [f64]) -> PyResult<f64> {
        let result = self.function.bind(py).call1((bytes(py, q.iter().copied()),))?;
        let (log_density, slopes): (f64, PyBackedBytes) = result.extract()?;
        hmc_core::Error::unless_length("the gradient", numbers(&slopes).len(), gradient.len())
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        gradient.iter_mut().zip(numbers(&slopes)).for_each(|(out, slope)| *out = -slope);
        Ok(-log_density)
    }
}

impl Potential for Callback<'_> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
        if !self.control.is_stopped() {
            match Python::attach(|py| self.call(py, q, gradient)) {
                Ok(potential) => return potential,
                Err(error) => drop(self.raised.set(error)),
            }
            self.control.stop();
        }
        // The sampler catches this and keeps its draws. A NaN would spoil one, and the checkpoint too.
        resume_unwind(Box::new("the run was stopped"))
    }
}
