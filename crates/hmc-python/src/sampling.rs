//! Running a job.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use hmc_chains::metrics::LearnedLowRank;
use hmc_chains::{Error, Measure, Options, Progress, Sampler, TracedConstraint};
use pyo3::prelude::*;

use crate::callback::Callback;
use crate::chains::Chain;
use crate::control::Control;
use crate::dynamics::Dynamics;
use crate::formula::Formula;
use crate::model::{Model, replaying};
use crate::polytope::Polytope;
use crate::transport::{exception, from_json};

/// Those of each chain under these options.
#[pyfunction]
pub fn iterations(options: &str) -> PyResult<u64> {
    Ok(from_json::<Options>(options)?.iterations())
}

/// Runs the control's chains on a [`Model`], on a [`Polytope`]'s uniform law, or on a function of the coordinates that
/// the options name. The `constraint` says whether to condition on its equations. An error is returned beside the draws,
/// so that it loses none.
#[pyfunction]
pub fn sample(
    py: Python<'_>,
    target: Py<PyAny>,
    options: &str,
    constraint: Option<(Formula, bool)>,
    polytope: Option<Py<Polytope>>,
    dynamics: Option<Dynamics>,
    control: Py<Control>,
) -> PyResult<(Vec<Chain>, Option<PyErr>)> {
    let (raised, watcher, control) = (OnceLock::new(), control.clone_ref(py), control.get());
    let watch = move |progress: Progress| {
        watcher.get().report(progress);
        if watcher.get().is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let mut options: Options = from_json(options)?;
    (options.chains, options.shows_progress) = (control.chains(), false);
    let model = target.bind(py).cast::<Model>().ok().map(|model| model.get().0.clone());
    let (polytope, is_uniform) =
        (polytope.as_ref().map(|it| &it.get().0), target.bind(py).is_instance_of::<Polytope>());
    let result = py.detach(|| {
        if let Some(polytope) = polytope.filter(|_| is_uniform) {
            return Ok(
                Sampler::uniform(polytope).and_then(|it| it.with_options(options).with_callback(watch).run())
            );
        }
        let Some(model) = &model else {
            if constraint.is_some() {
                let requirement = "a log-density that JAX can trace";
                return Err(exception(hmc_core::Error::setting(
                    "a constrained model",
                    "a function with its gradient",
                    requirement,
                )));
            }
            let dimension = options.names.as_ref().map_or(0, Vec::len);
            let sampler =
                Sampler::from_potential(Callback { function: &target, dimension, control, raised: &raised });
            let sampler = sampler.with_options(options).with_callback(watch);
            return Ok(match polytope {
                Some(polytope) => sampler.on_polytope(polytope).run(),
                None => sampler.with_metric(LearnedLowRank::new()).run(),
            });
        };
        let sampler = Sampler::new(model).with_options(options).with_callback(watch);
        if let Some(polytope) = polytope {
            return Ok(sampler.on_polytope(polytope).run());
        }
        match (constraint, dynamics) {
            (Some((formula, is_conditional)), _) => {
                let equations =
                    replaying(&formula, |replay| TracedConstraint::new(formula.inputs, |q| replay(q)))?;
                Ok(sampler
                    .with_constraint(
                        equations,
                        if is_conditional { Measure::Conditional } else { Measure::Surface },
                    )
                    .run())
            }
            (None, Some(dynamics)) => dynamics.run(sampler, model),
            (None, None) => Ok(sampler.run()),
        }
    })?;
    let (run, error) = match result {
        Ok(run) => (Some(run), None),
        Err(Error::Chain { cause, drawn, .. }) => (Some(drawn), Some(*cause)),
        Err(error) => (None, Some(error)),
    };
    let heading = run.as_ref().map(|run| run.heading().clone()).unwrap_or_default();
    let chains =
        run.into_iter().flat_map(|run| run.into_chains()).map(|record| Chain(heading.clone(), record));
    let error = error.filter(|error| !(control.is_stopped() && matches!(error, Error::Panic { .. })));
    Ok((chains.collect(), raised.into_inner().or(error.map(exception))))
}
