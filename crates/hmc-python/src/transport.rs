//! How numbers and errors cross between the two languages.

use hmc_chains::{Error, ModelError};
use pyo3::exceptions::{PyFileExistsError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

pyo3::create_exception!(unbiased_hmc._core, TooLarge, PyValueError, "The graph has outgrown its limit.");

/// Little-endian, since the machines of a cluster may differ.
pub fn numbers(bytes: &[u8]) -> impl ExactSizeIterator<Item = f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes)
}

pub fn bytes(py: Python<'_>, numbers: impl Iterator<Item = f64>) -> Bound<'_, PyBytes> {
    PyBytes::new(py, &numbers.flat_map(f64::to_le_bytes).collect::<Vec<_>>())
}

/// The builder's methods that messages name, and the arguments that stand for them.
const ARGUMENTS: [(&str, &str); 3] =
    [("with_initial", "initvals"), ("with_nuts", "max_treedepth"), ("with_output", "output")];

pub fn in_python_terms(message: &dyn std::fmt::Display) -> String {
    ARGUMENTS.iter().fold(message.to_string(), |text, (method, argument)| text.replace(method, argument))
}

pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = in_python_terms(&error);
    match error {
        Error::Chain { cause, .. } => exception(*cause),
        Error::Model(ModelError::Graph(hmc_autodiff::Error::TooLarge)) => TooLarge::new_err(message),
        Error::Exists { .. } => PyFileExistsError::new_err(message),
        Error::Io { .. } => PyOSError::new_err(message),
        Error::Panic { .. } => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
