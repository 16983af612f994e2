//! RMHMC and GHMC with a given matrix field, step, scheme and solver, and no adaptation.

use hmc_chains::metrics::Custom;
use hmc_chains::{
    Anderson, FixedPoint, FullRefresh, ImplicitMidpoint, MidpointOu, Model, Newton, Run, Sampler,
};
use hmc_core::{Equations, Error, Solver, Status};
use hmc_models::{Riemannian, TracedField};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::formula::Formula;
use crate::model::replaying;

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
    /// It gives one entry, the diagonal, or every row.
    matrix: Formula,
    is_metric: bool,
    friction: Option<f64>,
    scheme: String,
    solver: String,
    tolerance: Option<f64>,
    max_iterations: Option<u32>,
}

impl Dynamics {
    pub fn run(&self, sampler: Sampler, model: &Model) -> PyResult<Result<Run, hmc_chains::Error>> {
        let unknown = |what: &str, given: &str, known: &str| {
            PyValueError::new_err(format!("there is no {what} {given:?}: choose {known}"))
        };
        let solver = AnySolver::new(self)
            .ok_or_else(|| unknown("solver", &self.solver, "newton, anderson or fixed_point"))?;
        let (m, entries) = (self.matrix.inputs, self.matrix.outputs.len());
        let field = replaying(&self.matrix, |replay| match entries {
            1 => TracedField::scalar(m, |q| replay(q).into_iter().sum()),
            _ if entries == m => TracedField::diagonal(m, |q| replay(q)),
            _ => TracedField::dense(m, |q| replay(q).chunks(m).map(<[_]>::to_vec).collect::<Vec<_>>()),
        })?;
        // Each arm has types of its own.
        macro_rules! run {
            ($system:ident) => {{
                let sampler = sampler
                    .with_metric(Custom::new(Riemannian::$system(model.clone(), field)))
                    .with_solver(solver);
                match (self.scheme.as_str(), self.friction.map(MidpointOu::new)) {
                    ("stormer_verlet", None) => sampler.with_ghmc(FullRefresh).run(),
                    ("stormer_verlet", Some(refresh)) => sampler.with_ghmc(refresh).run(),
                    ("implicit_midpoint", None) => {
                        sampler.with_scheme(ImplicitMidpoint).with_ghmc(FullRefresh).run()
                    }
                    ("implicit_midpoint", Some(refresh)) => {
                        sampler.with_scheme(ImplicitMidpoint).with_ghmc(refresh).run()
                    }
                    (other, _) => {
                        return Err(unknown("scheme", other, "stormer_verlet or implicit_midpoint"));
                    }
                }
            }};
        }
        Ok(if self.is_metric { run!(with_metric) } else { run!(with_diffusion) })
    }
}
