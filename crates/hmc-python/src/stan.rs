//! Stan programs, and the command `hmc`.

use std::ffi::OsString;
use std::path::PathBuf;

use hmc_stan::{Data, Error, Program};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::model::Model;

fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// A program's text with all that it includes, and the names of its data.
#[pyfunction]
pub fn read_stan(path: PathBuf) -> PyResult<(String, Vec<String>)> {
    let program = Program::read(path).map_err(refusal)?;
    Ok((program.text().into(), program.data_names().into_iter().map(Into::into).collect()))
}

#[pyfunction]
pub fn stan_model(py: Python<'_>, text: &str, data: &str, seed: u64) -> PyResult<Model> {
    py.detach(|| Program::parse(text)?.model_with_seed(&Data::parse(data)?, seed)).map(Model).map_err(refusal)
}

/// The names of the parameters with the transformed ones, and of the generated quantities.
#[pyfunction]
pub fn stan_columns(model: &Model) -> (Vec<String>, Vec<String>) {
    let generated = model.0.generator().map(|generator| generator.names().to_vec());
    ([model.0.names(), model.0.derived_names()].concat(), generated.unwrap_or_default())
}

/// Each entry's name, with its starting value.
#[pyfunction]
pub fn stan_starts(model: &Model, starts: &str) -> PyResult<Vec<(String, f64)>> {
    Data::parse(starts).and_then(|starts| starts.starts(&model.0)).map_err(refusal)
}

#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| hmc_cli::main(arguments))
}
