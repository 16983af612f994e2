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
    py.detach(|| hmc_cli::build(&Program::parse(text)?, &Data::parse(data)?, seed))
        .map(Model)
        .map_err(refusal)
}

/// The text of a file of data.
#[pyfunction]
pub fn decode(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.into_owned()
}

/// Each variable's name, its shape, the column of each entry, and whether it is whole.
#[pyfunction]
pub fn stan_variables(model: &Model) -> Vec<(String, Vec<usize>, Vec<usize>, bool)> {
    let variables = hmc_chains::Schema::of(Some(&model.0), model.0.names()).variables();
    variables.into_iter().map(|it| (it.name, it.shape, it.places, it.is_whole)).collect()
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
