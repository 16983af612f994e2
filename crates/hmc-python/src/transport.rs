//! How numbers and errors cross between the two languages.

use hmc_chains::{Error, ModelError, Setting};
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

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(|error| PyValueError::new_err(error.to_string()))
}

pub fn to_json(value: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|error| PyValueError::new_err(error.to_string()))
}

/// The argument for each remedy that `sample` has.
pub fn in_sample(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Resume => "resume",
        Setting::MoreDraws => "draws",
        Setting::LongerWarmup => "tune",
        Setting::HigherAcceptance => "target_accept",
        Setting::DeeperTrees => "max_treedepth",
        Setting::OtherStart => "initvals",
        _ => return None,
    })
}

pub fn in_rmhmc(setting: Setting) -> Option<&'static str> {
    match setting {
        Setting::SmallerStep => Some("step_size"),
        Setting::Resume | Setting::MoreDraws | Setting::OtherStart => in_sample(setting),
        _ => None,
    }
}

pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = error.worded(in_sample);
    match error {
        Error::Chain { cause, .. } => exception(*cause),
        Error::Model(ModelError::Graph(hmc_autodiff::Error::TooLarge)) => TooLarge::new_err(message),
        Error::Exists { .. } => PyFileExistsError::new_err(message),
        Error::Io { .. } => PyOSError::new_err(message),
        Error::Panic { .. } | Error::Fatal { .. } => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
