//! Stan programs, and the command `hmc`.

use std::ffi::OsString;
use std::path::PathBuf;

use hmc_chains::{Points, Role, Sampler, Schema, parameters_among};
use hmc_stan::{Data, Program};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::model::Model;
use crate::transport::bytes;

fn refusal(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// A program's text with all that it includes, and the names of its data.
#[pyfunction]
pub fn read_stan(path: PathBuf) -> PyResult<(String, Vec<String>)> {
    let program = Program::read(path).map_err(refusal)?;
    Ok((program.text().into(), program.data_names().into_iter().map(Into::into).collect()))
}

/// The `purpose` is `optimum`, `prediction` or else the posterior.
#[pyfunction]
pub fn stan_model(py: Python<'_>, text: &str, data: &str, seed: u64, purpose: &str) -> PyResult<Model> {
    let variant = match purpose {
        "optimum" => Program::without_jacobian,
        "prediction" => Program::for_predictions,
        _ => Program::clone,
    };
    py.detach(|| hmc_cli::build(&variant(&Program::parse(text)?), &Data::parse(data)?, seed))
        .map(Model)
        .map_err(refusal)
}

/// The text of a file of data.
#[pyfunction]
pub fn decode(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.into_owned()
}

/// A variable's name, its shape, the column of each entry, whether it is whole, and whether it is a parameter.
type Described = (String, Vec<usize>, Vec<usize>, bool, bool);

#[pyfunction]
pub fn stan_variables(model: &Model) -> Vec<Described> {
    let variables = Schema::of(Some(&model.0), model.0.names()).variables();
    variables
        .into_iter()
        .map(|it| (it.name, it.shape, it.places, it.is_whole, it.role == Role::Parameter))
        .collect()
}

/// Each entry's name, with its starting value.
#[pyfunction]
pub fn stan_starts(model: &Model, starts: &str) -> PyResult<Vec<(String, f64)>> {
    Data::parse(starts).and_then(|starts| starts.starts(&model.0)).map_err(refusal)
}

/// The coordinates of some `values` of all the parameters.
#[pyfunction]
pub fn stan_position(model: &Model, values: &str) -> PyResult<Vec<f64>> {
    let ((names, values), model): ((Vec<_>, Vec<_>), _) =
        (stan_starts(model, values)?.into_iter().unzip(), &model.0);
    let (places, mut position) =
        (parameters_among(model, &names).map_err(refusal)?, vec![0.0; model.dimension()]);
    model
        .unconstrain(&Vec::from_iter(places.iter().map(|&at| values[at])), &mut position)
        .map_err(refusal)?;
    Ok(position)
}

/// Every value at the top, and the log-density.
#[pyfunction]
pub fn stan_optimize(
    py: Python<'_>,
    model: &Model,
    starts: Vec<(String, f64)>,
    seed: u64,
) -> PyResult<(Vec<f64>, f64)> {
    let sampler = Sampler::new(&model.0).with_seed(seed);
    let sampler =
        starts.iter().fold(sampler, |sampler, (name, value)| sampler.with_initial_value(name, [*value]));
    py.detach(|| sampler.optimize()).map(|top| (top.values, top.log_density)).map_err(refusal)
}

/// Every value at each draw of the `parameters`, which are of so many chains and draws; and what has failed.
#[pyfunction]
pub fn stan_generate<'py>(
    py: Python<'py>,
    model: &Model,
    parameters: &[u8],
    size: (u64, u64),
    seed: u64,
) -> PyResult<(Bound<'py, PyBytes>, Option<String>)> {
    let (mut points, mut rows) = (Points::new(&model.0, None).map_err(refusal)?, Vec::new());
    let mut numbers = parameters.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes));
    for (chain, draw) in (0..size.0).flat_map(|chain| (0..size.1).map(move |draw| (chain, draw))) {
        py.check_signals()?;
        let values = Vec::from_iter(numbers.by_ref().take(model.0.names().len()));
        rows.extend(points.predict(&values, [seed, chain, draw]).map_err(refusal)?);
    }
    Ok((bytes(py, rows.into_iter()), points.failures()))
}

#[pyfunction]
pub fn command(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| hmc_cli::main(&launcher, &arguments))
}
