#![doc = include_str!("../README.md")]

mod jacobians;
mod manifold;
mod problems;
mod report;
mod sampling;
mod steps;

pub use manifold::check_on_manifold;
pub use problems::{TestDrift, TestHamiltonian};
pub use report::{Finding, Property, Report};

use hmc_core::{Error, Scheme, Solver};
use problems::Problem;

/// Checks a scheme for Hamiltonian dynamics, solved by `solver`, on [`TestHamiltonian`].
///
/// The random points follow from `seed`. An error means that the solver's settings are invalid.
pub fn check_scheme<S, N>(scheme: &S, solver: &N, seed: u64) -> Result<Report, Error>
where
    S: Scheme<TestHamiltonian> + Clone,
    N: Solver + Clone,
{
    check(scheme, solver, seed)
}

/// As [`check_scheme`], for a scheme for GHMALA's motion dq/dt = ξγ(q), on [`TestDrift`].
pub fn check_drift_scheme<S, N>(scheme: &S, solver: &N, seed: u64) -> Result<Report, Error>
where
    S: Scheme<TestDrift> + Clone,
    N: Solver + Clone,
{
    check(scheme, solver, seed)
}

fn check<M: Problem, S: Scheme<M> + Clone, N: Solver + Clone>(
    scheme: &S,
    solver: &N,
    seed: u64,
) -> Result<Report, Error> {
    // Every check takes this one type, so that the scheme's step is compiled once.
    let scheme = &sampling::OnTrial(scheme.clone());
    let points = problems::draws::<M>(seed, 24)?;
    let mut steps = steps::Steps::new(M::new(), scheme.clone(), solver.clone())?;
    let [involution, unbiased] = sampling::check(scheme.clone(), solver.clone(), seed)?;
    Ok(Report::new(vec![
        jacobians::check(scheme, &points)?,
        steps.roots((M::new(), scheme.clone()), &points)?,
        steps.order(scheme.order(), &points, |_, start, size, found| {
            Some(steps::distance(&found, &steps::exact_flow(&M::new(), start, size)?))
        }),
        steps.volume(&points),
        steps.reversibility(&points),
        involution,
        unbiased,
    ]))
}
