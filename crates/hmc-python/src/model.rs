//! A model from a formula.

use hmc_autodiff::{Expr, Graph, variables};
use hmc_models::{ModelError, Potential};
use pyo3::prelude::*;

use crate::formula::Formula;
use crate::transport::exception;

#[pyclass(frozen, module = "unbiased_hmc._core")]
pub struct Model(pub hmc_models::Model);

/// Lets `build` replay the formula inside a closure, which cannot return an error.
pub fn replaying<R>(
    formula: &Formula,
    build: impl FnOnce(&mut dyn FnMut(&[Expr]) -> Vec<Expr>) -> Result<R, ModelError>,
) -> PyResult<R> {
    let mut failure = None;
    let built = build(&mut |inputs| {
        formula.replay(inputs).unwrap_or_else(|error| {
            failure = Some(error);
            Vec::new()
        })
    });
    failure.map_or_else(|| built.map_err(exception), Err)
}

#[pymethods]
impl Model {
    /// The formula's outputs are the log-density and then the derived values.
    #[new]
    fn new(py: Python<'_>, formula: Formula, names: Vec<String>, derived: Vec<String>) -> PyResult<Self> {
        let model = py.detach(|| {
            replaying(&formula, |replay| {
                hmc_models::Model::from_log_density(|parameters| {
                    let outputs = replay(&names.iter().map(|name| parameters.real(name)).collect::<Vec<_>>());
                    for (name, value) in derived.iter().zip(outputs.iter().skip(1)) {
                        parameters.derive(name, value);
                    }
                    outputs.first().copied().unwrap_or(f64::NAN.into())
                })
            })
        });
        model.map(Self)
    }

    /// The log-density, its gradient and the derived values.
    fn evaluate(&self, position: Vec<f64>) -> PyResult<(f64, Vec<f64>, Vec<f64>)> {
        let model = &self.0;
        hmc_core::Error::unless_length("the position", position.len(), model.dimension())
            .map_err(exception)?;
        let (mut gradient, mut derived) = (position.clone(), vec![0.0; model.derived_names().len()]);
        let mut scratch = vec![0.0; Potential::<f64>::scratch_len(model)];
        let potential = model.evaluate(&position, &mut gradient, &mut scratch);
        model.derive(&position, &mut derived);
        Ok((-potential, gradient.iter().map(|slope| -slope).collect(), derived))
    }
}

/// The outputs of a formula at a position.
#[pyfunction]
pub fn evaluate(formula: Formula, position: Vec<f64>) -> PyResult<Vec<f64>> {
    let mut graph = Graph::new();
    let failure = |error| exception(ModelError::from(error));
    let inputs = graph.record(|| variables(position.len())).map_err(failure)?;
    let outputs = graph.record(|| formula.replay(&inputs)).map_err(failure)??;
    let (program, mut values) =
        (graph.compile(&[&inputs], &[&outputs]).map_err(failure)?, vec![0.0; outputs.len()]);
    program.run([&position], [&mut values], &mut vec![0.0; program.registers()]);
    Ok(values)
}
