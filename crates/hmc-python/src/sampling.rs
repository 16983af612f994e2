//! The adaptive sampler, and its warnings.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::OnceLock;

use hmc_chains::metrics::LearnedLowRank;
use hmc_chains::{ChainRecord, Error, Measure, Run, Sampler, TracedConstraint};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::callback::Callback;
use crate::control::Control;
use crate::formula::Formula;
use crate::model::{Model, replaying};
use crate::transport::{bytes, exception, in_python_terms, numbers};

#[derive(FromPyObject)]
pub struct Settings {
    seed: u64,
    draws: u64,
    tune: Option<u64>,
    cores: Option<usize>,
    target_accept: Option<f64>,
    max_treedepth: Option<u32>,
    /// For one chain or for all, a parameter's name and its values.
    starts: Vec<(Option<u64>, String, Vec<f64>)>,
    /// The model's own start, and draws of its prior.
    hints: (Option<Vec<f64>>, Vec<Vec<f64>>),
    output: Option<PathBuf>,
    resume: bool,
    /// The equations, and whether to condition on them or take the surface measure.
    constraint: Option<(Formula, bool)>,
}

impl Settings {
    fn apply<V, G, S, N>(self, sampler: Sampler<V, G, S, N>, control: Py<Control>) -> Sampler<V, G, S, N> {
        let mut sampler = sampler.with_seed(self.seed).with_draws(self.draws).resuming(self.resume);
        sampler = sampler.with_hints(self.hints.0, self.hints.1);
        sampler = self.tune.into_iter().fold(sampler, Sampler::with_warmup);
        sampler = self.cores.into_iter().fold(sampler, Sampler::with_threads);
        sampler = self.target_accept.into_iter().fold(sampler, Sampler::with_target_acceptance);
        sampler = self.max_treedepth.into_iter().fold(sampler, Sampler::with_nuts);
        sampler = self.output.into_iter().fold(sampler, Sampler::with_output);
        for (chain, name, values) in self.starts {
            sampler = match chain {
                Some(chain) => sampler.with_initial_value_of_chain(chain, &name, values),
                None => sampler.with_initial_value(&name, values),
            };
        }
        sampler.with_chains(control.get().chains()).showing_progress(false).with_callback(move |progress| {
            control.get().report(progress.chain, progress.iteration);
            if control.get().is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }
}

fn manifold((formula, is_conditional): (Formula, bool)) -> PyResult<(TracedConstraint, Measure)> {
    let equations = replaying(&formula, |replay| TracedConstraint::new(formula.inputs, |q| replay(q)))?;
    Ok((equations, if is_conditional { Measure::Conditional } else { Measure::Surface }))
}

/// A chain's number, its rows, the metric that it chose, and its notes.
type Drawn<'py> = (u64, Bound<'py, PyBytes>, Option<String>, String);

/// Runs the control's chains on a [`Model`], or on a function with these names of coordinates.
/// An error is returned beside the draws, so that it loses none.
#[pyfunction]
pub fn sample<'py>(
    py: Python<'py>,
    target: Py<PyAny>,
    names: Vec<String>,
    mut settings: Settings,
    control: Py<Control>,
) -> (Vec<Drawn<'py>>, Option<PyErr>) {
    let (raised, watcher, control) = (OnceLock::new(), control.clone_ref(py), control.get());
    let model = target.bind(py).cast::<Model>().ok().map(|model| model.get().0.clone());
    let constraint = match py.detach(|| settings.constraint.take().map(manifold).transpose()) {
        Ok(constraint) => constraint,
        Err(error) => return (Vec::new(), Some(error)),
    };
    let result = py.detach(|| match (&model, constraint) {
        (Some(model), None) => settings.apply(Sampler::new(model), watcher).run(),
        (Some(model), Some((equations, measure))) => {
            settings.apply(Sampler::new(model).with_constraint(equations, measure), watcher).run()
        }
        (None, Some(_)) => {
            let requirement = "a log-density that JAX can trace";
            Err(hmc_core::Error::setting("a constrained model", "a function with its gradient", requirement)
                .into())
        }
        (None, None) => {
            let callback = Callback { function: &target, dimension: names.len(), control, raised: &raised };
            let sampler = Sampler::from_potential(callback).with_metric(LearnedLowRank::new());
            settings.apply(sampler.with_names(names), watcher).run()
        }
    });
    let describe = |chain: &ChainRecord| {
        (chain.number(), bytes(py, chain.rows()), chain.choice().map(ToString::to_string), chain.notes())
    };
    let (chains, error) = match result {
        Ok(run) => (run.chains().iter().map(describe).collect(), None),
        Err(Error::Chain { cause, drawn, .. }) => {
            (drawn.chains().iter().map(describe).collect(), Some(*cause))
        }
        Err(error) => (Vec::new(), Some(error)),
    };
    let error = error.filter(|error| !(control.is_stopped() && matches!(error, Error::Panic { .. })));
    (chains, raised.into_inner().or(error.map(exception)))
}

/// The reasons not to trust these chains, given each one's number, rows and notes.
#[pyfunction]
pub fn diagnose(
    py: Python<'_>,
    names: Vec<String>,
    chains: Vec<(u64, PyBackedBytes, String)>,
    max_treedepth: Option<u32>,
    generated: usize,
) -> Vec<String> {
    py.detach(|| {
        let chains =
            chains.into_iter().map(|(number, rows, notes)| (number, numbers(&rows).collect(), notes));
        let run = Run::from_rows(names, chains, max_treedepth, generated);
        run.warnings().iter().map(|warning| in_python_terms(warning)).collect()
    })
}
