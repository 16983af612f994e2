//! RMHMC and GHMC with a given matrix field, step, scheme and solver, and no adaptation.

use hmc_chains::{Anderson, FixedPoint, ImplicitMidpoint, Newton, StormerVerlet, sampler_values};
use hmc_core::{CheckedFlow, Equations, Error, Flow, GaussianMomentum, Overdamped, Solver, Status};
use hmc_models::{Riemannian, Role, TracedField};
use hmc_samplers::{Chain, Ghmc, Hmc, MidpointOu, Streams};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::control::Control;
use crate::formula::Formula;
use crate::model::{Model, replaying};
use crate::transport::{bytes, exception};

#[pyclass(frozen, module = "unbiased_hmc._core")]
pub struct Field(TracedField);

#[pymethods]
impl Field {
    /// The formula gives one entry, the diagonal, or every row.
    #[new]
    fn new(py: Python<'_>, formula: Formula) -> PyResult<Self> {
        let (m, entries) = (formula.inputs, formula.outputs.len());
        let field = py.detach(|| {
            replaying(&formula, |replay| match entries {
                1 => TracedField::scalar(m, |q| replay(q).into_iter().sum()),
                _ if entries == m => TracedField::diagonal(m, |q| replay(q)),
                _ => TracedField::dense(m, |q| replay(q).chunks(m).map(<[_]>::to_vec).collect::<Vec<_>>()),
            })
        });
        field.map(Self)
    }
}

/// The solver is chosen at run time, which divides the flows to compile by three.
#[derive(Clone, Copy)]
enum AnySolver {
    Newton(Newton),
    Anderson(Anderson),
    FixedPoint(FixedPoint),
}

enum AnyWorkspace {
    Newton(Box<<Newton as Solver>::Workspace>),
    Anderson(Box<<Anderson as Solver>::Workspace>),
    FixedPoint(Box<<FixedPoint as Solver>::Workspace>),
}

macro_rules! any_solver {
    ($($kind:ident $name:literal),*) => {
        impl AnySolver {
            fn new(dynamics: &Dynamics) -> Option<Self> {
                match dynamics.solver.as_str() {
                    $($name => {
                        let solver = dynamics.tolerance.into_iter().fold($kind::default(), $kind::with_tolerance);
                        Some(Self::$kind(dynamics.max_iterations.into_iter().fold(solver, $kind::with_max_iterations)))
                    })*
                    _ => None,
                }
            }
        }

        impl Solver for AnySolver {
            type Workspace = AnyWorkspace;

            fn workspace(&self, unknowns: usize) -> Result<AnyWorkspace, Error> {
                Ok(match self {
                    $(Self::$kind(solver) => AnyWorkspace::$kind(Box::new(solver.workspace(unknowns)?)),)*
                })
            }

            fn solve(
                &self,
                equations: &mut impl Equations,
                y: &mut [f64],
                status: &mut Status<f64>,
                workspace: &mut AnyWorkspace,
            ) {
                match (self, workspace) {
                    $((Self::$kind(solver), AnyWorkspace::$kind(own)) => solver.solve(equations, y, status, &mut **own),)*
                    _ => unreachable!("a solver is given the workspace that it made"),
                }
            }

            fn tolerance(&self) -> f64 {
                match self {
                    $(Self::$kind(solver) => Solver::<f64>::tolerance(solver),)*
                }
            }

            fn uses_jacobian(&self) -> bool {
                match self {
                    $(Self::$kind(solver) => Solver::<f64>::uses_jacobian(solver),)*
                }
            }
        }
    };
}

any_solver!(Newton "newton", Anderson "anderson", FixedPoint "fixed_point");

#[derive(FromPyObject)]
pub struct Dynamics {
    seed: u64,
    draws: u64,
    burn_in: u64,
    thin: u64,
    start: Vec<f64>,
    is_metric: bool,
    step_size: f64,
    steps: u32,
    friction: Option<f64>,
    scheme: String,
    solver: String,
    tolerance: Option<f64>,
    max_iterations: Option<u32>,
}

struct Task<'a> {
    dynamics: &'a Dynamics,
    chain: u64,
    control: &'a Control,
}

impl Task<'_> {
    fn with_system<R: Role>(
        &self,
        system: Riemannian<hmc_models::Model, TracedField, R>,
    ) -> PyResult<Vec<f64>> {
        let unknown = |what: &str, given: &str, known: &str| {
            PyValueError::new_err(format!("there is no {what} {given:?}: choose {known}"))
        };
        let solver = AnySolver::new(self.dynamics)
            .ok_or_else(|| unknown("solver", &self.dynamics.solver, "newton, anderson or fixed_point"))?;
        let recorded = match self.dynamics.scheme.as_str() {
            "stormer_verlet" => {
                CheckedFlow::new(system, StormerVerlet, solver).and_then(|flow| self.with_flow(flow))
            }
            "implicit_midpoint" => {
                CheckedFlow::new(system, ImplicitMidpoint, solver).and_then(|flow| self.with_flow(flow))
            }
            other => return Err(unknown("scheme", other, "stormer_verlet or implicit_midpoint")),
        };
        recorded.map_err(exception)
    }

    fn with_flow(&self, flow: impl Flow<System: GaussianMomentum + Overdamped>) -> Result<Vec<f64>, Error> {
        let &Dynamics { seed, step_size, steps, friction, ref start, .. } = self.dynamics;
        let streams = Streams::new(seed, self.chain);
        Ok(match friction {
            None => self.record(Hmc::new(step_size).with_steps(steps).start(flow, start, streams)?),
            Some(friction) => {
                let sampler = Ghmc::new(step_size, MidpointOu::new(friction)).with_steps(steps);
                self.record(sampler.start(flow, start, streams)?)
            }
        })
    }

    fn record(&self, mut chain: impl Chain<System: Overdamped>) -> Vec<f64> {
        let &Dynamics { draws, burn_in, thin, step_size, .. } = self.dynamics;
        let mut rows = Vec::new();
        let iterations = draws.saturating_mul(thin).saturating_add(burn_in);
        for iteration in (1..=iterations).take_while(|_| !self.control.is_stopped()) {
            let transition = chain.transition();
            self.control.report(self.chain, iteration);
            if iteration > burn_in && (iteration - burn_in).is_multiple_of(thin) {
                let potential = chain.system().potential(chain.point().site(chain.system()));
                rows.extend(
                    sampler_values(&transition, potential, step_size, 0).iter().chain(chain.position()),
                );
            }
        }
        rows
    }
}

/// Runs one chain, and returns its rows.
#[pyfunction]
pub fn run_dynamics<'py>(
    py: Python<'py>,
    model: &Model,
    field: &Field,
    dynamics: Dynamics,
    chain: u64,
    control: &Control,
) -> PyResult<Bound<'py, PyBytes>> {
    let (task, model, field) =
        (Task { dynamics: &dynamics, chain, control }, model.0.clone(), field.0.clone());
    let rows = py.detach(|| {
        if dynamics.is_metric {
            task.with_system(Riemannian::with_metric(model, field))
        } else {
            task.with_system(Riemannian::with_diffusion(model, field))
        }
    })?;
    Ok(bytes(py, rows.into_iter()))
}
